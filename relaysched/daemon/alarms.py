"""What is wrong with this daemon now. Each check-in publishes it."""

import math
import threading
import time
from typing import NamedTuple

import structlog

from relaysched.store.health import Alarm, Condition, Figures, Health

log = structlog.get_logger()
_INCIDENT_SHOWN_S = 3600


class _Finding(NamedTuple):
    kind: Alarm
    condition: Condition
    until: float


class Alarms:
    """Any thread may use it."""

    def __init__(self) -> None:
        self._findings: dict[str, _Finding] = {}
        self._lock = threading.Lock()

    def state(self, source: str, kind: Alarm, condition: Condition) -> None:
        """Replaces what this source has reported before."""
        with self._lock:
            before = self._findings[source].condition.alarms if source in self._findings else ()
            self._findings[source] = _Finding(kind, condition, math.inf)
        for sentence in condition.alarms:
            if sentence not in before:
                log.error("alarm raised", kind=kind, text=sentence)
        if before and not condition.alarms:
            log.info("alarm cleared", kind=kind)

    def set(self, kind: Alarm, sentence: str | None) -> None:
        """Raises the one alarm of this kind, or with None clears it."""
        self.state(kind, kind, Condition(alarms=(sentence,) if sentence else ()))

    def note(self, kind: Alarm, sentence: str) -> None:
        """An incident that is over. The latest of each kind is shown for an hour. The caller logs it."""
        with self._lock:
            until = time.monotonic() + _INCIDENT_SHOWN_S
            self._findings[f"latest {kind}"] = _Finding(kind, Condition(alarms=(sentence,)), until)

    def withdraw(self, source: str) -> None:
        with self._lock:
            self._findings.pop(source, None)

    def health(self) -> Health:
        with self._lock:
            findings = [finding for finding in self._findings.values() if finding.until > time.monotonic()]
        figures = {name: value for found in findings for name, value in found.condition.figures if value is not None}
        alarms = tuple((found.kind, sentence) for found in findings for sentence in found.condition.alarms)
        return Health(alarms=alarms, figures=Figures(**figures))
