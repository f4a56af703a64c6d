"""Makes room for a piece by sliding its neighbours along one lane. Only movable bookings slide, and none in vain."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from relaysched.scheduler.placing.gaps import outage_blocks
from relaysched.scheduler.placing.rules import Move, attempt
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.claims import span_on
from relaysched.scheduler.state.lane import Lane
from relaysched.scheduler.state.slots import Channel, Slot
from relaysched.scheduler.state.spacing import limits_of
from relaysched.scheduler.state.spans import FOREVER, Span, clipped, overlapping, uncovered
from relaysched.scheduler.state.tasks import Task

# How many bookings a push travels beyond the window. A routine answer stays local; the optimizer looks further.
_DEPTH, _EMERGENCY_DEPTH = 3, 200
# Where a task's reach holds more windows and bookings than this, only the widest idle stretches are tried.
_MOST_LOOKED_AT, _STRETCHES_TRIED = 160, 8
_FARTHEST_LOOK_ON_OTHER_LANES = 32


class Push(NamedTuple):
    slot: Slot
    shifts: list[tuple[Slot, int]]


class _Site(NamedTuple):
    """Visibility on a channel, and the one of its lanes along which neighbours would slide."""

    start: int
    end: int
    channel: Channel
    lane: Channel


class _Place(NamedTuple):
    """Between two neighbours of a chain: the range in which a set-up could start once they give way."""

    chain: list[Slot]
    before: int
    earliest: int
    latest: int


def push_in(
    board: Board, task: Task, length: int, *, beside: Channel | None = None, near: Slot | None = None, since: int = 0
) -> bool:
    """Book one piece where the fewest neighbours shift.

    With `beside`, only on a channel that shares an antenna with it; with `near`, only where it overlaps that slot.
    """
    start, end = board.service_window(task)
    start = max(start, max(since, board.now) + task.request.setup)
    if near:
        start, end, beside = max(start, near.start - length + 1), min(end, near.end + length - 1), near.channel
    sites = _sites(board, task, length, start, end, beside)
    pushes = [push for site in sites for push in _pushes(board, task, length, site, near)]
    return bool(pushes) and carry_out(board, task, min(pushes, key=_disturbance))


def earliest_push(board: Board, task: Task, length: int, until: int) -> Push | None:
    """The push that gives an emergency its earliest start, ending by `until`."""
    start, end = board.service_window(task)
    best = None
    for site in sorted(
        _all_sites(_lanes(board, task, None), length, max(start, board.now + task.request.setup), min(end, until))
    ):
        if best and best.slot.start <= site.start:
            break
        for push in _pushes(board, task, length, site, None):
            if best is None or (push.slot.start, len(push.shifts)) < (best.slot.start, len(best.shifts)):
                best = push
    return best


def carry_out(board: Board, task: Task, push: Push) -> bool:
    old = [slot for slot, _ in push.shifts]
    new = [board.tasks[slot.task_id].slot(slot.channel, slot.start + by, slot.end + by) for slot, by in push.shifts]
    return not attempt(board, Move(old, [*new, push.slot]))


def _disturbance(push: Push) -> tuple[int, int, int]:
    return len(push.shifts), sum(abs(shift) for _, shift in push.shifts), push.slot.start


def _lanes(board: Board, task: Task, beside: Channel | None) -> Iterator[tuple[list[Span], Channel, Channel]]:
    claims = board.claims
    for antenna, windows in board.usable_windows(task).items():
        for channel in claims.channels(antenna):
            if beside is None or claims.share_antenna(channel, beside):
                for lane in claims.antenna_lanes(channel):
                    yield windows, channel, lane


def _all_sites(lanes: Iterable[tuple[list[Span], Channel, Channel]], length: int, start: int, end: int) -> list[_Site]:
    return [
        _Site(lo, hi, channel, lane)
        for windows, channel, lane in lanes
        for lo, hi in clipped(windows, start, end)
        if hi - lo >= length
    ]


def _sites(board: Board, task: Task, length: int, start: int, end: int, beside: Channel | None) -> list[_Site]:
    lanes = list(_lanes(board, task, beside))
    board.step.work += 3 * len(lanes)
    size = 0
    for windows, _, lane in lanes:
        first, stop = board.lane(lane).range_of(start, end)
        size += stop - first + len(windows)
    if size <= _MOST_LOOKED_AT:
        return _all_sites(lanes, length, start, end)
    busy = length + task.turnaround
    stretches = [
        (lo - hi, lo, hi, channel, lane, windows)
        for windows, channel, lane in lanes
        for lo, hi in board.lane(lane).idle(start, end, busy // (2 * _DEPTH))
    ]
    board.step.work += len(stretches)
    sites: list[_Site] = []
    for _, lo, hi, channel, lane, windows in sorted(stretches, key=lambda stretch: stretch[:2]):
        seen = clipped(windows, max(start, lo - busy), min(end, hi + busy))[:_STRETCHES_TRIED]
        sites += [_Site(*span, channel, lane) for span in seen if span[1] - span[0] >= length]
        if len(sites) >= _STRETCHES_TRIED:
            break
    return sites


def _pushes(board: Board, task: Task, length: int, site: _Site, near: Slot | None) -> Iterator[Push]:
    busy = length + task.turnaround
    depth = _EMERGENCY_DEPTH if task.emergency else _DEPTH
    if not (
        places := _places(
            board, site.lane, site.start - task.request.setup, site.end + task.request.teardown, busy, depth
        )
    ):
        return
    for lo, hi in uncovered(site.start, site.end, _fixed_blocks(board, task, site)):
        for chain, before, earliest, latest in places:
            earliest, latest = max(earliest, lo - task.request.setup), min(latest, hi + task.request.teardown - busy)
            if earliest > latest:
                continue
            if near or task.emergency:
                wishes = [near.busy_from if near else earliest]
            else:
                wishes = [chain[before - 1].busy_to if before else earliest]
                wishes += [slot.busy_from - busy for slot in chain[before : before + 1]]
            for begin in sorted({min(max(wish, earliest), latest) for wish in wishes}):
                slot = task.slot(site.channel, begin + task.request.setup, begin + task.request.setup + length)
                board.step.work += 5
                yield Push(slot, _shifts(chain, before, slot))
                if task.emergency and not near:
                    return


def _fixed_blocks(board: Board, task: Task, site: _Site) -> list[Span]:
    """What a push along one lane cannot shift: outages, and the slots that hold only the task's other lanes."""
    start, end, channel, lane = site
    blocks = outage_blocks(board, task, channel.antenna, start, end)
    for name, before, after in board.claims.of(task, channel):
        if name != lane:
            for slot in board.lane(name).during(start - before, end + after):
                if lane not in board.claims.antenna_lanes(slot.channel):
                    lo, hi = span_on(name, slot)
                    blocks.append((lo - after, hi + before))
    return blocks


