"""The one place that knows what is legal. Every change of bookings passes `attempt`.

The searches elsewhere only suggest moves. One that overlooks a rule wastes its time, but cannot break that rule.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from relaysched.events.why import Why, faults
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spacing import keeps_spacing
from relaysched.scheduler.state.spans import overlapping
from relaysched.scheduler.state.tasks import Task

_TURNED_DOWN = faults.NoRoomForOthers()


class Move(NamedTuple):
    """Slots to give up and slots to book, of any tasks. A forced move may leave its tasks in need of repair."""

    release: Sequence[Slot] = ()
    book: Sequence[Slot] = ()
    forced: bool = False


def attempt(board: Board, move: Move, then: Callable[[], object] | None = None) -> Why | None:
    """Make a move. If it breaks a rule, undo it and return the fault.

    `then` may go on with further moves, such as finding time for those who made way. If it returns something
    false, all is undone too. The rules about a whole task are checked after it.
    """
    mark = board.step.mark()
    fault = _apply(board, move)
    if not fault and then and not then():
        fault = _TURNED_DOWN
    if not fault and not move.forced:
        for task_id in {slot.task_id: None for slots in (move.book, move.release) for slot in slots}:
            if fault := task_fault(board, board.tasks[task_id]):
                break
    if fault:
        board.step.rollback(mark)
    return fault


def book(board: Board, slots: Sequence[Slot]) -> bool:
    return bool(slots) and not attempt(board, Move(book=slots))


def force(board: Board, release: Iterable[Slot], keep: Sequence[Slot] = ()) -> None:
    """Take slots away, but for some parts of them. That is always possible."""
    if fault := attempt(board, Move(tuple(release), keep, forced=True)):
        raise AssertionError(f"a part of a slot was refused: {fault}")


def _apply(board: Board, move: Move) -> Why | None:
    for slot in move.release:
        board.release(board.tasks[slot.task_id], [slot])
    for slot in move.book:
        task = board.tasks[slot.task_id]
        # A slot that takes the place of one that has begun needs no new set-up, and what was served needs no check.
        old = next((old for old in move.release if old[0] == slot[0] and old[2:4] == slot[2:4]), None)
        is_continued = old is not None and board.begun(old)
        is_trimmed = old is not None and slot.end <= old.end and (is_continued or move.forced)
        if not is_trimmed and (fault := slot_fault(board, task, slot, is_continued=is_continued)):
            return fault
        board.book(task, [slot])
    return None


def slot_fault(
    board: Board, task: Task, slot: Slot, *, is_continued: bool = False, ignoring: Sequence[Slot] = ()
) -> Why | None:
    """The first rule that keeps a slot from being booked: R1, R2, R6, R4, R5 and R8, in that order."""
    request, claims = task.request, board.claims
    start, end, channel = slot[:3]
    antenna = channel.antenna
    if channel not in claims.channels(antenna):
        return faults.NoSuchBeam(start, antenna)
    if not request.earliest <= start < end <= request.latest:
        return faults.OutsideServiceWindow(start)
    if slot.busy_from < task.arrived:
        return faults.NoTimeForSetup(start)
    if request.service and not claims.offers(antenna, request.service):
        return faults.ServiceNotOffered(start)
    window = board.window_at(task, antenna, start)
    if window is None or window[1] < end:
        return faults.NotInWindow(start, antenna)
    if (outages := board.outages_of(antenna)) and overlapping(outages, slot.busy_from, slot.busy_to):
        return faults.InOutage(start, antenna)
    own_clash = False
    for lane, before, after in claims.of(task, channel):
        for other in board.lane(lane).during(start - before, end + after):
            if other.task_id != task.id:
                return faults.Clash(start, other.task_id)
            own_clash |= other not in ignoring
    # This comes late, so that a piece whose time has passed still says what kept it out.
    if slot.busy_from < board.now and not is_continued:
        return faults.NoTimeForSetup(start)
    return faults.OwnClash(start) if own_clash else None


def task_fault(board: Board, task: Task) -> Why | None:
    """The first rule that a task's slots break together: R3, R15 and R7, in that order."""
    if task.booked > task.request.duration:
        return faults.WrongTotal(task.booked, task.request.duration)
    if task.request.spacing and not keeps_spacing(board, task):
        return faults.BreaksSeriesGaps()
    return None if task.keeps_piece_limits() else faults.BreaksPieceLimits()
