"""With `firm_s`, an arrival takes tentative time where the objective prefers that."""

from relaysched.scheduler.improving.objective import Gain, gain_of, is_gain
from relaysched.scheduler.placing.agreed import may_be_placed_freely
from relaysched.scheduler.placing.algorithms import algorithm_for
from relaysched.scheduler.placing.gaps import blockers_of, free_gaps, near_horizon, starts_worth_trying
from relaysched.scheduler.placing.placement import place, stretch, top_up
from relaysched.scheduler.placing.rules import Move, attempt
from relaysched.scheduler.placing.stages import early_slots, share_out
from relaysched.scheduler.repair.displacement import release_future
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spacing import keeps_spacing
from relaysched.scheduler.state.tasks import Task

_BOOKINGS_WEIGHED = 100
_WAYS_REHEARSED = 4


def outrank(board: Board, task: Task) -> bool:
    if board.settings.policy.firm_s is None or task.emergency or task.slots or not may_be_placed_freely(board, task):
        return False
    best: tuple[Gain, list[Slot]] | None = None
    for slots in _ways(board, task)[:_WAYS_REHEARSED]:
        with board.step.trial():
            seconds = {other.id: other.booked for other in (*_take(board, task, slots), task)}
        gain = _gain(board, seconds)
        if is_gain(gain) and (best is None or gain > best[0]):
            best = gain, slots
    if best:
        for loser in _take(board, task, best[1]):
            board.disrupt(loser, Disruption("outranked", (task.id,)))
    return best is not None


def _gain(board: Board, seconds: dict[str, int]) -> Gain:
    """A few more seconds, where they only break a tie, are no reason to take a booking away."""
    gain = gain_of(board, seconds)
    return gain[:-1] or gain


def _ways(board: Board, task: Task) -> list[list[Slot]]:
    """The likeliest first: by what would be lost if nobody found other time, and a flexible task kept its minimum."""
    demand = task.demand()
    cleared = free_gaps(
        board,
        task,
        at_least=min(demand.least, demand.min_piece),
        until=near_horizon(board, task, _BOOKINGS_WEIGHED),
        obstacles=lambda slots: [
            slot for slot in slots if board.promised(board.tasks[slot.task_id]) or not board.movable(slot)
        ],
    )
    lengths = dict.fromkeys((demand.most, demand.least))
    ways = [
        [slot] for length in lengths for slot in starts_worth_trying(board, task, cleared, length)[:_BOOKINGS_WEIGHED]
    ]
    if not ways and demand.pieces > 1 and algorithm_for(board, task).splits:
        ways = list(filter(None, [early_slots(task, share_out(board, task, cleared, demand))]))
    by_losers: dict[tuple[object, ...], tuple[tuple[float, float], list[Slot]]] = {}
    for slots in ways:
        losers = [board.tasks[task_id] for task_id in {slot.task_id: None for slot in blockers_of(board, task, slots)}]
        taken = sum(slot.length for slot in slots)
        lost = [loser for loser in losers if loser.booked - taken - task.turnaround < loser.request.min_duration]
        weight = (
            sum(loser.request.priority for loser in lost)
            if board.settings.policy.objective == "priority"
            else len(lost)
        )
        by_losers.setdefault((taken, *losers), ((weight, sum(loser.request.priority for loser in lost)), slots))
    return [slots for _, slots in sorted(by_losers.values(), key=lambda way: way[0])]


def _take(board: Board, task: Task, slots: list[Slot]) -> list[Task]:
    """Returns those who stood there. Each has been offered the free time."""
    blockers = blockers_of(board, task, slots)
    if attempt(board, Move(blockers, slots, forced=True)):
        return []
    losers = sorted(
        {board.tasks[slot.task_id] for slot in blockers},
        key=lambda loser: (-loser.request.priority, loser.arrival_number),
    )
    for loser in losers:
        if not keeps_spacing(board, loser):
            release_future(board, loser)
        if loser.satisfied:
            top_up(board, loser)
        elif not (may_be_placed_freely(board, loser) and place(board, loser, may_move=False)):
            release_future(board, loser)
    stretch(board, task, task.slots)
    return losers
