"""What a disruption costs a booked network, beside a CP-SAT repair that starts from the same bookings.

Both are judged ten minutes after each disruption. Three days are booked; then either twelve outages come, or new
orbits shift every pass by up to 30 s.
"""

import json
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from random import Random

from benchmarks.common import START, Bench, read, report
from relaysched.config.scheduling import DAY_S, Optimizer, Scheduling
from relaysched.config.settings import to_toml
from relaysched.events import files
from relaysched.events.decisions import HOLDS_SERVICE, Decision, Piece
from relaysched.events.models import AntennaEvent, Event, Request, TaskEvent, Window, WindowEvent
from relaysched.replay.simulation import replay
from relaysched.replay.workload import HOUR
from relaysched.scheduler.search.warmup import compile_search

Bookings = dict[str, tuple[Piece, ...]]

_SEEDS = range(3)
_JUDGED_AFTER_S = 600
_MOVED_S = 120
_CP_SAT_S_PER_HIT = 1.5
_ANTENNAS = [f"A{number}" for number in range(4)]
_SPACECRAFT = [f"S{number}" for number in range(12)]
_FIRST, _END = START + 4 * HOUR, START + 3 * DAY_S
_PASS_S = 55 * 60


def repairs(bench: Bench) -> None:
    compile_search()
    shapes = ("outages", "shift")
    for log in bench.logs("repair") or [write_log(bench.scratch, shape, seed) for shape in shapes for seed in _SEEDS]:
        ours, theirs = Counter[str](), Counter[str]()
        for at, hit, before, after in disruptions(*read(log)):
            ours.update(changes(before, after), hit=len(hit))
            theirs.update(changes(before, _cp_sat_repair(log, at, before) if hit else before))
        figures = f"{ours['lost']} lost, {ours['moved']} moved, {ours['new']} newly booked"
        report(log.stem, f"{ours['hit']} hit: {figures}; CP-SAT {theirs['lost']} lost, {theirs['moved']} moved")


def disruptions(settings: Scheduling, events: list[Event]) -> Iterator[tuple[int, set[str], Bookings, Bookings]]:
    """When each came, whose bookings it hit, and all bookings just before it and when it is judged."""
    forces = [event for event in events if event.type in ("antenna_outage", "window_revoke")]
    outcome = replay(settings, events, until=(forces[-1].at or 0) + _JUDGED_AFTER_S)
    spacecraft = {task.id: task.spacecraft for task in outcome.plan.tasks}
    for at, together in groupby(forces, lambda event: event.at or 0):
        before, after = (_bookings_before(outcome.decisions, time) for time in (at, at + _JUDGED_AFTER_S))
        hit = {
            task_id
            for event in together
            for task_id, pieces in before.items()
            if any(_hits(settings, event, spacecraft[task_id], piece) for piece in pieces)
        }
        yield at, hit, before, after


def changes(before: Bookings, after: Bookings) -> Counter[str]:
    """A booking has moved if it starts over two minutes away, is on another antenna or is split otherwise."""

    def stays(old: Piece, new: Piece) -> bool:
        return old.antenna == new.antenna and abs(old.start - new.start) <= _MOVED_S

    kept = [(before[task_id], after[task_id]) for task_id in before if task_id in after]
    moved = sum(len(old) != len(new) or not all(map(stays, old, new)) for old, new in kept)
    return Counter(lost=len(before) - len(kept), moved=moved, new=len(after) - len(kept))


def _bookings_before(decisions: Sequence[Decision], time: int) -> Bookings:
    latest = {decision.task_id: decision for decision in decisions if decision.at < time}
    return {task_id: decision.pieces for task_id, decision in latest.items() if decision.status in HOLDS_SERVICE}


def _hits(settings: Scheduling, event: Event, spacecraft: str, piece: Piece) -> bool:
    if isinstance(event, AntennaEvent):
        start, end = event.start - settings.rules.teardown_s, event.end + settings.rules.setup_s
        return event.antenna == piece.antenna and start < piece.end and piece.start < end
    return isinstance(event, WindowEvent) and any(
        (one.antenna, one.spacecraft) == (piece.antenna, spacecraft) and one.start < piece.end and piece.start < one.end
        for one in event.windows
    )


def _cp_sat_repair(log: Path, at: int, before: Bookings) -> Bookings:
    command = [sys.executable, "-m", "benchmarks.cpsat", str(log), str(_CP_SAT_S_PER_HIT), str(at)]
    given = {task_id: [piece.model_dump(mode="json") for piece in pieces] for task_id, pieces in before.items()}
    found = json.loads(subprocess.check_output(command, input=json.dumps(given), text=True))
    return {task_id: tuple(map(Piece.model_validate, pieces)) for task_id, pieces in found.items()}


def write_log(folder: Path, shape: str, seed: int) -> Path:
    random = Random(seed)
    windows = list(_passes(random))
    events: list[Event] = [WindowEvent(type="window_release", at=START, windows=tuple(windows))]
    events += (TaskEvent(type="task_arrival", at=START, task=_request(random, number)) for number in range(380))
    events += _outages(random) if shape == "outages" else _new_orbits(random, windows)
    log = folder / f"repair-{shape}-{seed}.jsonl"
    files.write_lines(log, [event.model_copy(update={"id": f"e{n}"}) for n, event in enumerate(events, start=1)])
    # The replay searches as often as a daemon does.
    files.write_text(files.settings_beside(log), [to_toml(Scheduling(optimizer=Optimizer(replay_every_s=5)))])
    return log


def _passes(random: Random) -> Iterator[Window]:
    for spacecraft in _SPACECRAFT:
        period_s = random.randint(90, 100) * 60
        for antenna in _ANTENNAS:
            for start in range(_FIRST + random.randrange(period_s), _END, period_s):
                yield Window(antenna=antenna, spacecraft=spacecraft, start=start, end=start + _PASS_S)


def _request(random: Random, number: int) -> Request:
    width = random.choice((2, 4, 6)) * HOUR
    earliest = random.randrange(_FIRST, _END - width)
    return Request(
        id=f"T{number}",
        spacecraft=random.choice(_SPACECRAFT),
        priority=random.randint(1, 10),
        earliest=earliest,
        latest=earliest + width,
        duration_s=random.choice((15, 30, 40)) * 60,
        splittable=False,
    )


def _outages(random: Random) -> Iterator[Event]:
    share = (_END - _FIRST) // 12
    for number in range(12):
        start, at = _FIRST + number * share + random.randrange(share // 2), START + HOUR + number * _JUDGED_AFTER_S
        end = start + random.choice((20, 60, 120)) * 60
        yield AntennaEvent(type="antenna_outage", at=at, antenna=random.choice(_ANTENNAS), start=start, end=end)


def _new_orbits(random: Random, windows: list[Window]) -> Iterator[Event]:
    shifts = {spacecraft: random.choice((-1, 1)) * random.randint(1, 30) for spacecraft in _SPACECRAFT}
    new, lost = [], []
    for old in windows:
        start, end = old.start + shifts[old.spacecraft], old.end + shifts[old.spacecraft]
        new.append(old.model_copy(update={"start": start, "end": end}))
        lost.append(old.model_copy(update={"end": start} if start > old.start else {"start": end}))
    yield WindowEvent(type="window_release", at=START + HOUR, windows=tuple(new))
    yield WindowEvent(type="window_revoke", at=START + HOUR, windows=tuple(lost))
