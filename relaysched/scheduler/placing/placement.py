"""Books a task without taking service from any other."""

from collections.abc import Iterable
from functools import partial

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.algorithms import algorithm_for
from relaysched.scheduler.placing.gaps import free_gaps, gaps_near
from relaysched.scheduler.placing.pushing import push_in
from relaysched.scheduler.placing.relocation import closest_slot, relocate_one
from relaysched.scheduler.placing.rules import Move, attempt, book
from relaysched.scheduler.placing.stages import split, whole
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap, Slot
from relaysched.scheduler.state.tasks import Task


def place(board: Board, task: Task, *, may_move: bool = True) -> bool:
    """Book what the task still lacks: whole, by making room, in pieces, or as much of it as fits."""
    demand = task.demand()
    if demand.pieces <= 0 or demand.least > demand.most or not board.usable_windows(task):
        return False
    board.step.work += 20 + 4 * len(board.usable_windows(task))
    may_move = may_move and algorithm_for(board, task).moves
    # With little to choose from, one look serves both stages.
    known = None
    if sum(map(len, board.usable_windows(task).values())) <= tuning.FEW_WINDOWS:
        known = free_gaps(board, task, at_least=min(demand.least, demand.min_piece))
    slots = whole(board, task, demand.most, known)
    if not slots and may_move and make_room(board, task, demand.most):
        return True
    if slots := slots or as_much_as_fits(board, task, demand, known=known):
        return book(board, slots)
    if may_move and demand.least < demand.most and make_room(board, task, demand.least):
        stretch(board, task, unfrozen_or_new(board, task))
        return True
    return False


def make_room(board: Board, task: Task, length: int) -> bool:
    """Book one piece by pushing neighbours, or else by sending one to another antenna."""
    return push_in(board, task, length) or relocate_one(board, task, length)


def as_much_as_fits(
    board: Board, task: Task, demand: Demand, since: int | None = None, known: list[Gap] | None = None
) -> list[Slot]:
    """Pieces in free time for a demand that no one gap holds in full, or none."""
    splits = demand.pieces > 1 and algorithm_for(board, task).splits
    if not splits and demand.least == demand.most:
        return []
    if known is not None:
        return _most_of(board, task, known, demand, splits=splits)
    shortest = min(demand.least, demand.min_piece) if splits else demand.least
    gaps = free_gaps(board, task, at_least=shortest, since=since, first=tuning.GAPS_SPLIT_FIRST)
    slots = _most_of(board, task, gaps, demand, splits=splits)
    if len(gaps) == tuning.GAPS_SPLIT_FIRST and sum(slot.length for slot in slots) < demand.most:
        return _most_of(board, task, free_gaps(board, task, at_least=shortest, since=since), demand, splits=splits)
    return slots


def _most_of(board: Board, task: Task, gaps: list[Gap], demand: Demand, *, splits: bool) -> list[Slot]:
    lengths = [end - start for start, end, _ in gaps]
    if sum(lengths) < demand.least:
        return []
    longest = min(max(lengths), demand.most)
    if splits and len(gaps) > 1:
        slots = split(board, task, gaps, demand)
        if sum(slot.length for slot in slots) > longest:
            return slots
    return whole(board, task, longest, gaps) if longest >= demand.least else []


def unfrozen_or_new(board: Board, task: Task) -> list[Slot]:
    """The slots that may change without force: a frozen one only if nobody has been told of it yet."""
    announced = board.step.slots_before.get(task.id, task.slots)
    return [slot for slot in task.slots if board.unfrozen(slot) or slot not in announced]


def stretch(board: Board, task: Task, slots: Iterable[Slot]) -> None:
    """Lengthen slots that have not begun into the free time around them, up to the task's duration."""
    for slot in slots:
        if task.booked < task.request.duration and not board.begun(slot):
            attempt(board, Move(release=[slot]), then=partial(_book_longer, board, task, slot))


def _book_longer(board: Board, task: Task, old: Slot) -> bool:
    length = task.request.duration - task.booked
    for gap in gaps_near(board, task, old, old.length + 1):
        if gap.start <= old.start < gap.end:
            end = min(gap.end, old.start + length)
            return book(board, [task.slot(old.channel, max(gap.start, end - length), end)])
    return False


def top_up(board: Board, task: Task) -> None:
    """Give a task that has its minimum as much more as fits in free time."""
    is_left_alone = task.is_pinned and not task.is_victim and task.id not in board.step.slots_before
    if task.booked >= task.request.duration or task.holds_agreed or (is_left_alone and not board.has_hindsight):
        return
    stretch(board, task, unfrozen_or_new(board, task))
    if task.booked < task.request.duration and algorithm_for(board, task).splits:
        place(board, task, may_move=False)
    had = task.booked
    if had < task.request.duration and (movable := [slot for slot in task.slots if board.movable(slot)]):
        attempt(board, Move(release=movable), then=lambda: place(board, task, may_move=False) and task.booked > had)


def nudge(board: Board, task: Task, lost: Slot) -> None:
    """Book a lost slot again on its antenna, overlapping where it was, if it fits there."""
    slot = closest_slot(task, gaps_near(board, task, lost, lost.length), lost)
    if slot and abs(slot.start - lost.start) < lost.length:
        book(board, [slot])
    elif algorithm_for(board, task).moves:
        push_in(board, task, lost.length, near=lost)
