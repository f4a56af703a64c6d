"""Makes room for a piece by moving others. Frozen pieces and emergencies stay put, and nothing moves in vain."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from relaysched.scheduler.placing.gaps import free_gaps, outage_blocks, reach_around, slots_in_reach
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.claims import span_on
from relaysched.scheduler.state.spans import FOREVER, Span, overlapping, uncovered
from relaysched.scheduler.state.tasks import Channel, Gap, Slot, Task

# How far a push travels beyond the gap, and how many bookings are retry another antenna, how far off.
# They keep an answer local; the optimizer looks further.
_PUSH_DEPTH = 3
_MOST_RELOCATIONS = 4
_FARTHEST_RELOCATION_S = 12 * 3600


class Push(NamedTuple):
    slot: Slot
    shifts: list[tuple[Slot, int]]


class _Place(NamedTuple):
    """Between two neighbours of a chain: the range in which a set-up could start once they give way."""

    chain: list[Slot]
    before: int
    earliest: int
    latest: int


def make_room(board: Board, task: Task, length: int) -> bool:
    """Book one piece by pushing neighbours, or else by sending one to another antenna."""
    return push_in(board, task, length) or _relocate_one(board, task, length)


def push_in(board: Board, task: Task, length: int, *, channel: Channel | None = None, near: Slot | None = None) -> bool:
    """Book one piece where the fewest neighbours shift; with `near`, only where it overlaps that slot."""
    pushes = [
        push
        for name, spans in (reach_around(board, task, near) if near else board.reach(task)).items()
        for option in board.claims.channels(name)
        if channel is None or board.claims.share_antenna(option, channel)
        for lane in board.claims.antenna_lanes(option)
        for span in spans
        for push in _pushes(board, task, length, option, lane, span, near)
        if near is None or abs(push.slot.start - near.start) < length
    ]
    if not pushes:
        return False
    best = min(pushes, key=lambda push: _disturbance(task, push))
    for slot, _ in best.shifts:
        board.release(board.tasks[slot.task_id], [slot])
    for slot, shift in best.shifts:
        owner = board.tasks[slot.task_id]
        board.book(owner, [owner.slot(slot.channel, slot.start + shift, slot.end + shift)])
    board.book(task, [best.slot])
    return True


def _disturbance(task: Task, push: Push) -> tuple[int, int, int]:
    shifted = sum(abs(shift) for _, shift in push.shifts)
    if task.emergency:
        return len(push.shifts), push.slot.start, shifted
    return len(push.shifts), shifted, push.slot.start


def _pushes(
    board: Board, task: Task, length: int, channel: Channel, lane: Channel, span: Span, near: Slot | None
) -> Iterator[Push]:
    start, end = max(span[0], board.now + task.setup), span[1]
    busy = length + task.turnaround
    if end - start < length or not (places := _places(board, lane, start - task.setup, end + task.teardown, busy)):
        return
    for lo, hi in uncovered(start, end, _fixed_blocks(board, task, channel, lane, start, end)):
        for chain, before, earliest, latest in places:
            earliest, latest = max(earliest, lo - task.setup), min(latest, hi + task.teardown - busy)
            if earliest > latest:
                continue
            wishes = [
                chain[before - 1].busy_to if before else earliest,
                *(s.busy_from - busy for s in chain[before:][:1]),
            ]
            for begin in sorted({min(max(wish, earliest), latest) for wish in ([near.busy_from] if near else wishes)}):
                slot = task.slot(channel, begin + task.setup, begin + task.setup + length)
                yield Push(slot, _shifts(chain, before, slot))


def _fixed_blocks(board: Board, task: Task, channel: Channel, lane: Channel, start: int, end: int) -> list[Span]:
    """What a push along one lane cannot shift: outages, and the slots that hold only the task's other lanes."""
    blocks = outage_blocks(board, task, channel.antenna, start, end)
    for name, before, after in board.claims.of(task, channel):
        if name != lane:
            for slot in board.lane(name).during(start - before, end + after):
                if lane not in board.claims.antenna_lanes(slot.channel):
                    lo, hi = span_on(name, slot)
                    blocks.append((lo - after, hi + before))
    return blocks


