"""The gaps that an occurrence of a series keeps to its neighbours, as those are booked now."""

from typing import NamedTuple, Protocol

from relaysched.scheduler.state.spans import FOREVER, Span
from relaysched.scheduler.state.tasks import Task


class _KnowsTasks(Protocol):
    tasks: dict[str, Task]


class Limits(NamedTuple):
    """For the start of a task's first piece and the end of its last."""

    start_from: int = 0
    start_by: int = FOREVER
    end_from: int = 0
    end_by: int = FOREVER


def neighbours(board: _KnowsTasks, task: Task) -> tuple[Task | None, Task | None]:
    if task.request.spacing is None:
        return None, None
    series, number = task.request.spacing[:2]
    return board.tasks.get(f"{series}.{number - 1}"), board.tasks.get(f"{series}.{number + 1}")


def limits_of(board: _KnowsTasks, task: Task) -> Limits:
    """The longest gap binds only toward a neighbour that is booked."""
    start_from, start_by, end_from, end_by = Limits()
    previous, following = neighbours(board, task)
    if task.request.spacing and task.request.spacing.binds and previous and previous.slots:
        start_from = previous.slots[-1].end + task.request.spacing.min_gap
        if task.request.spacing.max_gap is not None and _is_booked(previous):
            start_by = previous.slots[-1].end + task.request.spacing.max_gap
    if (
        following
        and following.slots
        and (spacing := following.request.spacing or task.request.spacing)
        and spacing.binds
    ):
        end_by = following.slots[0].start - spacing.min_gap
        if spacing.max_gap is not None and _is_booked(following):
            end_from = following.slots[0].start - spacing.max_gap
    return Limits(start_from, start_by, end_from, end_by)


def keeps_spacing(board: _KnowsTasks, task: Task) -> bool:
    if task.request.spacing is None or not task.slots:
        return True
    limits, start, end = limits_of(board, task), task.slots[0].start, task.slots[-1].end
    is_close_enough = not task.satisfied or ((start <= limits.start_by or task.cut) and limits.end_from <= end)
    return limits.start_from <= start and end <= limits.end_by and is_close_enough


def narrowed(board: _KnowsTasks, task: Task, start: int, end: int) -> Span:
    """The part of a span in which any pieces that give the task its minimum keep its gaps."""
    limits, need = limits_of(board, task), max(1, task.request.min_duration - task.booked)
    start, end = max(start, limits.start_from), min(end, limits.end_by)
    if not task.slots or (task.slots[0].start > limits.start_by and not task.cut):
        end = min(end, limits.start_by + need)
    if not task.slots or task.slots[-1].end < limits.end_from:
        start = max(start, limits.end_from - need)
    return start, end


def _is_booked(task: Task) -> bool:
    return task.satisfied and task.status not in ("cancelled", "failed")
