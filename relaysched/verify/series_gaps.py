"""R15: the gaps between the occurrences of a standing order."""

from collections.abc import Callable, Iterator, Mapping

from relaysched.events.decisions import HOLDS_SERVICE
from relaysched.verify.tasks import Task

LONG_GAP = "long_gap"


def faults_of_gaps(
    tasks: Mapping[str, Task], task: Task, now: int, memory_s: int, says_long_gap: Callable[[str], bool]
) -> Iterator[str]:
    """A gap may exceed `max_gap_s` if each step that lengthens it says `long_gap` of either occurrence, by its id."""
    for first, second in neighbours(tasks, task, now, memory_s):
        gap = excessive_gap(first, second)
        is_stated = gap <= second.stated_gap or says_long_gap(first.id) or says_long_gap(second.id)
        second.stated_gap = gap if is_stated else 0
        if is_too_short(first, second):
            yield f"R15 {second.id} starts {_gap(first, second)} s after {first.id}, which is less than min_gap_s"
        if not is_stated:
            yield (
                f"R15 {second.id} starts {gap} s after {first.id}, "
                f"which is more than max_gap_s, and neither says {LONG_GAP}"
            )


def neighbours(tasks: Mapping[str, Task], task: Task, now: int, memory_s: int) -> Iterator[tuple[Task, Task]]:
    """An occurrence paired with the one before it and with the one after it, as far as those are in memory."""
    if (own := task.occurrence) is None:
        return
    previous, following = (tasks.get(f"{own.series}.{own.number + step}") for step in (-1, 1))
    for first, second in ((previous, task), (task, following)):
        if first and second and all(_counts(one, now, memory_s) for one in (first, second)):
            yield first, second


def _counts(task: Task, now: int, memory_s: int) -> bool:
    return task.is_remembered(now, memory_s) and (task.occurrence is not None or not task.only_shares_the_id)


# An occurrence that was frozen when its order changed keeps the old gaps, so the laxer limit of the two holds.
def is_too_short(first: Task, second: Task) -> bool:
    least = min(task.occurrence.min_gap_s for task in (first, second) if task.occurrence)
    return bool(least and first.pieces and second.pieces) and _gap(first, second) < least


def excessive_gap(first: Task, second: Task) -> int:
    """The gap if it is more than `max_gap_s`, else 0. The limit holds only between whole occurrences."""
    if not all(task.pieces and task.status in HOLDS_SERVICE and not task.was_cut for task in (first, second)):
        return 0
    limits = (task.occurrence.max_gap_s for task in (first, second) if task.occurrence)
    gap = _gap(first, second)
    return gap if all(limit is not None and gap > limit for limit in limits) else 0


def _gap(first: Task, second: Task) -> int:
    return second.pieces[0].start - first.pieces[-1].end
