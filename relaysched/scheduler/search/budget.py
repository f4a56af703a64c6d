"""When a full search ends."""

import time
from collections.abc import Callable
from functools import cache

from relaysched.scheduler.improving.objective import Gain

# Given a chain's moves so far and its gain, the share of the budget that is spent. The search ends at 1.
Budget = Callable[[int, Gain], float]


def for_seconds(seconds: float) -> Budget:
    """They count from the first question, which comes once the search is compiled."""
    first_asked = cache(time.monotonic)

    def spent(moves: int, gain: Gain) -> float:
        began = first_asked()
        return (time.monotonic() - began) / seconds

    return spent
