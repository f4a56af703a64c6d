"""Kills and pauses two daemons and their Redis under load, then checks that nothing was lost or doubled.

python -m harness.chaos --faults 200
"""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from random import Random
from typing import Any

from harness.load import Load
from harness.processes import DURABLE, Child, Daemon, RedisServer, eventually
from relaysched.replay.simulation import replay
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.history import History, history_of
from relaysched.store.status import status_of
from relaysched.store.store import Store
from relaysched.verify.audit import audit

_SPEED = 60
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
