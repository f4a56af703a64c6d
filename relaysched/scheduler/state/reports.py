"""Takes in what a piece really carried. Live handling and the journal's fold share it."""

import math

from relaysched.errors import Rejected
from relaysched.events.models import ReportEvent
from relaysched.events.times import iso
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot, pieces_of
from relaysched.scheduler.state.tasks import Task
from relaysched.scheduler.state.transfers import Transfer, bytes_in, seconds_for, walk

_STARTS_NAMED = 5


def note_report(board: Board, event: ReportEvent) -> bool:
    """Ends the piece if it is under way. Returns whether the task has lost seconds by it; raises `Rejected`."""
    task = board.tasks[event.task_id]
    slot = _reported_slot(board, task, event.start)
    had, length = task.booked, min(slot.end, board.now) - slot.start
    transfers, bytes_left = dict(task.transfers), None
    for piece, left in walk(pieces_of(task.slots), task.transfers, task.request.volume, task.request.rate):
        if piece.start < board.now:
            transfers.setdefault(piece.start, Transfer(piece.offset_bytes))
        bytes_left = left if piece.start == slot.start else bytes_left
    seconds = _seconds_delivered(task, event, length, bytes_left)
    earlier = transfers[slot.start].delivered_s
    transfers[slot.start] = Transfer(transfers[slot.start].offset, seconds, event.delivered_bytes)
    if slot.end > board.now:
        board.release(task, [slot])
        board.book(task, [task.slot(slot.channel, slot.start, board.now)])
    board.alter(task, transfers=transfers, missed=task.missed + (length if earlier is None else earlier) - seconds)
    if seconds < slot.length:
        board.alter(task, cut=True)
    return task.booked < had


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


def _seconds_delivered(task: Task, event: ReportEvent, length: int, bytes_left: int | None) -> int:
    """Bytes round down to seconds, so that the remainder is sure to hold what is missing."""
    if event.delivered_s is not None:
        if event.delivered_s > length:
            raise Rejected(f"{event.delivered_s} s is more than the {length} s that the piece has run", "delivered_s")
        return event.delivered_s
    if task.request.rate is None:
        raise Rejected(f"task {task.id!r} has no rate; report delivered_s", "delivered_bytes")
    delivered, most = event.delivered_bytes or 0, bytes_in(length, task.request.rate)
    if delivered > math.ceil(most):
        raise Rejected(
            f"{delivered} is more than the {math.ceil(most)} bytes that fit into the piece", "delivered_bytes"
        )
    is_all = delivered >= min(math.floor(most), most if bytes_left is None else bytes_left)
    return length if is_all else math.floor(seconds_for(delivered, task.request.rate))
