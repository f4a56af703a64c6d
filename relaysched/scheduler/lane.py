"""The timeline of one antenna or one spacecraft."""

from bisect import bisect_left, bisect_right, insort
from operator import itemgetter

from relaysched.scheduler.model import Slot

_START, _END, _BUSY_FROM, _BUSY_TO = (itemgetter(index) for index in (0, 1, 4, 5))


class Lane:
    """Slots in time order. They never overlap, so their ends are in order too."""

    __slots__ = ("slots",)

    def __init__(self) -> None:
        self.slots: list[Slot] = []

    def add(self, slot: Slot) -> None:
        insort(self.slots, slot)

    def remove(self, slot: Slot) -> None:
        del self.slots[bisect_left(self.slots, slot)]

    def busy_range(self, start: int, end: int) -> tuple[int, int]:
        """The index range of the slots whose set-up, service or teardown meets the span."""
        first = bisect_right(self.slots, start, key=_BUSY_TO)
        return first, bisect_left(self.slots, end, first, key=_BUSY_FROM)

    def busy_in(self, start: int, end: int) -> list[Slot]:
        first, stop = self.busy_range(start, end)
        return self.slots[first:stop]

    def serving_in(self, start: int, end: int) -> list[Slot]:
        first = bisect_right(self.slots, start, key=_END)
        return self.slots[first : bisect_left(self.slots, end, first, key=_START)]
