"""Ends a full search by the clock, which the scheduler itself never reads."""

import time
from collections.abc import Callable
from functools import cache


def for_seconds(seconds: float) -> Callable[..., float]:
    """A search's `Budget`. The seconds count from the first question, which comes once the search is compiled."""
    first_asked = cache(time.monotonic)

    def spent(*_: object) -> float:
        began = first_asked()
        return (time.monotonic() - began) / seconds

    return spent
