"""Which bytes of a task's volume each piece carries, and what reports say that it really did."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from relaysched.events.decisions import Piece
from relaysched.scheduler.state.spans import Spans, clipped, total, without


class Transfer(NamedTuple):
    """Of a piece that had begun when a report came. Its offset can no longer change."""

    offset: int | None
    delivered_s: int | None = None
    delivered_bytes: int | None = None


def seconds_for(volume: int, rate: float) -> Fraction:
    return 8 * volume / Fraction(str(rate))


def bytes_in(seconds: int, rate: float) -> Fraction:
    return seconds * Fraction(str(rate)) / 8


def with_transfers(
    pieces: Sequence[Piece], transfers: Mapping[int, Transfer], volume: int | None, rate: float | None
) -> tuple[Piece, ...]:
    return tuple(piece for piece, _ in walk(pieces, transfers, volume, rate))


def walk(
    pieces: Sequence[Piece], transfers: Mapping[int, Transfer], volume: int | None, rate: float | None
) -> Iterator[tuple[Piece, int | None]]:
    """Each piece in full, and the bytes that were left for it. One that has not begun starts at the first missing."""
    missing: Spans = [(0, volume or 0)]
    for piece in pieces:
        offset, delivered_s, delivered_bytes = transfers.get(piece.start, Transfer(None))
        piece = piece.model_copy(update={"delivered_s": delivered_s, "delivered_bytes": delivered_bytes})
        if volume is None or rate is None:
            yield piece, None
            continue
        if offset is None:
            offset = missing[0][0] if missing else volume
        left = clipped(missing, offset, volume)
        yield piece.model_copy(update={"offset_bytes": offset}), total(left)
        carried = math.floor(bytes_in(piece.counted_s, rate)) if delivered_bytes is None else delivered_bytes
        for start, end in left:
            if carried > 0:
                missing = without(missing, [(start, min(end, start + carried))])
            carried -= end - start
