"""The timeline of one antenna or one spacecraft."""

from bisect import bisect_left, bisect_right

from relaysched.scheduler.model import Slot


class Lane:
    """Slots in time order, each with the span for which it holds the lane. These never overlap."""

    __slots__ = ("ends", "slots", "starts")

    def __init__(self) -> None:
        self.slots: list[Slot] = []
        # Plain lists of numbers are searched several times as fast as the slots would be.
        self.starts: list[int] = []
        self.ends: list[int] = []

    def add(self, slot: Slot, start: int, end: int) -> None:
        at = bisect_left(self.slots, slot)
        self.slots.insert(at, slot)
        self.starts.insert(at, start)
        self.ends.insert(at, end)

    def remove(self, slot: Slot) -> None:
        at = bisect_left(self.slots, slot)
        del self.slots[at], self.starts[at], self.ends[at]

    def range_of(self, start: int, end: int) -> tuple[int, int]:
        """The index range of the slots that hold the lane at some time in a span."""
        return bisect_right(self.ends, start), bisect_left(self.starts, end)

    def during(self, start: int, end: int) -> list[Slot]:
        return self.slots[bisect_right(self.ends, start) : bisect_left(self.starts, end)]
