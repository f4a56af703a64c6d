"""Kills and pauses two daemons and their Redis under load, then checks that nothing was lost or doubled.

python -m harness.chaos --faults 200
"""

import argparse
import json
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from random import Random
from typing import Any

from harness.processes import DURABLE, Child, Daemon, RedisServer, eventually
from relaysched.events.decisions import Decision
from relaysched.replay.simulation import replay
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.history import History, history_of
from relaysched.store.status import status_of
from relaysched.store.store import Store
from relaysched.verify.audit import audit

_SPEED = 60
_EVENTS_PER_S = 30
_ANTENNAS, _SPACECRAFT = 24, 40
# Short periods, so that faults also strike snapshots, archiving and trimming.
_SETTINGS = """
[daemon]
snapshot_every_s = 1
archive_every_s = 1
history_s = 20
[optimizer]
every_s = 60
iterations = 1000
[retention]
memory_s = 14400
"""


class Load:
    """A producer that resends whatever was not acknowledged, and a consumer that notes what it was told."""

    def __init__(self, url: str, seed: int) -> None:
        self.acknowledged: list[str] = []
        self.told: list[Decision] = []
        self._url, self._random = url, Random(seed)
        self._stop = threading.Event()
        self._threads = [threading.Thread(target=work) for work in (self._produce, self._consume)]

    def __enter__(self) -> "Load":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join()

    def _stores(self) -> Iterator[Store]:
        while not self._stop.wait(0.05):
            with suppress(*REDIS_ERRORS), Store(self._url, "default") as store:
                yield store

    def _produce(self) -> None:
        numbers, event = count(), None
        for store in self._stores():
            with suppress(*REDIS_ERRORS):
                while not self._stop.wait(1 / _EVENTS_PER_S) and (head := store.head()):
                    event = event or _random_event(self._random, next(numbers), int(head.clock.now()))
                    stream = store.keys.inputs["urgent" if event["type"] == "emergency" else "events"]
                    for _ in range(2 if self._random.random() < 0.05 else 1):
                        store.redis.xadd(stream, {"data": json.dumps(event)})
                    self.acknowledged.append(event["id"])
                    event = None

    def _consume(self) -> None:
        for store in self._stores():
            with suppress(*REDIS_ERRORS):
                while not self._stop.is_set():
                    page = store.read_numbered(store.keys.decisions, self.told[-1].seq if self.told else 0, 100)
                    self.told += (Decision.model_validate_json(data) for _, data in page)


def _random_event(random: Random, number: int, now: int) -> dict[str, Any]:
    antenna, spacecraft = f"A{random.randrange(_ANTENNAS)}", f"S{random.randrange(_SPACECRAFT)}"
    start = now + random.randrange(7200)
    span = {"start": start, "end": start + random.randint(600, 3600)}
    task = {"id": f"T{number}", "spacecraft": spacecraft, "priority": random.randint(1, 9), "earliest": start}
    task |= {"latest": start + 3600, "duration_s": random.randint(100, 1200)}
    earlier = f"T{max(0, number - random.randint(1, 40))}"
    windows = [{"antenna": f"A{n}", "spacecraft": spacecraft, **span} for n in random.sample(range(_ANTENNAS), 4)]
    choices: list[tuple[int, str, dict[str, Any]]] = [
        (45, "task_arrival", {"task": task}),
        (5, "emergency", {"task": task | {"earliest": now, "latest": now + 2400}}),
        (35, "window_release", {"windows": windows}),
        (4, "window_revoke", {"windows": windows}),
        (5, "task_cancel", {"task_id": earlier}),
        (4, "task_update", {"task": task | {"id": earlier}}),
        (1, "antenna_outage", {"antenna": antenna, **span}),
        (1, "antenna_restore", {"antenna": antenna, **span}),
    ]
    _, kind, fields = random.choices(choices, [weight for weight, _, _ in choices])[0]
    return {"id": f"e{number}", "type": kind, **fields}


def _strike(random: Random, server: RedisServer, daemons: list[Daemon]) -> str:
    # The daemon that wrote to its log last is nearly always the leader.
    leader, standby = sorted(daemons, key=lambda daemon: -daemon.log.stat().st_mtime)
    victims: dict[str, Child] = {"leader": leader, "standby": standby, "redis": server}
    name = random.choices(list(victims), [5, 1, 3])[0]
    victim = victims[name]
    if victim.process.poll() is not None:
        raise RuntimeError(f"the {name} died unprovoked: {victim.output()[-2000:]}")
    if random.random() < 0.6:
        victim.kill()
        time.sleep(random.uniform(0, 0.5))
        victim.start()
        return f"kill {name}"
    victim.pause()
    time.sleep(random.uniform(0.1, 3.5))
    victim.resume()
    return f"pause {name}"


def _drained(url: str) -> bool:
    with suppress(*REDIS_ERRORS), Store(url, "default") as store:
        status = status_of(store, "default")
        return status.leader is not None and not any(status.backlog.values())
    return False


def _problems(history: History, load: Load) -> Iterator[str]:
    taken = Counter(event.id for event in history.events)
    rejected = {json.loads(rejection.text)["id"] for rejection in history.rejections if rejection.id}
    yield from (f"{event} was lost" for event in load.acknowledged if event not in taken and event not in rejected)
    yield from (f"{event} took effect {times} times" for event, times in taken.items() if times > 1)
    yield from (r.reason for r in history.rejections if not r.id or "internal error" in r.reason)
    if load.told != history.decisions[: len(load.told)]:
        yield "a consumer was told decisions that the history does not hold"
    yield from audit(history.settings, history.events, history.plan, history.decisions, history.recording)
    again = replay(history.settings, history.events, until=history.plan.at, recording=history.recording)
    if again.decisions != history.decisions:
        yield "the export does not replay to the same decisions"


def run_chaos(folder: Path, faults: int, seed: int) -> dict[str, Any]:
    random = Random(seed)
    with ExitStack() as stack:
        server = stack.enter_context(RedisServer(folder / "redis", *DURABLE))
        clock = ("--start", "2030-01-01T00:00:00Z", "--speed", _SPEED)
        daemons = [
            stack.enter_context(Daemon(folder, server.url, *clock, name=name, settings=_SETTINGS)) for name in "ab"
        ]
        eventually(lambda: _drained(server.url))
        struck: Counter[str] = Counter()
        with Load(server.url, seed) as load:
            for _ in range(faults):
                time.sleep(random.uniform(0.2, 2.5))
                struck[_strike(random, server, daemons)] += 1
        eventually(lambda: _drained(server.url), patience_s=300)
        for daemon in daemons:
            daemon.stop()
        with Store(server.url, "default") as store:
            history = history_of(store, daemons[0].data_dir, "default")
    return {
        "faults": dict(struck),
        "acknowledged": len(load.acknowledged),
        "decisions": len(history.decisions),
        "proposals": sum(entry.proposal is not None for entry in history.recording),
        "problems": list(_problems(history, load)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        report = run_chaos(Path(scratch), arguments.faults, arguments.seed)
    print(json.dumps(report, indent=1))
    sys.exit(bool(report["problems"]))
