"""Finds new time for the tasks that a step has taken service from. A plan made in one batch does the same."""

from collections.abc import Callable

from relaysched.scheduler.placing.algorithms import rank
from relaysched.scheduler.repair.serving import recover
from relaysched.scheduler.room.displacement import drop_unless_kept
from relaysched.scheduler.room.permit import Occasion, permit_for
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.spacing import keeps_spacing
from relaysched.scheduler.state.tasks import Task


class Victims:
    """One for which `may_place` says no is left for later, and meanwhile holds only what the rules allow."""

    def __init__(self, board: Board, may_place: Callable[[Task], bool]) -> None:
        self._board, self._may_place = board, may_place
        self._handled: dict[str, Disruption] = {}

    def recover_all(self) -> None:
        board = self._board
        while pending := [
            board.tasks[task_id]
            for task_id, disruption in board.step.disruptions.items()
            if self._handled.get(task_id) is not disruption
            and disruption.reason != "updated"
            and board.is_live(board.tasks[task_id])
        ]:
            for task in sorted(pending, key=lambda task: rank(board, task)):
                disruption = self._handled[task.id] = board.step.disruptions[task.id]
                if disruption.reason == "served" and task.satisfied and keeps_spacing(board, task):
                    continue
                # The gaps of a series must be seen to at once, if only by giving up on them.
                if not self._may_place(task) and keeps_spacing(board, task):
                    drop_unless_kept(board, task)
                    continue
                occasion: Occasion = "free time" if disruption.reason == "outranked" else "repair"
                recover(board, task, disruption.lost, permit_for(board, task, occasion))
                if not task.satisfied:
                    # Its decision will name what is in its way, which takes a look at every window.
                    board.step.work += 2 * sum(map(len, board.usable_windows(task).values()))
                if task.emergency:
                    break  # It may have made new victims, who may rank above the rest.
