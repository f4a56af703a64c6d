"""Takes time away from bookings, and no more than it must: for an outage, a revoked window or another task."""

from collections.abc import Iterable

from relaysched.events.decisions import Reason
from relaysched.scheduler.placing.agreed import may_keep
from relaysched.scheduler.placing.gaps import gaps_between
from relaysched.scheduler.placing.rules import Move, attempt, book, force
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spans import FOREVER, Spans, overlapping
from relaysched.scheduler.state.tasks import Task


def cut_off(board: Board, slot: Slot, until: int) -> None:
    """End a slot's service by `until`. One that has begun keeps its head where that is of use; others go whole."""
    task = board.tasks[slot.task_id]
    request, head = task.request, until - slot.start
    is_of_use = task.booked - slot.length + head >= request.min_duration or (
        request.splittable and head >= request.min_piece
    )
    # Even one that will fall short runs on, since the cause may yet be withdrawn.
    keeps_head = slot.start < board.now or (board.begun(slot) and head > 0 and is_of_use)
    shorten(board, task, slot, until if keeps_head else slot.start)


def make_way(board: Board, slot: Slot, newcomers: Iterable[Slot]) -> None:
    """Cut a slot off before the first of some others that it is in the way of."""
    owner = board.tasks[slot.task_id]
    denied = (board.claims.denied(owner, slot.channel, board.tasks[new.task_id], new) for new in newcomers)
    cut_off(board, slot, min((lo for lo, hi in filter(None, denied) if hi > slot.start), default=FOREVER))


def keep_the_rest(board: Board, task: Task, lost: Iterable[Slot]) -> None:
    """Book again what is still free of some slots that were cut off, if the task may keep that."""
    request = task.request

    def book_parts() -> bool:
        for old in lost:
            for gap in sorted(gaps_between(board, task, old.channel, old.start, old.end), key=lambda gap: -gap.length):
                if not task.slots or (request.splittable and gap.length >= request.min_piece):
                    book(board, [task.slot(gap.channel, gap.start, gap.end)])
        return task.satisfied or may_keep(board, task)

    attempt(board, Move(), then=book_parts)


def shorten(board: Board, task: Task, slot: Slot, end: int) -> None:
    """What has been served stays, whatever `end` says."""
    if slot.start < board.now:
        end = max(end, min(slot.end, board.now))
    force(board, [slot], [task.slot(slot.channel, slot.start, end)] if end > slot.start else [])
    if board.begun(slot):
        board.alter(task, cut=True)


def release_future(board: Board, task: Task) -> None:
    force(board, [slot for slot in task.slots if not board.begun(slot)])


def drop_unless_kept(board: Board, task: Task) -> None:
    """R3, for a task that force has hit. In a plan, a pinned task has all its agreed pieces or none."""
    lost_its_pin = board.has_hindsight and task.is_pinned and task.is_off_agreement
    if lost_its_pin or not (task.satisfied or may_keep(board, task)):
        release_future(board, task)


def shed_excess(board: Board, task: Task) -> None:
    """A corrected report or a change can leave a task more than it needs. The last seconds still to come go."""
    request = task.request
    # A piece's bytes depend only on the pieces before it, so they stay true while later ones are shortened.
    loads = task.loads if request.volume and task.transfers else None
    for index in reversed(range(len(task.slots))):
        if (slot := task.slots[index]).end <= board.now:
            break
        if not request.splittable and slot.start > task.counting_slot(task.slots).start:
            needed = 0
        else:
            needed = loads[index].useful_s if loads else slot.length - (task.booked - request.duration)
        if needed < slot.length:
            shorten(board, task, slot, max(slot.start + needed, board.now))
            if not task.keeps_piece_limits():
                force(board, task.slots[index : index + 1])


def cancel(board: Board, task: Task) -> None:
    for slot in task.slots:
        if slot.end > board.now:
            shorten(board, task, slot, board.now)


def displace_for_outage(board: Board, antenna: str, start: int, end: int) -> None:
    for slot in _slots_on(board, antenna, start, end):
        if antenna != slot.antenna and antenna not in board.claims.members(slot.antenna):
            continue  # An array's outage leaves its members at work.
        until = start - (slot.busy_to - slot.end)
        if slot.start < board.now and until < board.now:
            # Too late to tear down first, so the service runs until the antenna fails.
            until = start
        if until < slot.end:
            _displace(board, slot, until, "outage")


def displace_for_revocation(board: Board, antenna: str, spacecraft: str, spans: Spans) -> None:
    for slot in _slots_on(board, antenna, spans[0][0], spans[-1][1]):
        task = board.tasks[slot.task_id]
        is_its_window = task.spacecraft == spacecraft and slot.antenna == antenna and task.request.own_windows is None
        if is_its_window and (revoked := overlapping(spans, slot.start, slot.end)):
            _displace(board, slot, revoked[0][0], "window_revoked")


def _displace(board: Board, slot: Slot, until: int, reason: Reason) -> None:
    cut_off(board, slot, until)
    board.disrupt(board.tasks[slot.task_id], Disruption(reason, lost=(slot,)))


def _slots_on(board: Board, antenna: str, start: int, end: int) -> list[Slot]:
    lanes = board.claims.all_lanes(antenna)
    return list(dict.fromkeys(slot for lane in lanes for slot in board.lane(lane).during(start, end)))
