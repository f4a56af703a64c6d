"""Checks a proposal against the present and carries it out."""

from typing import NamedTuple

from relaysched.events.decisions import Proposal
from relaysched.scheduler.improving.objective import Gain, gain_for_victims, gain_of, is_gain
from relaysched.scheduler.placing.agreed import may_be_placed_freely
from relaysched.scheduler.placing.gaps import slots_in_the_way
from relaysched.scheduler.placing.preference import unwelcome
from relaysched.scheduler.placing.rules import Move, attempt
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task

Targets = dict[Task, tuple[Slot, ...]]


class Worth(NamedTuple):
    """What some changes would gain, in the order of the table of harm."""

    victims: Gain
    objective: Gain
    # How many fewer pieces would be on unwelcome antennas.
    antennas: int

    @property
    def in_order(self) -> Gain:
        return *self.victims, *self.objective, self.antennas


def adopt(board: Board, proposal: Proposal) -> bool:
    """Whether it was current, legal and a gain."""
    targets: Targets = {}
    for change in proposal.changes:
        task = board.tasks.get(change.task_id)
        if task is None or task in targets or task.slots != task.slots_for(change.before):
            return False
        targets[task] = task.slots_for(change.after)
    if not all(_may_change(board, task, slots) for task, slots in targets.items()):
        return False
    return is_gain(worth_of(board, targets).in_order) and rebook(board, targets)


def may_be_searched(board: Board, task: Task) -> bool:
    """Whether the optimizer may give the task new pieces. Which of its old ones may go is up to `Board.movable`."""
    return task.is_open and not task.emergency and may_be_placed_freely(board, task)


def worth_of(board: Board, targets: Targets) -> Worth:
    seconds = {task.id: task.seconds_in(slots) for task, slots in targets.items()}
    antennas = sum(
        unwelcome_in(board, task, task.slots) - unwelcome_in(board, task, new) for task, new in targets.items()
    )
    return Worth(gain_for_victims(board, seconds), gain_of(board, seconds), antennas)


def unwelcome_in(board: Board, task: Task, slots: tuple[Slot, ...]) -> int:
    return sum(unwelcome(board, task, slot.antenna) for slot in slots if not board.begun(slot))


def rebook(board: Board, targets: Targets) -> bool:
    """Give tasks new slots all at once, if those are free and legal."""
    dropped = {task: task.slots for task, slots in targets.items() if task.slots and not slots}
    old = [slot for task, slots in targets.items() for slot in task.slots if slot not in slots]
    new = [slot for task, slots in targets.items() for slot in slots if slot not in task.slots]
    if attempt(board, Move(old, new)):
        return False
    for task, slots in dropped.items():
        takers = (other for slot in slots for other in slots_in_the_way(board, task, slot.channel, *slot[:2]))
        board.disrupt(task, Disruption("outranked", tuple(dict.fromkeys(other.task_id for other in takers))))
    return True


def _may_change(board: Board, task: Task, slots: tuple[Slot, ...]) -> bool:
    if not may_be_searched(board, task) or any(slot not in slots and not board.movable(slot) for slot in task.slots):
        return False
    seconds = task.seconds_in(slots)
    if board.promised(task):
        return seconds >= task.booked
    return seconds >= task.request.min_duration or not slots
