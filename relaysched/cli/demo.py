"""`demo`."""

import sys
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from relaysched.cli.options import finite
from relaysched.cli.output import say, say_table

if TYPE_CHECKING:
    from relaysched.events.decisions import Decision
    from relaysched.events.plan import Plan


def demo(
    seconds: Annotated[float, Option(min=1, callback=finite, help="How long the day takes.")] = 60,
    http: Annotated[str | None, Option(metavar="HOST:PORT|off", help="Default: a free local port.")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where the day is exported.")] = Path("out/demo"),
    seed: Annotated[int, Option(min=0, help="Picks the day.")] = 0,
    stay: Annotated[bool | None, Option(help="Open a browser and stay up. Default: on a terminal.")] = None,
) -> None:
    """Stream a generated day of a small fleet through a real daemon on a fast clock.

    The example antenna controller carries out the passes of two dishes, and loses some of their links.
    """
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
        told: set[tuple[str, int]] = set()
        for decision in day.run():
            say(decision_line(decision))
            _tell_of_lost_links(decision, told)
        history = day.history()
        history.write_log(out)
        summary = write_result(out, "Demo day", history.plan, history.decisions)
        faults = audit(history.settings, history.events, history.plan, history.decisions)
        say()
        more = {"broken transfers": _broken_transfers(history.plan), "broken rules": str(len(faults))}
        say_table({"": summary.lines() | more | {"exported to": str(out)}}, headers=False)
        if faults:
            say("\n".join(faults))
            raise Exit(1)
        if stay and day.console and sys.stdin.isatty():
            input(f"\nThe console stays up at {day.console}; Enter stops it. ")


def _tell_of_lost_links(decision: "Decision", told: set[tuple[str, int]]) -> None:
    """A line for each transfer's piece that has just been reported. The controller reports only lost links."""
    for piece, following in zip_longest(decision.pieces, decision.pieces[1:]):
        if piece.offset_bytes is None or not piece.delivered_s or (decision.task_id, piece.start) in told:
            continue
        told.add((decision.task_id, piece.start))
        sequel = (
            f"resumes at byte {following.offset_bytes:,} on {following.antenna}"
            if following
            else "waits for time to resume"
        )
        say(f"  >>>  {piece.antenna} lost the link after {piece.delivered_s} s; {decision.task_id} {sequel}")


def _broken_transfers(plan: "Plan") -> str:
    broken = [task for task in plan.tasks if task.volume_bytes and any(piece.delivered_s for piece in task.pieces)]
    return f"{len(broken)}, of which {sum(task.status == 'completed' for task in broken)} resumed and were completed"
