"""Takes time away from bookings: for an outage, a revoked window, an emergency or a cancellation."""

from relaysched.events.decisions import Reason
from relaysched.scheduler.placing.gaps import slots_in_the_way
from relaysched.scheduler.placing.rules import book, force
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spans import Spans, overlapping
from relaysched.scheduler.state.tasks import Task


def displace(board: Board, slot: Slot, until: int, reason: Reason, by: tuple[str, ...] = ()) -> None:
    """End a slot's service by `until`. One that has begun keeps its head where that is of use; others go whole."""
    task = board.tasks[slot.task_id]
    head = until - slot.start
    head_suffices = task.booked - slot.length + head >= task.request.min_duration
    if slot.start < board.now:
        # Even one that will fall short runs on, since the cause may yet be withdrawn.
        end = until
    elif (
        board.begun(slot)
        and head > 0
        and (head_suffices or (task.request.splittable and head >= task.request.min_piece))
    ):
        end = until
    else:
        end = slot.start
    shorten(board, task, slot, end)
    board.disrupt(task, Disruption(reason, by, (slot,) if end == slot.start else ()))


def shorten(board: Board, task: Task, slot: Slot, end: int) -> None:
    force(board, [slot], [task.slot(slot.channel, slot.start, end)] if end > slot.start else [])
    if board.begun(slot):
        board.alter(task, cut=True)


def release_future(board: Board, task: Task) -> None:
    force(board, [slot for slot in task.slots if not board.begun(slot)])


def shed_excess(board: Board, task: Task) -> None:
    """A corrected report can leave a task more than it asked for. The last seconds still to come go."""
    shed = task.booked if not task.request.splittable and task.pieces_used > 1 else task.booked - task.request.duration
    for slot in reversed(task.slots):
        if shed > 0 and slot.end > board.now:
            end = max(slot.end - shed, min(slot.end, board.now), slot.start)
            shorten(board, task, slot, end)
            shed -= slot.end - end


def cancel(board: Board, task: Task) -> None:
    for slot in task.slots:
        if slot.end > board.now:
            shorten(board, task, slot, board.now)
    board.disrupt(task, Disruption("cancelled"))


def _slots_on(board: Board, antenna: str, start: int, end: int) -> list[Slot]:
    lanes = board.claims.all_lanes(antenna)
    return list(dict.fromkeys(slot for lane in lanes for slot in board.lane(lane).during(start, end)))


def displace_for_outage(board: Board, antenna: str, start: int, end: int) -> None:
    for slot in _slots_on(board, antenna, start, end):
        if antenna != slot.antenna and antenna not in board.claims.members(slot.antenna):
            continue  # An array's outage leaves its members at work.
        until = start - (slot.busy_to - slot.end)
        if slot.start < board.now and until < board.now:
            # Too late to tear down first, so the service runs until the antenna fails.
            until = start
        if until < slot.end:
            displace(board, slot, until, "outage")


def displace_for_revocation(board: Board, antenna: str, spacecraft: str, spans: Spans) -> None:
    for slot in _slots_on(board, antenna, spans[0][0], spans[-1][1]):
        task = board.tasks[slot.task_id]
        is_its_window = task.spacecraft == spacecraft and slot.antenna == antenna and task.request.own_windows is None
        if is_its_window and (revoked := overlapping(spans, slot.start, slot.end)):
            displace(board, slot, revoked[0][0], "window_revoked")


def displace_for_emergency(board: Board, emergency: Task, slots: list[Slot]) -> None:
    """Clear the slots' time of other tasks, and book them."""
    for slot in sorted(slots):
        for other in slots_in_the_way(board, emergency, slot.channel, slot.start, slot.end):
            if denied := board.claims.denied(board.tasks[other.task_id], other.channel, emergency, slot):
                displace(board, other, denied[0], "preempted", (emergency.id,))
    book(board, slots)
