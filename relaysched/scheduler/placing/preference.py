"""Which antennas a task would rather have. For each measure, 0 is best."""

from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import Spans
from relaysched.scheduler.state.tasks import Task


def unwelcome(board: Board, task: Task, antenna: str) -> int:
    """Each of its pieces that has failed there since the last good one counts.

    An array that it did not ask for counts too, though less, since it ties up several dishes.
    """
    is_array = bool(board.claims.members(antenna)) and antenna not in task.request.prefer
    return is_array + 2 * task.failures.get(antenna, 0)


def preference(task: Task, antenna: str) -> int:
    prefer = task.request.prefer
    return prefer.index(antenna) if antenna in prefer else len(prefer)


def best_first(board: Board, task: Task, windows: dict[str, Spans]) -> list[dict[str, Spans]]:
    """The windows on the best antennas, then those with the second best added, and so on."""
    if not (task.request.prefer or task.failures or board.claims.has_arrays):
        return [windows]
    ranks = {antenna: (unwelcome(board, task, antenna), preference(task, antenna)) for antenna in windows}
    return [
        {antenna: spans for antenna, spans in windows.items() if ranks[antenna] <= worst}
        for worst in sorted(set(ranks.values()))
    ]