def _chain_around(lane: Lane, first: int, stop: int, busy: int, depth: int) -> tuple[int, int]:
    """The slots that a push might reach. It dies out once it has passed as much idle time as it needs."""
    starts, ends, count = lane.starts, lane.ends, len(lane.slots)
    if depth == _DEPTH:
        return max(0, first - depth), min(count, stop + depth)
    left, right, idle = max(0, first - 1), min(count, stop + 1), 0
    while left > max(0, first - depth) and (idle := idle + starts[left] - ends[left - 1]) < busy:
        left -= 1
    idle = 0
    while right < min(count, stop + depth) and (idle := idle + starts[right] - ends[right - 1]) < busy:
        right += 1
    return left, right


def _places(board: Board, name: Channel, start: int, end: int, busy: int, depth: int) -> list[_Place]:
    """This is the hot spot of a full network, so it spells out its comparisons."""
    lane = board.lane(name)
    first, stop = lane.range_of(start, end)
    left, right = _chain_around(lane, first, stop, busy, depth)
    floor = lane.ends[left - 1] if left else 0
    ceiling = lane.starts[right] if right < len(lane.slots) else FOREVER
    board.step.work += 4
    if ceiling - floor - sum(lane.ends[left:right]) + sum(lane.starts[left:right]) < busy:
        return []
    chain = lane.slots[left:right]
    board.step.work += 3 * len(chain)
    frozen_until, known = board.frozen_until, board.leeways
    floors, limits = [floor], []
    for slot in chain:
        size = slot.busy_to - slot.busy_from
        if slot.busy_from < frozen_until:
            floor = limit = slot.busy_to
        else:
            soonest, limit = known.get(slot) or _leeway(board, slot, name)
            soonest = soonest if soonest > frozen_until else frozen_until
            floor = (floor if floor > soonest else soonest) + size
        floors.append(floor)
        limits.append((limit, size))
    places = []
    for before in range(len(chain), first - left - 1, -1):
        if before < len(chain):
            limit, size = limits[before]
            ceiling = (ceiling if ceiling < limit else limit) - size
        if ceiling - floors[before] >= busy and min(end, ceiling) - max(start, floors[before]) >= busy:
            places.append(_Place(chain, before, floors[before], ceiling - busy))
    return places[::-1]


