"""Notices a writer that makes no progress, and breaks its step off with a signal, whose handler raises."""

import signal
import threading

from relaysched.daemon.alarms import Alarms
from relaysched.daemon.jobs import Jobs

_STUCK_AFTER_S = 5


class Stalled(BaseException):
    """Not an `Exception`: it can be raised anywhere, so the engine must be thrown away and not just rolled back."""


class Watchdog:
    def __init__(self, jobs: Jobs, alarms: Alarms, daemon: str, stall_s: float) -> None:
        self._jobs, self._alarms, self._daemon, self._stall_s = jobs, alarms, daemon, stall_s
        self._writers_thread = threading.get_ident()

    def start(self) -> None:
        signal.signal(signal.SIGALRM, self._break_off)
        self._jobs.every("watchdog", 0.25, self._look)

    def _look(self) -> None:
        idle_s = term.idle_s if (term := self._jobs.term) else 0
        if idle_s > self._stall_s:
            signal.pthread_kill(self._writers_thread, signal.SIGALRM)
        is_stuck = idle_s > min(_STUCK_AFTER_S, self._stall_s / 4)
        self._alarms.set("stuck", f"the writer of {self._daemon} is stuck" if is_stuck else None)

    def _break_off(self, *_: object) -> None:
        if (term := self._jobs.term) and term.idle_s > self._stall_s:
            # A second signal must not strike while the term winds down.
            term.writer.note_progress()
            raise Stalled
