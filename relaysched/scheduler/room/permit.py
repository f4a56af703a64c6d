"""Whose time a search may move and whose it may take. That, and its budget, is all in which searches differ."""

from typing import Literal, NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.algorithms import algorithm_for
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task

Occasion = Literal["arrival", "repair", "retry", "free time"]


class Permit(NamedTuple):
    # Others may be moved, if they lose no second.
    moves: bool = False
    # Bookings that are not yet promises may be lost.
    takes_tentative: bool = False
    # An emergency may take service from those that it ranks above.
    preempts: bool = False
    # An occurrence that fits nowhere else may exceed `max_gap_s`.
    stretches_gaps: bool = False
    # How long a chain may be in which each booking makes way for the one before.
    depth: int = 0
    work: int = 0
    # The emergency for which this task has made way. Nothing is taken for it that it could not take itself.
    on_behalf_of: Task | None = None
    # A victim may take what this step has found for another victim.
    takes_provisional: bool = False

    @property
    def is_bold(self) -> bool:
        """Whether it is worth ejecting a booking that has no free time to go to."""
        return self.preempts or self.takes_tentative or self.depth > 1

    def may_take(self, board: Board, task: Task, slot: Slot) -> bool:
        owner = board.tasks[slot.task_id]
        if self.preempts and task.may_preempt(owner) and (self.on_behalf_of or task).may_preempt(owner):
            return True
        if self.takes_provisional and is_provisional(board, slot):
            return True
        return self.takes_tentative and board.movable(slot) and not board.promised(owner)

    def may_move(self, board: Board, task: Task, slot: Slot) -> bool:
        if not self.moves:
            return False
        return board.unfrozen(slot) and slot.task_id not in board.step.fixed if task.emergency else board.movable(slot)

    def may_eject(self, board: Board, task: Task, slot: Slot) -> bool:
        return self.depth > 0 and (self.may_move(board, task, slot) or self.may_take(board, task, slot))

    def passed_on_to(self, owner: Task, claimant: Task) -> "Permit":
        """For one that has made way. It may move others in turn, and an emergency may displace them."""
        preempts, depth = self.preempts and owner.emergency, max(owner.emergency, self.depth - 1)
        return Permit(self.moves, preempts=preempts, depth=depth, on_behalf_of=claimant)


def is_provisional(board: Board, slot: Slot) -> bool:
    """Whether this very step found the slot for the victim of an outage or a revocation."""
    disruption = board.step.disruptions.get(slot.task_id)
    if disruption is None or disruption.reason not in ("outage", "window_revoked") or not board.movable(slot):
        return False
    before = board.step.slots_before[slot.task_id]
    return not any(old.channel == slot.channel and old.start < slot.end and slot.start < old.end for old in before)


def permit_for(board: Board, task: Task, occasion: Occasion) -> Permit:
    moves, is_live = algorithm_for(board, task).moves, not board.has_hindsight
    if task.emergency:
        return Permit(moves, preempts=True, depth=tuning.EMERGENCY_DEPTH, work=tuning.EMERGENCY_WORK)
    if occasion == "free time":
        return Permit(stretches_gaps=is_live)
    is_repair = occasion == "repair" or task.owed > 0
    return Permit(
        moves,
        takes_tentative=is_live and board.settings.policy.firm_s is not None and (is_repair or occasion == "arrival"),
        takes_provisional=moves and is_repair,
        stretches_gaps=is_live,
        depth=tuning.REPAIR_DEPTH if is_repair else 1,
        work=tuning.REPAIR_WORK if is_repair else tuning.ROUTINE_WORK,
    )
