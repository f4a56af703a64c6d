"""The tasks that a search may place, and the time that is theirs to share."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.improving.proposals import may_be_searched
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap, Slot
from relaysched.scheduler.state.spacing import neighbours
from relaysched.scheduler.state.spans import FOREVER, Span
from relaysched.scheduler.state.tasks import Task


class Candidate(NamedTuple):
    """A task whose open part the search may place."""

    task: Task
    movable: list[Slot]
    promised: bool
    demand: Demand
    gaps: list[Gap]
    spaced: bool

    @property
    def fixed(self) -> list[Slot]:
        return [slot for slot in self.task.slots if slot not in self.movable]

    def leeway(self, slot: Slot) -> Span:
        """Within which a movable slot may float. A spaced one stands still, so that its neighbours can rely on it."""
        if self.spaced:
            return slot.start, slot.end
        return next(gap[:2] for gap in self.gaps if gap.channel == slot.channel and gap.start <= slot.start < gap.end)


def candidates_of(
    board: Board, tasks: Collection[Task], span: Span = (0, FOREVER), *, renegotiate: bool = False
) -> list[Candidate]:
    """In the tasks' order. Bookings stay clear of the frozen zone; a waiting task may be placed inside it."""
    # An ordinary task can have the id of an occurrence. It does not know that its neighbours keep gaps to it.
    namesakes = {other for task in tasks for other in neighbours(board, task) if other and not other.request.spacing}
    contenders = []
    for task in tasks:
        if may_be_searched(board, task) and task not in namesakes:
            movable = [slot for slot in task.slots if board.movable(slot)]
            if movable or not task.satisfied:
                may_lose = renegotiate and len(movable) == len(task.slots)
                contenders.append((task, movable, board.promised(task) and not may_lose))
    candidates, stuck = [], set()
    with board.step.trial():
        for task, movable, _ in contenders:
            board.release(task, movable)
        for task, movable, promised in contenders:
            demand = _demand(task, movable, promised)
            gaps = _gaps(board, task, movable, demand, span)
            if demand.pieces > 0 and demand.least <= demand.most and sum(gap.length for gap in gaps) >= demand.least:
                candidates.append(Candidate(task, movable, promised, demand, gaps, _is_spaced(board, task)))
            elif movable:
                stuck.add(task)
    # A booking that the search could not make again stays, and its time is not for the others.
    rest = [task for task, _, _ in contenders if task not in stuck]
    return candidates_of(board, rest, span, renegotiate=renegotiate) if stuck else candidates


def _is_spaced(board: Board, task: Task) -> bool:
    """Whether it keeps a gap to another occurrence. Each pair keeps those that the later one states."""
    spacings = (one.request.spacing for one in (task, neighbours(board, task)[1]) if one)
    return any(spacing and spacing.binds for spacing in spacings)


def _gaps(board: Board, task: Task, movable: list[Slot], demand: Demand, span: Span) -> list[Gap]:
    shortest = demand.least if demand.pieces == 1 else min(demand.least, demand.min_piece)
    since, until = span
    if movable:
        since, until = max(board.frozen_until, min(since, movable[0].busy_from)), max(until, movable[-1].end)
    # An occurrence's neighbours may move too, so the search itself keeps the spacing.
    unspaced = replace(task, request=replace(task.request, spacing=None)) if task.request.spacing else task
    return free_gaps(board, unspaced, at_least=shortest, since=max(board.now, since), until=until)


def _demand(task: Task, movable: list[Slot], promised: bool) -> Demand:
    """The task holds only its fixed slots when this is called."""
    demand = task.demand()
    least = sum(slot.length for slot in movable) if promised else demand.least
    min_piece = min(
        [max(demand.min_piece, min(task.request.min_piece, least)), *(s.length for s in movable if task.cut)]
    )
    pieces = max(len(movable), min(demand.pieces, tuning.OPTIMIZER_PIECES, max(1, demand.most // min_piece)))
    return Demand(least, demand.most, pieces, min_piece)
