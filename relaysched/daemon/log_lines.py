"""Log lines on stderr: JSON, or readable ones on a terminal."""

import json
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import structlog

from relaysched.events.decisions import Decision

_DECISION_LINE = (
    '{"seq": %d, "task": %s, "status": "%s", "reason": "%s", "cause": %s, '
    '"event": "decision", "level": "info", "timestamp": "%s"}\n'
)
log = structlog.get_logger()


class _IntoStructlog(logging.Handler):
    """Libraries, and the readers' warnings, use the standard library's logging."""

    def emit(self, record: logging.LogRecord) -> None:
        details = {"exc_info": record.exc_info} if record.exc_info else {}
        log.log(record.levelno, record.getMessage(), **details)


class _Stderr:
    """Drops the lines that cannot be written: a full disk or a closed pipe under the log must not stop the schedule."""

    def write(self, line: str) -> None:
        data = line.encode(errors="backslashreplace")
        with suppress(OSError):
            while data:
                data = data[os.write(2, data) :]

    def flush(self) -> None:
        pass


def log_decisions(decisions: Sequence[Decision], level: int = logging.INFO) -> None:
    if not decisions or not log.is_enabled_for(level):
        return
    if level != logging.INFO or sys.stderr.isatty():
        for one in decisions:
            fields = {"task": one.task_id, "status": one.status, "reason": one.reason, "cause": one.cause}
            log.log(level, "decision", seq=one.seq, **fields)
        return
    # The same lines as structlog's, in one write. In a flood, structlog would take a twentieth of the writer's time.
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    rows = ((one.seq, json.dumps(one.task_id), one.status, one.reason, json.dumps(one.cause), now) for one in decisions)
    _Stderr().write("".join(_DECISION_LINE % row for row in rows))


def configure_logging(level: str) -> None:
    # Tracebacks are plain text, since the fancier ones show local variables and so could show a password.
    readable = [structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)]
    as_json = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            *(readable if sys.stderr.isatty() else as_json),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(_Stderr()),  # type: ignore[arg-type]
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(handlers=[_IntoStructlog()], level=logging.WARNING, force=True)
    # It warns whenever a job is still running at its next turn, which is how long jobs are meant to behave here.
    logging.getLogger("apscheduler.scheduler").setLevel(logging.ERROR)
    logging.getLogger("apscheduler.executors").setLevel(logging.ERROR)
