"""Refuses events that are well formed but make no sense against the present state, or exceed a limit."""

from relaysched.errors import Rejected
from relaysched.events.models import ChangeEvent, Event, TaskEvent, WindowEvent, task_named_by
from relaysched.events.times import epoch_seconds, iso
from relaysched.scheduler.state.board import Board

_NAMES_SHOWN = 10


def admit(board: Board, event: Event, open_tasks: int) -> None:
    field = "task.id" if isinstance(event, TaskEvent) else "task_id"
    if event.as_customer is not None:
        _require_own(board, event, field)
    if isinstance(event, TaskEvent):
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
    own = task_named_by(event)
    return [
        task_id
        for task_id, before in board.slots_before.items()
        if task_id != own
        and sum(slot.length for slot in board.tasks[task_id].slots) < sum(slot.length for slot in before)
    ]


def admit_harm(event: Event, displaced: list[str]) -> None:
    if event.may_displace is not None and (others := sorted(set(displaced).difference(event.may_displace))):
        names = ", ".join(map(repr, others[:_NAMES_SHOWN])) + (
            f" and {len(others) - _NAMES_SHOWN} more" if others[_NAMES_SHOWN:] else ""
        )
        raise Rejected(f"it would also take service from {names}", "may_displace")


def _require_own(board: Board, event: Event, field: str) -> None:
    """The HTTP server checks this too, but cannot see what is queued ahead of a customer's event."""
    if known := board.tasks.get(task_named_by(event) or ""):
        if known.customer != event.as_customer:
            raise Rejected("it belongs to another customer", field)
        if (known.pinned or known.protected) and event.type in ("task_update", "task_change"):
            raise Rejected("an operator has pinned it", field)


def _require_room(board: Board, event: TaskEvent, open_tasks: int) -> None:
    if event.task.id in board.tasks:
        raise Rejected(f"task {event.task.id!r} exists already; change it with task_update", "task.id")
    limit = board.settings.limits.open_tasks
    # A flood of routine requests must not lock emergencies out.
    if open_tasks >= (2 * limit if event.type == "emergency" else limit):
        raise Rejected(f"{open_tasks} tasks are open; limits.open_tasks allows {limit}", "task")


def _require_within_horizon(board: Board, time: int, field: str) -> None:
    horizon_s = board.settings.limits.horizon_s
    if time > board.now + horizon_s:
        raise Rejected(f"{iso(time)} is more than limits.horizon_s ({horizon_s} s) after {iso(board.now)}", field)
