"""The daemon's time: the wall clock, or for a rehearsal one that starts elsewhere and runs faster."""

import time

from pydantic import BaseModel


class Clock(BaseModel, frozen=True):
    start: float = 0
    started_at: float = 0
    speed: float = 1

    @classmethod
    def starting(cls, start: float | None, speed: float) -> "Clock":
        now = time.time()
        return cls() if start is None and speed == 1 else cls(start=start or now, started_at=now, speed=speed)

    def now(self) -> float:
        return self.start + (time.time() - self.started_at) * self.speed
