"""The five algorithms, as choices among the same parts."""

from collections.abc import Callable
from typing import NamedTuple

from relaysched.config.scheduling import Algorithm
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import Task


class Recipe(NamedTuple):
    worth: Callable[[Task], float]
    avoids_conflict: bool = False
    splits: bool = False
    moves: bool = False


def _priority(task: Task) -> float:
    return task.priority


def _priority_per_second(task: Task) -> float:
    return task.priority / task.duration


RECIPES: dict[Algorithm, Recipe] = {
    "ha-tp": Recipe(_priority),
    "greedy": Recipe(_priority_per_second),
    "ha-mcd": Recipe(_priority, avoids_conflict=True),
    "tscbt": Recipe(_priority, avoids_conflict=True, splits=True),
    "best": Recipe(_priority, avoids_conflict=True, splits=True, moves=True),
}


def recipe_for(board: Board, task: Task) -> Recipe:
    """An emergency goes by priority, starts early and may split under every algorithm."""
    recipe = RECIPES[board.settings.policy.algorithm]
    return Recipe(_priority, splits=True, moves=recipe.moves) if task.emergency else recipe


def rank(board: Board, task: Task) -> tuple[bool, float, int]:
    """Sorts tasks into the order in which they are tried."""
    return not task.emergency, -recipe_for(board, task).worth(task), task.order
