"""Refuses events that are well formed but make no sense against the present state, or exceed a limit."""

from collections.abc import Iterable

from relaysched.errors import Rejected, did_you_mean
from relaysched.events.models import (
    ChangeEvent,
    Event,
    Series,
    SeriesCancelEvent,
    SeriesEvent,
    TaskEvent,
    WindowEvent,
    task_named_by,
)
from relaysched.events.times import epoch_seconds, iso
from relaysched.phrasing import first_few
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.orders import Order, occurrence_number
from relaysched.scheduler.state.requests import duration_and_rate
from relaysched.scheduler.state.series import occurrences
from relaysched.scheduler.state.tasks import Task

_NAMES_SHOWN = 10


def admit(board: Board, event: Event, open_tasks: int) -> None:
    field = "task.id" if isinstance(event, TaskEvent) else "task_id"
    if event.as_customer is not None:
        _require_own(board, event, field)
    if isinstance(event, SeriesEvent):
        _require_possible_series(board, event.series, open_tasks)
    elif isinstance(event, SeriesCancelEvent) and event.series_id not in board.series:
        raise Rejected(
            f"no series {event.series_id!r} is known" + did_you_mean(event.series_id, board.series), "series_id"
        )
    elif isinstance(event, TaskEvent):
        _require_within_horizon(board, event.task.latest, "task.latest")
    if isinstance(event, TaskEvent) and event.type != "task_update":
        _require_room(board, event, open_tasks)
    elif task_id := task_named_by(event):
        task = board.tasks.get(task_id)
        if task is None:
            raise Rejected(f"no task {task_id!r} is known", field)
        if not task.is_open and event.type != "service_report":
            raise Rejected(f"task {task_id!r} is already {task.status}", field)
        if isinstance(event, ChangeEvent) and "latest" in event.set:
            _require_within_horizon(board, int(epoch_seconds(event.set["latest"])), "set.latest")
    elif isinstance(event, WindowEvent) and event.type == "window_release":
        _require_within_horizon(board, max([window.end for window in event.windows], default=0), "windows")


def displaced_by(board: Board, event: Event) -> list[str]:
    """The other tasks that hold less time than before the step under way."""
    own, series_id = task_named_by(event), _series_named_by(event)
    return [
        task_id
        for task_id, before in board.slots_before.items()
        if task_id != own
        and not (series_id and occurrence_number(task_id, series_id))
        and sum(slot.length for slot in board.tasks[task_id].slots) < sum(slot.length for slot in before)
    ]


def admit_harm(board: Board, event: Event, deferred: Iterable[Task]) -> None:
    if others := sorted(set(displaced_by(board, event)).difference(event.may_displace or ())):
        names = first_few(list(map(repr, others)), _NAMES_SHOWN)
        raise Rejected(f"it would also take service from {names}", "may_displace")
    if any(task.emergency and not task.satisfied and any(board.reach(task)) for task in deferred):
        raise Rejected(
            "it leaves emergencies to be placed in further steps, whose harm cannot be foreseen", "may_displace"
        )


def _require_own(board: Board, event: Event, field: str) -> None:
    """The HTTP server checks this too, but cannot see what is queued ahead of a customer's event."""
    known: list[Task | Series] = list(filter(None, [board.tasks.get(task_named_by(event) or "")]))
    if series_id := _series_named_by(event):
        field = "series.id" if event.type == "series" else "series_id"
        known += [board.series[series_id].series] if series_id in board.series else []
        known += [task for task in occurrences(board, series_id).values() if task.is_open]
    for one in known:
        if one.customer != event.as_customer:
            raise Rejected("it belongs to another customer", field)
        if (one.pinned or one.protected) and event.type in ("task_update", "task_change", "series"):
            raise Rejected("an operator has pinned it", field)


def _series_named_by(event: Event) -> str | None:
    if isinstance(event, SeriesEvent):
        return event.series.id
    return event.series_id if isinstance(event, SeriesCancelEvent) else None


def _require_possible_series(board: Board, series: Series, open_tasks: int) -> None:
    duration = duration_and_rate(series, board.settings, "series")[0]
    least, every = series.min_duration_s or duration, series.every_s
    if least > every:
        raise Rejected(f"a period of {every} s cannot hold {least} s of service", "series.every_s")
    if least + series.min_gap_s > every:
        raise Rejected(
            f"{least} s of service and a gap of {series.min_gap_s} s do not fit into every {every} s",
            "series.min_gap_s",
        )
    if series.max_gap_s is not None and duration + series.max_gap_s < every:
        raise Rejected(
            f"{duration} s of service and a gap of {series.max_gap_s} s do not span every {every} s", "series.max_gap_s"
        )
    if series.latest is not None:
        _require_within_horizon(board, series.latest, "series.latest")
    _require_within_horizon(board, series.earliest + every, "series.earliest")
    order, limits = Order(series), board.settings.limits
    remaining = order.last_period - order.period_at(board.now) + 1
    if remaining <= 0:
        raise Rejected("its last period is over", "series.latest")
    ahead = min(remaining, board.settings.policy.series_ahead_s // every + 1)
    if ahead > limits.series_occurrences:
        cause = (
            f"{ahead} occurrences would be open at once; limits.series_occurrences allows {limits.series_occurrences}"
        )
        raise Rejected(cause, "series.every_s")
    if series.id not in board.series and open_tasks + ahead > limits.open_tasks:
        raise Rejected(f"{open_tasks} tasks are open; limits.open_tasks allows {limits.open_tasks}", "series")


def _require_room(board: Board, event: TaskEvent, open_tasks: int) -> None:
    if event.task.id in board.tasks:
        raise Rejected(f"task {event.task.id!r} exists already; change it with task_update", "task.id")
    order = board.series.get(event.task.id.rpartition(".")[0])
    if order and (occurrence_number(event.task.id, order.series.id) or 0) >= order.next_period + order.shift:
        raise Rejected(f"the id is kept for an occurrence of the series {order.series.id!r}", "task.id")
    limit = board.settings.limits.open_tasks
    # A flood of routine requests must not lock emergencies out.
    if open_tasks >= (2 * limit if event.type == "emergency" else limit):
        raise Rejected(f"{open_tasks} tasks are open; limits.open_tasks allows {limit}", "task")


def _require_within_horizon(board: Board, time: int, field: str) -> None:
    horizon_s = board.settings.limits.horizon_s
    if time > board.now + horizon_s:
        raise Rejected(f"{iso(time)} is more than limits.horizon_s ({horizon_s} s) after {iso(board.now)}", field)
