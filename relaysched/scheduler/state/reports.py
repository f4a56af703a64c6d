"""Takes in what a piece really carried."""

from itertools import takewhile

from relaysched.errors import Rejected
from relaysched.events.models import ReportEvent
from relaysched.events.times import iso
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task
from relaysched.scheduler.state.transfers import Transfer, bytes_in, whole_bytes_in, whole_seconds_in

_STARTS_NAMED = 5
_PASSES_LOOKED_AT = 20


def note_report(board: Board, event: ReportEvent) -> bool:
    """Ends the piece if it is under way. Returns whether the task has lost seconds by it; raises `Rejected`."""
    task = board.tasks[event.task_id]
    slot, had = _reported_slot(board, task, event.start), task.booked
    # The pieces that have started keep the bytes that they were sent for.
    transfers = settled_transfers(board, task)
    known = transfers.get(slot.start, Transfer(None))
    seconds = _seconds_delivered(task, event, min(slot.end, board.now) - slot.start, known)
    if slot.end > board.now:
        length = task.loads[task.slots.index(slot)].length if task.request.volume else None
        known = known._replace(length=length, booked_s=slot.length)
        board.release(task, [slot])
        board.book(task, [task.slot(slot.channel, slot.start, board.now)])
    transfers[slot.start] = known._replace(delivered_s=seconds, delivered_bytes=event.delivered_bytes)
    board.alter(task, transfers=transfers)
    board.alter(task, failures=_failures_by_antenna(task))
    if seconds < slot.length or task.booked < had:
        board.alter(task, cut=True)
    return task.booked < had


def settled_transfers(board: Board, task: Task) -> dict[int, Transfer]:
    """The task's transfers, with the range and the rate of each piece that has started written down."""
    transfers = dict(task.transfers)
    for slot, load in zip(task.slots, task.loads, strict=True) if task.request.volume else ():
        known = transfers.get(slot.start, Transfer(None))
        if slot.start < board.now and known.length is None:
            length = load.length if slot.end <= board.now else None
            transfers[slot.start] = known._replace(
                offset=load.offset, rate=known.rate or task.request.rate, length=length
            )
    return transfers


def has_failed(task: Task, slot: Slot) -> bool:
    """Whether a report says that the piece carried less than half of what it was booked for."""
    report = task.transfers.get(slot.start)
    return (
        report is not None
        and report.delivered_s is not None
        and 2 * report.delivered_s < (report.booked_s or slot.length)
    )


def _failures_by_antenna(task: Task) -> dict[str, int]:
    failures: dict[str, int] = {}
    for slot in task.slots:
        if slot.start in task.transfers and task.transfers[slot.start].delivered_s is not None:
            failures[slot.antenna] = failures.get(slot.antenna, 0) + 1 if has_failed(task, slot) else 0
    return {antenna: count for antenna, count in failures.items() if count}


def failures_in_a_row(board: Board, antenna: str) -> int:
    """Counted back from the antenna's last pass that is over. One without a report is taken to have worked."""
    lanes = (board.lane(lane) for lane in board.claims.all_lanes(antenna))
    recent = {slot for lane in lanes for slot in lane.slots[: lane.range_of(0, board.now)[1]][-_PASSES_LOOKED_AT:]}
    over = sorted((slot for slot in recent if slot.end <= board.now and slot.antenna == antenna), reverse=True)
    return len(list(takewhile(lambda slot: has_failed(board.tasks[slot.task_id], slot), over)))


def _reported_slot(board: Board, task: Task, start: int) -> Slot:
    slot = next((slot for slot in task.slots if slot.start == start), None)
    if slot is None:
        nearest = sorted(task.slots, key=lambda slot: abs(slot.start - start))[:_STARTS_NAMED]
        starts = ", ".join(iso(slot.start) for slot in sorted(nearest))
        hint = f"it has pieces from {starts}" if starts else "it has none"
        raise Rejected(f"no piece of task {task.id!r} began at {iso(start)}; {hint}", "start")
    if start >= board.now:
        raise Rejected(f"the piece at {iso(start)} has not begun", "start")
    return slot


def _seconds_delivered(task: Task, event: ReportEvent, ran: int, known: Transfer) -> int:
    """Bytes round down to seconds, unless they are all that the piece was to carry."""
    if event.delivered_s is not None:
        if event.delivered_s > ran:
            raise Rejected(f"{event.delivered_s} s is more than the {ran} s that the piece has run", "delivered_s")
        return event.delivered_s
    if (rate := known.rate or task.request.rate) is None:
        raise Rejected(f"task {task.id!r} has no rate; report delivered_s", "delivered_bytes")
    delivered = event.delivered_bytes or 0
    if delivered > (most := bytes_in(ran, rate)):
        raise Rejected(f"{delivered} is more than the {most} bytes that fit into the piece", "delivered_bytes")
    is_all = delivered >= min(whole_bytes_in(ran, rate), most if known.length is None else known.length)
    return ran if is_all else whole_seconds_in(delivered, rate)
