"""A standing order, and the arithmetic of its periods."""

from typing import NamedTuple

from relaysched.events.models import Request, Series, Terms
from relaysched.scheduler.state.spans import FOREVER, Span
from relaysched.scheduler.state.tasks import Spacing


class StandingOrder(NamedTuple):
    """Periods count from 1. An occurrence's number is its period's plus `shift`, which only a new grid can make."""

    series: Series
    next_period: int = 1
    shift: int = 0

    @property
    def last_period(self) -> int:
        series = self.series
        return FOREVER if series.latest is None else (series.latest - series.earliest) // series.every_s

    def period_at(self, time: int) -> int:
        """The first period that is not over by a time."""
        return max(1, (time - self.series.earliest) // self.series.every_s + 1)

    def span(self, period: int) -> Span:
        end = self.series.earliest + period * self.series.every_s
        return end - self.series.every_s, end

    def task_id(self, period: int) -> str:
        return f"{self.series.id}.{period + self.shift}"

    def request(self, period: int) -> Request:
        start, end = self.span(period)
        terms = {name: getattr(self.series, name) for name in Terms.model_fields}
        own = self.series.windows and tuple(one for one in self.series.windows if one.start < end and start < one.end)
        return Request(**terms | {"id": self.task_id(period), "earliest": start, "latest": end, "windows": own})

    def spacing(self, period: int) -> Spacing:
        return Spacing(self.series.id, period + self.shift, self.series.min_gap_s, self.series.max_gap_s)


def occurrence_number(task_id: str, series_id: str) -> int | None:
    name, _, digits = task_id.rpartition(".")
    is_number = digits.isascii() and digits.isdigit() and not digits.startswith("0")
    return int(digits) if name == series_id and is_number else None
