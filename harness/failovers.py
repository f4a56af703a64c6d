"""Planned Sentinel failovers under load, and the check that no confirmed decision was lost."""

import threading
import time
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from random import Random
from typing import Any

from harness.processes import Daemon, RedisServer, eventually
from relaysched.client import Client, Decision, UserError
from relaysched.store.connection import REDIS_ERRORS, Connection, connect
from relaysched.store.history import history_of
from relaysched.store.store import Store

_SERVICE = "main"
_SERVER_OPTIONS = "--min-replicas-to-write", 1, "--repl-diskless-sync-delay", 0, "--save", ""
_SETTINGS = "[daemon]\nhistory_s = 60\narchive_every_s = 5\n[optimizer]\nenabled = false\n[retention]\nmemory_s = 60"
_PAUSE_BETWEEN_EVENTS_S = 0.02
# Longer than a daemon waits for a silent replica, after which it might confirm on the old primary.
_OLD_PRIMARY_LINGERS_S = 3


class SentinelGroup:
    """A primary, two replicas and three sentinels."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        primary = stack.enter_context(RedisServer(folder / "redis-0", *_SERVER_OPTIONS))
        following = *_SERVER_OPTIONS, "--replicaof", "127.0.0.1", primary.port
        servers = [primary, *(stack.enter_context(RedisServer(folder / f"redis-{n}", *following)) for n in (1, 2))]
        self._servers = {server.port: stack.enter_context(connect(server.url)) for server in servers}
        eventually(lambda: self._has_both_replicas(primary.port))
        config = f"sentinel monitor {_SERVICE} 127.0.0.1 {primary.port} 2\nsentinel parallel-syncs {_SERVICE} 2"
        sentinels = [
            stack.enter_context(RedisServer(folder / f"sentinel-{n}", "--sentinel", config=config)) for n in range(3)
        ]
        self.sentinels = [stack.enter_context(connect(sentinel.url)) for sentinel in sentinels]
        self.url = f"redis+sentinel://{','.join(f'127.0.0.1:{sentinel.port}' for sentinel in sentinels)}/{_SERVICE}"
        eventually(lambda: all(view["num-other-sentinels"] == 2 for view in self._views()), every_s=0.1)

    def fail_over(self, sentinel: Connection, linger_s: float) -> None:
        """Sentinel would demote the old primary after 10 to 20 s. To save time, this does so after `linger_s`."""

        def is_ordered() -> bool:
            with suppress(*REDIS_ERRORS):  # It refuses until it has seen a replica that is fit to be promoted.
                sentinel.sentinel_failover(_SERVICE)
                return True
            return False

        old = eventually(self._agreed_primary, every_s=0.1)
        eventually(is_ordered, every_s=0.1)
        new = eventually(lambda: (port := self._agreed_primary()) != old and port, patience_s=300, every_s=0.1)
        time.sleep(linger_s)
        self._servers[old].replicaof("127.0.0.1", new)
        eventually(lambda: self._has_both_replicas(new), every_s=0.1)

    def _views(self) -> list[dict[str, Any]]:
        return [sentinel.sentinel_masters()[_SERVICE] for sentinel in self.sentinels]

    def _agreed_primary(self) -> int:
        """Its port, or 0 while the sentinels differ."""
        ports = {view["port"] for view in self._views()}
        return int(ports.pop()) if len(ports) == 1 else 0

    def _has_both_replicas(self, port: int) -> bool:
        info = self._servers[port].info("replication")
        return all(info.get(f"slave{n}", {}).get("state") == "online" for n in range(2))


def _book_until(stop: threading.Event, url: str, name: str, confirmed: list[Decision]) -> None:
    """One client for the whole run. It sends each request again until it is answered."""
    with Client(url) as client:
        for number in count():
            task_id, now = f"{name}-{number}", int(time.time())
            window = {"antenna": f"{name}-{number % 100}", "start": now + 10, "end": now + 30}
            task = {"id": task_id, "spacecraft": window["antenna"], "duration_s": 1, "setup_s": 0, "teardown_s": 0}
            task |= {"earliest": now + 10, "latest": now + 30, "windows": [window]}
            while not stop.wait(_PAUSE_BETWEEN_EVENTS_S):
                with suppress(UserError, TimeoutError):
                    confirmed += client.send({"type": "task_arrival", "id": task_id, "task": task}).decisions
                    break
            else:
                return


def run_failovers(folder: Path, failovers: int, seed: int) -> dict[str, Any]:
    random, stop, confirmed = Random(seed), threading.Event(), list[Decision]()
    with ExitStack() as stack:
        group = SentinelGroup(folder, stack)
        daemons = [stack.enter_context(Daemon(folder, group.url, name=name, settings=_SETTINGS)) for name in "ab"]
        senders = [threading.Thread(target=_book_until, args=(stop, group.url, name, confirmed)) for name in "xy"]

        def await_bookings() -> None:
            before = len(confirmed)
            eventually(lambda: len(confirmed) > before + 10, patience_s=120, every_s=0.05)

        for sender in senders:
            sender.start()
        try:
            for _ in range(failovers):
                await_bookings()
                group.fail_over(random.choice(group.sentinels), random.uniform(0, _OLD_PRIMARY_LINGERS_S))
            await_bookings()
        finally:
            stop.set()
            for sender in senders:
                sender.join()
        for daemon in daemons:
            daemon.stop()
        with Store(group.url, "default") as store:
            kept = set(history_of(store, daemons[0].data_dir, "default").decisions)
    problems = [f"decision {lost.seq} on {lost.task_id} was lost" for lost in confirmed if lost not in kept]
    problems += (f"a daemon logged: {line}" for daemon in daemons for line in daemon.said("has lost writes"))
    return {
        "failovers": failovers,
        "confirmed": len(confirmed),
        "booked": sum(decision.status == "scheduled" for decision in confirmed),
        "problems": problems,
    }
