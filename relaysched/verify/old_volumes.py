"""R14 in histories without `length_bytes`: each piece starts at the first missing byte, and skips those sent."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil, floor

from relaysched.events.decisions import Piece
from relaysched.events.times import iso
from relaysched.verify.tasks import Task


def bytes_in(piece: Piece, rate: Fraction) -> int:
    return floor(piece.counted_s * rate) if piece.delivered_bytes is None else piece.delivered_bytes


def faults_of_offsets(task: Task, pieces: Sequence[Piece], now: int) -> Iterator[str]:
    """The pieces are those of a decision, in order; the task still has its earlier ones."""
    rate = task.terms.bytes_per_s
    if task.terms.request.volume_bytes is None or rate is None:
        return
    begun = {piece.start: piece.offset_bytes for piece in task.pieces if piece.start < now}
    missing = _Missing()
    # Each piece may round by a byte, and a report in bytes by up to a second.
    leeway = 0
    for piece in pieces:
        if piece.offset_bytes is None:
            if piece.start not in begun or begun[piece.start] is not None:
                yield f"R14 the piece at {iso(piece.start)} has no offset_bytes"
        elif piece.start in begun:
            if begun[piece.start] not in (None, piece.offset_bytes):
                yield f"R14 the piece at {iso(piece.start)} has begun, yet its offset_bytes changed"
        elif not missing.first - leeway <= piece.offset_bytes <= missing.first + len(pieces) - 1:
            yield f"R14 the piece at {iso(piece.start)} starts at byte {piece.offset_bytes}, not {missing.first}"
        missing.send(missing.first if piece.offset_bytes is None else piece.offset_bytes, bytes_in(piece, rate))
        leeway += 1 if piece.delivered_bytes is None else ceil(rate)


class _Missing:
    """The bytes that have not been sent: some holes, and everything from `_rest` on."""

    def __init__(self) -> None:
        self._holes: list[tuple[int, int]] = []
        self._rest = 0

    @property
    def first(self) -> int:
        return self._holes[0][0] if self._holes else self._rest

    def send(self, offset: int, count: int) -> None:
        """A piece carries the missing bytes from its offset on."""
        if offset > self._rest:
            self._holes.append((self._rest, offset))
            self._rest = offset
        holes = []
        for lo, hi in self._holes:
            start = min(hi, max(lo, offset))
            end = min(hi, start + count)
            count -= end - start
            holes += [(lo, start), (end, hi)]
        self._holes = [(lo, hi) for lo, hi in holes if lo < hi]
        self._rest += count
