"""Serves an emergency by the gentlest means that works, as early as it can."""

from relaysched.scheduler.placing.algorithms import algorithm_for, rank
from relaysched.scheduler.placing.moving import Mover
from relaysched.scheduler.placing.placement import place, stretch, unfrozen_or_new
from relaysched.scheduler.placing.rules import Move, attempt
from relaysched.scheduler.repair.displacement import displace_for_emergency
from relaysched.scheduler.repair.preemption import Harm, harm_of, ways_to_preempt
from relaysched.scheduler.repair.rearranging import rearrange
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task

_PREEMPTIONS_REHEARSED, _WORK_FOR_REHEARSALS = 4, 3_000


def serve_emergency(board: Board, emergency: Task) -> bool:
    demand = emergency.demand()
    if demand.pieces <= 0 or demand.least > demand.most or not board.usable_windows(emergency):
        return False
    moves = algorithm_for(board, emergency).moves
    if (moves and Mover(board).place_early(emergency, demand.most)) or place(board, emergency, may_move=False):
        return True
    if not (moves and _by_moving_more(board, emergency)):
        if not _by_force(board, emergency, moves=moves):
            return False
        # The victims have left more time than it took, and others may slide into that.
        move_forward(board, emergency)
    stretch(board, emergency, unfrozen_or_new(board, emergency))
    return True


def move_forward(board: Board, emergency: Task) -> None:
    """Give a booked emergency's unfrozen pieces earlier time, if there is any that harms nobody."""
    ahead = [slot for slot in unfrozen_or_new(board, emergency) if not board.begun(slot)]
    if not ahead or emergency.holds_agreed or not algorithm_for(board, emergency).moves:
        return

    def book_sooner() -> bool:
        kept = emergency.slots
        if not Mover(board).place_early(emergency, sum(slot.length for slot in ahead), before=ahead[0].start + 1):
            return False
        new = [slot for slot in emergency.slots if slot not in kept]
        return (new[0].start, new[-1].end) < (ahead[0].start, ahead[-1].end)

    attempt(board, Move(release=ahead), then=book_sooner)


def _by_moving_more(board: Board, emergency: Task) -> bool:
    """Settle for the minimum, and then let emergencies of no lower priority start later too."""
    demand = emergency.demand()
    if demand.least < demand.most and Mover(board).place_early(emergency, demand.least):
        return True
    others = board.improvable.meeting(
        emergency.request.earliest - emergency.request.setup - board.improvable.longest_turnaround,
        emergency.request.latest + emergency.request.teardown + board.improvable.longest_turnaround,
    )
    if not any(
        other.emergency and not emergency.may_preempt(other) and any(map(board.unfrozen, other.slots))
        for other in others
    ):
        return False
    return Mover(board, may_delay_equals=True).place_early(emergency, demand.least)


def _by_force(board: Board, emergency: Task, *, moves: bool) -> bool:
    ways = ways_to_preempt(board, emergency)
    if moves and (not ways or ways[0][0].emergency_priority) and rearrange(board, emergency, keeps_lower=True):
        return True
    if ways:
        displace_for_emergency(board, emergency, _gentlest(board, emergency, ways) if moves else ways[0][1])
        return True
    has_lower = any(
        task.emergency and task.slots and emergency.may_preempt(task)
        for index in (board.improvable, board.underserved)
        for task in index
    )
    return moves and has_lower and rearrange(board, emergency, keeps_lower=False)


def _gentlest(board: Board, emergency: Task, ways: list[tuple[Harm, list[Slot]]]) -> list[Slot]:
    """A dearer booking that finds other time loses less than a cheap one that does not, so rehearse a few ways."""
    rivals = [slots for harm, slots in ways[:_PREEMPTIONS_REHEARSED] if harm[:2] == ways[0][0][:2]]
    if len(rivals) == 1:
        return rivals[0]
    losses, work_limit = [], board.step.work + _WORK_FOR_REHEARSALS
    for slots in rivals:
        losses.append(_rehearse(board, emergency, slots))
        if not losses[-1].tasks or board.step.work > work_limit:
            break
    return rivals[losses.index(min(losses))]


def _rehearse(board: Board, emergency: Task, slots: list[Slot]) -> Harm:
    """The harm that is left once the displaced have looked for other time."""
    with board.step.trial():
        earlier = dict(board.step.disruptions)
        displace_for_emergency(board, emergency, slots)
        victims = [
            board.tasks[task_id]
            for task_id, disruption in board.step.disruptions.items()
            if earlier.get(task_id) is not disruption
        ]
        for victim in sorted(victims, key=lambda task: rank(board, task)):
            if not victim.satisfied:
                place(board, victim)
        return harm_of([victim for victim in victims if not victim.satisfied], transfers_cut=0)
