"""R14 for volumes: the pieces carry byte ranges, and those must cover the volume."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil

from relaysched.events.decisions import HOLDS_SERVICE, Piece
from relaysched.events.times import iso
from relaysched.verify.intervals import Intervals, covers, paint, size
from relaysched.verify.tasks import Task


def has_byte_ranges(task: Task, pieces: Sequence[Piece]) -> bool:
    """False for a task without a volume, and for one from a version that did not yet write `length_bytes`."""
    return task.terms.request.volume_bytes is not None and any(piece.length_bytes is not None for piece in pieces)


def rate_of(task: Task, piece: Piece) -> Fraction:
    """In bytes per second. A piece that began without a rate has the task's present one."""
    return task.terms_of(piece).bytes_per_s or task.terms.bytes_per_s or Fraction(0)


def bytes_covered(task: Task, pieces: Sequence[Piece]) -> int:
    """How much of the volume the pieces have delivered or are going to."""
    covered: Intervals = []
    for piece in pieces:
        _add_delivery(covered, task, piece)
    return size(covered)


def bytes_needed(task: Task) -> int:
    """The whole volume, less what would be carried in the seconds that `min_duration_s` lets it go without."""
    terms = task.terms
    return (terms.request.volume_bytes or 0) - ceil((terms.duration - terms.minimum) * (terms.bytes_per_s or 0))


def faults_of_cover(task: Task) -> Iterator[str]:
    # Seconds become whole bytes piece by piece, so a share may be missed by a byte for each.
    rounding = len(task.pieces) if task.terms.minimum < task.terms.duration else 0
    covered, needed = bytes_covered(task, task.pieces), bytes_needed(task)
    if task.status in HOLDS_SERVICE and covered + rounding < needed:
        yield f"R14 {task.status}, though its pieces cover only {covered} of the {needed} bytes that it needs"


def warnings_of_holes(task: Task) -> Iterator[str]:
    """Versions without `length_bytes` counted seconds, and so could complete a transfer that had lost bytes."""
    if task.status == "completed" and not has_byte_ranges(task, task.pieces):
        missing = bytes_needed(task) - bytes_covered(task, task.pieces)
        if missing > len(task.pieces):
            yield f"{task.id}: an earlier version completed it, though {missing} bytes of its volume were never sent"


def faults_of_ranges(task: Task, pieces: Sequence[Piece], now: int) -> Iterator[str]:
    """The pieces are those of a decision, in order; the task still has its earlier ones."""
    started = {piece.start: piece for piece in task.pieces if piece.start < now}
    covered: Intervals = []
    for piece in pieces:
        old = started.get(piece.start)
        fault = _fault_of_started(old, piece, now) if old else _fault_of_coming(task, piece, covered)
        if not fault and (piece.length_bytes or 0) > _capacity(task, piece, piece.end - piece.start):
            fault = f"has length_bytes {piece.length_bytes}, more than fits at its rate"
        if fault:
            yield f"R14 the piece at {iso(piece.start)} {fault}"
        _add_delivery(covered, task, piece)


def _fault_of_started(old: Piece, piece: Piece, now: int) -> str | None:
    if old.offset_bytes not in (None, piece.offset_bytes):
        return "has begun, yet its offset_bytes changed"
    if old.length_bytes is None:
        return None
    if piece.length_bytes is None:
        return "has lost its length_bytes"
    return "is over, yet its length_bytes grew" if old.end < now and piece.length_bytes > old.length_bytes else None


def _fault_of_coming(task: Task, piece: Piece, covered: Intervals) -> str | None:
    if piece.offset_bytes is None or piece.length_bytes is None:
        return "lacks offset_bytes or length_bytes"
    start, end = piece.offset_bytes, piece.offset_bytes + piece.length_bytes
    if start < 0 or end > (task.terms.request.volume_bytes or 0):
        return f"carries the bytes {start} to {end}, which are not all in the volume"
    return "carries no byte that is missing" if end <= start or covers(covered, start, end) else None


def _capacity(task: Task, piece: Piece, seconds: int) -> int:
    return ceil(seconds * rate_of(task, piece))


def _add_delivery(covered: Intervals, task: Task, piece: Piece) -> None:
    """A piece delivers its whole range or, if it was reported short, the head of it."""
    count = _capacity(task, piece, piece.counted_s) if piece.delivered_bytes is None else piece.delivered_bytes
    if piece.length_bytes is not None:
        is_given_up = piece.delivered_s == 0 and not task.terms_of(piece).request.splittable
        count = 0 if is_given_up else min(count, piece.length_bytes)
    start = piece.offset_bytes
    if start is None:
        # It was served before the task asked for a volume, and counts for the first bytes that were missing.
        start = covered[0][1] if covered and covered[0][0] == 0 else 0
    paint(covered, max(0, start), min(start + count, task.terms.request.volume_bytes or 0))
