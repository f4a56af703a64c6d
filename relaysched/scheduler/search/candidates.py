"""The tasks that a search may place, and the time that is theirs to share."""

from typing import NamedTuple

from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import Span
from relaysched.scheduler.state.tasks import Demand, Gap, Slot, Task

# More pieces than this are rarely worth their turnarounds; a task that already has more keeps them.
_MOST_PIECES = 4


class Candidate(NamedTuple):
    """A task whose open part the search may place."""

    task: Task
    movable: list[Slot]
    promised: bool
    demand: Demand
    gaps: list[Gap]

    def leeway(self, slot: Slot) -> Span:
        """Within which a movable slot may float."""
        return next(gap[:2] for gap in self.gaps if gap.channel == slot.channel and gap.start <= slot.start < gap.end)


def candidates_of(board: Board) -> list[Candidate]:
    """Bookings stay clear of the frozen zone; a waiting task may be placed inside it."""
    contenders = []
    for task in board.tasks.values():
        if task.is_open and not task.emergency:
            movable = [slot for slot in task.slots if board.movable(slot)]
            if movable or not task.satisfied:
                contenders.append((task, movable, board.promised(task)))
    candidates = []
    with board.trial():
        for task, movable, _ in contenders:
            board.release(task, movable)
        for task, movable, promised in contenders:
            demand = _demand(task, movable, promised)
            shortest = demand.least if demand.pieces == 1 else min(demand.least, demand.min_piece)
            gaps = free_gaps(board, task, at_least=shortest, since=board.frozen_until if movable else board.now)
            if demand.pieces > 0 and demand.least <= demand.most and sum(gap.length for gap in gaps) >= demand.least:
                candidates.append(Candidate(task, movable, promised, demand, gaps))
    return candidates


def _demand(task: Task, movable: list[Slot], promised: bool) -> Demand:
    """The task holds only its fixed slots when this is called."""
    demand = task.demand()
    least = sum(slot.length for slot in movable) if promised else demand.least
    min_piece = min([max(demand.min_piece, min(task.min_piece, least)), *(s.length for s in movable if task.cut)])
    pieces = max(len(movable), min(demand.pieces, _MOST_PIECES, max(1, demand.most // min_piece)))
    return Demand(least, demand.most, pieces, min_piece)
