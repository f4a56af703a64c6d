"""A week of standing orders over two ground stations: three contacts a day of 20 minutes, 5 to 11 hours apart."""

import math
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from random import Random

from benchmarks.common import START
from relaysched.config.scheduling import DAY_S, Policy, Scheduling
from relaysched.config.settings import to_toml
from relaysched.events import files
from relaysched.events.models import Event, Series, SeriesEvent, Window, WindowEvent
from relaysched.replay.workload import HOUR

_END = START + 7 * DAY_S
_LONGEST_PASS_S = 35 * 60
_CONTACT = {"duration_s": 1200, "splittable": False, "every_s": 8 * HOUR, "min_gap_s": 5 * HOUR, "max_gap_s": 11 * HOUR}


def write_week(folder: Path, spacecraft: int, days_ahead: int | None = None, firm_s: int | None = None) -> Path:
    """With `days_ahead` the occurrences and the passes arrive bit by bit; otherwise all are known from the start."""
    names, first = [f"Craft {number}" for number in range(spacecraft)], START - 5 * DAY_S
    ahead_s = (days_ahead or 14) * DAY_S
    passes = sorted((window for name in names for window in _passes(name)), key=lambda window: window.start)
    events: list[Event] = [
        WindowEvent(type="window_release", at=max(first, day * DAY_S - ahead_s - DAY_S), windows=tuple(windows))
        for day, windows in groupby(passes, lambda window: window.start // DAY_S)
    ]
    for name in names:
        order = Series.model_validate({"id": name, "spacecraft": name, "earliest": START, "latest": _END} | _CONTACT)
        events.append(SeriesEvent(type="series", at=first, series=order))
    log = folder / f"contacts-{spacecraft}-{days_ahead or 'all'}-{firm_s or 'promised'}.jsonl"
    files.write_lines(log, sorted(events, key=lambda event: event.at or 0))
    settings = Scheduling(policy=Policy(series_ahead_s=ahead_s, firm_s=firm_s))
    files.write_text(files.settings_beside(log), [to_toml(settings)])
    return log


def _passes(spacecraft: str) -> Iterator[Window]:
    """Of an orbit a few thousand kilometres up: a station turns under its plane twice a day, for a few passes."""
    random = Random(spacecraft)
    period_s, plane = random.randint(130, 170) * 60, random.uniform(0, math.pi)
    for station, longitude in (("North", 0), ("South", 1)):
        for middle in range(START + random.randrange(period_s), _END, period_s):
            off_plane = math.sin(2 * math.pi * (middle - START) / DAY_S + plane + longitude) / 0.8
            if half := int(_LONGEST_PASS_S / 2 * math.sqrt(max(0, 1 - off_plane**2))):
                yield Window(antenna=station, spacecraft=spacecraft, start=middle - half, end=middle + half)
