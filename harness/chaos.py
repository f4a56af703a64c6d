"""Kills, pauses and reloads two daemons under load, upsets their clocks and Redis, and checks what was stored,
what was announced to the antennas, and what two webhooks' receivers got.

python -m harness.chaos --faults 200
python -m harness.chaos --faults 40 --upgrade    begins on the released commit, and upgrades halfway
python -m harness.chaos --faults 200 --sentinel  each fault is a planned Sentinel failover
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

from harness.failovers import run_failovers
from harness.load import Load
from harness.pass_checks import pass_problems
from harness.processes import DURABLE, RELAYSCHED, Child, Daemon, RedisServer, WrongClock, eventually
from harness.receivers import Receiver, deliveries_to, delivery_problems
from harness.release import Release
from relaysched.replay.simulation import replay
from relaysched.store.archive import archive_folder, archived_batches
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.history import History, history_of
from relaysched.store.journal import FORMAT, Batch, read_batch
from relaysched.store.repair import repair
from relaysched.store.status import status_of
from relaysched.store.store import Store
from relaysched.store.webhooks import progress_of
from relaysched.verify.audit import audit

_CLOCK = "--start", "2030-01-01T00:00:00Z", "--speed", 60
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
[policy]
series_ahead_s = 600  # so that occurrences arrive all through the run
"""
_DAY_S = 86_400
_REFUSED_SHARE = 0.004
_SENDING = """
from relaysched.client import Client
Client(sys.argv[1]).send({"type": "window_release", "id": "from a released client", "windows": []})
"""
_REFUSAL = f"has format version {FORMAT}"


class _Network:
    def __init__(self, folder: Path, stack: ExitStack, seed: int) -> None:
        self.server = stack.enter_context(RedisServer(folder / "redis", *DURABLE))
        self.daemons: list[Daemon] = []
        self.struck: Counter[str] = Counter()
        self.draining = threading.Event()
        self._clocks: list[WrongClock] = []
        self._folder, self._stack, self._random = folder, stack, Random(seed)
        flaky = Random(seed)
        self.receivers = {
            "steady": stack.enter_context(Receiver()),
            "flaky": stack.enter_context(Receiver(lambda: 500 if flaky.random() < _REFUSED_SHARE else 200)),
        }
        self._settings = _SETTINGS + "".join(receiver.settings(name) for name, receiver in self.receivers.items())

    def start(self, name: str, release: Release | None = None) -> Daemon:
        if release:
            program = release.program
        else:
            self._clocks.append(WrongClock(self._folder / f"{name}.clock"))
            program = self._clocks[-1].program
        settings = _SETTINGS if release else self._settings
        daemon = Daemon(self._folder, self.server.url, *_CLOCK, name=name, settings=settings, program=program)
        return self._stack.enter_context(daemon)

    def store(self) -> Store:
        return Store(self.server.url, "default")

    def is_drained(self) -> bool:
        with suppress(*REDIS_ERRORS), self.store() as store:
            status = status_of(store, "default")
            return status.leader is not None and not any(status.backlog.values()) and not status.deferred
        return False

    def drain(self) -> None:
        """The load pauses meanwhile, since a leader on a busy machine may never get ahead of it."""
        self.draining.set()
        eventually(self.is_drained, patience_s=300)
        self.draining.clear()

    def await_deliveries(self) -> tuple[int, int]:
        """Returns the last decision and pass that all receivers are sure to have been sent."""
        with self.store() as store:
            head = store.head()
            assert head
            eventually(lambda: all(progress_of(store, name).batch >= head.number for name in self.receivers), 300)
        return head.seq, head.pass_seq

    def by_role(self) -> list[Daemon]:
        """The leader first, if there is one."""
        leader = ""
        with suppress(*REDIS_ERRORS), self.store() as store:
            leader = store.leader() or ""
        return sorted(self.daemons, key=lambda daemon: f":{daemon.process.pid}:" not in leader)

    def suffer(self, faults: int, *, is_released: bool = False) -> None:
        """The released daemon is only killed and paused."""
        kinds = {self._strike: 7, self._write_by_hand: 1, self._set_a_clock: 1, self._reload: 1}
        for _ in range(faults):
            time.sleep(self._random.uniform(0.2, 2.5))
            fault = self._strike if is_released else self._random.choices(list(kinds), list(kinds.values()))[0]
            self.struck[fault()] += 1

    def _set_a_clock(self) -> str:
        """It stays wrong through the faults that follow."""
        self._random.choice(self._clocks).set(self._random.choice([_DAY_S, _DAY_S, -3600, 0]))
        return "clock set"

    def _reload(self) -> str:
        settings = f"{self._settings}[rules]\nsetup_s = {self._random.randrange(100, 400)}"
        for daemon in self.daemons:
            daemon.settings_file.write_text(settings)
        self.drain()
        done = subprocess.run(
            [*RELAYSCHED, "reload", "--redis", self.server.url, "--timeout", "5"], capture_output=True
        )
        # A daemon that has just been killed still counts as running, and does not reply.
        return "reload refused" if done.returncode else "reload"

    def _strike(self) -> str:
        random, (leader, standby) = self._random, self.by_role()
        victims: dict[str, Child] = {"leader": leader, "standby": standby, "redis": self.server}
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

    def _write_by_hand(self) -> str:
        self.drain()
        with self.store() as store:
            key = self._random.choice(
                [store.keys.decisions, store.keys.journal, store.keys.rejected, store.keys.passes]
            )
            store.redis.xdel(key, store.redis.xadd(key, {"note": "by hand"}))
            time.sleep(self._random.uniform(0, 1))
            repair(store)
        return "foreign entry"


