"""How the rows about one task or standing order differ from it. A row speaks only for the columns of its table."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from relaysched.changes.sync.publishing import is_booked_so
from relaysched.errors import Rejected
from relaysched.events.models import (
    AgreedPiece,
    ChangeEvent,
    Event,
    ReportEvent,
    Series,
    SeriesEvent,
    Terms,
    series_named_by,
    task_named_by,
)
from relaysched.events.parsing import validate_event
from relaysched.events.times import iso
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.facts import task_of
from relaysched.scheduler.state.requests import duration_and_rate, is_id_free
from relaysched.scheduler.state.series import occurrences
from relaysched.scheduler.state.spans import FOREVER
from relaysched.scheduler.state.tasks import Task
from relaysched.sources.collecting.findings import Found, terms_of

# By their numbers among all rows.
Rows = dict[int, Found]
Tell = Callable[[str], object]
_FIXED_ON_ARRIVAL = ("setup_s", "teardown_s", "rate_bps")
_CANCELLATIONS = ("task_cancel", "series_cancel")


def subject_of(event: Event) -> tuple[bool, str]:
    """Whether it is about a standing order, and the id of that or of its task."""
    if series_id := series_named_by(event):
        return True, series_id
    return False, task_named_by(event) or ""


def unknown_ids(found: Iterable[Found], board: Board) -> set[str]:
    return {subject_of(item.event)[1] for item in found}.difference(board.tasks, board.series, [""])


def unlisted(found: list[Found], board: Board) -> list[str]:
    """The open requests that the files lack, of the spacecraft that they have requests for."""
    spacecraft = {terms.spacecraft for item in found if (terms := terms_of(item.event))}
    listed = {subject_of(item.event)[1] for item in found}
    tasks = (task for task in board.tasks.values() if task.is_open and not task.request.spacing and not task.emergency)
    requests: list[Task | Series] = [*tasks, *(order.series for order in board.series.values())]
    return [one.id for one in requests if one.spacecraft in spacecraft and one.id not in listed]


def request_differences(rows: Rows, board: Board, past: Mapping[str, Terms], tell: Tell) -> dict[int, Event]:
    """The events to send, by the rows that they stand for. Raises `Rejected` for a change that makes no sense."""
    is_series, name = subject_of(rows[max(rows)].event)
    if is_series and name in board.series:
        return _for_series(rows, board, board.series[name].series)
    if not is_series and not is_id_free(board, name):
        return _for_reports(rows, board.tasks[name]) | _for_task(rows, board, board.tasks[name], tell)
    if name in board.tasks:
        past = {}  # An undo has withdrawn it, so it may be asked for again.
    requests = [terms for item in rows.values() if (terms := terms_of(item.event))]
    place, is_cancelled = rows[max(rows)].place, rows[max(rows)].event.type in _CANCELLATIONS
    if is_cancelled and not requests and name not in past and not (is_series and occurrences(board, name)):
        tell(f"{place}: {name!r} is not known, so there is nothing to cancel")
    if is_cancelled or (name in past and not requests):
        return {}
    if requests and (requests[-1].latest or FOREVER) <= board.now:
        if name not in past:
            tell(f"{place}: the time for {name!r} is over, so the row is left out")
        return {}
    was_ordered = is_series and any(task.request.spacing for task in occurrences(board, name).values())
    # An id may be used again for other times, as in next week's sheet.
    if was_ordered or (name in past and _overlap(past[name], requests[-1])):
        tell(f"{place}: {name!r} was served or cancelled, and stays so; give it a new id to ask again")
        return {}
    return {number: item.event for number, item in rows.items()}


def changed_series(series: Series, changes: Mapping[str, Any], board: Board) -> SeriesEvent:
    """The order that replaces one, with `changes` as in a `task_change`. Raises `Rejected`."""
    fields = series.model_dump(mode="json")
    if changes.get("duration_s") or changes.get("volume_bytes"):
        fields |= {"duration_s": None, "volume_bytes": None}
    service = board.settings.services.get(series.service or "")
    if changes.get("service", series.service) != series.service and service and service.rate_bps == series.rate_bps:
        fields["rate_bps"] = None
    given = {name: value for name, value in {**fields, **changes}.items() if value is not None}
    event = validate_event({"type": "series", "series": given}, board.settings.limits)
    assert isinstance(event, SeriesEvent)
    return event


def _overlap(one: Terms, other: Terms) -> bool:
    return one.earliest < (other.latest or FOREVER) and other.earliest < (one.latest or FOREVER)


def _stated(rows: Iterable[Found]) -> dict[str, Any]:
    """What the rows say, later ones over earlier ones. An empty cell asks for the default."""
    stated: dict[str, Any] = {}
    for item in rows:
        if isinstance(item.event, ChangeEvent):
            stated |= item.event.set
        elif terms := terms_of(item.event):
            empty = dict.fromkeys(item.columns.intersection(type(terms).model_fields))
            stated |= empty | terms.model_dump(mode="json", exclude_unset=True)
    return {name: value for name, value in stated.items() if name != "id"}


def _envelope(item: Found) -> dict[str, Any]:
    return {"may_displace": item.event.may_displace, "sent_by": item.event.sent_by}


def _for_series(rows: Rows, board: Board, series: Series) -> dict[int, Event]:
    number, last = max(rows), rows[max(rows)]
    if last.event.type == "series_cancel":
        return {number: last.event}
    event = changed_series(series, _stated(rows.values()), board)
    rate = duration_and_rate(event.series, board.settings, "series")[1]
    is_same = event.series.model_copy(update={"rate_bps": rate}) == series
    return {} if is_same else {number: event.model_copy(update=_envelope(last))}


def _for_task(rows: Rows, board: Board, task: Task, tell: Tell) -> dict[int, Event]:
    rows = {number: item for number, item in rows.items() if not isinstance(item.event, ReportEvent)}
    if not rows:
        return {}
    number, last = max(rows), rows[max(rows)]
    if last.event.type == "task_cancel":
        return {number: last.event} if task.is_open else {}
    if last.origin == "schedule" and any(slot.busy_from < board.now for slot in task.slots):
        return {}  # The row was read without the pieces that have begun.
    if last.event.type == ("task_arrival" if task.emergency else "emergency") and (
        not task.emergency or "emergency" in last.columns
    ):
        tell(f"{last.place}: {task.id!r} cannot become an emergency or cease to be one; cancel it and use a new id")
    stated = _stated(rows.values())
    if last.origin == "schedule":
        stated = _without_guesses(stated, task)
    if last.origin == "schedule" and is_booked_so(task, [*map(AgreedPiece.model_validate, stated.get("pieces") or ())]):
        # A plan that is sent back must not turn its untouched bookings into agreed ones.
        stated.pop("pieces", None)
    if stated.get("service", task.request.service) == task.request.service:
        # An empty cell took its default when the task arrived, and a later change of the settings is no edit.
        unasked = [name for name in _FIXED_ON_ARRIVAL if name not in task.request.stated]
        stated = {name: value for name, value in stated.items() if value is not None or name not in unasked}
    differing = [name for name, value in stated.items() if _alters(board, task, {name: value})]
    if not differing or not _alters(board, task, stated):
        if task.status == "cancelled":
            tell(f"{last.place}: {task.id!r} was cancelled, and stays so; give it a new id to ask again")
        return {}
    if not task.is_open:
        tell(f"{last.place}: {task.id!r} is already {task.status}, so its row is left out; a new id asks again")
        return {}
    tell(f"{last.place}: {task.id!r} changes in {', '.join(sorted(differing))}")
    return {number: ChangeEvent(type="task_change", task_id=task.id, set=stated, **_envelope(last))}


def _without_guesses(stated: dict[str, Any], task: Task) -> dict[str, Any]:
    """A row with only a booking is read as a request for just that time and antenna. A known task keeps its own."""
    pieces = [AgreedPiece.model_validate(piece) for piece in stated.get("pieces") or ()]
    if not pieces or not task.request.earliest <= pieces[0].start < pieces[-1].end <= task.request.latest:
        return stated
    antennas = list(dict.fromkeys(piece.antenna for piece in pieces))
    guesses = {"earliest": iso(pieces[0].start), "latest": iso(pieces[-1].end), "antennas": antennas}
    if not guesses.items() <= stated.items() or not {*antennas} <= {*(task.request.antennas or antennas)}:
        return stated
    return {name: value for name, value in stated.items() if name not in guesses}


def _alters(board: Board, task: Task, changes: dict[str, Any]) -> bool:
    try:
        return task.request != task_of(board, ChangeEvent(type="task_change", task_id=task.id, set=changes)).request
    except Rejected:
        return True


def _for_reports(rows: Rows, task: Task) -> dict[int, Event]:
    reports = {item.event.start: (at, item.event) for at, item in rows.items() if isinstance(item.event, ReportEvent)}
    for piece in task.pieces:
        if piece.start in reports:
            report = reports[piece.start][1]
            in_bytes = report.delivered_bytes is not None
            if report.delivered_bytes == piece.delivered_bytes and (
                in_bytes or report.delivered_s == piece.delivered_s
            ):
                del reports[piece.start]
    return dict(reports.values())
