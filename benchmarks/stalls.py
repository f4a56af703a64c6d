"""Large inputs: one event that concerns ten thousand tasks, and arrivals with very much to choose from."""

import gc
import gzip
import json
import time
from collections.abc import Callable
from random import Random
from statistics import fmean, median

from benchmarks.common import START, Bench, in_ms, report
from relaysched.config.scheduling import DAY_S, Scheduling
from relaysched.config.settings import load_settings
from relaysched.events.decisions import Step
from relaysched.events.models import Event, Request, TaskEvent, Window, WindowEvent
from relaysched.events.parsing import parse_event, validate_event
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.snapshot import dump_state, load_state

_RUNS = 5
_SPACECRAFT = 20
_ORBIT_S, _PASS_S = 5900, 3300


def stall_logs(bench: Bench) -> dict[str, tuple[Scheduling, list[Event]]]:
    """The large event is the last of each."""
    if bench.given_logs and (paths := sorted(bench.given_logs.glob("stall-*.jsonl.gz"), reverse=True)):
        return {
            (name := path.name.partition(".")[0]): (
                load_settings(path.with_name(f"{name}.toml")).scheduling(),
                [parse_event(line) for line in gzip.decompress(path.read_bytes()).splitlines()],
            )
            for path in paths
        }
    day = {"start": START + DAY_S, "end": START + DAY_S + 7200}
    outage = validate_event({"type": "antenna_outage", "at": START, "antenna": "A0"} | day)
    return {
        "stall-release": (Scheduling(), [*_arrivals(10_000, 30), _release(4, 30)]),
        "stall-outage": (Scheduling(), [_release(4, 7), *_arrivals(10_000, 7), outage]),
    }


def _arrivals(count: int, days: int) -> list[Event]:
    random = Random(days)
    requests = (
        Request(
            id=f"T{number}",
            spacecraft=f"S{random.randrange(_SPACECRAFT)}",
            priority=random.randint(1, 10),
            earliest=START,
            latest=START + days * DAY_S,
            duration_s=random.randint(600, 1400),
        )
        for number in range(count)
    )
    return [TaskEvent(type="task_arrival", at=START, task=request) for request in requests]


def _emergencies(count: int) -> list[Event]:
    random = Random(count)
    requests = (
        Request(
            id=f"E{number}",
            spacecraft=f"S{random.randrange(_SPACECRAFT)}",
            priority=random.randint(1, 10),
            earliest=(start := START + random.randrange(30_000)),
            latest=start + random.randint(3000, 12_000),
            duration_s=random.randint(600, 2400),
        )
        for number in range(count)
    )
    return [TaskEvent(type="emergency", at=START, task=request) for request in requests]


def _release(antennas: int, days: int) -> Event:
    random = Random(antennas)
    windows = tuple(
        Window(antenna=f"A{antenna}", spacecraft=f"S{craft}", start=start, end=start + _PASS_S)
        for craft in range(_SPACECRAFT)
        for antenna in range(antennas)
        for start in range(START + random.randrange(_ORBIT_S), START + days * DAY_S, _ORBIT_S)
    )
    return WindowEvent(type="window_release", at=START, windows=windows)


def _timed(step: Callable[..., Step], *arguments: object) -> float:
    began = time.perf_counter()
    step(*arguments)
    return time.perf_counter() - began


def _steps(engine: Engine, event: Event) -> list[float]:
    engine.advance(event.at or 0)
    times = [_timed(engine.apply, event)]
    while engine.board.backlog:
        times.append(_timed(engine.resume))
    return times


def short_steps(bench: Bench) -> None:
    # As in the daemon, whose collector seldom looks at old objects.
    gc.set_threshold(20_000, 20, 1000)
    for name, (settings, events) in stall_logs(bench).items():
        engine = Engine(settings)
        report(f"{name}, the events before", in_ms([took for event in events[:-1] for took in _steps(engine, event)]))
        # Each run makes the same steps, so a step's median takes out the machine's hiccups.
        state, runs = json.dumps(dump_state(engine)), []
        for _ in range(_RUNS):
            engine = load_state(json.loads(state))
            runs.append(_steps(engine, events[-1]))
        last, booked = [median(times) for times in zip(*runs, strict=True)], engine.open_counts["scheduled"]
        report(f"{name}, the large event", f"{sum(last):.2f} s, {booked} booked; steps: {in_ms(last)}")
    for label, antennas, days in (("a 90-day service window", 4, 90), ("200 antennas", 200, 1)):
        engine = Engine()
        _steps(engine, _release(antennas, days))
        arrivals = [(sum(_steps(engine, event)), engine.open_counts["waiting"]) for event in _arrivals(2000, days)]
        for when, is_full in (("all fit", False), ("some wait", True)):
            if times := [took for took, waiting in arrivals if bool(waiting) == is_full]:
                report(f"{label}, while {when}", f"mean {1000 * fmean(times):.2f} ms, {in_ms(times)}")
    engine = Engine()
    for event in (_release(4, 1), *_arrivals(400, 1)):
        _steps(engine, event)
    times = [took for event in _emergencies(100) for took in _steps(engine, event)]
    served = sum(task.emergency and task.satisfied for task in engine.board.tasks.values())
    report("100 emergencies in 12 hours on 4 antennas", f"{served} booked; steps: {in_ms(times)}")
