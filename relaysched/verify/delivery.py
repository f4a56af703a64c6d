"""R14: a piece counts for what its report says, or for nothing if its unsplittable task starts again."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import floor

from relaysched.events.decisions import Piece
from relaysched.events.models import ReportEvent
from relaysched.events.times import iso
from relaysched.verify.old_volumes import bytes_in, faults_of_offsets
from relaysched.verify.tasks import Task
from relaysched.verify.volumes import faults_of_ranges, has_byte_ranges, rate_of


def piece_reported(task: Task, report: ReportEvent, now: int) -> Piece | None:
    """The piece that a report is about, if the report is surely valid."""
    piece = next((piece for piece in task.pieces if piece.start == report.start < now), None)
    if piece is None:
        return None
    seconds_run = min(piece.end, now) - piece.start
    if report.delivered_s is not None:
        return piece if report.delivered_s <= seconds_run else None
    volume, rate = task.terms.request.volume_bytes, task.terms.bytes_per_s
    if volume is None or rate is None:
        return None
    most = min(rate, rate_of(task, piece)) * seconds_run, volume - (piece.offset_bytes or 0), piece.length_bytes
    return piece if all(limit is None or (report.delivered_bytes or 0) <= limit for limit in most) else None


def is_news(piece: Piece, report: ReportEvent) -> bool:
    if report.delivered_s is not None:
        return piece.delivered_s != report.delivered_s
    return piece.delivered_bytes != report.delivered_bytes


def is_hidden_by_restart(task: Task, report: ReportEvent, now: int) -> bool:
    """Whether a report may change nothing for now, since its piece counts for nothing anyway."""
    piece = piece_reported(task, report, now)
    if piece is None or not _is_given_up(task, piece):
        return False
    return _is_short(task, piece, report) or any(other.counted_s for other in task.pieces)


def faults_of_delivery(task: Task, pieces: Sequence[Piece], now: int) -> Iterator[str]:
    """The pieces are those of a decision, in order; the task still has its earlier ones."""
    for piece in pieces:
        report = task.reports.get(piece.start)
        if report and piece.end > (report.at or now):
            yield f"R14 the piece at {iso(piece.start)} goes on after its report"
        elif _may_count_for_nothing(task, piece, pieces, now):
            continue
        elif report and not _agrees(task, piece, report, pieces):
            yield f"R14 the piece at {iso(piece.start)} does not carry what was reported"
        elif not report and not _is_as_reported_earlier(task, piece):
            yield f"R14 the piece at {iso(piece.start)} has a delivered_s that nobody reported"
    for start in sorted(task.reports.keys() - {piece.start for piece in pieces}):
        yield f"R14 a report was taken, but no piece began at {iso(start)}"
    if has_byte_ranges(task, [*task.pieces, *pieces]):
        yield from faults_of_ranges(task, pieces, now)
    else:
        yield from faults_of_offsets(task, pieces, now)


def _is_given_up(task: Task, piece: Piece) -> bool:
    is_splittable = task.terms.request.splittable and task.terms_of(piece).request.splittable
    return piece.delivered_s == 0 and (not is_splittable or piece.start in task.given_up)


def _may_count_for_nothing(task: Task, piece: Piece, pieces: Sequence[Piece], now: int) -> bool:
    """The broken piece of an unsplittable task does, from the decision that books the restart on."""
    if not _is_given_up(task, piece):
        return False
    is_short = _is_short(task, piece, task.reports.get(piece.start))
    # It may stay so if the restart is lost, unless it has turned out whole.
    if is_short and any((old.start, old.delivered_s) == (piece.start, 0) for old in task.pieces):
        return True
    is_broken = is_short or task.was_cut or task.is_cut_by(pieces, now)
    return is_broken and task.is_set_up_before(piece, now) and any(other.counted_s for other in pieces)


def _is_short(task: Task, piece: Piece, report: ReportEvent | None) -> bool:
    """Whether it is too short for its task, or was reported to have carried less than it should."""
    seconds = piece.end - piece.start
    if seconds < task.terms_of(piece).minimum or seconds < task.terms.minimum:
        return True
    if report is None:
        return piece.start in task.reported_earlier
    if report.delivered_s is not None:
        return report.delivered_s < seconds
    return piece.length_bytes is None or (report.delivered_bytes or 0) < piece.length_bytes


def _is_as_reported_earlier(task: Task, piece: Piece) -> bool:
    if (old := task.reported_earlier.get(piece.start)) is None:
        return piece.delivered_s is None
    # A restart hides what was reported, and taking the restart back shows it again.
    is_hidden = old.delivered_s == 0 and not task.terms.request.splittable
    return is_hidden or (old.delivered_s, old.delivered_bytes) == (piece.delivered_s, piece.delivered_bytes)


def _agrees(task: Task, piece: Piece, report: ReportEvent, pieces: Sequence[Piece]) -> bool:
    if piece.delivered_s is None or piece.delivered_s > piece.end - piece.start:
        return False
    sent, rate = report.delivered_bytes, rate_of(task, piece)
    if sent is not None and piece.length_bytes is not None and piece.delivered_bytes != sent:
        return False
    if sent is not None and any(
        (old.start, old.delivered_s, old.delivered_bytes) == (piece.start, piece.delivered_s, sent)
        for old in task.pieces
    ):
        return True
    if sent is None or not rate:
        return piece.delivered_s == report.delivered_s
    # Before `length_bytes`, a change of rate held for the past too.
    rates = {rate} if piece.length_bytes is not None else {rate, task.terms.bytes_per_s or rate}
    return any(_are_seconds_for(task, piece, sent, one, pieces) for one in rates)


def _are_seconds_for(task: Task, piece: Piece, sent: int, rate: Fraction, pieces: Sequence[Piece]) -> bool:
    """Bytes round down to seconds, unless they fill the piece or are the last that the volume lacked."""
    volume, seconds = task.terms.request.volume_bytes, piece.end - piece.start
    is_last = volume is not None and sum(bytes_in(one, rate) for one in pieces if one.start <= piece.start) >= volume
    is_full = sent >= floor(seconds * rate) or (piece.length_bytes is not None and sent >= piece.length_bytes)
    is_all = is_last or is_full or (piece.offset_bytes or 0) + sent == volume
    return piece.counted_s == floor(sent / rate) or (is_all and piece.counted_s == seconds)
