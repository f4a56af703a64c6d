"""Bounds what one user may ask of one server. Only the event loop uses it, so it needs no lock."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

# Streams and waiting posts stay open, so a rate alone would not bound them.
MOST_OPEN_REQUESTS = 64


class Throttle:
    """A token bucket, kept as the time at which it will be full again."""

    def __init__(self, requests_per_s: float, burst: int) -> None:
        self.limits = requests_per_s, burst
        self._interval_s, self._burst = 1 / requests_per_s, burst
        self._full_at = -math.inf
        self._open = 0

    def admit(self, now: float) -> float:
        """Counts a request and returns 0, or returns how long it must wait. A refusal costs nothing."""
        full_at = max(self._full_at, now)
        wait_s = full_at - now - (self._burst - 1) * self._interval_s
        if wait_s > 0 or self._open >= MOST_OPEN_REQUESTS:
            return max(wait_s, self._interval_s)
        self._full_at = full_at + self._interval_s
        return 0

    @contextmanager
    def open_request(self) -> Iterator[None]:
        self._open += 1
        try:
            yield
        finally:
            self._open -= 1
