"""The one place that knows what is legal. Every change of bookings passes `attempt`.

The searches elsewhere only suggest moves. One that overlooks a rule wastes its time, but cannot break that rule.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from relaysched.events.why import Why, faults
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.quotas import seconds_by_week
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
        fault = fault or (quota_fault(board, move.book) if board.quotas.limits else None)
    if fault:
        board.step.rollback(mark)
    return fault


def book(board: Board, slots: Sequence[Slot]) -> bool:
    return bool(slots) and not attempt(board, Move(book=slots))


def force(board: Board, release: Iterable[Slot], keep: Sequence[Slot] = ()) -> None:
    """Take slots away, but for some first parts of them. That is always possible."""
    if fault := attempt(board, Move(tuple(release), keep, forced=True)):
        raise AssertionError(f"a part of a slot was refused: {fault}")


def _apply(board: Board, move: Move) -> Why | None:
    replaced = {}
    for slot in move.release:
        board.release(board.tasks[slot.task_id], [slot])
        replaced[slot.start, slot.channel, slot.task_id] = slot
    for slot in move.book:
        task = board.tasks[slot.task_id]
        # A slot that takes the place of one that has begun needs no new set-up, and what was served needs no check.
        old = replaced.get((slot.start, slot.channel, slot.task_id)) if replaced else None
        continued = old if old and board.begun(old) else None
        is_trimmed = old is not None and slot.end <= old.end and (continued or move.forced)
        if not is_trimmed and (fault := slot_fault(board, task, slot, continued=continued)):
            return fault
        board.book(task, [slot])
    return None


def slot_fault(
    board: Board, task: Task, slot: Slot, *, continued: Slot | None = None, ignoring: Sequence[Slot] = ()
) -> Why | None:
    """The first rule that keeps a slot from being booked: R1, R2, R6, R4, R5 and R8, in that order.

    Of a slot that lengthens a `continued` one, only what is still to come is checked.
    """
    request, claims = task.request, board.claims
    start, end, channel = slot[:3]
    antenna, checked_from = channel.antenna, max(start, min(board.now, continued.end - 1)) if continued else start
    if channel not in claims.channels(antenna):
        return faults.NoSuchBeam(start, antenna)
    if not request.earliest <= checked_from < end <= request.latest:
        return faults.OutsideServiceWindow(start)
    if checked_from < board.first_start(task):
        return faults.NoTimeForSetup(start)
    if request.service and not claims.offers(antenna, request.service):
        return faults.ServiceNotOffered(start)
    window = board.window_at(task, antenna, checked_from)
    if window is None or window[1] < end:
        return faults.NotInWindow(start, antenna)
    if board.outages:
        for name in (antenna, *claims.members(antenna)):
            if name in board.outages and overlapping(board.outages[name], slot.busy_from, slot.busy_to):
                return faults.InOutage(start, name)
    own_clash = False
    for lane, before, after in claims.of(task, channel):
        for other in board.lane(lane).during(start - before, end + after):
            if claims.switch_s is not None:
                lo, hi = claims.denied(task, channel, board.tasks[other.task_id], other) or (end, end)
                if hi <= start or end <= lo:
                    continue
            if other.task_id != task.id:
                return faults.Clash(start, other.task_id)
            own_clash |= other not in ignoring
    # This comes late, so that a piece whose time has passed still says what kept it out.
    if not continued and start < board.soonest(task, channel, board.now):
        return faults.NoTimeForSetup(start)
    return faults.OwnClash(start) if own_clash else None


def task_fault(board: Board, task: Task) -> Why | None:
    """The first rule that a task's slots break together: R3, R14, R15 and R7, in that order."""
    request = task.request
    if (booked := task.booked) > request.duration:
        return faults.WrongTotal(booked, request.duration)
    if request.volume and task.transfers:
        for slot, load in zip(task.slots, task.loads, strict=True):
            if not load.useful_s and not board.begun(slot):
                return faults.WrongTotal(booked + slot.length, request.duration)
    if request.spacing and not keeps_spacing(board, task):
        return faults.BreaksSeriesGaps()
    # Only a piece that has begun can be broken off for a new start.
    has_spare_start = not request.splittable and len(task.slots) > 1 and not board.begun(task.slots[-2])
    return faults.BreaksPieceLimits() if has_spare_start or not task.keeps_piece_limits() else None


def quota_fault(board: Board, booked: Iterable[Slot]) -> Why | None:
    """R16, for slots that are on the board."""
    for slot in booked:
        for week in seconds_by_week([slot]):
            if (left := board.quotas.left(board.tasks[slot.task_id], week)) is not None and left < 0:
                return faults.OverQuota(week, max(0, left + slot.busy_to - slot.busy_from))
    return None
