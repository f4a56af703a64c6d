"""Decides what to search for on one task's behalf. `room.search` then decides how."""

from collections.abc import Sequence

from relaysched.scheduler.placing.agreed import exact_slots, has_wrong_total, may_be_placed_freely
from relaysched.scheduler.placing.gaps import free_until, gaps_between
from relaysched.scheduler.placing.rules import Move, attempt, book
from relaysched.scheduler.room.displacement import drop_unless_kept, shed_excess
from relaysched.scheduler.room.goal import Goal
from relaysched.scheduler.room.permit import Permit
from relaysched.scheduler.room.rearranging import rearrange
from relaysched.scheduler.room.search import Search
from relaysched.scheduler.room.stretching import push_longer
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Gap, Slot
from relaysched.scheduler.state.spacing import keeps_spacing, limits_of, neighbours
from relaysched.scheduler.state.spans import FOREVER
from relaysched.scheduler.state.tasks import Task


def serve(board: Board, task: Task, permit: Permit, near: Slot | None = None) -> bool:
    """Find what a task lacks, or better time for it. Returns whether it then has its minimum."""
    if task.id in board.step.fixed:
        return task.satisfied
    if task.cut:
        _extend_running(board, task, permit)
    if task.request.agreed and (task.holds_agreed or _take_agreed(board, task, permit)) and task.satisfied:
        return True
    if not may_be_placed_freely(board, task) or not board.usable_windows(task):
        return task.satisfied
    if task.satisfied:
        _improve(board, task, permit, near)
    elif task.emergency:
        _serve_emergency(board, task, permit, near)
    elif not _reach_minimum(board, task, permit, near) and task.request.spacing and permit.stretches_gaps:
        _serve_with_a_long_gap(board, task, permit)
    if permit.moves and task.booked < task.request.duration and task.satisfied:
        _push_for_more(board, task)
    return task.satisfied


def recover(board: Board, task: Task, lost: Sequence[Slot], permit: Permit) -> None:
    """Find time again for a task that was hit, changing as little of it as will do."""
    if (task.satisfied or len(lost) > 1) and may_be_placed_freely(board, task):
        for old in lost:
            _regain_in_place(board, task, old, permit)
    if task.booked < task.request.duration or task.request.agreed:
        serve(board, task, permit, near=next((slot for slot in lost if slot.start >= board.now), None))
    drop_unless_kept(board, task)
    if not keeps_spacing(board, task):
        _close_the_gap(board, task, permit)


def take_exactly(board: Board, task: Task, pieces: Sequence[Gap], permit: Permit) -> bool:
    """Book the named pieces in place of those that have not begun. Others make way as far as the permit allows."""
    slots, replaced = exact_slots(board, task, pieces)[0], [slot for slot in task.slots if not board.begun(slot)]
    if has_wrong_total(board, task, slots):
        return False
    if not slots:
        return not attempt(board, Move(replaced))
    return Search(board, task, permit).take(slots, replaced)


def stretch(board: Board, task: Task) -> None:
    """Lengthen its slots into the free time around them, up to its duration."""
    for slot in _loose(board, task):
        if (lacking := task.request.duration - task.booked) <= 0:
            return
        attempt(board, Move([slot]), then=lambda: _book_longer(board, task, slot, lacking))  # noqa: B023


def _book_longer(board: Board, task: Task, old: Slot, more: int) -> bool:
    limits = limits_of(board, task)
    span = max(old.start - more, limits.start_from), min(old.end + more, limits.end_by)
    for gap in gaps_between(board, task, old.channel, *span):
        if gap.start <= old.start < gap.end and gap.length > old.length:
            end = min(gap.end, old.end + more)
            return book(board, [task.slot(old.channel, max(gap.start, end - old.length - more), end)])
    return False


def _loose(board: Board, task: Task) -> list[Slot]:
    """The slots that may be changed for the task's own sake."""
    announced, is_hit = board.step.slots_before.get(task.id, task.slots), task.id in board.step.disruptions
    # A pin does not hold a victim to what is left of its booking.
    is_held = task.satisfied and board.is_held_by_pin(task)
    if is_hit:
        return [slot for slot in task.slots if not (board.begun(slot) or (is_held and slot in announced))]
    # By start, since a frozen slot stays so when it is lengthened.
    frozen = {old.start for old in announced if is_held or old.busy_from < board.frozen_until}
    return [slot for slot in task.slots if not (board.begun(slot) or slot.start in frozen)]


def _take_agreed(board: Board, task: Task, permit: Permit) -> bool:
    """A task that could be placed elsewhere takes nobody's service for the sake of its agreed pieces."""
    agreed, had = task.request.agreed or (), task.booked
    if any(map(board.begun, task.slots)) or any(slot not in _loose(board, task) for slot in task.slots):
        return False
    permit = permit if task.is_pinned else permit._replace(takes_tentative=False, preempts=False)
    return not attempt(board, Move(), then=lambda: take_exactly(board, task, agreed, permit) and task.booked >= had)


def _reach_minimum(board: Board, task: Task, permit: Permit, near: Slot | None) -> bool:
    request, search = task.request, Search(board, task, permit)
    # A transfer with several holes gets pieces for one after the other.
    while search.reach(Goal(request.min_duration, request.duration, _loose(board, task), near)) and not task.satisfied:
        pass
    if task.slots and request.volume and task.transfers:
        shed_excess(board, task)
    if task.satisfied and task.booked < request.duration:
        stretch(board, task)
    return task.satisfied


