"""Outages that repeat. The board holds them written out, somewhat further ahead than any task can reach."""

from typing import NamedTuple

from relaysched.config.scheduling import DAY_S, Scheduling
from relaysched.events.models import AntennaEvent
from relaysched.scheduler.state.spans import FOREVER, Spans, clipped, merged


class OutageRule(NamedTuple):
    """What an outage or a restore says about one antenna."""

    antenna: str
    is_outage: bool
    start: int
    end: int
    every_s: int
    # No repeat starts after this.
    until: int

    @classmethod
    def of(cls, event: AntennaEvent, antenna: str) -> "OutageRule":
        until = event.start if event.every_s is None else FOREVER if event.until is None else event.until
        return cls(antenna, event.type == "antenna_outage", event.start, event.end, event.every_s or 1, until)

    @property
    def last_end(self) -> int:
        return self.until + self.end - self.start

    def starts_meeting(self, start: int, end: int) -> range:
        skipped = max(0, (start - self.end) // self.every_s + 1)
        return range(self.start + skipped * self.every_s, min(self.until + 1, end), self.every_s)

    def spans(self, start: int, end: int) -> Spans:
        return clipped(merged((at, at + self.end - self.start) for at in self.starts_meeting(start, end)), start, end)


class Repeats(NamedTuple):
    """The rules that reach beyond `written_until`, in the order in which they came."""

    rules: tuple[OutageRule, ...] = ()
    written_until: int = 0


def horizon_at(now: int, settings: Scheduling) -> int:
    """It moves once a day, so that it does not depend on how often the clock is read."""
    return (now // DAY_S + 2) * DAY_S + settings.limits.horizon_s + settings.policy.series_ahead_s
