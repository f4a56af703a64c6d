"""The daemon on a real server, with its default settings."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from statistics import median

import psutil

from benchmarks.common import LIVE_BUSY, LIVE_DAY, START, Bench, for_days, in_ms, report
from benchmarks.stalls import stall_logs
from harness.processes import DURABLE, Child, Daemon, RedisServer, eventually
from relaysched.config.settings import to_toml
from relaysched.events.models import Event, Request, TaskEvent
from relaysched.replay.workload import Workload, generate
from relaysched.scheduler.search.warmup import compile_search
from relaysched.store.status import status_of
from relaysched.store.store import Store
from relaysched.store.submission import await_records, submit, wait_until

_DAY_BEFORE = "--start", START - 86_400
_PAUSE_S = 0.01
_EMERGENCIES_MEANWHILE = 20


@contextmanager
def _network(
    bench: Bench, name: str, *options: object, durable: bool = True, settings: str = ""
) -> Iterator[tuple[str, Store, Daemon]]:
    compile_search()
    with (
        RedisServer(bench.scratch / name, *(DURABLE if durable else ("--save", ""))) as server,
        Daemon(bench.scratch / name, server.url, *options, http="127.0.0.1:0", settings=settings) as daemon,
        Store(server.url, "default") as store,
    ):
        daemon.until("leading")
        yield server.url, store, daemon


def _send(store: Store, events: list[Event]) -> None:
    list(await_records(store, submit(store, events, "events"), 60))


def _windows_and_tasks(day: Workload, days: int) -> tuple[list[Event], list[Event]]:
    events = generate(replace(for_days(day, days), live=False, emergencies=0, disruptions=0))
    return [e for e in events if e.type == "window_release"], [e for e in events if e.type != "window_release"]


def _round_trip(store: Store, event: Event, stream: str) -> float:
    """From before the XADD until the event's own decision has been read."""
    data, name = event.to_json(), f'"{event.id}"'.encode()
    last = store.redis.xrevrange(store.keys.decisions, count=1)
    position = last[0][0] if last else "0-0"
    began = time.perf_counter()
    store.redis.xadd(stream, {"data": data})
    while True:
        for _, entries in store.redis.xread({store.keys.decisions: position}, block=1000) or ():
            if any(name in fields[b"data"] for _, fields in entries):
                return time.perf_counter() - began
            position = entries[-1][0]


def latency(bench: Bench) -> None:
    """The daemon and the echo get the same entries in turn, so both see the same moods of the machine."""
    windows, tasks = _windows_and_tasks(LIVE_DAY, 4)
    for label, durable in (("appendfsync always", True), ("no persistence", False)):
        with (
            _network(bench, f"latency-{durable}", *_DAY_BEFORE, durable=durable) as (url, store, _),
            Child([sys.executable, "-m", "benchmarks.echo", url], bench.scratch / "echo.log"),
            Store(url, "echo") as echo,
        ):
            _send(store, windows)
            time.sleep(3)
            ours, theirs = list[float](), list[float]()
            for event in tasks:
                for network, times in ((store, ours), (echo, theirs)):
                    time.sleep(_PAUSE_S)
                    times.append(_round_trip(network, event, network.keys.inputs["events"]))
        report(f"{label}, daemon", in_ms(ours))
        report(f"{label}, echo", in_ms(theirs))
        report(f"{label}, ratio of the medians", f"{median(ours) / median(theirs):.2f}")


def flood(bench: Bench) -> None:
    """Arrivals in random order. One that finds no gap is the dearest, so the network's load matters."""
    _flood(bench, "within capacity", *_windows_and_tasks(replace(LIVE_BUSY, tasks=350), 180))
    _flood(bench, "overloaded", *_windows_and_tasks(LIVE_BUSY, 90))


def _flood(bench: Bench, label: str, windows: list[Event], tasks: list[Event]) -> None:
    with _network(bench, label, *_DAY_BEFORE) as (_, store, _):
        _send(store, windows)
        began, waits = time.perf_counter(), list[float]()
        submit(store, tasks, "events")
        while (backlog := status_of(store, "default").backlog["events"]) > 0:
            if backlog >= 50_000:
                at = START + 7200 * len(waits)
                task = Request(id=f"E{at}", spacecraft="Ibis", earliest=at, latest=at + 1800, duration_s=600)
                waits.append(
                    _round_trip(store, TaskEvent(type="emergency", id=task.id, task=task), store.keys.inputs["urgent"])
                )
            time.sleep(0.1)
        rate, waiting = len(tasks) / (time.perf_counter() - began), status_of(store, "default").tasks["waiting"]
        report(f"{label}, {len(tasks)} arrivals", f"{rate:.0f} events/s, {waiting / len(tasks):.0%} left waiting")
        report(f"{label}, an emergency behind 50,000", in_ms(waits))


