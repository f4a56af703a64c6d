"""How far bookings can slide, pushing their neighbours on every lane that they hold."""

from bisect import bisect_left
from collections.abc import Iterator

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.rules import Move
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Gap, Slot
from relaysched.scheduler.state.spacing import limits_of
from relaysched.scheduler.state.spans import FOREVER, Span, overlapping
from relaysched.scheduler.state.tasks import Task

EARLIER, LATER = -1, 1


class Slack:
    """Its answers hold for the board as it stands, so make a new one after a change."""

    def __init__(self, board: Board, depth: int) -> None:
        self._board, self._depth = board, depth
        # The slack found, and how much was asked for. Less than that is all there is.
        self._slack: dict[tuple[Slot, int], tuple[int, int]] = {}

    def of(self, slot: Slot, direction: int, wanted: int, depth: int | None = None) -> int:
        """The seconds by which a slot can slide, up to those `wanted`, with so many neighbours giving way."""
        if wanted <= 0:
            return 0
        if (known := self._slack.get((slot, direction))) and (known[0] < known[1] or wanted <= known[0]):
            return known[0] if known[0] < wanted else wanted
        board, depth = self._board, self._depth if depth is None else depth
        board.step.work += 6
        soonest, latest = play_of(board, slot)
        if room := min(wanted, latest - slot.busy_to if direction == LATER else slot.busy_from - soonest):
            for neighbour, idle in neighbours_of(board, slot, direction):
                if idle < room:
                    room = idle + (self.of(neighbour, direction, room - idle, depth - 1) if depth else 0)
        self._slack[slot, direction] = room, wanted
        return room


def play_of(board: Board, slot: Slot) -> Span:
    """The time within which a slot, with its padding, could slide if it were alone."""
    frozen_until = board.frozen_until
    if slot.busy_from < frozen_until or slot.task_id in board.step.fixed:
        return slot.busy_from, slot.busy_to
    soonest, latest = board.plays.get(slot) or _play(board, slot)
    return soonest if soonest > frozen_until else frozen_until, latest


def _play(board: Board, slot: Slot) -> Span:
    owner = board.tasks[slot.task_id]
    request, antenna = owner.request, slot.channel.antenna
    start, end = (board.movable(slot) and board.window_at(owner, antenna, slot.start)) or (slot.start, slot.end)
    outages = board.outages_of(antenna)
    for lo, hi in overlapping(outages, start - request.setup, end + request.teardown) if outages else ():
        start, end = (
            (max(start, hi + request.setup), end) if hi <= slot.start else (start, min(end, lo - request.teardown))
        )
    if request.spacing:
        limits = limits_of(board, owner)
        start, end = max(start, limits.start_from), min(end, limits.end_by)
        start = max(start, limits.end_from - slot.length) if slot == owner.slots[-1] else start
        end = min(end, limits.start_by + slot.length) if slot == owner.slots[0] else end
    play = min(start, slot.start) - request.setup, max(end, slot.end) + request.teardown
    # That of an occurrence or an agreed piece depends on other slots, so it would not keep.
    if not (request.spacing or request.agreed):
        board.plays[slot] = play
    return play


def could_hold(board: Board, task: Task, site: Gap, length: int) -> bool:
    """A quick look along the antenna alone. If it says no, no sliding can make room for a piece in the site.

    On a full network most searches end here, so it spells out its comparisons.
    """
    if board.claims.switch_s is not None:
        return True
    lane, request = board.lane(board.claims.antenna_lanes(site.channel)[0]), task.request
    opens, closes, busy = site.start - request.setup, site.end + request.teardown, length + task.turnaround
    (first, stop), starts, ends = lane.range_of(opens, closes), lane.starts, lane.ends
    left, right = max(0, first - tuning.SLIDE_DEPTH), min(len(starts), stop + tuning.SLIDE_DEPTH)
    floor, ceiling = ends[left - 1] if left else 0, starts[right] if right < len(starts) else FOREVER
    board.step.work += 4 + right - left
    if ceiling - floor - sum(ends[left:right]) + sum(starts[left:right]) < busy:
        return False
    plays, slots, frozen_until = board.plays, lane.slots, board.frozen_until
    # How early each slot could end with all before it slid back; then the same from the other side.
    floors = []
    for at in range(left, stop):
        floors.append(floor)
        soonest = starts[at] if starts[at] < frozen_until else (plays.get(slots[at]) or play_of(board, slots[at]))[0]
        floor = (floor if floor > soonest else soonest) + ends[at] - starts[at]
    floors.append(floor)
    for at in range(right, first - 1, -1):
        if at < right:
            latest = ends[at] if starts[at] < frozen_until else (plays.get(slots[at]) or play_of(board, slots[at]))[1]
            ceiling = (ceiling if ceiling < latest else latest) - ends[at] + starts[at]
        if at <= stop:
            floor = floors[at - left]
            if (ceiling if ceiling < closes else closes) - (floor if floor > opens else opens) >= busy:
                return True
    return False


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
