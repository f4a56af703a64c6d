"""What one search is to achieve for a task."""

from collections.abc import Sequence
from typing import NamedTuple

from relaysched.scheduler.placing.allowance import quota_left
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Slot
from relaysched.scheduler.state.tasks import Task


class Goal(NamedTuple):
    """The seconds that a task is to hold in all, and which of its slots may be given up for that."""

    least: int
    most: int
    loose: Sequence[Slot] = ()
    # Where it was before, and so would rather be.
    near: Slot | None = None
    # No set-up may begin before this. Default: now.
    since: int = 0


def demand_toward(board: Board, task: Task, goal: Goal) -> Demand | None:
    """None if no further piece is possible."""
    demand = task.demand()
    if task.request.splittable:
        counted = task.booked
    elif task.slots and not board.begun(task.slots[-1]):
        return None
    else:
        counted = 0
    most = min(demand.most, goal.most - counted)
    if demand.pieces <= 0 or most <= 0:
        return None
    return demand._replace(least=min(most, max(demand.least, goal.least - counted)), most=most)


def lengths_to_try(board: Board, task: Task, demand: Demand) -> list[int]:
    """For one piece: all that it asks for, all that its quota pays for, and its minimum."""
    affordable = max(quota_left(board, task).values(), default=0) - task.turnaround if board.quotas.binds(task) else 0
    return list(
        dict.fromkeys(
            length for length in (demand.most, affordable, demand.least) if demand.least <= length <= demand.most
        )
    )
