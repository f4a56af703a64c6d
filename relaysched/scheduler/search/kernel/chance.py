"""A small random generator whose state belongs to one chain, so that threads cannot disturb each other."""

import numpy as np

from relaysched.scheduler.search.kernel.jit import compiled
from relaysched.scheduler.search.kernel.layout import Search


@compiled
def uniform(s: Search) -> float:
    """In [0, 1), from the high bits of Knuth's MMIX congruential generator."""
    s.random[0] = s.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(s.random[0] >> np.uint64(11)) * 2.0**-53


@compiled
def below(s: Search, count: int) -> int:
    return int(uniform(s) * count)
