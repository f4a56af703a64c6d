"""`demo`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from relaysched.cli.output import say, say_table


def demo(
    seconds: Annotated[float, Option(min=1, help="How long the day takes.")] = 60,
    http: Annotated[str | None, Option(metavar="HOST:PORT|off", help="Default: a free local port.")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where the day is exported.")] = Path("out/demo"),
    seed: Annotated[int, Option(min=0, help="Picks the day.")] = 0,
    stay: Annotated[bool | None, Option(help="Open a browser and stay up. Default: on a terminal.")] = None,
) -> None:
    """Stream a generated day of a small fleet through a real daemon on a fast clock."""
    import webbrowser

    from relaysched.cli.results import write_result
    from relaysched.launch.demo_day import DemoDay
    from relaysched.scheduler.search.warmup import compile_search
    from relaysched.verify.audit import audit
    from relaysched.views.story import decision_line

    stay = sys.stdout.isatty() if stay is None else stay
    say("Loading the optimizer (the first time, this compiles it and takes about 20 s) ...")
    compile_search()
    with DemoDay(seconds, http or "127.0.0.1:0", seed) as day:
        if day.console:
            say(f"Console: {day.console}\n")
            if stay:
                webbrowser.open(day.console)
        for decision in day.run():
            say(decision_line(decision))
        history = day.history()
        history.write_log(out)
        summary = write_result(out, "Demo day", history.plan, history.decisions)
        faults = audit(history.settings, history.events, history.plan, history.decisions)
        say()
        say_table({"": summary.lines() | {"broken rules": str(len(faults)), "exported to": str(out)}}, headers=False)
        if faults:
            say("\n".join(faults))
            raise Exit(1)
        if stay and day.console and sys.stdin.isatty():
            input(f"\nThe console stays up at {day.console}; Enter stops it. ")
