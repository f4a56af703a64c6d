"""`generate`."""

import time
from pathlib import Path
from typing import Annotated

from typer import Option

from relaysched.cli.options import time_of
from relaysched.cli.output import print_events
from relaysched.errors import UserError


def generate(
    out: Annotated[Path | None, Option(metavar="FILE", help="Write here, with settings beside it.")] = None,
    live: Annotated[bool, Option("--live", help="Arrivals over the day, with emergencies and disruptions.")] = False,
    fleet: Annotated[bool, Option("--fleet", help="Services, dishes, beams, an array and customers.")] = False,
    windows_first: Annotated[
        bool, Option("--windows-first", help="Before the tasks, so that a daemon can book each as it comes.")
    ] = False,
    start: Annotated[str | None, Option("--start", "--date", metavar="TIME", help="Default: today, 00:00 UTC.")] = None,
    hours: Annotated[int, Option(min=1, max=24 * 366)] = 24,
    tasks: Annotated[int, Option(min=0)] = 300,
    spacecraft: Annotated[int, Option(min=1)] = 10,
    relays: Annotated[int, Option(min=1)] = 3,
    mean: Annotated[float, Option(min=1, max=1e6, help="Of the theoretical duration, in seconds.")] = 900,
    std: Annotated[float, Option(min=0, max=1e6, help="Of the theoretical duration, in seconds.")] = 300,
    emergencies: Annotated[int | None, Option(min=0, help="Default: one per 15 tasks if live.")] = None,
    disruptions: Annotated[int | None, Option(min=0, help="Default: one per 30 tasks if live.")] = None,
    link_failures: Annotated[
        float, Option(min=0, max=60, metavar="PER_HOUR", help="Of each link, for `replay` to play. Needs --live.")
    ] = 0,
    seed: Annotated[int, Option(min=0)] = 0,
) -> None:
    """Write a seeded workload on a built-in constellation."""
    import tomli_w

    from relaysched.config.links import Links
    from relaysched.config.scheduling import DAY_S
    from relaysched.config.settings import to_toml
    from relaysched.events import files
    from relaysched.events.times import LAST_SECOND
    from relaysched.replay.workload import Workload
    from relaysched.replay.workload import generate as generate_events

    first = time_of("--start", start) if start else int(time.time()) // DAY_S * DAY_S
    # Tasks arrive before the start, and their windows run past the end.
    if not DAY_S <= first <= LAST_SECOND - hours * 3600 - DAY_S:
        raise UserError("--start: the workload must lie between the years 1970 and 9000, with a day to spare")
    emergencies = tasks // 15 * live if emergencies is None else emergencies
    disruptions = tasks // 30 * live if disruptions is None else disruptions
    if (fleet or link_failures) and out is None:
        raise UserError(f"--{'fleet' if fleet else 'link-failures'} needs --out, to write its settings beside the log")
    if link_failures and not live:
        raise UserError("--link-failures needs --live")
    workload = Workload(
        start=first,
        seed=seed,
        hours=hours,
        tasks=tasks,
        spacecraft=spacecraft,
        relays=relays,
        mean_s=mean,
        std_s=std,
        live=live,
        emergencies=emergencies,
        disruptions=disruptions,
        fleet=fleet,
        windows_first=windows_first,
    )
    events = generate_events(workload)
    if out is None:
        print_events(events)
    else:
        files.write_lines(out, events)
        links = Links(failures_per_hour=link_failures, seed=seed % 2**63)
        more = tomli_w.dumps({"links": links.model_dump()}) if link_failures else ""
        files.write_text(files.settings_beside(out), [to_toml(workload.settings), more and "\n" + more])
