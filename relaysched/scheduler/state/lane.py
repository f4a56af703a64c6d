"""The timeline of one antenna, beam, spacecraft or task."""

from array import array
from bisect import bisect_left, bisect_right

import numpy as np

from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spans import Spans

# Below this many slots, a loop is quicker than NumPy's call.
_MANY_SLOTS = 48


class Lane:
    """Slots in time order, each with the span for which it holds the lane. These never overlap."""

    __slots__ = ("ends", "slots", "starts")

    def __init__(self) -> None:
        self.slots: list[Slot] = []
        # Numbers side by side in memory are searched several times as fast as the slots would be.
        self.starts = array("q")
        self.ends = array("q")

    def add(self, slot: Slot, start: int, end: int) -> None:
        at = bisect_left(self.starts, start)
        self.slots.insert(at, slot)
        self.starts.insert(at, start)
        self.ends.insert(at, end)

    def remove(self, slot: Slot, start: int) -> None:
        at = self.slots.index(slot, bisect_left(self.starts, start))
        del self.slots[at], self.starts[at], self.ends[at]

    def range_of(self, start: int, end: int) -> tuple[int, int]:
        """The index range of the slots that hold the lane at some time in a span."""
        return bisect_right(self.ends, start), bisect_left(self.starts, end)

    def during(self, start: int, end: int) -> list[Slot]:
        return self.slots[bisect_right(self.ends, start) : bisect_left(self.starts, end)]

    def idle(self, start: int, end: int, at_least: int) -> Spans:
        """The stretches of a span that no slot holds."""
        starts, ends = self.starts, self.ends
        first, stop = bisect_right(ends, start), bisect_left(starts, end)
        if first >= stop:
            return [(start, end)] if end - start >= at_least else []
        idle = [(start, starts[first])] if starts[first] - start >= at_least else []
        if stop - first < _MANY_SLOTS:
            for at in range(first, stop - 1):
                if starts[at + 1] - ends[at] >= at_least:
                    idle.append((ends[at], starts[at + 1]))
        else:
            opens, closes = np.frombuffer(ends[first : stop - 1], "q"), np.frombuffer(starts[first + 1 : stop], "q")
            if len(wide := (closes - opens >= at_least).nonzero()[0]):
                idle += zip(opens[wide].tolist(), closes[wide].tolist(), strict=True)
        if end - ends[stop - 1] >= at_least:
            idle.append((ends[stop - 1], end))
        return idle
