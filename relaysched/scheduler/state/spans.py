"""Sets of time as sorted lists of disjoint half-open spans. No function changes its arguments."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import itemgetter

Span = tuple[int, int]
Spans = list[Span]

FOREVER = 1 << 62
_START, _END = itemgetter(0), itemgetter(1)


def merged(spans: Iterable[Span]) -> Spans:
    """Sort spans and join those that touch or overlap."""
    result: Spans = []
    reached = -2 * FOREVER
    for span in sorted(spans):
        start, end = span
        if end > start and end > reached:
            if start <= reached:
                result[-1] = result[-1][0], end
            else:
                result.append(span)
            reached = end
    return result


def overlapping(spans: Spans, start: int, end: int) -> Spans:
    if len(spans) == 1:
        return [spans[0]] if spans[0][0] < end and start < spans[0][1] else []
    # Comparing whole spans is several times as quick as a key.
    first = bisect_left(spans, (start,))
    if first and spans[first - 1][1] > start:
        first -= 1
    if first == len(spans) or spans[first][0] >= end:
        return []
    if first + 1 == len(spans) or spans[first + 1][0] >= end:
        return [spans[first]]
    return spans[first : bisect_left(spans, (end,), first)]


def clipped(spans: Spans, start: int, end: int) -> Spans:
    inside = overlapping(spans, start, end) if start < end else []
    if inside and inside[0][0] < start:
        inside[0] = start, inside[0][1]
    if inside and inside[-1][1] > end:
        inside[-1] = inside[-1][0], end
    return inside


def uncovered(start: int, end: int, blocks: Iterable[Span]) -> Spans:
    """What is left of one span. The blocks may overlap and come in any order."""
    result = []
    for lo, hi in sorted(blocks):
        if lo >= end:
            break
        if lo > start:
            result.append((start, lo))
        if hi > start:
            start = hi
    if start < end:
        result.append((start, end))
    return result


def without(spans: Spans, blocks: Spans) -> Spans:
    if not spans or not blocks:
        return spans
    first, stop = bisect_right(spans, blocks[0][0], key=_END), bisect_left(spans, blocks[-1][1], key=_START)
    met = (rest for start, end in spans[first:stop] for rest in uncovered(start, end, overlapping(blocks, start, end)))
    return [*spans[:first], *met, *spans[stop:]]


def common(one: Spans, other: Spans) -> Spans:
    return [span for start, end in one for span in clipped(other, start, end)]


def total(spans: Iterable[Span]) -> int:
    return sum(end - start for start, end in spans)
