"""Log lines on stderr: JSON, or readable ones on a terminal."""

import logging
import os
import sys
from contextlib import suppress

import structlog


class _IntoStructlog(logging.Handler):
    """Libraries, and the readers' warnings, use the standard library's logging."""

    def emit(self, record: logging.LogRecord) -> None:
        details = {"exc_info": record.exc_info} if record.exc_info else {}
        structlog.get_logger().log(record.levelno, record.getMessage(), **details)


class _Stderr:
    """Drops the lines that cannot be written: a full disk or a closed pipe under the log must not stop the schedule."""

    def write(self, line: str) -> None:
        data = line.encode(errors="backslashreplace")
        with suppress(OSError):
            while data:
                data = data[os.write(2, data) :]

    def flush(self) -> None:
        pass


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