def _improve(board: Board, task: Task, permit: Permit, near: Slot | None) -> None:
    """More seconds for a flexible task, an earlier time for an emergency, and in a plan a better antenna."""
    request = task.request
    if task.is_pinned and not (task.is_victim or task.id in board.step.slots_before or board.has_hindsight):
        return
    stretch(board, task)
    # A few seconds more are not worth another piece, or another time.
    least = task.booked + request.min_piece
    if task.emergency and permit.moves:
        Search(board, task, permit).reach(
            Goal(task.booked, request.duration if least <= request.duration else task.booked, _loose(board, task))
        )
    elif least <= request.duration:
        promised = board.promised_seconds(task) >= least
        Search(board, task, permit if promised and not task.emergency else Permit()).reach(
            Goal(least, request.duration, _loose(board, task), near)
        )


def _push_for_more(board: Board, task: Task) -> None:
    """Others slide for the last seconds of an emergency or of a promise."""
    wanted = task.request.duration if task.emergency else board.promised_seconds(task)
    for slot in _loose(board, task) if task.booked < wanted else ():
        if task.booked < wanted and slot in task.slots:
            push_longer(board, task, slot, wanted - task.booked)


def _regain_in_place(board: Board, task: Task, old: Slot, permit: Permit) -> None:
    """Slide what is left of a slot back to its old length, without changing its antenna or going far."""
    left = [slot for slot in _loose(board, task) if slot.channel == old.channel and old.start <= slot.start < old.end]
    seconds = min(task.request.duration, task.booked + old.length - sum(slot.length for slot in left))
    if old.start >= board.now and seconds > task.booked and not task.emergency:
        Search(board, task, permit).nudge(old, seconds - task.booked + sum(slot.length for slot in left), left)


def _serve_emergency(board: Board, emergency: Task, permit: Permit, near: Slot | None) -> None:
    """Other emergencies are all placed anew, together, before one of them loses its service or this one is refused."""
    step, mark = board.step, board.step.mark()
    is_served = _reach_minimum(board, emergency, permit, near)
    touched = {task for task, *_ in board.slot_changes(mark)}
    if not permit.moves or (is_served and all(task.satisfied for task in touched if task.emergency)):
        return
    writes = step.writes[mark:]
    step.rollback(mark)
    if rearrange(board, emergency, keeps_lower=True) or (not is_served and _rearrange_over_lower(board, emergency)):
        _improve(board, emergency, permit, None)
    else:
        step.redo(writes)


def _rearrange_over_lower(board: Board, emergency: Task) -> bool:
    booked = (
        task for index in (board.improvable, board.underserved) for task in index if task.emergency and task.slots
    )
    return any(map(emergency.may_preempt, booked)) and rearrange(board, emergency, keeps_lower=False)


def _serve_with_a_long_gap(board: Board, task: Task, permit: Permit) -> None:
    """R15: a late contact is better than none, and the sooner the better."""
    limits = limits_of(board, task)
    if limits.start_by == FOREVER and not limits.end_from:
        return
    due = limits.start_by if limits.start_by < FOREVER else limits.end_from
    channel = board.claims.channels(next(iter(board.usable_windows(task))))[0]

    def serve_excused() -> bool:
        board.step.put(board.step.excused, task.id, True)
        return _reach_minimum(board, task, permit, task.slot(channel, due, due + 1))

    attempt(board, Move(), then=serve_excused)


def _close_the_gap(board: Board, task: Task, permit: Permit) -> None:
    """An occurrence that was cut or trimmed may now be too far from a neighbour. One of them moves, if it can."""
    previous, following = neighbours(board, task)
    for one in filter(None, (task, following, previous)):
        loose, had = _loose(board, one) if one is task else list(filter(board.movable, one.slots)), one.booked
        goal = Goal(had, had, near=next(iter(loose), None), since=0 if one is task else board.frozen_until)
        search = Search(board, one, permit._replace(takes_tentative=False))
        if loose and not attempt(board, Move(loose), then=lambda: search.reach(goal) and keeps_spacing(board, task)):  # noqa: B023
            return
    board.step.put(board.step.excused, task.id, True)


def _extend_running(board: Board, task: Task, permit: Permit) -> None:
    """Lengthen the piece under way, with the seconds that the task lacks or has booked for later."""
    if (slot := board.running(task)) is None:
        return
    had, later = task.booked, list(filter(board.unfrozen, task.slots))
    frozen = set() if task.id in board.step.disruptions else set(task.slots).difference(later, [slot])

    def lengthen(moves: bool) -> bool:
        end = free_until(
            board, task, slot, past=lambda other: moves and other.task_id != task.id and board.movable(other)
        )
        search = Search(board, task, Permit(moves, depth=1, work=permit.work))
        if end <= slot.end or not search.take([task.slot(slot.channel, slot.start, end)], [slot]):
            return False
        for old in later if task.request.splittable else ():
            if (length := min(old.length, task.request.duration - task.booked)) > 0:
                tries = (task.slot(old.channel, start, start + length) for start in (old.start, old.end - length))
                any(book(board, [shorter]) for shorter in tries)
        shed_excess(board, task)
        return task.booked >= had and slot not in task.slots and frozen.issubset(task.slots)

    for moves in dict.fromkeys((permit.moves, False)):
        if not attempt(board, Move(later), then=lambda: lengthen(moves)):  # noqa: B023
            return
