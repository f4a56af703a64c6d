"""R14: pieces carry what the reports say, and a transfer goes on at the first byte that is missing."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil, floor

from relaysched.events.decisions import Piece
from relaysched.events.models import ReportEvent
from relaysched.events.times import iso
from relaysched.verify.tasks import Task


def is_news(task: Task, report: ReportEvent, now: int) -> bool:
    """Whether a report is surely valid, and says what its piece does not say yet."""
    piece = next((piece for piece in task.pieces if piece.start == report.start < now), None)
    if piece is None:
        return False
    if report.delivered_s is not None:
        return piece.delivered_s != report.delivered_s <= min(piece.end, now) - piece.start
    volume, rate, sent = task.terms.request.volume_bytes, task.terms.bytes_per_s, report.delivered_bytes or 0
    if volume is None or rate is None or piece.delivered_bytes == sent:
        return False
    return sent <= rate * (min(piece.end, now) - piece.start) and sent <= volume - (piece.offset_bytes or 0)


def faults_of_delivery(task: Task, pieces: Sequence[Piece], now: int) -> Iterator[str]:
    """The pieces are those of a decision, in order; the task still has its earlier ones."""
    for piece in pieces:
        report = task.reports.get(piece.start)
        if report is None:
            if piece.delivered_s is not None:
                yield f"R14 the piece at {iso(piece.start)} has delivered_s, which nobody reported"
        elif piece.end > (report.at or now):
            yield f"R14 the piece at {iso(piece.start)} goes on after its report"
        elif piece.delivered_s is None or not _agrees(task, piece, report, pieces):
            yield f"R14 the piece at {iso(piece.start)} does not carry what was reported"
    for start in sorted(task.reports.keys() - {piece.start for piece in pieces}):
        yield f"R14 a report was taken, but no piece began at {iso(start)}"
    yield from _faults_of_offsets(task, pieces, now)


def _agrees(task: Task, piece: Piece, report: ReportEvent, pieces: Sequence[Piece]) -> bool:
    rate, volume = task.terms.bytes_per_s, task.terms.request.volume_bytes
    if piece.counted_s > piece.end - piece.start:
        return False
    if report.delivered_bytes is None or rate is None:
        return piece.delivered_s == report.delivered_s
    sent, length = report.delivered_bytes, piece.end - piece.start
    if any(
        (one.start, one.delivered_s, one.delivered_bytes) == (piece.start, piece.delivered_s, sent)
        for one in task.pieces
    ):
        return True
    # Bytes round down to seconds, unless they fill the piece or are the last that the volume lacked.
    is_last = volume is not None and sum(_bytes_in(one, rate) for one in pieces if one.start <= piece.start) >= volume
    is_all = is_last or sent >= floor(length * rate) or (piece.offset_bytes or 0) + sent == volume
    return piece.counted_s == floor(sent / rate) or (is_all and piece.counted_s == length)


def _bytes_in(piece: Piece, rate: Fraction) -> int:
    return floor(piece.counted_s * rate) if piece.delivered_bytes is None else piece.delivered_bytes


def _faults_of_offsets(task: Task, pieces: Sequence[Piece], now: int) -> Iterator[str]:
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
        missing.send(missing.first if piece.offset_bytes is None else piece.offset_bytes, _bytes_in(piece, rate))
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
