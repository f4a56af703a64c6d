"""R15: the gaps between the occurrences of a standing order."""

from collections.abc import Iterator

from relaysched.events.decisions import HOLDS_SERVICE
from relaysched.verify.tasks import Task


def faults_of_spacing(tasks: dict[str, Task], task: Task, now: int, memory_s: int) -> Iterator[str]:
    if task.occurrence is None:
        return
    previous, following = (tasks.get(f"{task.occurrence.series}.{task.occurrence.number + step}") for step in (-1, 1))
    for first, second in ((previous, task), (task, following)):
        if first and second and all(one.pieces and one.is_remembered(now, memory_s) for one in (first, second)):
            yield from _faults_between(first, second)


def _faults_between(first: Task, second: Task) -> Iterator[str]:
    # An occurrence that a new version of its order came too late for may keep the old gaps.
    occurrences = [task.occurrence for task in (first, second) if task.occurrence]
    gap = second.pieces[0].start - first.pieces[-1].end
    if gap < (least := min(occurrence.min_gap for occurrence in occurrences)) and least:
        yield f"R15 {second.id} starts {gap} s after {first.id}, and min_gap_s is {least}"
    limits = [occurrence.max_gap for occurrence in occurrences if occurrence.max_gap is not None]
    are_whole = all(task.status in HOLDS_SERVICE and not task.was_cut for task in (first, second))
    if are_whole and len(limits) == len(occurrences) and gap > max(limits):
        yield f"R15 {second.id} starts {gap} s after {first.id}, and max_gap_s is {max(limits)}"