def _places(board: Board, name: Channel, start: int, end: int, busy: int) -> list[_Place]:
    """This is the hot spot of a full network, so it spells out its comparisons."""
    lane = board.lane(name)
    slots = lane.slots
    first, stop = lane.range_of(start, end)
    left, right = max(0, first - _PUSH_DEPTH), min(len(slots), stop + _PUSH_DEPTH)
    floor = lane.ends[left - 1] if left else 0
    ceiling = lane.starts[right] if right < len(slots) else FOREVER
    if ceiling - floor - sum(lane.ends[left:right]) + sum(lane.starts[left:right]) < busy:
        return []
    chain = slots[left:right]
    frozen_until = board.frozen_until
    floors, limits = [floor], []
    for slot in chain:
        size = slot.busy_to - slot.busy_from
        if slot.busy_from < frozen_until:
            floor = limit = slot.busy_to
        else:
            soonest, limit = board.leeways.get(slot) or _leeway(board, slot, name)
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
    start, end = slot.start, slot.end
    if not owner.emergency:
        start, end = overlapping(board.reach(owner)[slot.antenna], start, end)[0]
        for lo, hi in _fixed_blocks(board, owner, slot.channel, lane, start, end):
            start, end = (max(start, hi), end) if hi <= slot.start else (start, min(end, lo))
    leeway = start - owner.setup, end + owner.teardown
    # An array's leeway depends on every member's other bookings, so it would not keep.
    if slot.channel == lane:
        board.leeways[slot] = leeway
        board.leeways_of[owner.spacecraft].append(slot)
    return leeway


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


def _relocate_one(board: Board, task: Task, length: int) -> bool:
    for slot in islice(_likely_to_relocate(board, task), _MOST_RELOCATIONS):
        owner = board.tasks[slot.task_id]
        same_spacecraft = board.claims.service_lane(owner) == board.claims.service_lane(task)
        mark = board.mark()
        board.release(owner, [slot])
        # The newcomer goes first, so that the booking does not take the very time that it needs.
        if push_in(board, task, length, channel=None if same_spacecraft else slot.channel):
            gaps = free_gaps(board, owner, at_least=slot.length, since=board.frozen_until)
            if new_home := closest_slot(owner, gaps, slot):
                board.book(owner, [new_home])
                return True
        board.rollback(mark)
    return False


def _likely_to_relocate(board: Board, task: Task) -> Iterator[Slot]:
    """The bookings in the task's way that can see an idle stretch of their size, shortest first."""
    frozen_until = board.frozen_until
    movable = [slot for slot in slots_in_reach(board, task, board.now) if slot.busy_from >= frozen_until]
    owners = {slot: owner for slot in movable if not (owner := board.tasks[slot.task_id]).emergency}
    if not owners:
        return
    start = max(frozen_until, min([owner.earliest - owner.setup for owner in owners.values()]))
    end = max([owner.latest + owner.teardown for owner in owners.values()])
    start, end = (
        max(start, movable[0].start - _FARTHEST_RELOCATION_S),
        min(end, movable[-1].end + _FARTHEST_RELOCATION_S),
    )
    shortest = min([slot.busy_to - slot.busy_from for slot in owners])
    antennas = set[str]().union(*map(board.reach, owners.values()))
    channels = [channel for name in antennas for channel in board.claims.channels(name)]
    idle = [Gap(*span, one) for one in channels for span in board.idle_in(one, start, end, at_least=shortest)]
    for slot in sorted(owners, key=lambda slot: slot.end - slot.start) if idle else ():
        if _could_serve(board, owners[slot], slot.end - slot.start, idle):
            yield slot


def _could_serve(board: Board, task: Task, length: int, idle: list[Gap]) -> bool:
    for lo, hi, (antenna, _) in idle:
        lo, hi = lo + task.setup, hi - task.teardown
        if hi - lo >= length and hi - length >= task.earliest and lo + length <= task.latest:
            for start, end in overlapping(board.reach(task).get(antenna, []), lo, hi):
                if min(hi, end) - max(lo, start) >= length:
                    return True
    return False


def closest_slot(task: Task, gaps: list[Gap], old: Slot) -> Slot | None:
    """A slot of the old one's length that starts as near to it as the gaps allow."""
    starts = [(min(max(old.start, gap.start), gap.end - old.length), gap.channel) for gap in gaps]
    if not starts:
        return None
    start, channel = min(starts, key=lambda choice: abs(choice[0] - old.start))
    return task.slot(channel, start, start + old.length)
