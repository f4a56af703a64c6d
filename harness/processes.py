"""A Redis server and a daemon, each on this machine only and in a folder of its own."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from relaysched.store.embedded import server_program

Result = TypeVar("Result")
RELAYSCHED = [sys.executable, "-m", "relaysched"]
VALKEY = server_program()
REDIS = shutil.which("redis-server")
DURABLE = ("--appendonly", "yes", "--appendfsync", "always")


def eventually(probe: Callable[[], Result | None], patience_s: float = 60, every_s: float = 0.01) -> Result:
    """The first true result of a probe. The patience only keeps a fault from hanging the run."""
    deadline = time.monotonic() + patience_s
    while not (result := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still not true after {patience_s} s")
        time.sleep(every_s)
    return result


def after_running(prelude: str) -> list[str]:
    """The relaysched command, in an interpreter that has run some code first."""
    return [sys.executable, "-c", f"{prelude}\nfrom relaysched.cli.app import main\nmain()"]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


class Child:
    def __init__(self, command: Sequence[object], log: Path, environment: dict[str, str] | None = None) -> None:
        self.command, self.log = [str(word) for word in command], log
        self._environment = os.environ | (environment or {})
        log.parent.mkdir(parents=True, exist_ok=True)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.resume()
        self.stop()

    def start(self) -> Self:
        with self.log.open("ab") as log:
            self._log_from = log.tell()
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, env=self._environment)
        return self

    def output(self) -> str:
        """Since the latest start."""
        return self.log.read_bytes()[self._log_from :].decode(errors="replace")

    def stop(self) -> int:
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.kill()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def pause(self) -> None:
        self.process.send_signal(signal.SIGSTOP)

    def resume(self) -> None:
        self.process.send_signal(signal.SIGCONT)


class RedisServer(Child):
    def __init__(self, folder: Path, *options: object, binary: str | None = None, config: str = "") -> None:
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "server.conf").write_text(f"bind 127.0.0.1\nport {self.port}\n" + config.format(port=self.port))
        command = [binary or REDIS or VALKEY, folder / "server.conf", "--dir", folder, *options]
        super().__init__(command, folder / "server.log")

    def start(self) -> Self:
        super().start()
        eventually(self._listens)
        return self

    def _listens(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError(f"the server stopped: {self.output()}")
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 1):
            return True
        return False


class Daemon(Child):
    def __init__(
        self,
        folder: Path,
        url: str | None,
        *options: object,
        name: str = "daemon",
        settings: str = "",
        http: str = "off",
        program: Sequence[object] = RELAYSCHED,
    ) -> None:
        self.data_dir, self.settings_file = folder / "data", folder / f"{name}.toml"
        folder.mkdir(parents=True, exist_ok=True)
        self.settings_file.write_text(settings)
        command = [*program, "serve", "--config", self.settings_file, "--data-dir", self.data_dir, "--http", http]
        command += ["--redis", url] if url else []
        super().__init__([*command, *options], folder / f"{name}.log", {"XDG_DATA_HOME": str(folder / "home")})

    def said(self, words: str) -> list[dict[str, Any]]:
        """The log lines since the latest start whose event holds these words."""
        lines = (json.loads(line) for line in self.output().split("\n")[:-1] if line.startswith("{") and words in line)
        return [line for line in lines if words in line["event"]]

    def until(self, words: str, times: int = 1) -> dict[str, Any]:
        def probe() -> list[dict[str, Any]]:
            has_ended = self.process.poll() is not None
            if not (found := self.said(words)[times - 1 :]) and has_ended:
                raise RuntimeError(f"the daemon stopped: {self.output()}")
            return found

        return eventually(probe)[0]


class WrongClock:
    """A command whose `time.time` can be set while it runs. The machine's own clock is left alone."""

    def __init__(self, file: Path, ahead_s: float = 0) -> None:
        self._file = file
        file.parent.mkdir(parents=True, exist_ok=True)
        self.set(ahead_s)
        self.program = after_running(
            "import pathlib, time\n"
            f"time.time = lambda real=time.time: real() + float(pathlib.Path({str(file)!r}).read_text())"
        )

    def set(self, ahead_s: float) -> None:
        (new := self._file.with_suffix(".new")).write_text(str(ahead_s))
        new.replace(self._file)
