"""Runs work at intervals with APScheduler, whatever the wall clock does.

APScheduler keeps the next run of a job as a time of day. Left alone, it would wait out a backward step of the
clock, and count every run that a forward step has skipped.
"""

import threading
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

_SHORTEST_PERIOD_S = 0.1
# More than there are jobs, so that none waits for another.
_THREADS = 32
# Seconds, or a function that gives them where a reload can change them.
Period = float | Callable[[], float]


class _Every(BaseTrigger):  # type: ignore[misc]
    def __init__(self, period: Period) -> None:
        self._period = period

    @property
    def period(self) -> timedelta:
        return timedelta(seconds=max(_SHORTEST_PERIOD_S, self._period() if callable(self._period) else self._period))

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self.period


class Timetable:
    def __init__(self) -> None:
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": ThreadPoolExecutor(_THREADS)},
            job_defaults={"coalesce": True, "misfire_grace_time": None},
        )
        self._stopped = threading.Event()
        self._watch = threading.Thread(target=self._watch_the_clock, daemon=True)

    def every(self, name: str, period: Period, work: Callable[[], object]) -> None:
        self._scheduler.add_job(work, _Every(period), id=name, next_run_time=datetime.now(UTC))

    def run_now(self, name: str) -> None:
        if job := self._scheduler.get_job(name):
            job.modify(next_run_time=datetime.now(UTC))

    def start(self) -> None:
        self._scheduler.start()
        self._watch.start()

    def stop(self) -> None:
        self._stopped.set()
        self._watch.join()
        self._scheduler.shutdown()

    def _watch_the_clock(self) -> None:
        """This wait is on the monotonic clock."""
        while not self._stopped.wait(_SHORTEST_PERIOD_S):
            for job in self._scheduler.get_jobs():
                if job.next_run_time > datetime.now(UTC) + job.trigger.period:
                    self.run_now(job.id)
