"""The demo's machinery: a daemon and an antenna controller in a scratch folder, and a day paced to a fast clock."""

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
from relaysched.store.status import status_of
from relaysched.store.store import Store
from relaysched.store.submission import stream_for, submit

_NETWORK = "demo"
_HEAD_START_S = 2
_POLL_MS = 5
# Of the passes on the dishes that carry the transfers.
_FAILING_SHARE = 0.15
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
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self.console: str | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="relaysched-")))
            url = stack.enter_context(EmbeddedServer(self._folder)).url
            self._store = stack.enter_context(Store(url, _NETWORK))
            self._start_daemon(stack, url)
            self._start_controller(stack, url)
            while not self._store.head():
                self._require_processes()
                time.sleep(0.02)
            self.console = next((line["url"] for line in self._log_lines("daemon") if "url" in line), None)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(self) -> Iterator[Decision]:
        """Feeds the events as they fall due, and yields decisions until every task is final."""
        store, seq = self._store, 0
        while head := store.head():
            self._require_processes()
            if not self._events and self._is_over(seq):
                return
            while self._events and (self._events[0].at or 0) <= head.clock.now():
                event = self._events.popleft()
                submit(store, [event], stream_for([event]), answerable=False)
            for number, data in store.read_numbered(store.keys.decisions, seq):
                seq = number
                yield Decision.model_validate_json(data)
            time.sleep(_POLL_MS / 1000)

    def history(self) -> History:
        return history_of(self._store, self._folder, _NETWORK)

    def _is_over(self, seq: int) -> bool:
        status = status_of(self._store, _NETWORK)
        is_busy = status.tasks["waiting"] or status.tasks["scheduled"] or any(status.backlog.values())
        return status.seq == seq and not is_busy

    def _start_daemon(self, stack: ExitStack, url: str) -> None:
        config = self._folder / "fleet.toml"
        config.write_text(to_toml(self._settings))
        flags = [f"--data-dir={self._folder}", f"--http={self._http}", f"--start={self._start}", f"--config={config}"]
        self._start_process(stack, "daemon", url, ["relaysched", "serve", *flags])

    def _start_controller(self, stack: ExitStack, url: str) -> None:
        dishes = [name for name, antenna in self._settings.antennas.items() if "Ka" in (antenna.services or ())]
        flags = ["--after=0", f"--failing={_FAILING_SHARE}", *(f"--antenna={name}" for name in dishes)]
        self._start_process(stack, "antenna controller", url, ["relaysched.launch.antenna_controller", *flags])

    def _start_process(self, stack: ExitStack, name: str, url: str, words: list[str]) -> None:
        command = [sys.executable, "-m", *words, f"--redis={url}", f"--network={_NETWORK}", f"--speed={self._speed}"]
        # A real network's settings have no place here.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("RELAYSCHED_")}
        with (self._folder / f"{name}.log").open("wb") as log:
            process = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log, env=environment))
        stack.callback(process.terminate)
        self._processes[name] = process

    def _log_lines(self, name: str) -> list[dict[str, str]]:
        lines = (self._folder / f"{name}.log").read_text().split("\n")[:-1]
        return [json.loads(line) if line.startswith("{") else {"event": line} for line in lines]

    def _require_processes(self) -> None:
        for name, process in self._processes.items():
            if process.poll() is not None:
                raise UserError(f"the {name} stopped: " + "".join(line["event"] for line in self._log_lines(name)[-1:]))
