"""Refuses events that are well formed but make no sense against the present state, or exceed a limit."""

from collections.abc import Iterable
from typing import assert_never

from relaysched.errors import Rejected, closest_name
from relaysched.events.models import (
    AntennaEvent,
    BookingEvent,
    CancelEvent,
    ChangeEvent,
    ChangeSetEvent,
    Event,
    Part,
    ReportEvent,
    Series,
    SeriesCancelEvent,
    SeriesEvent,
    TaskEvent,
    UndoEvent,
    WindowEvent,
    parts_of,
    series_named_by,
    task_named_by,
)
from relaysched.events.times import epoch_seconds
from relaysched.events.why import Refused, Why, refusals
from relaysched.scheduler.reasons.mistakes import warnings_about, warnings_after_reports
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.facts import Facts
from relaysched.scheduler.state.orders import StandingOrder, is_occurrence_of, occurrence_number
from relaysched.scheduler.state.requests import duration_and_rate, is_id_free
from relaysched.scheduler.state.series import occurrences
from relaysched.scheduler.state.tasks import Task, TaskRequest

_MOST_WARNINGS = 5


def take_in(board: Board, event: Event, facts: Facts, open_tasks: int) -> list[Why]:
    """Check each part of an event and learn its facts. Returns what looks mistaken; raises `Rejected`."""
    warned: list[Why] = []
    is_undo = isinstance(event, ChangeSetEvent) and bool(event.undoes)
    for index, part in enumerate(parts_of(event)):
        try:
            if event.as_customer is not None:
                _require_own(board, part, event.as_customer)
            _admit(board, part, open_tasks + len(facts.arrived), is_undo=is_undo)
            warned += warnings_about(board, part) if len(warned) < _MOST_WARNINGS else ()
            facts.learn(part)
        except Rejected as rejection:
            raise rejection if part is event else in_part(index, rejection) from None
    warned += warnings_after_reports(board, facts.reported) if facts.reported else ()
    return list(dict.fromkeys(warned))[:_MOST_WARNINGS] if warned else warned


def in_part(index: int, rejection: Rejected) -> Rejected:
    """The same rejection, naming the part of a change set that is at fault."""
    field = f"events.{index}.{rejection.field}".removesuffix(".")
    return Refused(field, *rejection.why) if isinstance(rejection, Refused) else Rejected(rejection.cause, field)


def _admit(board: Board, event: Part, open_tasks: int, *, is_undo: bool) -> None:
    match event:
        case TaskEvent():
            _require_within_horizon(board, event.task.latest, "task.latest")
            if event.type == "task_update":
                _require_open(board, event.task.id, "task.id")
            else:
                _require_room(board, event, open_tasks)
        case ChangeEvent():
            _require_open(board, event.task_id, "task_id")
            if "latest" in event.set:
                _require_within_horizon(board, int(epoch_seconds(event.set["latest"])), "set.latest")
        case CancelEvent():
            _require_open(board, event.task_id, "task_id")
        case BookingEvent():
            _require_open(board, event.task_id, "task_id")
            _require_unchanged(board, event)
        case ReportEvent():
            _known(board, event.task_id, "task_id")
        case UndoEvent():
            _require_undoable(board, event, is_undo=is_undo)
        case SeriesEvent():
            _require_possible_series(board, event.series, open_tasks)
        case SeriesCancelEvent():
            if (name := event.series_id) not in board.series:
                raise Refused("series_id", refusals.UnknownSeries(name, closest_name(name, board.series)))
        case WindowEvent():
            if event.type == "window_release":
                _require_within_horizon(board, max([window.end for window in event.windows], default=0), "windows")
        case AntennaEvent():
            pass
        case _:
            assert_never(event)


def displaced_by(board: Board, event: Event) -> list[str]:
    """The tasks that the event does not name, and that hold less time than before the step under way."""
    parts = parts_of(event)
    own, series = set(map(task_named_by, parts)), set(map(series_named_by, parts))
    return [
        task_id
        for task_id, before in board.step.slots_before.items()
        if task_id not in own
        and not is_occurrence_of(task_id, series)
        and board.tasks[task_id].booked < board.tasks[task_id].seconds_in(before)
    ]


def admit_harm(board: Board, event: Event, deferred: Iterable[Task]) -> None:
    if others := sorted(set(displaced_by(board, event)).difference(event.may_displace or ())):
        raise Refused("may_displace", refusals.DisplacesOthers(tuple(map(repr, others))))
    if any(task.emergency and not task.satisfied and any(board.usable_windows(task)) for task in deferred):
        raise Refused("may_displace", refusals.HarmUnforeseeable())


def _known(board: Board, task_id: str, field: str) -> Task:
    if (task := board.tasks.get(task_id)) is None:
        raise Refused(field, refusals.UnknownTask(task_id))
    return task


