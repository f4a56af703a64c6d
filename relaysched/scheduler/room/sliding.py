"""How far bookings can slide, pushing their neighbours on every lane that they hold."""

from bisect import bisect_left
from collections.abc import Iterator

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.rules import Move
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spacing import limits_of
from relaysched.scheduler.state.spans import overlapping
from relaysched.scheduler.state.tasks import Task

EARLIER, LATER = -1, 1


class Slack:
    """Its answers hold for the board as it stands, so make a new one after a change."""

    def __init__(self, board: Board, depth: int) -> None:
        self._board, self._depth = board, depth
        self._known: dict[Slot, tuple[int, int, int]] = {}
        # The slack found, and how much was asked for. Less than that is all there is.
        self._slack: dict[tuple[Slot, int], tuple[int, int]] = {}

    def of(self, slot: Slot, direction: int, wanted: int, depth: int | None = None) -> int:
        """The seconds by which a slot can slide, up to those `wanted`, with so many neighbours giving way."""
        if (known := self._slack.get((slot, direction))) and (known[0] < known[1] or wanted <= known[0]):
            return known[0] if known[0] < wanted else wanted
        depth = self._depth if depth is None else depth
        if room := min(wanted, (self._known.get(slot) or self._play(slot))[direction]):
            self._board.step.work += 3
            for neighbour, idle in neighbours_of(self._board, slot, direction):
                if idle < room:
                    room = idle + (self.of(neighbour, direction, room - idle, depth - 1) if depth else 0)
        self._slack[slot, direction] = room, wanted
        return room

    def _play(self, slot: Slot) -> tuple[int, int, int]:
        """How far it could slide if it were alone. Indexed by direction."""
        board = self._board
        board.step.work += 8
        owner, play = board.tasks[slot.task_id], (0, 0, 0)
        if board.movable(slot) and (window := board.window_at(owner, slot.channel.antenna, slot.start)):
            setup, teardown = owner.request.setup, owner.request.teardown
            start, end = max(window[0], board.frozen_until + setup), window[1]
            if board.outages:
                for lo, hi in overlapping(board.outages_of(slot.channel.antenna), start - setup, end + teardown):
                    start, end = (max(start, hi + setup), end) if hi <= slot.start else (start, min(end, lo - teardown))
            if owner.request.spacing:
                limits = limits_of(board, owner)
                start, end = max(start, limits.start_from), min(end, limits.end_by)
                start = max(start, limits.end_from - slot.length) if slot == owner.slots[-1] else start
                end = min(end, limits.start_by + slot.length) if slot == owner.slots[0] else end
            play = 0, max(0, end - slot.end), max(0, slot.start - start)
        self._known[slot] = play
        return play


def neighbours_of(board: Board, slot: Slot, direction: int) -> Iterator[tuple[Slot, int]]:
    """On each lane of a slot, the next one in a direction, and the idle seconds up to it."""
    claims, owner = board.claims, board.tasks[slot.task_id]
    for name, start, end in claims.held(owner, slot):
        lane = board.lanes[name]
        at = bisect_left(lane.starts, start) + direction
        if 0 <= at < len(lane.slots):
            other = lane.slots[at]
            idle = lane.starts[at] - end if direction == LATER else start - lane.ends[at]
            if claims.switch_s is not None and claims.on_one_link(
                owner, slot.channel, board.tasks[other.task_id], other.channel
            ):
                between = other.start - slot.end if direction == LATER else slot.start - other.end
                idle = between - min(claims.switch_s, owner.turnaround)
            yield other, idle


def sliding_aside(board: Board, pushes: tuple[tuple[Slot, int], ...]) -> Move | None:
    """The move in which slots slide by so many seconds, and their neighbours as far as they must."""
    shifts: dict[Slot, int] = {}
    pending = list(pushes)
    while pending:
        slot, shift = pending.pop()
        board.step.work += 4
        if shift * shifts.get(slot, 0) < 0 or not board.movable(slot) or len(shifts) > tuning.MOST_SLID:
            return None
        if abs(shift) > abs(shifts.get(slot, 0)):
            shifts[slot], direction = shift, LATER if shift > 0 else EARLIER
            pending += [
                (other, shift - direction * idle)
                for other, idle in neighbours_of(board, slot, direction)
                if idle < abs(shift)
            ]
    return Move(list(shifts), [_shifted(board.tasks[slot.task_id], slot, shift) for slot, shift in shifts.items()])


def _shifted(owner: Task, slot: Slot, shift: int) -> Slot:
    return owner.slot(slot.channel, slot.start + shift, slot.end + shift)
