"""`generate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from relaysched.cli.options import time_of
from relaysched.cli.output import print_events


def generate(
    out: Annotated[Path | None, Option(metavar="FILE", help="Write here, with settings beside it.")] = None,
    live: Annotated[bool, Option("--live", help="Arrivals over the day, with emergencies and disruptions.")] = False,
    start: Annotated[str | None, Option("--start", "--date", metavar="TIME", help="Default: today, 00:00 UTC.")] = None,
    hours: Annotated[int, Option(min=1, max=24 * 366)] = 24,
    tasks: Annotated[int, Option(min=0)] = 300,
    spacecraft: Annotated[int, Option(min=1)] = 10,
    relays: Annotated[int, Option(min=1)] = 3,
    mean: Annotated[float, Option(min=1, max=1e6, help="Of the theoretical duration, in seconds.")] = 900,
    std: Annotated[float, Option(min=0, max=1e6, help="Of the theoretical duration, in seconds.")] = 300,
    emergencies: Annotated[int | None, Option(min=0, help="Default: one per 15 tasks if live.")] = None,
    disruptions: Annotated[int | None, Option(min=0, help="Default: one per 30 tasks if live.")] = None,
    seed: Annotated[int, Option(min=0)] = 0,
) -> None:
    """Write a seeded workload on a built-in constellation."""
    from relaysched.config.settings import to_toml
    from relaysched.events import files
    from relaysched.replay import workload

    first = time_of("--start", start) if start else time_of("", "now") // 86_400 * 86_400
    emergencies = tasks // 15 * live if emergencies is None else emergencies
    disruptions = tasks // 30 * live if disruptions is None else disruptions
    wish = workload.Workload(first, seed, hours, tasks, spacecraft, relays, mean, std, live, emergencies, disruptions)
    events = workload.generate(wish)
    if out is None:
        print_events(events)
    else:
        files.write_lines(out, events)
        files.write_text(files.settings_beside(out), [to_toml(wish.settings)])
