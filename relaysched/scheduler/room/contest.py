"""Tries several ways to serve a task, one after another on the board, and keeps the one of least harm."""

from collections.abc import Sequence
from functools import cached_property

from relaysched.scheduler.improving.objective import gain_of, is_gain
from relaysched.scheduler.room.harm import NO_HARM, Harm, Judge
from relaysched.scheduler.room.ways import Way
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Write
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task

# The fields of `Harm` that count what somebody loses.
_LOSSES = 4


class Contest:
    """Harm is counted from the board as it stood when the contest began, so a gain is negative."""

    def __init__(self, board: Board, judge: Judge, task: Task, *, is_demanded: bool = False) -> None:
        """A way is taken only if it is a gain, unless it `is_demanded` or serves an emergency that waits."""
        self._board, self._judge, self._task, self._is_demanded = board, judge, task, is_demanded
        self._mark, self._must_serve = board.step.mark(), task.emergency and not task.satisfied
        self._slots_before = task.slots
        self._best_writes: list[Write] = []
        self.best: Harm | None = None
        # Whether the best way gives the task its minimum and takes service from nobody.
        self.is_harmless = False
        # Whether, besides, no way that does take service could beat it.
        self.is_lossless = False
        self.best_slots: Sequence[Slot] = ()

    @cached_property
    def _own_before(self) -> Harm:
        return self._judge.harm_to(self._task, self._slots_before)

    def least_harm(self, way: Way) -> Harm:
        """What a way would come to if all whom it ejects found other time at once."""
        board, task = self._board, self._task
        own = [slot for slot in (*task.slots, *way.slots) if slot.task_id == task.id and slot not in way.replaced]
        harm = self._judge.harm_to(task, sorted(own)).minus(self._own_before)
        cuts = sum([board.tasks[slot.task_id].turnaround for slot in way.ejected if board.begun(slot)])
        delay = harm.delay + cuts * task.request.priority
        return harm._replace(delay=delay, disturbance=harm.disturbance + way.least_disturbance)

    def could_win(self, way: Way) -> bool:
        return self.best is None or self.least_harm(way) < self.best

    def enter(self) -> None:
        """Offer the board as it stands now."""
        board, task = self._board, self._task
        before: dict[Task, tuple[Slot, ...]] = {}
        for owner, _, slots, _ in board.slot_changes(self._mark):
            before.setdefault(owner, slots)
        board.step.work += 12 * len(before)
        before.pop(task, None)
        others = NO_HARM
        for owner, slots in before.items():
            others = others.plus(self._judge.harm_to(owner, owner.slots).minus(self._judge.harm_to(owner, slots)))
        harm = others.plus(self._judge.harm_to(task, task.slots).minus(self._own_before))
        if (self.best is not None and harm >= self.best) or not (
            harm < NO_HARM or self._is_demanded or (self._must_serve and task.satisfied)
        ):
            return
        losers = [owner for owner, slots in before.items() if owner.booked < owner.seconds_in(slots)]
        if losers and not task.emergency and harm[:_LOSSES] >= NO_HARM[:_LOSSES] and not self._objective_gains(losers):
            return
        self.best, self._best_writes, self.best_slots = harm, board.step.writes[self._mark :], task.slots
        self.is_harmless = task.satisfied and not losers and not any(others[:_LOSSES]) and not others.postponed
        self.is_lossless = self.is_harmless and task.emergency and task.booked == task.request.duration

    def _objective_gains(self, losers: list[Task]) -> bool:
        """A few more seconds, where they only break a tie, are no reason to take a tentative booking away."""
        step, seconds = self._board.step, {task.id: task.booked for task in (self._task, *losers)}
        writes = step.writes[self._mark :]
        step.rollback(self._mark)
        gain = gain_of(self._board, seconds)
        step.redo(writes)
        return is_gain(gain[:-1] or gain)

    def carry_out_the_best(self) -> bool:
        self._board.step.rollback(self._mark)
        self._board.step.redo(self._best_writes)
        return self.best is not None
