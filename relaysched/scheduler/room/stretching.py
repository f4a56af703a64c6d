"""Lengthens a slot by sliding its neighbours aside, as far as they can go."""

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.gaps import outage_blocks
from relaysched.scheduler.placing.rules import Move, attempt
from relaysched.scheduler.room.sliding import EARLIER, LATER, Slack, neighbours_of, sliding_aside
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task


def push_longer(board: Board, task: Task, slot: Slot, seconds: int) -> None:
    """By up to so many seconds: at its end first, then at its start. The slot must not have begun."""
    for direction in (LATER, EARLIER):
        more, slack = min(seconds, _visible(board, task, slot, direction)), Slack(board, tuning.SLIDE_DEPTH)
        neighbours = list(neighbours_of(board, slot, direction))
        for other, idle in neighbours:
            more = min(more, idle + slack.of(other, direction, more - idle))
        pushes = tuple((other, direction * (more - idle)) for other, idle in neighbours if idle < more)
        if more <= 0 or (slid := sliding_aside(board, pushes)) is None:
            continue
        start, end = (slot.start, slot.end + more) if direction == LATER else (slot.start - more, slot.end)
        longer = task.slot(slot.channel, start, end)
        if not attempt(board, Move([slot, *slid.release], [*slid.book, longer])):
            slot, seconds = longer, seconds - more


def _visible(board: Board, task: Task, slot: Slot, direction: int) -> int:
    """By how much its window and the outages would let it grow."""
    start, end = board.window_at(task, slot.antenna, slot.start) or (slot.start, slot.end)
    blocks = outage_blocks(board, task, slot.antenna, start, end)
    if direction == LATER:
        return min([end, *(lo for lo, _ in blocks if lo >= slot.end)]) - slot.end
    soonest = board.soonest(task, slot.channel, board.now)
    return slot.start - max([start, soonest, *(hi for _, hi in blocks if hi <= slot.start)])
