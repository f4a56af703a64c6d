"""Plans a period of a live board anew, with the full search that `plan` uses."""

from relaysched.scheduler.improving.proposals import Targets
from relaysched.scheduler.search.candidates import candidates_of
from relaysched.scheduler.search.pruning import worthwhile_groups
from relaysched.scheduler.search.solve import Budget, search
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import FOREVER
from relaysched.scheduler.state.tasks import Task


def replan(
    board: Board, budget: Budget, *, start: int = 0, end: int = FOREVER, renegotiate: bool = False, landing_at: int = 0
) -> list[Targets]:
    """Groups of changes, each legal without the others and each a gain. The board is left as it was.

    Every promise is kept, unless `renegotiate` lets routine bookings be withdrawn or shortened. Nothing is changed
    that will be frozen at `landing_at`, when the changes are expected to reach the engine.
    """
    with board.as_of(landing_at):
        tasks = [task for task in board.tasks.values() if _belongs_to_period(board, task, start, end)]
        candidates = candidates_of(board, tasks, (start, end), renegotiate=renegotiate)
        return worthwhile_groups(board, search(board, candidates, budget, is_live=True))


def _belongs_to_period(board: Board, task: Task, start: int, end: int) -> bool:
    """A task with a piece to move outside the period is left alone."""
    inside = (start <= slot.start and slot.end <= end for slot in task.slots if board.movable(slot))
    return task.request.earliest < end and start < task.request.latest and all(inside)
