"""The demo's machinery: a daemon in a scratch folder, and a generated day paced to its fast clock."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

from relaysched.config.settings import to_toml
from relaysched.errors import UserError
from relaysched.events.decisions import Decision
from relaysched.replay.workload import HOUR, Workload, generate
from relaysched.store.embedded import EmbeddedServer
from relaysched.store.history import History, history_of
from relaysched.store.store import Store
from relaysched.store.submission import stream_for, submit

_NETWORK = "demo"
_HEAD_START_S = 2
_POLL_MS = 5
_DAY = Workload(0, tasks=400, relays=2, spacecraft=12, live=True, emergencies=20, disruptions=10, fleet=True)


class DemoDay:
    def __init__(self, seconds: float, http: str, seed: int) -> None:
        midnight = int(time.time()) // (24 * HOUR) * (24 * HOUR)
        day = replace(_DAY, start=midnight, seed=seed)
        self._settings = day.settings
        self._events = deque(generate(day))
        self._speed = 26 * HOUR / seconds
        # The daemon's clock runs while it starts. What is due by then is sent at once.
        self._start = midnight - HOUR - round(_HEAD_START_S * self._speed)
        self._http = http
        self._stack = ExitStack()
        self.console: str | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="relaysched-")))
            url = stack.enter_context(EmbeddedServer(self._folder)).url
            self._store = stack.enter_context(Store(url, _NETWORK))
            self._daemon = stack.enter_context(self._start_daemon(url))
            stack.callback(self._daemon.terminate)
            while not self._store.head():
                self._require_daemon()
                time.sleep(0.02)
            self.console = next((line["url"] for line in self._log_lines() if "url" in line), None)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(self) -> Iterator[Decision]:
        """Feeds the events as they fall due, and yields decisions until every task is final."""
        store, seq, sent = self._store, 0, 0
        while head := store.head():
            self._require_daemon()
            totals = head.totals
            handled = totals.get("events", 0) + totals.get("rejected", 0)
            if (
                not self._events
                and handled >= sent
                and seq == head.seq
                and not totals.get("waiting")
                and not totals.get("scheduled")
            ):
                return
            while self._events and (self._events[0].at or 0) <= head.clock.now():
                event = self._events.popleft()
                submit(store, [event], stream_for([event]), answerable=False)
                sent += 1
            for number, data in store.read_numbered(store.keys.decisions, seq):
                seq = number
                yield Decision.model_validate_json(data)
            time.sleep(_POLL_MS / 1000)

    def history(self) -> History:
        return history_of(self._store, self._folder, _NETWORK)

    def _start_daemon(self, url: str) -> "subprocess.Popen[bytes]":
        flags = {"redis": url, "data-dir": self._folder, "network": _NETWORK, "http": self._http}
        config = self._folder / "fleet.toml"
        config.write_text(to_toml(self._settings))
        flags |= {"start": self._start, "speed": self._speed, "config": config}
        command = [sys.executable, "-m", "relaysched", "serve", *(f"--{name}={value}" for name, value in flags.items())]
        # A real network's settings have no place here.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("RELAYSCHED_")}
        with (self._folder / "daemon.log").open("wb") as log:
            return subprocess.Popen(command, stderr=log, env=environment)

    def _log_lines(self) -> list[dict[str, str]]:
        lines = (self._folder / "daemon.log").read_text().split("\n")[:-1]
        return [json.loads(line) if line.startswith("{") else {"event": line} for line in lines]

    def _require_daemon(self) -> None:
        if self._daemon.poll() is not None:
            raise UserError("the daemon stopped: " + "".join(line["event"] for line in self._log_lines()[-1:]))
