"""A standing order, and the arithmetic of its periods."""

from collections.abc import Container
from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from relaysched.config.scheduling import DAY_S
from relaysched.events.models import Request, Series, Terms
from relaysched.scheduler.state.spans import FOREVER, Span
from relaysched.scheduler.state.tasks import Spacing


class StandingOrder(NamedTuple):
    """Periods count from 1. An occurrence's number is its period's plus `shift`, which keeps ids from being reused."""

    series: Series
    next_period: int = 1
    shift: int = 0

    @property
    def last_period(self) -> int:
        """The last whose service window ends by `latest`."""
        return FOREVER if self.series.latest is None else self.period_at(self.series.latest) - 1

    def period_at(self, time: int) -> int:
        """The first period whose service window is not over by a time."""
        # Clock changes put this guess off by a period at most.
        period = max(1, (time - self.series.earliest) // self.series.every_s - 1)
        while self.span(period)[1] <= time:
            period += 1
        return period

    def start_of(self, period: int) -> int:
        series, seconds = self.series, (period - 1) * self.series.every_s
        if series.timezone is None or series.every_s % DAY_S or period == 1:
            return series.earliest + seconds
        # Adding days to a local time keeps the time of day.
        return int(
            (
                datetime.fromtimestamp(series.earliest, ZoneInfo(series.timezone)) + timedelta(seconds=seconds)
            ).timestamp()
        )

    def span(self, period: int) -> Span:
        """The service window of a period's occurrence."""
        start, end = self.start_of(period), self.start_of(period + 1)
        return start, min(end, start + (self.series.window_s or FOREVER))

    def task_id(self, period: int) -> str:
        return f"{self.series.id}.{period + self.shift}"

    def request(self, period: int) -> Request:
        start, end = self.span(period)
        terms = {name: getattr(self.series, name) for name in Terms.model_fields}
        own = self.series.windows and tuple(one for one in self.series.windows if one.start < end and start < one.end)
        return Request(**terms | {"id": self.task_id(period), "earliest": start, "latest": end, "windows": own})

    def spacing(self, period: int) -> Spacing:
        series = self.series
        length = series.every_s if series.window_s else 0
        return Spacing(series.id, period + self.shift, series.min_gap_s, series.max_gap_s, length)


def is_occurrence_of(task_id: str, series_ids: Container[str | None]) -> bool:
    series_id = task_id.rpartition(".")[0]
    return series_id in series_ids and occurrence_number(task_id, series_id) is not None


def occurrence_number(task_id: str, series_id: str) -> int | None:
    name, _, digits = task_id.rpartition(".")
    is_number = digits.isascii() and digits.isdigit() and not digits.startswith("0")
    return int(digits) if name == series_id and is_number else None
