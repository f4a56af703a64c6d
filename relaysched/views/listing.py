"""A plan as tables for a terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence

from relaysched.events.decisions import Piece
from relaysched.events.models import Series
from relaysched.events.plan import Plan, PlannedAntenna, PlannedTask
from relaysched.events.times import iso
from relaysched.phrasing import counted
from relaysched.views.aligned import table
from relaysched.views.story import bytes_text, place_text

_OUTAGES_SHOWN = 20
PIECE_HEADERS = ("ANTENNA", "START (UTC)", "END")


def plan_lines(plan: Plan) -> Iterator[str]:
    """The tasks in the order of time, then the standing orders, the outages and the totals."""
    tasks = sorted(plan.tasks, key=lambda task: task.pieces[0].start if task.pieces else task.earliest)
    outages = [row for antenna in plan.antennas for row in _outage_rows(antenna)]
    tables = (
        table(
            ("TASK", "SPACECRAFT", "CUSTOMER", "PRIORITY", "STATUS", *PIECE_HEADERS, "NOTE"),
            [row for task in tasks for row in _task_rows(task)],
        ),
        table(
            ("STANDING ORDER", "SPACECRAFT", "CUSTOMER", "ASKS FOR", "EVERY", "GAP", "FROM (UTC)", "UNTIL"),
            [_series_row(series) for series in plan.series],
        ),
        table(("OUT OF SERVICE", "FROM (UTC)", "UNTIL"), outages),
    )
    for lines in filter(None, map(list, tables)):
        yield from [*lines, ""]
    statuses = ", ".join(f"{count} {status}" for status, count in Counter(task.status for task in tasks).items())
    yield f"{counted(len(tasks), 'task')} at {iso(plan.at)}" + f": {statuses}" * bool(tasks)


def rows_by_piece(head: Sequence[str], pieces: Sequence[Piece], note: str) -> Iterator[list[str]]:
    """The head and the note stand in the first row only."""
    if not pieces:
        yield [*head, "", "", "", note]
    for piece in pieces:
        carried = bytes_text(piece) if len(pieces) > 1 or piece.offset_bytes else ""
        delivered = "" if piece.delivered_s is None else f"delivered {length_text(piece.delivered_s)}"
        notes = "; ".join(filter(None, [note, carried, delivered]))
        yield [*head, place_text(piece), *span_cells(piece.start, piece.end), notes]
        head, note = [""] * len(head), ""


def span_cells(start: int, end: int) -> tuple[str, str]:
    """The end has its date only if that differs."""
    first, last = time_text(start), time_text(end)
    return first, last.removeprefix(first[:11])


def length_text(seconds: int) -> str:
    size, unit = next(((size, unit) for size, unit in ((3600, "h"), (60, "min")) if seconds % size == 0), (1, "s"))
    return f"{seconds // size} {unit}" if seconds else "0 s"


def time_text(time: int) -> str:
    return iso(time)[:-1].replace("T", " ")


def _task_rows(task: PlannedTask) -> Iterator[list[str]]:
    notes = [
        "emergency" * task.emergency,
        "protected" if task.protected else "pinned" * task.pinned,
        f"tentative until {time_text(task.firm_at)}" if task.firm_at else "",
        task.detail,
    ]
    status = task.status + f" ({task.reason})" * (task.status in ("waiting", "failed"))
    head = [task.id, task.spacecraft, task.customer or "", f"{task.priority:g}", status]
    return rows_by_piece(head, task.pieces, "; ".join(filter(None, notes)))


def _outage_rows(antenna: PlannedAntenna) -> Iterator[list[str]]:
    """One that repeats for ever has hundreds of spans."""
    for span in antenna.outages[:_OUTAGES_SHOWN]:
        yield [antenna.name, *span_cells(span.start, span.end)]
    if more := antenna.outages[_OUTAGES_SHOWN:]:
        yield [antenna.name, f"and {len(more)} more", ""]


def _series_row(series: Series) -> list[str]:
    gaps = [
        f"at least {length_text(series.min_gap_s)}" if series.min_gap_s else "",
        "" if series.max_gap_s is None else f"at most {length_text(series.max_gap_s)}",
    ]
    period = [
        f", within its first {length_text(series.window_s)}" if series.window_s else "",
        f", by the clock of {series.timezone}" if series.timezone else "",
    ]
    return [
        series.id,
        series.spacecraft,
        series.customer or "",
        length_text(series.duration_s) if series.duration_s else f"{series.volume_bytes:,} bytes",
        length_text(series.every_s) + "".join(period),
        ", ".join(filter(None, gaps)),
        time_text(series.earliest),
        time_text(series.latest) if series.latest else "no end",
    ]
