"""The change sets for `move` and `swap`."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

from relaysched.changes.sets import as_pieces, booking, change_set, rehearse, unstarted
from relaysched.errors import Rejected, UserError, did_you_mean
from relaysched.events.models import AgreedPiece, ChangeSetEvent
from relaysched.events.times import LAST_SECOND, iso
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.queries import antenna_names
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spans import overlapping
from relaysched.scheduler.state.tasks import Task

Pieces = tuple[AgreedPiece, ...]


class _Place(NamedTuple):
    task: Task
    pieces: Pieces


def move(engine: Engine, task_id: str, start: int, antenna: str | None) -> ChangeSetEvent:
    """Books what a task has still to come from `start` on. Without an antenna, its own is tried first."""
    board = engine.board
    task = _open_task(board, task_id)
    held = unstarted(board, task.slots)
    if antenna and antenna not in (known := [*antenna_names(board), *board.windows_of(task)]):
        raise UserError(f"--antenna: {antenna!r} is not known" + did_you_mean(antenna, known))
    if task.satisfied and not held:
        raise UserError(f"{task_id!r} is being served, and has no piece still to come")
    if start + max(task.request.duration, task.request.latest - task.request.earliest) > LAST_SECOND:
        raise UserError(f"--to: the task might end after {iso(LAST_SECOND)}, the last time that can be booked")
    in_view = [name for name, spans in board.usable_windows(task).items() if overlapping(spans, start, start + 1)]
    own = [slot.antenna for slot in held if slot.antenna in in_view]
    antennas = (
        [antenna] if antenna else [*own, *in_view] or [slot.antenna for slot in held] or [*board.windows_of(task)]
    )
    if not antennas:
        raise UserError(f"{task_id!r} has no window at {iso(start)}")
    shapes = (pieces for name in dict.fromkeys(antennas) for pieces in _shapes(task, held, name, start))
    return _first_that_fits(engine, ([_Place(task, pieces)] for pieces in shapes))


def swap(engine: Engine, one_id: str, other_id: str) -> ChangeSetEvent:
    """Each task keeps its length, and starts where the other started or, failing that, ends where the other ended."""
    if one_id == other_id:
        raise UserError(f"{one_id!r} cannot be swapped with itself")
    board = engine.board
    one, other = _open_task(board, one_id), _open_task(board, other_id)
    for task in (one, other):
        if not unstarted(board, task.slots):
            raise UserError(f"{task.id!r} has no booking still to come, so there is nothing to swap")
    return _first_that_fits(engine, product(_in_place_of(board, one, other), _in_place_of(board, other, one)))


def _open_task(board: Board, task_id: str) -> Task:
    if (task := board.tasks.get(task_id)) is None:
        if task_id in board.series:
            raise UserError(f"{task_id!r} is a standing order; name one of its occurrences, such as {task_id}.1")
        raise UserError(f"no task {task_id!r} is known" + did_you_mean(task_id, board.tasks))
    if not task.is_open:
        raise UserError(f"{task_id!r} is already {task.status}")
    return task


def _shapes(task: Task, held: tuple[Slot, ...], antenna: str, start: int) -> Iterator[Pieces]:
    """One piece; or for a split task, its pieces with their gaps; or for a waiting one, its minimum."""
    seconds = _seconds(held)
    kept = task.booked - seconds if task.request.splittable else 0
    lengths = [seconds] if task.satisfied else [task.request.duration - kept, task.request.min_duration - kept]
    for length in dict.fromkeys(lengths):
        yield (AgreedPiece(antenna=antenna, start=start, end=start + length),)
    if len(held) > 1:
        shift = start - held[0].start
        yield tuple(AgreedPiece(antenna=antenna, start=slot.start + shift, end=slot.end + shift) for slot in held)


def _in_place_of(board: Board, task: Task, other: Task) -> Iterator[_Place]:
    seconds, theirs = _seconds(unstarted(board, task.slots)), unstarted(board, other.slots)
    if seconds == _seconds(theirs):
        yield _Place(task, as_pieces(theirs))
    for slot, start in ((theirs[0], theirs[0].start), (theirs[-1], theirs[-1].end - seconds)):
        yield _Place(task, (AgreedPiece(antenna=slot.antenna, start=start, end=start + seconds),))


def _seconds(slots: Iterable[Slot]) -> int:
    return sum(slot.length for slot in slots)


def _first_that_fits(engine: Engine, choices: Iterable[Iterable[_Place]]) -> ChangeSetEvent:
    """If none fits, the first is returned all the same, so that its rejection is the answer."""
    events = [change_set(booking(engine.board, *place) for place in places) for places in choices]
    for event in events:
        try:
            rehearse(engine, event)
        except Rejected:
            continue
        return event
    return events[0]