def emergency_behind_a_stall(bench: Bench) -> None:
    """The last event of each log concerns thousands of tasks. One emergency follows it at once, and more meanwhile."""
    for name, (settings, (*before, stall)) in stall_logs(bench).items():
        first = before[0].at or 0
        with _network(bench, name, "--start", first, settings=to_toml(settings)) as (_, store, _):
            _send(store, before)
            tasks = [event.task for event in before if isinstance(event, TaskEvent)]
            began, waits = time.perf_counter(), list[float]()
            submit(store, [stall], "events")
            # Or the first emergency would overtake it, and measure nothing.
            time.sleep(_PAUSE_S)
            while not waits or (len(waits) <= _EMERGENCIES_MEANWHILE and status_of(store, "default").deferred):
                model = tasks[97 * len(waits) % len(tasks)]
                task = model.model_copy(update={"id": f"E{len(waits)}"})
                emergency = TaskEvent(type="emergency", id=task.id, task=task)
                waits.append(_round_trip(store, emergency, store.keys.inputs["urgent"]))
                time.sleep(0.1)
            eventually(lambda: not status_of(store, "default").deferred, patience_s=600, every_s=0.1)
            took_s, booked = time.perf_counter() - began, status_of(store, "default").tasks["scheduled"]
        report(f"{name}, an emergency right behind it", f"{1000 * waits[0]:.0f} ms, with reading the entry in hand")
        report(f"{name}, one between its further steps", in_ms(waits[1:]) if waits[1:] else "it had none")
        report(f"{name}, all its steps", f"{took_s:.1f} s, {booked} booked")


def restart_and_failover(bench: Bench) -> None:
    """Each time runs until an event sent meanwhile has its decision."""
    windows, tasks = _windows_and_tasks(LIVE_BUSY, 15)
    probes = iter(tasks[10_000:])
    with _network(bench, "restart", *_DAY_BEFORE) as (url, store, daemon):
        _send(store, windows + tasks[:10_000])
        for label, stop in (("kill -9", daemon.kill), ("SIGTERM", daemon.stop)):
            times = []
            for _ in range(5):
                stop()
                daemon.start()
                times.append(_round_trip(store, next(probes), store.keys.inputs["events"]))
                time.sleep(3)
            report(f"restart with 10,000 open tasks after {label}", in_ms(times))
        with Daemon(bench.scratch / "restart", url, *_DAY_BEFORE, name="standby") as other:
            times = []
            for leader, standby in [(daemon, other), (other, daemon)] * 3:
                standby.until("standing by")
                leader.kill()
                times.append(_round_trip(store, next(probes), store.keys.inputs["events"]))
                leader.start()
            report("failover after kill -9", in_ms(times))


def memory(bench: Bench) -> None:
    """Thirty live days at 8 s a day. The periods of storage are scaled to match."""
    storage = "[daemon]\nhistory_s = 8\narchive_every_s = 1\nsnapshot_every_s = 1"
    events = generate(for_days(LIVE_DAY, 30))
    with _network(bench, "memory", *_DAY_BEFORE, "--speed", 86_400 / 8, settings=storage) as (_, store, daemon):
        process, day = psutil.Process(daemon.process.pid), 0
        for event in events:
            wait_until(store, event.at or 0)
            submit(store, [event], "events")
            if (event.at or 0) >= START + (day + 5) * 86_400:
                day += 5
                own, helpers = process.memory_info().rss, sum(child.memory_info().rss for child in process.children())
                stored = store.redis.info("memory")["used_memory"]
                report(
                    f"day {day}",
                    f"daemon {own / 2**20:.1f} MB, helpers {helpers / 2**20:.1f} MB, Redis {stored / 2**20:.1f} MB",
                )
        eventually(lambda: not status_of(store, "default").backlog["events"])
        status = status_of(store, "default")
        report("proposals under these arrivals", f"{status.proposals} taken, {status.proposals_dropped} dropped")