def _require_open(board: Board, task_id: str, field: str) -> None:
    if not board.is_live(task := _known(board, task_id, field)):
        raise Refused(field, refusals.AlreadyFinal(task_id, "cancelled" if task.is_open else task.status))


def _require_unchanged(board: Board, event: BookingEvent) -> None:
    """A piece that has started since the sender looked is no change."""
    if event.replaces is not None:
        slots = board.step.slots_before.get(event.task_id, board.tasks[event.task_id].slots)
        held = {(slot.start, slot.end, slot.antenna) for slot in slots}
        seen = {(piece.start, piece.end, piece.antenna) for piece in event.replaces}
        if not {piece for piece in held if piece[0] > board.now} <= seen <= held:
            raise Refused("replaces", refusals.BookingChanged(event.task_id))


def _require_undoable(board: Board, event: UndoEvent, *, is_undo: bool) -> None:
    task = _known(board, event.task_id, "task_id")
    if not is_undo:
        raise Refused("type", refusals.OnlyInUndo())
    if event.type == "task_reopen" and task.status != "cancelled":
        raise Refused("task_id", refusals.NotCancelled(task.id))
    if event.type == "task_reopen" and is_id_free(board, task.id):
        _require_unreserved(board, task.id, "task_id")
    if event.type == "task_withdraw" and task.status in ("completed", "failed"):
        raise Refused("task_id", refusals.AlreadyFinal(task.id, task.status))


def _require_own(board: Board, event: Part, customer: str) -> None:
    """The HTTP server checks this too, but cannot see what is queued ahead of a customer's event."""
    field = "task.id" if isinstance(event, TaskEvent) else "task_id"
    named = None if is_id_free(board, task_id := task_named_by(event) or "") else board.tasks[task_id]
    known: list[TaskRequest | Series] = [named.request] if named else []
    if series_id := series_named_by(event):
        field = "series.id" if event.type == "series" else "series_id"
        known += [board.series[series_id].series] if series_id in board.series else []
        known += [task.request for task in occurrences(board, series_id).values() if task.is_open]
    for one in known:
        if one.customer != customer:
            raise Refused(field, refusals.NotYours())
        if (one.pinned or one.protected) and event.type in ("task_update", "task_change", "task_booking", "series"):
            raise Refused(field, refusals.PinnedByOperator())


def _require_possible_series(board: Board, series: Series, open_tasks: int) -> None:
    duration = duration_and_rate(series, board.settings, "series")[0]
    least, every = series.min_duration_s or duration, series.every_s
    if least > every:
        raise Refused("series.every_s", refusals.PeriodTooShort(every, least))
    if least > (series.window_s or every):
        raise Refused("series.window_s", refusals.WindowTooShort(series.window_s or every, least))
    if least + series.min_gap_s > every:
        raise Refused("series.min_gap_s", refusals.MinGapTooLong(least, series.min_gap_s, every))
    if series.max_gap_s is not None and duration + series.max_gap_s < every:
        raise Refused("series.max_gap_s", refusals.MaxGapTooShort(duration, series.max_gap_s, every))
    if series.latest is not None:
        _require_within_horizon(board, series.latest, "series.latest")
    _require_within_horizon(board, series.earliest + every, "series.earliest")
    order, limits = StandingOrder(series), board.settings.limits
    remaining = order.last_period - order.period_at(board.now) + 1
    if remaining <= 0:
        raise Refused("series.latest", refusals.SeriesOver())
    ahead = min(remaining, board.settings.policy.series_ahead_s // every + 1)
    if ahead > limits.series_occurrences:
        raise Refused("series.every_s", refusals.TooManyOccurrences(ahead, limits.series_occurrences))
    if series.id not in board.series and open_tasks + ahead > limits.open_tasks:
        raise Refused("series", refusals.TooManyTasks(open_tasks, limits.open_tasks))


def _require_room(board: Board, event: TaskEvent, open_tasks: int) -> None:
    task_id = event.task.id
    if not is_id_free(board, task_id) or task_id in board.step.slots_before:
        raise Refused("task.id", refusals.IdTaken(task_id))
    _require_unreserved(board, task_id, "task.id")
    limit = board.settings.limits.open_tasks
    # A flood of routine requests must not lock emergencies out.
    if open_tasks >= (2 * limit if event.type == "emergency" else limit):
        raise Refused("task", refusals.TooManyTasks(open_tasks, limit))


def _require_unreserved(board: Board, task_id: str, field: str) -> None:
    order = board.series.get(task_id.rpartition(".")[0])
    if order and (occurrence_number(task_id, order.series.id) or 0) >= order.next_period + order.shift:
        raise Refused(field, refusals.IdKeptForSeries(order.series.id))


def _require_within_horizon(board: Board, time: int, field: str) -> None:
    horizon_s = board.settings.limits.horizon_s
    if time > board.now + horizon_s:
        raise Refused(field, refusals.BeyondHorizon(time, horizon_s, board.now))
