"""When one antenna is down, by outages and restores that may repeat for ever."""

from bisect import bisect_right
from collections.abc import Iterator

from relaysched.events.models import AntennaEvent
from relaysched.verify.intervals import Intervals, meets, paint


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
        # Up to the last event, the down times are settled. Later ones are worked out from the events not yet over.
        self._settled: Intervals = []
        self._settled_until = 0
        self._events: list[AntennaEvent] = []
        self._announced: list[int] = []

    def learn(self, event: AntennaEvent, at: int) -> None:
        for span in self._down_times(self._settled_until, at):
            paint(self._settled, *span)
        self._settled_until = max(at, self._settled_until)
        self._events = [*(one for one in self._events if not _is_over(one, at)), event]
        if event.type == "antenna_outage":
            self._announced.append(at)

    def meets(self, start: int, end: int) -> bool:
        return meets(self._settled, start, end) or bool(self._down_times(max(start, self._settled_until), end))

    def was_one_announced(self, after: int, until: int) -> bool:
        return bisect_right(self._announced, after) < bisect_right(self._announced, until)

    def _down_times(self, start: int, end: int) -> Intervals:
        down: Intervals = []
        for event in self._events:
            if event.start < end and not _is_over(event, start):
                for span in spans_of(event, start, end):
                    paint(down, *span, covered=event.type == "antenna_outage")
        return down


def _is_over(event: AntennaEvent, time: int) -> bool:
    if event.every_s is None:
        return event.end <= time
    return event.until is not None and event.until + event.end - event.start <= time
