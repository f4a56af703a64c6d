"""Finds what one task lacks, by every means that its rank allows."""

from collections.abc import Iterable

from relaysched.scheduler.placing.algorithms import algorithm_for, rank
from relaysched.scheduler.placing.placement import nudge, place, stretch, top_up, unfrozen_or_new
from relaysched.scheduler.repair.displacement import displace_for_emergency, release_future
from relaysched.scheduler.repair.preemption import Harm, harm_of, ways_to_preempt
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import Slot, Task

_PREEMPTIONS_REHEARSED = 4


def serve(board: Board, task: Task, *, may_move: bool = True) -> bool:
    """Find what a task lacks. An emergency pre-empts if it must."""
    if task.satisfied:
        top_up(board, task)
        return True
    return place(board, task, may_move=may_move) or (task.emergency and _preempt(board, task))


def recover(board: Board, task: Task, lost: Iterable[Slot]) -> None:
    """Re-place a task that was hit, changing as little of it as will do."""
    for slot in lost:
        if task.booked + slot.length <= task.duration:
            nudge(board, task, slot)
    if task.booked == task.duration or serve(board, task):
        return
    if any(not board.begun(slot) for slot in task.slots):
        release_future(board, task)
        serve(board, task)


def _preempt(board: Board, emergency: Task) -> bool:
    ways = ways_to_preempt(board, emergency)
    if not ways:
        return False
    slots = _gentlest(board, emergency, ways) if algorithm_for(board, emergency).moves else ways[0][1]
    displace_for_emergency(board, emergency, slots)
    stretch(board, emergency, unfrozen_or_new(board, emergency))
    return True


def _gentlest(board: Board, emergency: Task, ways: list[tuple[Harm, list[Slot]]]) -> list[Slot]:
    """A dearer booking that finds other time loses less than a cheap one that does not, so rehearse a few ways."""
    rivals = [slots for harm, slots in ways[:_PREEMPTIONS_REHEARSED] if harm[:2] == ways[0][0][:2]]
    if len(rivals) == 1:
        return rivals[0]
    losses = []
    for slots in rivals:
        losses.append(_rehearse(board, emergency, slots))
        if not losses[-1].tasks:
            break
    return rivals[losses.index(min(losses))]


def _rehearse(board: Board, emergency: Task, slots: list[Slot]) -> Harm:
    """The harm that is left once the displaced have looked for other time."""
    with board.trial():
        earlier = dict(board.disruptions)
        displace_for_emergency(board, emergency, slots)
        victims = [
            board.tasks[task_id]
            for task_id, disruption in board.disruptions.items()
            if earlier.get(task_id) is not disruption
        ]
        for victim in sorted(victims, key=lambda task: rank(board, task)):
            if not victim.satisfied:
                place(board, victim)
        return harm_of([victim for victim in victims if not victim.satisfied], transfers_cut=0)
