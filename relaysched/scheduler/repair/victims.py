"""Finds new time for the tasks that a step has taken service from. A plan made in one batch does the same."""

from collections.abc import Callable

from relaysched.scheduler.placing.algorithms import rank
from relaysched.scheduler.repair.displacement import release_future
from relaysched.scheduler.repair.serving import recover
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
            and is_live(board, board.tasks[task_id])
        ]:
            for task in sorted(pending, key=lambda task: rank(board, task)):
                disruption = self._handled[task.id] = board.step.disruptions[task.id]
                if not self._may_place(task):
                    put_off(board, task)
                    continue
                if disruption.reason != "served" or not task.satisfied:
                    recover(board, task, disruption.lost)
                if not task.satisfied:
                    # Its decision will name what is in its way, which takes a look at every window.
                    board.step.work += 2 * sum(map(len, board.usable_windows(task).values()))
                if task.emergency:
                    break  # It may have made new victims, who may rank above the rest.


def put_off(board: Board, task: Task) -> None:
    if not task.satisfied or not keeps_spacing(board, task):
        release_future(board, task)


def is_live(board: Board, task: Task) -> bool:
    """Whether it will be open when this step ends. Its status is still that of its last decision."""
    disruption = board.step.disruptions.get(task.id)
    reason = disruption and disruption.reason
    return reason != "cancelled" and (task.is_open or reason == "not_delivered")
