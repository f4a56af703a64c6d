"""Refuses events that are well formed but make no sense against the present state, or exceed a limit."""

from relaysched.errors import Rejected
from relaysched.events.models import CancelEvent, Event, TaskEvent, WindowEvent
from relaysched.events.times import iso
from relaysched.scheduler.state.board import Board


def admit(board: Board, event: Event, open_tasks: int) -> None:
    if isinstance(event, CancelEvent):
        _require_open(board, event.task_id, "task_id")
    elif isinstance(event, TaskEvent):
        _require_within_horizon(board, event.task.latest, "task.latest")
        if event.type == "task_update":
            _require_open(board, event.task.id, "task.id")
        else:
            _require_room(board, event, open_tasks)
    elif isinstance(event, WindowEvent) and event.type == "window_release":
        _require_within_horizon(board, max((window.end for window in event.windows), default=0), "windows")


def _require_open(board: Board, task_id: str, field: str) -> None:
    task = board.tasks.get(task_id)
    if task is None:
        raise Rejected(f"no task {task_id!r} is known", field)
    if not task.is_open:
        raise Rejected(f"task {task_id!r} is already {task.status}", field)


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
