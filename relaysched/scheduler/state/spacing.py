"""The gaps that an occurrence of a series keeps to its neighbours, as those are booked now."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from relaysched.scheduler.state.scratch import Scratch
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spans import FOREVER, Span
from relaysched.scheduler.state.tasks import Spacing, Task


class _Board(Protocol):
    tasks: dict[str, Task]
    step: Scratch


class Limits(NamedTuple):
    """For the start of a task's first piece and the end of its last."""

    start_from: int = 0
    start_by: int = FOREVER
    end_from: int = 0
    end_by: int = FOREVER


def neighbours(board: _Board, task: Task) -> tuple[Task | None, Task | None]:
    if task.request.spacing is None:
        return None, None
    series, number = task.request.spacing[:2]
    return board.tasks.get(f"{series}.{number - 1}"), board.tasks.get(f"{series}.{number + 1}")


def max_gap_before(board: _Board, task: Task) -> int | None:
    """The longest gap that an occurrence may have to the one before it."""
    previous, spacing = neighbours(board, task)[0], task.request.spacing
    return _max_gap(board, previous, task, spacing) if previous and spacing else spacing and spacing.max_gap


def _max_gap(board: _Board, first: Task, second: Task, spacing: Spacing) -> int | None:
    """A gap that had to be too long may stay so, but not grow."""
    step = board.step
    if spacing.max_gap is None or first.id in step.excused or second.id in step.excused:
        return None
    earlier, later = step.slots_before.get(first.id, first.slots), step.slots_before.get(second.id, second.slots)
    was_booked = earlier and later and "waiting" not in (first.status, second.status)
    # An order that asks for shorter gaps than before is held to them.
    is_updated = any((hit := step.disruptions.get(one.id)) and hit.reason == "updated" for one in (first, second))
    return max(spacing.max_gap, later[0].start - earlier[-1].end) if was_booked and not is_updated else spacing.max_gap


def limits_of(board: _Board, task: Task) -> Limits:
    """Each pair keeps the gaps that the later one states. The longest binds only toward a neighbour that is booked."""
    start_from, start_by, end_from, end_by = Limits()
    (previous, following), own = neighbours(board, task), task.request.spacing
    if own and own.binds and previous and previous.slots:
        start_from = previous.slots[-1].end + own.min_gap
        if _is_booked(previous) and (longest := _max_gap(board, previous, task, own)) is not None:
            start_by = previous.slots[-1].end + longest
    if following and following.slots and (spacing := following.request.spacing or own) and spacing.binds:
        end_by = following.slots[0].start - spacing.min_gap
        if _is_booked(following) and (longest := _max_gap(board, task, following, spacing)) is not None:
            end_from = following.slots[0].start - longest
    return Limits(start_from, start_by, end_from, end_by)


def keeps_spacing(board: _Board, task: Task, slots: Sequence[Slot] | None = None) -> bool:
    """With `slots`, whether it would if it held those."""
    slots = task.slots if slots is None else slots
    if task.request.spacing is None or not slots:
        return True
    limits, start, end = limits_of(board, task), slots[0].start, slots[-1].end
    is_close_enough = task.seconds_in(slots) < task.request.min_duration or (
        start <= limits.start_by and limits.end_from <= end
    )
    return limits.start_from <= start and end <= limits.end_by and is_close_enough


def long_gap(board: _Board, task: Task) -> tuple[int, int] | None:
    """A gap on either side of a booked occurrence that is longer than its order allows, and what that allows."""
    previous, following = neighbours(board, task)
    for first, second in ((previous, task), (task, following)):
        if first and second and _is_booked(first) and _is_booked(second):
            spacing, gap = second.request.spacing or first.request.spacing, second.slots[0].start - first.slots[-1].end
            if spacing and spacing.max_gap is not None and gap > spacing.max_gap:
                return gap, spacing.max_gap
    return None


def narrowed(board: _Board, task: Task, start: int, end: int) -> Span:
    """The part of a span in which any pieces that give the task its minimum keep its gaps."""
    limits, need = limits_of(board, task), task.demand().least
    start, end = max(start, limits.start_from), min(end, limits.end_by)
    if not task.slots or (task.slots[0].start > limits.start_by and not task.cut):
        end = min(end, limits.start_by + need)
    if not task.slots or task.slots[-1].end < limits.end_from:
        start = max(start, limits.end_from - need)
    return start, end


def _is_booked(task: Task) -> bool:
    return task.satisfied and task.status not in ("cancelled", "failed")
