"""A helper process that is started again if it dies, and that never outlives the daemon."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from multiprocessing.process import BaseProcess

import structlog

from relaysched.daemon.alarms import Alarms
from relaysched.daemon.log_lines import configure_logging

log = structlog.get_logger()
# A fork would copy the locks that the daemon's other threads hold.
PROCESSES = multiprocessing.get_context("spawn")
_NICENESS = 10


class Sidecar:
    def __init__(self, name: str, log_level: str, alarms: Alarms) -> None:
        self._name, self._log_level, self._alarms = name, log_level, alarms
        self._process: BaseProcess | None = None
        self._lock = threading.Lock()
        self._stopped = False

    @property
    def is_alive(self) -> bool:
        with self._lock:
            return self._process is not None and self._process.is_alive()

    def start(self, work: Callable[..., object], *arguments: object) -> None:
        with self._lock:
            if self._stopped:
                return
            if self._process:
                self._end()
                log.warning("restarting a helper process", helper=self._name, exit_code=self._process.exitcode)
                self._alarms.note("helper", f"the {self._name} process ended and was started again")
            self._process = PROCESSES.Process(target=_main, args=(self._log_level, work, arguments), daemon=True)
            self._process.start()
            log.info("helper process started", helper=self._name, pid=self._process.pid)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            self._end()

    def _end(self) -> None:
        # A helper holds no state of its own, so there is nothing for it to finish.
        if self._process:
            self._process.kill()
            self._process.join()


def _main(log_level: str, work: Callable[..., object], arguments: tuple[object, ...]) -> None:
    # These are meant for the daemon, but may be sent to its whole process group.
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    os.nice(_NICENESS)
    configure_logging(log_level)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    work(*arguments)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
