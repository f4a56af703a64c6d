"""Carries a booking over to a new version of its request."""

from relaysched.errors import Rejected
from relaysched.scheduler.placing.gaps import book_if_free
from relaysched.scheduler.placing.placement import stretch
from relaysched.scheduler.reasons.diagnosis import diagnose
from relaysched.scheduler.repair.serving import recover, run_on
from relaysched.scheduler.state.board import Board, Disruption
from relaysched.scheduler.state.facts import replace_task
from relaysched.scheduler.state.tasks import Slot, Task


def update_task(board: Board, new: Task) -> None:
    """Raises `Rejected` if the task was scheduled and the new version cannot be."""
    old = board.tasks[new.id]
    slots, was_scheduled = old.slots, old.satisfied
    served = [slot for slot in slots if slot.start < board.now]
    same_terms = (old.spacecraft, old.setup, old.teardown) == (new.spacecraft, new.setup, new.teardown)
    if served and not same_terms:
        raise Rejected("spacecraft, setup_s and teardown_s cannot change once service has begun", "task")
    replace_task(board, new)
    lost = []
    for slot in slots:
        if slot in served:
            _keep_served(board, new, slot)
        elif not (same_terms and _keep_unserved(board, new, slot)):
            lost.append(new.slot(slot.channel, slot.start, slot.end))
    if not new.well_formed():
        raise Rejected("the pieces already served do not fit the new splittable, min_piece_s or max_pieces", "task")
    if new.booked < new.duration:
        run_on(board, new)
    stretch(board, new, new.slots)
    recover(board, new, lost)
    if was_scheduled and not new.satisfied:
        raise Rejected(f"the booking stands, as the new version does not fit: {diagnose(board, new).detail}", "task")
    board.disrupt(new, Disruption("updated"))


def _window_end(board: Board, task: Task, slot: Slot) -> int:
    """Where the visibility that holds the slot's start ends; the start itself if there is none."""
    window = board.window_at(task, slot.antenna, slot.start)
    return window[1] if window else slot.start


def _allowed_end(board: Board, task: Task, slot: Slot) -> int:
    return min(slot.end, _window_end(board, task, slot), slot.start + task.duration - task.booked)


def _keep_served(board: Board, task: Task, slot: Slot) -> None:
    end = _allowed_end(board, task, slot)
    if end < min(slot.end, board.now):
        raise Rejected("the service already given does not fit the new times, duration or antennas", "task")
    board.book(task, [task.slot(slot.channel, slot.start, end)])
    if end < slot.end:
        board.mark_cut(task)


def _keep_unserved(board: Board, task: Task, slot: Slot) -> bool:
    """Keep a slot where it is, less what a shorter duration no longer needs."""
    end = min(slot.end, slot.start + task.duration - task.booked)
    if end <= slot.start or _window_end(board, task, slot) < end:
        return False
    mark = board.mark()
    kept = [task.slot(slot.channel, slot.start, end)]
    if board.begun(slot):
        board.book(task, kept)
    if (board.begun(slot) or book_if_free(board, task, kept)) and task.well_formed():
        return True
    board.rollback(mark)
    return False
