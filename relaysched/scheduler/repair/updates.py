"""Carries a booking over to a new version of its request."""

from collections.abc import Iterable

from relaysched.events.why import Refused, refusals
from relaysched.scheduler.placing.agreed import book_agreed, may_be_placed_freely
from relaysched.scheduler.placing.placement import stretch
from relaysched.scheduler.placing.rules import book, force
from relaysched.scheduler.reasons.diagnosis import about_agreed_pieces, diagnose
from relaysched.scheduler.repair.serving import extend_running, recover
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.facts import replace_task
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task


def update_task(board: Board, new: Task) -> None:
    """Raises `Rejected` if the task was scheduled and the new version cannot be."""
    old = board.tasks[new.id]
    slots, was_scheduled = old.slots, old.satisfied
    served = [slot for slot in slots if slot.start < board.now]
    same_terms = (old.spacecraft, old.request.setup, old.request.teardown) == (
        new.spacecraft,
        new.request.setup,
        new.request.teardown,
    )
    if served and not same_terms:
        raise Refused("task", refusals.LinkInUse())
    replace_task(board, new)
    for slot in served:
        _keep_served(board, new, slot)
    if not new.keeps_piece_limits() and new.booked <= new.request.duration:
        raise Refused("task", refusals.ServedPiecesBreakLimits())
    if new.booked > new.request.duration and new.request.duration < old.request.duration:
        raise Refused("task", refusals.ServedDoesNotFit())
    if not (new.request.agreed and new.request.agreed != old.request.agreed and book_agreed(board, new)):
        if was_scheduled and new.request.agreed != old.request.agreed and not may_be_placed_freely(board, new):
            raise Refused("task.pieces", refusals.BookingStands(), *about_agreed_pieces(board, new))
        lost = carry_over(board, new, slots[len(served) :], same_terms=same_terms)
        if (
            not new.holds_agreed
            and new.booked < new.request.duration
            and (new.request.duration > old.request.duration or not new.is_pinned)
        ):
            extend_running(board, new)
            stretch(board, new, new.slots)
        if lost or not (new.satisfied and new.is_pinned and new.request.duration <= old.request.duration):
            recover(board, new, lost)
    if was_scheduled and not new.satisfied:
        raise Refused("task", refusals.BookingStands(), *diagnose(board, new).why)
    board.disrupt(new, Disruption("updated"))


def carry_over(board: Board, task: Task, slots: Iterable[Slot], *, same_terms: bool) -> list[Slot]:
    """Book an older version's slots again where they were. Returns those that no longer fit there."""
    lost = (slot for slot in slots if not (same_terms and _keep_unserved(board, task, slot)))
    return [task.slot(slot.channel, slot.start, slot.end) for slot in lost]


def _window_end(board: Board, task: Task, slot: Slot) -> int:
    """Where the visibility that holds the slot's start ends; the start itself if there is none."""
    window = board.window_at(task, slot.antenna, slot.start)
    return window[1] if window else slot.start


def _keep_served(board: Board, task: Task, slot: Slot) -> None:
    end = min(slot.end, _window_end(board, task, slot))
    if end < min(slot.end, board.now):
        raise Refused("task", refusals.ServedDoesNotFit())
    if end > board.now:
        end = max(board.now, min(end, slot.start + task.request.duration - task.booked))
    board.book(task, [task.slot(slot.channel, slot.start, end)])
    if end < slot.end:
        board.alter(task, cut=True)


def _keep_unserved(board: Board, task: Task, slot: Slot) -> bool:
    """Keep a slot where it is, less what a shorter duration no longer needs."""
    end = min(slot.end, slot.start + task.request.duration - task.booked)
    if end <= slot.start or _window_end(board, task, slot) < end:
        return False
    kept = task.slot(slot.channel, slot.start, end)
    if not board.begun(slot):
        return book(board, [kept])
    board.book(task, [kept])
    if not task.keeps_piece_limits():
        force(board, [kept])
    return kept in task.slots