def _upgrade(network: _Network, release: Release) -> Iterator[str]:
    """The documented steps, with one old standby and one old client that were overlooked. Yields the problems."""
    network.drain()
    leader, standby = network.by_role()
    overlooked = network.start("overlooked", release)
    standby.stop()
    successor = network.start("c")
    eventually(lambda: all(map(_is_up, (overlooked, successor))))
    # So that the lease goes to the new release.
    overlooked.pause()
    leader.stop()
    successor.until("leading")
    overlooked.resume()
    network.daemons = [successor, network.start("d")]
    if overlooked.process.wait(60) != 2 or _REFUSAL not in overlooked.output():
        yield f"a released daemon did not stop and say why: {overlooked.output()[-500:]}"
    client = subprocess.run([*release.running(_SENDING), network.server.url], capture_output=True, text=True)
    if _REFUSAL not in client.stderr:
        yield f"a released client was not told to upgrade: {client.stderr[-500:]}"


def _is_up(daemon: Daemon) -> bool:
    return bool(daemon.said("standing by") or daemon.said("leading")) or daemon.process.poll() is not None


def _problems(history: History, load: Load) -> Iterator[str]:
    taken = Counter(event.id for event in history.events)
    rejected = {json.loads(rejection.text)["id"] for rejection in history.rejections if rejection.text}
    yield from (f"{event} was lost" for event in load.acknowledged if event not in taken and event not in rejected)
    yield from (f"{event} took effect {times} times" for event, times in taken.items() if times > 1)
    yield from (f"{event} took effect unsent" for event in taken.keys() - load.sent)
    yield from (r.reason for r in history.rejections if not r.id or r.set_aside or "internal error" in r.reason)
    if load.told != history.decisions[: len(load.told)]:
        yield "a consumer was told decisions that the history does not hold"
    yield from audit(history.settings, history.events, history.plan, history.decisions, history.recording)


def _announcement_problems(batches: list[Batch], history: History, load: Load) -> Iterator[str]:
    passes = [entry for batch in batches for record in batch.records for entry in record.passes]
    first = next(index for index, batch in enumerate(batches) if "passes" in batch.head.totals)
    yield from pass_problems(passes, history.plan, since=batches[first - 1].head.now if first else 0)
    if not load.passes or any(entry != passes[entry.seq - 1] for entry in load.passes):
        yield "a consumer was told no passes, or some that the history does not hold"


def _replays(history: History) -> bool:
    again = replay(history.settings, history.events, until=history.plan.at, recording=history.recording)
    return again.decisions == history.decisions


def run_chaos(folder: Path, faults: int, seed: int, *, upgrade: bool = False) -> dict[str, Any]:
    release, problems = Release(folder / "released") if upgrade else None, list[str]()
    with ExitStack() as stack:
        network = _Network(folder, stack, seed)
        network.daemons = [network.start(name, release) for name in "ab"]
        eventually(network.is_drained)
        with Load(network.server.url, seed, pause=network.draining) as load:
            if release:
                network.suffer(faults // 2, is_released=True)
                problems += _upgrade(network, release)
            network.suffer(faults - network.struck.total())
        network.drain()
        delivered = network.await_deliveries()
        for daemon in reversed(network.by_role()):
            daemon.stop()
        with network.store() as store:
            history = history_of(store, network.daemons[0].data_dir, "default")
            head = store.head()
            assert head
            archived = archived_batches(archive_folder(network.daemons[0].data_dir, "default", head))
            if head.now > head.clock.now() + 60 * head.clock.speed:
                problems.append("the schedule's time has followed a wrong clock")
    batches = [read_batch(data) for data in archived.values()]
    problems += _announcement_problems(batches, history, load)
    for receiver in network.receivers.values():
        problems += delivery_problems(receiver, batches, delivered)
    # The released engine decided otherwise than this one would.
    if not upgrade and not _replays(history):
        problems.append("the export does not replay to the same decisions")
    return {
        "faults": dict(network.struck),
        "acknowledged": len(load.acknowledged),
        "taken": dict(Counter(event.type for event in history.events)),
        "decisions": len(history.decisions),
        "proposals": sum(entry.proposal is not None for entry in history.recording),
        "occurrences": sum(row.series is not None for row in history.plan.tasks),
        "further_steps": sum(entry.further_step for entry in history.recording),
        "passes": head.pass_seq,
        "late_passes": sum(entry.late for entry in load.passes),
        "webhooks": {name: deliveries_to(receiver) for name, receiver in network.receivers.items()},
        "problems": [*problems, *_problems(history, load)],
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--upgrade", action="store_true")
    mode.add_argument("--sentinel", action="store_true")
    parser.add_argument("--keep", type=Path, help="a new folder for the logs and the data")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        run = run_failovers if arguments.sentinel else partial(run_chaos, upgrade=arguments.upgrade)
        report = run(arguments.keep or Path(scratch), arguments.faults, arguments.seed)
    print(json.dumps(report, indent=1))
    sys.exit(bool(report["problems"]))
