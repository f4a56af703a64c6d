"""Which bytes of a task's volume each piece carries, and which are then still missing.

A piece carries one unbroken range. Usually each goes on where the one before ends. A late report can leave a hole
behind a piece that has already started, and a later piece then goes back for it.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spans import Spans, clipped, without


class Transfer(NamedTuple):
    """What is settled about a piece that had started when a report or a change came."""

    offset: int | None
    delivered_s: int | None = None
    delivered_bytes: int | None = None
    rate: float | None = None
    # None while the piece is under way, since it may yet be lengthened.
    length: int | None = None
    # How long it was to be, if a report ended it early.
    booked_s: int | None = None


class Load(NamedTuple):
    """The bytes of one piece. After `useful_s` seconds it has nothing left to carry that is missing."""

    offset: int
    length: int
    useful_s: int


class Cover(NamedTuple):
    loads: list[Load]
    missing: Spans


@lru_cache(maxsize=256)
def _bytes_per_second(rate: float) -> tuple[int, int]:
    """As an exact fraction of the rate that was written, so that 0.1 is a tenth."""
    return (Fraction(str(rate)) / 8).as_integer_ratio()


def seconds_for(volume: int, rate: float) -> int:
    """Rounded up."""
    size, seconds = _bytes_per_second(rate)
    return -(-volume * seconds // size)


def whole_seconds_in(volume: int, rate: float) -> int:
    size, seconds = _bytes_per_second(rate)
    return volume * seconds // size


def bytes_in(seconds: int, rate: float) -> int:
    """Rounded up, so that pieces whose seconds add up to a volume's also carry all of it."""
    size, per = _bytes_per_second(rate)
    return -(-seconds * size // per)


def whole_bytes_in(seconds: int, rate: float) -> int:
    size, per = _bytes_per_second(rate)
    return seconds * size // per


def cover(
    slots: Sequence[Slot], volume: int, rate: float, transfers: Mapping[int, Transfer], announced: Mapping[int, int]
) -> Cover:
    """Both mappings go by a piece's start. A piece keeps the offset that was `announced` while that makes sense."""
    missing: Spans = [(0, volume)]
    loads = []
    # For each offset that was announced, the start of the last piece that has it.
    claims = {announced[slot.start]: slot.start for slot in slots if slot.start in announced}
    for slot in slots:
        known = transfers.get(slot.start)
        own_rate = (known and known.rate) or rate
        room = bytes_in(slot.length, own_rate)
        if known and known.offset is not None:
            offset = known.offset
        elif len(missing) > 1:
            offset = _best_offset(slot, missing, rate, announced.get(slot.start), claims)
        else:
            offset = missing[0][0] if missing else volume
        needed = clipped(missing, offset, offset + room)
        useful = needed[-1][1] - offset if needed else 0
        length = useful or max(0, min(room, volume - offset))
        if known and known.length is not None:
            length = min(room, known.length)
        loads.append(Load(offset, length, min(slot.length, seconds_for(useful, own_rate))))
        if delivered := min(length, _delivered(slot, known, own_rate, length)):
            is_next = len(missing) == 1 and missing[0][0] == offset and offset + delivered < missing[0][1]
            missing = (
                [(offset + delivered, missing[0][1])] if is_next else without(missing, [(offset, offset + delivered)])
            )
    return Cover(loads, missing)


def _delivered(slot: Slot, known: Transfer | None, rate: float, length: int) -> int:
    if known and known.delivered_bytes is not None:
        return known.delivered_bytes
    if known and known.delivered_s is not None and known.delivered_s < slot.length:
        return whole_bytes_in(known.delivered_s, rate)
    return length


def _best_offset(slot: Slot, missing: Spans, rate: float, own: int | None, claims: Mapping[int, int]) -> int:
    """Its `own` range, else one that no later piece is for, and best one that it just fills."""

    def misfit(span: tuple[int, int]) -> tuple[bool, bool, bool, bool]:
        seconds = seconds_for(span[1] - span[0], rate)
        return span[0] != own, claims.get(span[0], 0) > slot.start, seconds != slot.length, seconds < slot.length

    return min(missing, key=misfit)[0]
