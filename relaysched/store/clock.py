"""A network's time: UTC, or for a rehearsal a clock that starts elsewhere and runs faster."""

import time
from typing import NamedTuple

from pydantic import BaseModel

_STAMP_FRESH_S = 5


class Clock(BaseModel, frozen=True):
    start: float = 0
    started_at: float = 0
    speed: float = 1

    @classmethod
    def starting(cls, start: float | None, speed: float) -> "Clock":
        now = time.time()
        return cls() if start is None and speed == 1 else cls(start=start or now, started_at=now, speed=speed)

    @property
    def is_rehearsal(self) -> bool:
        return self != Clock()

    def has_same_options(self, other: "Clock") -> bool:
        return (self.start, self.speed) == (other.start, other.speed)

    def at(self, utc: float) -> float:
        return self.start + (utc - self.started_at) * self.speed

    def now(self) -> float:
        """By this machine's clock. `Store.now` goes by the leader's."""
        return self.at(time.time())


class TimeStamp(NamedTuple):
    """What the leader last took for UTC, and how long ago that was by Redis's clock."""

    written: float
    age_s: float

    @property
    def utc(self) -> float:
        return self.written + self.age_s

    @property
    def is_fresh(self) -> bool:
        return 0 <= self.age_s <= _STAMP_FRESH_S
