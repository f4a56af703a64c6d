"""Finds what one task lacks, by every means that its rank allows."""

from collections.abc import Iterable
from functools import partial

from relaysched.scheduler.placing.agreed import book_agreed, may_be_placed_freely
from relaysched.scheduler.placing.algorithms import algorithm_for
from relaysched.scheduler.placing.cadence import place_by_shifting
from relaysched.scheduler.placing.gaps import free_until
from relaysched.scheduler.placing.moving import Mover
from relaysched.scheduler.placing.placement import nudge, place, top_up
from relaysched.scheduler.placing.rules import Move, attempt, book
from relaysched.scheduler.repair.displacement import release_future
from relaysched.scheduler.repair.emergencies import serve_emergency
from relaysched.scheduler.repair.outranking import outrank
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spacing import keeps_spacing, neighbours
from relaysched.scheduler.state.tasks import Task


def serve(board: Board, task: Task, *, may_move: bool = True) -> bool:
    """Find what a task lacks. An emergency pre-empts if it must."""
    if task.cut:
        extend_running(board, task)
    if task.request.agreed and not task.slots and book_agreed(board, task):
        return True
    if task.satisfied:
        top_up(board, task)
        return True
    if not may_be_placed_freely(board, task):
        return False
    if task.emergency:
        return serve_emergency(board, task)
    return place(board, task, may_move=may_move) or (
        task.request.spacing is not None and place_by_shifting(board, task)
    )


def serve_newcomer(board: Board, task: Task) -> bool:
    """An arrival may also take time that is not yet promised."""
    return serve(board, task) or outrank(board, task)


def recover(board: Board, task: Task, lost: Iterable[Slot]) -> None:
    """Re-place a task that was hit, changing as little of it as will do."""
    wants_the_earliest = task.emergency and algorithm_for(board, task).moves
    for slot in lost if may_be_placed_freely(board, task) and not wants_the_earliest else ():
        if task.booked + slot.length <= task.request.duration:
            nudge(board, task, slot)
    if (task.booked >= task.request.duration or serve(board, task)) and keeps_spacing(board, task):
        return
    if any(not board.begun(slot) for slot in task.slots):
        release_future(board, task)
        serve(board, task)
    _close_the_gap(board, task)


def _close_the_gap(board: Board, task: Task) -> None:
    """An occurrence that now ends sooner draws the next one closer, if that can move."""
    following = neighbours(board, task)[1]
    if following and following.slots and not keeps_spacing(board, task) and all(map(board.movable, following.slots)):
        had, away = following.booked, Move(release=following.slots)
        if attempt(board, away, then=lambda: serve(board, following) and following.booked >= had) and not task.cut:
            release_future(board, following)
            board.disrupt(following, board.step.disruptions.get(task.id, Disruption("no_capacity"))._replace(lost=()))


def extend_running(board: Board, task: Task) -> None:
    """Lengthen the piece under way, with the seconds that the task lacks or has booked for later."""
    if (slot := board.running(task)) is None:
        return
    had, later = task.booked, list(filter(board.unfrozen, task.slots))

    def lengthen(past_movable: bool) -> bool:
        if (end := free_until(board, task, slot, past_movable=past_movable)) <= slot.end:
            return False
        if not Mover(board).take(task, [task.slot(slot.channel, slot.start, end)], slot):
            return False
        for old in later:
            if (length := min(old.length, task.request.duration - task.booked)) > 0:
                tries = (task.slot(old.channel, start, start + length) for start in (old.start, old.end - length))
                any(book(board, [shorter]) for shorter in tries)
        return task.booked >= had

    for past_movable in (True, False) if algorithm_for(board, task).moves else (False,):
        if not attempt(board, Move(release=later), then=partial(lengthen, past_movable)):
            return
