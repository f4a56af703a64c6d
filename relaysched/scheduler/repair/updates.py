"""Carries a booking over to a new version of its request. A change holds only for what is still to come."""

from relaysched.events.why import Refused, refusals
from relaysched.scheduler.placing.rules import book, force, quota_fault
from relaysched.scheduler.room.displacement import shed_excess, shorten
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task, TaskRequest


def fit_what_has_begun(board: Board, task: Task, old: TaskRequest) -> None:
    """Cuts a piece under way where the new request ends it. Raises `Rejected` if the past contradicts that request."""
    request, started = task.request, [slot for slot in task.slots if slot.start < board.now]
    # Service that was given in parts would have to be thrown away.
    if (
        old.splittable
        and not request.splittable
        and (len(started) > 1 or any(slot.end <= board.now for slot in started))
    ):
        raise Refused("task", refusals.ServedPiecesBreakLimits())
    for slot in task.slots:
        if slot.end > board.now:
            window = board.window_at(task, slot.antenna, max(slot.start, board.now))
            if (end := window[1] if window else board.now) < slot.end:
                shorten(board, task, slot, end if slot.start < board.now else slot.start)
    shed_excess(board, task)
    if not task.keeps_piece_limits():
        force(board, [slot for slot in task.slots if slot.start >= board.now])
    if not task.keeps_piece_limits():
        raise Refused("task", refusals.ServedPiecesBreakLimits())
    if task.booked > request.duration < old.duration:
        raise Refused("task", refusals.ServedDoesNotFit())
    # What has begun goes with the task to its new customer.
    if request.customer != old.customer and (fault := quota_fault(board, task.slots)):
        raise Refused("task", refusals.BookingStands(), fault)


def carry_over(board: Board, task: Task) -> list[Slot]:
    """Book the old version's slots again where they were, less what is no longer needed. Returns those that failed."""
    lost, begun = [], {slot.start for slot in task.slots}
    for old in board.step.slots_before[task.id]:
        needed = (
            task.request.duration - task.booked
            if task.request.splittable
            else task.demand().most * task.demand().pieces
        )
        if old.start >= board.now and old.start not in begun and needed > 0:
            slot = task.slot(old.channel, old.start, min(old.end, old.start + needed))
            if not book(board, [slot]):
                lost.append(slot)
    return lost