def _leeway(board: Board, slot: Slot, lane: Channel) -> Span:
    """The time of a lane within which a slot could slide if it were alone there."""
    owner = board.tasks[slot.task_id]
    start, end = (board.movable(slot) and board.window_at(owner, slot.antenna, slot.start)) or (slot.start, slot.end)
    window, outages = end - start, board.outages_of(slot.channel.antenna)
    for lo, hi in overlapping(outages, start - owner.request.setup, end + owner.request.teardown) if outages else ():
        start, end = (
            (max(start, hi + owner.request.setup), end)
            if hi <= slot.start
            else (start, min(end, lo - owner.request.teardown))
        )
    for name, before, after in board.claims.of(owner, slot.channel):
        if name != lane:
            lo, hi = _between_fixed(board, board.lane(name), slot.start - before, lane, (start - before, end + after))
            start, end = lo + before, hi - after
    if owner.request.spacing:
        limits = limits_of(board, owner)
        start, end = max(start, limits.start_from), min(end, limits.end_by)
        start = max(start, limits.end_from - slot.length) if slot == owner.slots[-1] else start
        end = min(end, limits.start_by + slot.length) if slot == owner.slots[0] else end
        start, end = min(start, slot.start), max(end, slot.end)
    leeway = start - owner.request.setup, end + owner.request.teardown
    # The leeway of an array, an occurrence or an agreed piece depends on more than its own lanes, so it would not keep.
    if slot.channel == lane and not (owner.request.spacing or owner.request.agreed):
        board.leeways[slot] = leeway
        board.widest_leeway = max(board.widest_leeway, window)
    return leeway


def _between_fixed(board: Board, other: Lane, held_from: int, lane: Channel, span: Span) -> Span:
    """Narrow a span around one slot of another lane to its nearest neighbours there that do not slide with it."""
    (start, end), own, lanes_of = span, bisect_left(other.starts, held_from), board.claims.antenna_lanes
    at = own - 1
    while at >= 0 and other.ends[at] > start:
        if own - at > _FARTHEST_LOOK_ON_OTHER_LANES or lane not in lanes_of(other.slots[at].channel):
            start = other.ends[at]
        at -= 1
    at = own + 1
    while at < len(other.slots) and other.starts[at] < end:
        if at - own > _FARTHEST_LOOK_ON_OTHER_LANES or lane not in lanes_of(other.slots[at].channel):
            end = other.starts[at]
        at += 1
    return start, end


def _shifts(chain: list[Slot], before: int, newcomer: Slot) -> list[tuple[Slot, int]]:
    shifts = []
    edge = newcomer.busy_from
    for slot in reversed(chain[:before]):
        if slot.busy_to <= edge:
            break
        shifts.append((slot, edge - slot.busy_to))
        edge -= slot.busy_to - slot.busy_from
    edge = newcomer.busy_to
    for slot in chain[before:]:
        if slot.busy_from >= edge:
            break
        shifts.append((slot, edge - slot.busy_from))
        edge += slot.busy_to - slot.busy_from
    return shifts
