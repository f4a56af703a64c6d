"""When one antenna is down, by outages and restores that may repeat for ever."""

from bisect import bisect_right
from collections.abc import Iterator

from relaysched.events.models import AntennaEvent
from relaysched.verify.intervals import Intervals, overlapping, paint


def spans_of(event: AntennaEvent, start: int, end: int) -> Iterator[tuple[int, int]]:
    """The parts of the event's span, and of its repeats, that lie between two times."""
    shifts = range(1)
    if every := event.every_s:
        first = max(0, (start - event.end) // every + 1)
        last_start = end if event.until is None else min(end, event.until)
        shifts = range(first * every, last_start - event.start + 1, every)
    for shift in shifts:
        if (lo := max(start, event.start + shift)) < (hi := min(end, event.end + shift)):
            yield lo, hi


class Outages:
    def __init__(self) -> None:
        self._down: Intervals = []
        # Repeats cannot all be listed. So a repeating event, and each event after it, is in `_down` only up to
        # `_applied_until`, and is applied to a later span when that is asked for.
        self._pending: list[AntennaEvent] = []
        self._applied_until = 0
        self._announced: list[int] = []

    def learn(self, event: AntennaEvent, at: int) -> None:
        self._apply_pending(self._down, self._applied_until, at)
        self._applied_until = max(at, self._applied_until)
        self._pending = [*(one for one in self._pending if not _is_over(one, at)), event]
        while self._pending and self._pending[0].every_s is None:
            single = self._pending.pop(0)
            paint(self._down, max(at, single.start), single.end, covered=single.type == "antenna_outage")
        if event.type == "antenna_outage":
            self._announced.append(at)

    def meets(self, start: int, end: int) -> bool:
        down = overlapping(self._down, start, end)
        self._apply_pending(down, max(start, self._applied_until), end)
        return bool(overlapping(down, start, end))

    def was_one_announced(self, after: int, until: int) -> bool:
        return bisect_right(self._announced, after) < bisect_right(self._announced, until)

    def _apply_pending(self, down: Intervals, start: int, end: int) -> None:
        for event in self._pending:
            for span in spans_of(event, start, end):
                paint(down, *span, covered=event.type == "antenna_outage")


def _is_over(event: AntennaEvent, time: int) -> bool:
    if event.every_s is None:
        return event.end <= time
    return event.until is not None and event.until + event.end - event.start <= time
