"""Serves tasks in turn until nothing more fits: victims before waiting tasks, emergencies before both."""

from collections.abc import Iterable

from relaysched.scheduler.placing.algorithms import algorithm_for, rank
from relaysched.scheduler.placing.placement import nudge, place, stretch, top_up, unfrozen_or_new
from relaysched.scheduler.repair.displacement import displace_for_emergency, release_future
from relaysched.scheduler.repair.openings import Opening, Retry, left_by
from relaysched.scheduler.repair.preemption import Harm, harm_of, ways_to_preempt
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import Slot, Task

# Making room is the dear part of a retry, so a step stops offering it after this many failures.
_FAILED_MOVES_PER_STEP = 3
_PREEMPTIONS_REHEARSED = 4
# An orbit update may come as a revocation and then a release. Its victims keep their turn for this long.
_REVOKED_KEEPS_TURN_S = 60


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


def settle(board: Board, openings: Iterable[Opening] = (), *, may_move: bool = True) -> None:
    """Finish a step: re-place its victims, then try the tasks that could use the time that appeared."""
    _Settlement(board, _FAILED_MOVES_PER_STEP if may_move else 0).run(list(openings))


class _Settlement:
    def __init__(self, board: Board, failures_left: int) -> None:
        self._board = board
        self._failures_left = failures_left
        self._disruptions_handled: dict[str, object] = {}
        self._vacated_handled = 0

    def run(self, openings: list[Opening]) -> None:
        board = self._board
        while True:
            self._recover_victims()
            openings += left_by(board, board.vacated[self._vacated_handled :])
            self._vacated_handled = len(board.vacated)
            if not openings:
                return
            self._offer(Retry(board, openings))
            openings = []

    def _offer(self, retry: Retry) -> None:
        board = self._board
        candidates = (task for task in retry.tasks if self._could_use(retry, task))
        for task in sorted(candidates, key=self._turn):
            if self._could_use(retry, task):
                if not serve(board, task, may_move=task.emergency or self._failures_left > 0):
                    self._failures_left -= 1
                if task.emergency:
                    self._recover_victims()

    def _could_use(self, retry: Retry, task: Task) -> bool:
        disruption = self._board.disruptions.get(task.id)
        if (task.slots and task.booked == task.duration) or (disruption and disruption.reason == "cancelled"):
            return False
        return retry.concerns(task, only_if_free=not task.emergency and self._failures_left <= 0)

    def _recover_victims(self) -> None:
        board = self._board
        while pending := [
            board.tasks[task_id]
            for task_id, disruption in board.disruptions.items()
            if disruption.reason != "cancelled" and self._disruptions_handled.get(task_id) is not disruption
        ]:
            for task in sorted(pending, key=lambda task: rank(board, task)):
                disruption = self._disruptions_handled[task.id] = board.disruptions[task.id]
                recover(board, task, disruption.lost)
                if task.emergency:
                    break  # It may have made new victims, who may rank above the rest.

    def _turn(self, task: Task) -> tuple[bool, bool, tuple[bool, float, int]]:
        board = self._board
        just_revoked = task.reason == "window_revoked" and board.now - task.decided_at <= _REVOKED_KEEPS_TURN_S
        victim = just_revoked or task.id in board.disruptions
        return not task.emergency, not (victim or task.emergency), rank(board, task)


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
