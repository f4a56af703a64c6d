"""Carries a booking over to a new version of its request."""

from collections.abc import Iterable

from relaysched.errors import Rejected
from relaysched.scheduler.placing.agreed import book_agreed, may_be_placed_freely
from relaysched.scheduler.placing.gaps import book_if_free
from relaysched.scheduler.placing.placement import stretch
from relaysched.scheduler.reasons.diagnosis import diagnose
from relaysched.scheduler.repair.serving import recover, run_on
from relaysched.scheduler.state.board import Board, Disruption
from relaysched.scheduler.state.facts import replace_task
from relaysched.scheduler.state.spacing import keeps_spacing
from relaysched.scheduler.state.tasks import Slot, Task

_DOES_NOT_FIT = "the service already given does not fit the new times, duration or antennas"


def update_task(board: Board, new: Task) -> None:
    """Raises `Rejected` if the task was scheduled and the new version cannot be."""
    old = board.tasks[new.id]
    slots, was_scheduled = old.slots, old.satisfied
    served = [slot for slot in slots if slot.start < board.now]
    same_terms = (old.spacecraft, old.setup, old.teardown) == (new.spacecraft, new.setup, new.teardown)
    if served and not same_terms:
        raise Rejected("spacecraft, setup_s and teardown_s cannot change once service has begun", "task")
    replace_task(board, new)
    for slot in served:
        _keep_served(board, new, slot)
    if not new.well_formed() and new.booked <= new.duration:
        raise Rejected("the pieces already served do not fit the new splittable, min_piece_s or max_pieces", "task")
    if new.booked > new.duration and new.duration < old.duration:
        raise Rejected(_DOES_NOT_FIT, "task")
    if not (new.agreed and new.agreed != old.agreed and book_agreed(board, new)):
        if was_scheduled and new.id in board.remarks and not may_be_placed_freely(board, new):
            raise Rejected(f"the booking stands, as {board.remarks[new.id]}", "task.pieces")
        lost = carry_over(board, new, slots[len(served) :], same_terms=same_terms)
        if (
            not new.holds_agreed
            and new.booked < new.duration
            and (new.duration > old.duration or not (new.pinned or new.protected))
        ):
            run_on(board, new)
            stretch(board, new, new.slots)
        if lost or not (new.satisfied and (new.pinned or new.protected) and new.duration <= old.duration):
            recover(board, new, lost)
    if was_scheduled and not new.satisfied:
        raise Rejected(f"the booking stands, as the new version does not fit: {diagnose(board, new).detail}", "task")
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
        raise Rejected(_DOES_NOT_FIT, "task")
    if end > board.now:
        end = max(board.now, min(end, slot.start + task.duration - task.booked))
    board.book(task, [task.slot(slot.channel, slot.start, end)])
    if end < slot.end:
        board.alter(task, cut=True)


def _keep_unserved(board: Board, task: Task, slot: Slot) -> bool:
    """Keep a slot where it is, less what a shorter duration no longer needs."""
    end = min(slot.end, slot.start + task.duration - task.booked)
    if end <= slot.start or _window_end(board, task, slot) < end:
        return False
    mark = board.mark()
    kept = [task.slot(slot.channel, slot.start, end)]
    if board.begun(slot):
        board.book(task, kept)
    if (
        (board.begun(slot) or book_if_free(board, task, kept))
        and task.well_formed()
        and (board.begun(slot) or keeps_spacing(board, task))
    ):
        return True
    board.rollback(mark)
    return False
