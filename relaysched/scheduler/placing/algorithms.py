"""The five algorithms, as choices among the same parts."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from relaysched.config.scheduling import Algorithm as AlgorithmName
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import Task


class Algorithm(NamedTuple):
    worth: Callable[[Task], float]
    avoids_conflict: bool = False
    splits: bool = False
    moves: bool = False


_priority = attrgetter("request.priority")


def _priority_per_second(task: Task) -> float:
    return task.request.priority / task.request.duration


ALGORITHMS: dict[AlgorithmName, Algorithm] = {
    "ha-tp": Algorithm(_priority),
    "greedy": Algorithm(_priority_per_second),
    "ha-mcd": Algorithm(_priority, avoids_conflict=True),
    "tscbt": Algorithm(_priority, avoids_conflict=True, splits=True),
    "best": Algorithm(_priority, avoids_conflict=True, splits=True, moves=True),
}


def algorithm_for(board: Board, task: Task) -> Algorithm:
    """An emergency goes by priority, starts early and may split under every algorithm."""
    algorithm = ALGORITHMS[board.settings.policy.algorithm]
    return Algorithm(_priority, splits=True, moves=algorithm.moves) if task.emergency else algorithm


def rank(board: Board, task: Task) -> tuple[bool, float, int]:
    """Sorts tasks into the order in which they are tried."""
    return not task.emergency, -algorithm_for(board, task).worth(task), task.arrival_number


def sort_routine(board: Board, tasks: list[Task]) -> None:
    """By `rank`, several times as fast, for tasks that are no emergencies."""
    tasks.sort(key=attrgetter("arrival_number"))
    tasks.sort(key=ALGORITHMS[board.settings.policy.algorithm].worth, reverse=True)
