"""Sorted, disjoint half-open intervals."""

from bisect import bisect_left, bisect_right
from operator import itemgetter

Intervals = list[tuple[int, int]]
_START, _END = itemgetter(0), itemgetter(1)


def paint(intervals: Intervals, start: int, end: int, *, covered: bool = True) -> None:
    """Make a span covered or uncovered. Intervals that touch become one."""
    if end <= start:
        return
    first, last = bisect_left(intervals, start, key=_END), bisect_right(intervals, end, key=_START)
    lowest, highest = (
        (min(start, intervals[first][0]), max(end, intervals[last - 1][1])) if first < last else (start, end)
    )
    parts = [(lowest, highest)] if covered else [(lowest, start), (end, highest)]
    intervals[first:last] = [(lo, hi) for lo, hi in parts if lo < hi]


def covers(intervals: Intervals, start: int, end: int) -> bool:
    index = bisect_right(intervals, start, key=_START)
    return index > 0 and end <= intervals[index - 1][1]


def size(intervals: Intervals) -> int:
    return sum(end - start for start, end in intervals)


def overlapping(intervals: Intervals, start: int, end: int) -> Intervals:
    return intervals[bisect_right(intervals, start, key=_END) : bisect_left(intervals, end, key=_START)]
