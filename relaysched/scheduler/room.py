"""Makes room for a piece by moving others. Frozen pieces and emergencies stay put, and nothing moves in vain."""

from collections.abc import Iterator
from typing import NamedTuple

from relaysched.scheduler.board import Board
from relaysched.scheduler.gaps import free_gaps, outage_blocks, slots_in_reach
from relaysched.scheduler.model import Gap, Slot, Task
from relaysched.scheduler.spans import Span, uncovered

# How far a push travels beyond the gap, and how many bookings are offered another antenna.
# They keep an answer local; the optimizer looks further.
_PUSH_DEPTH = 4
_MOST_RELOCATIONS = 8


class Push(NamedTuple):
    slot: Slot
    shifts: list[tuple[Slot, int]]


def make_room(board: Board, task: Task, length: int) -> bool:
    """Book one piece by pushing neighbours, or else by sending one to another antenna."""
    return push_in(board, task, length) or _relocate_one(board, task, length)


def push_in(board: Board, task: Task, length: int, *, antenna: str | None = None, near: Slot | None = None) -> bool:
    """Book one piece where the fewest neighbours shift; with `near`, only where it overlaps that slot."""
    pushes = [
        push
        for gap in _gaps_but_for_neighbours(board, task, length, antenna)
        for push in _pushes(board, task, length, gap, near)
        if near is None or (push.slot.start < near.end and near.start < push.slot.end)
    ]
    if not pushes:
        return False
    best = min(pushes, key=lambda push: _disturbance(task, push))
    for slot, _ in best.shifts:
        board.release(board.tasks[slot.task_id], [slot])
    for slot, shift in best.shifts:
        owner = board.tasks[slot.task_id]
        board.book(owner, [owner.slot(slot.antenna, slot.start + shift, slot.end + shift)])
    board.book(task, [best.slot])
    return True


def _disturbance(task: Task, push: Push) -> tuple[int, int, int]:
    shifted = sum(abs(shift) for _, shift in push.shifts)
    if task.emergency:
        return len(push.shifts), push.slot.start, shifted
    return len(push.shifts), shifted, push.slot.start


def _gaps_but_for_neighbours(board: Board, task: Task, length: int, only: str | None) -> Iterator[Gap]:
    for antenna, spans in board.reach(task).items():
        if only is None or antenna == only:
            for start, end in spans:
                start = max(start, board.now + task.setup)
                if end - start >= length:
                    usable = uncovered(start, end, _fixed_blocks(board, task, antenna, start, end))
                    yield from (Gap(lo, hi, antenna) for lo, hi in usable if hi - lo >= length)


def _fixed_blocks(board: Board, task: Task, antenna: str, start: int, end: int) -> list[Span]:
    """What a push along one antenna cannot shift: outages, and the spacecraft's service elsewhere."""
    blocks = [(slot.start, slot.end) for slot in board.simultaneous(task, start, end) if slot.antenna != antenna]
    return blocks + outage_blocks(board, task, antenna, start, end)


def _pushes(board: Board, task: Task, length: int, gap: Gap, near: Slot | None) -> Iterator[Push]:
    """Every place in the antenna's sequence where the piece fits once its neighbours give way."""
    slots = board.lane(gap.antenna).slots
    busy = length + task.turnaround
    lo, hi = gap.start - task.setup, gap.end + task.teardown
    first, stop = board.lane(gap.antenna).busy_range(lo, hi)
    left, right = max(0, first - _PUSH_DEPTH), min(len(slots), stop + _PUSH_DEPTH)
    chain = slots[left:right]
    floor = slots[left - 1].busy_to if left else 0
    ceiling = slots[right].busy_from if right < len(slots) else 1 << 62
    if ceiling - floor - sum(slot.busy_to - slot.busy_from for slot in chain) < busy:
        return
    leeways = [_leeway(board, slot) for slot in chain]
    floors, ceilings = [floor], [ceiling]
    for slot, (back, _) in zip(chain, leeways, strict=True):
        floors.append(max(floors[-1], slot.busy_from - back) + slot.busy_to - slot.busy_from)
    for slot, (_, forth) in zip(reversed(chain), reversed(leeways), strict=True):
        ceilings.append(min(ceilings[-1], slot.busy_to + forth) - slot.busy_to + slot.busy_from)
    ceilings.reverse()
    for place in range(first - left, stop - left + 1):
        earliest, latest = max(lo, floors[place]), min(hi, ceilings[place]) - busy
        if earliest > latest:
            continue
        if near:
            wishes = [near.busy_from]
        else:
            wishes = [chain[place - 1].busy_to if place else earliest]
            wishes += [chain[place].busy_from - busy] if place < len(chain) else []
        for begin in sorted({min(max(wish, earliest), latest) for wish in wishes}):
            slot = task.slot(gap.antenna, begin + task.setup, begin + task.setup + length)
            yield Push(slot, _shifts(chain, place, slot))


def _leeway(board: Board, slot: Slot) -> tuple[int, int]:
    """How far a slot could move back and forth if it were alone on its antenna."""
    if not board.movable(slot):
        return 0, 0
    owner = board.tasks[slot.task_id]
    for start, end in board.reach(owner)[slot.antenna]:
        if end >= slot.end:
            start = max(start, board.fence + owner.setup)
            for lo, hi in _fixed_blocks(board, owner, slot.antenna, start, end):
                if hi <= slot.start:
                    start = max(start, hi)
                else:
                    end = min(end, lo)
            return slot.start - start, end - slot.end
    return 0, 0


def _shifts(chain: list[Slot], place: int, newcomer: Slot) -> list[tuple[Slot, int]]:
    shifts = []
    edge = newcomer.busy_from
    for slot in reversed(chain[:place]):
        if slot.busy_to <= edge:
            break
        shifts.append((slot, edge - slot.busy_to))
        edge -= slot.busy_to - slot.busy_from
    edge = newcomer.busy_to
    for slot in chain[place:]:
        if slot.busy_from >= edge:
            break
        shifts.append((slot, edge - slot.busy_from))
        edge += slot.busy_to - slot.busy_from
    return shifts


def _relocate_one(board: Board, task: Task, length: int) -> bool:
    movable = [slot for slot in slots_in_reach(board, task, board.now) if board.movable(slot)]
    # Short bookings are the likeliest to fit elsewhere.
    for slot in sorted(movable, key=lambda slot: slot.length)[:_MOST_RELOCATIONS]:
        owner = board.tasks[slot.task_id]
        same_spacecraft = board.settings.rules.spacecraft_exclusive and owner.spacecraft == task.spacecraft
        mark = board.mark()
        board.release(owner, [slot])
        if _nearest_gap(board, owner, slot, elsewhere=not same_spacecraft):
            # The newcomer goes first, so that the booking does not take the very time that it needs.
            placed = push_in(board, task, length, antenna=None if same_spacecraft else slot.antenna)
            if placed and (new_home := _nearest_gap(board, owner, slot, elsewhere=False)):
                board.book(owner, [new_home])
                return True
        board.rollback(mark)
    return False


def _nearest_gap(board: Board, owner: Task, slot: Slot, *, elsewhere: bool) -> Slot | None:
    gaps = free_gaps(board, owner, at_least=slot.length, since=board.fence)
    if elsewhere:
        gaps = [gap for gap in gaps if gap.antenna != slot.antenna or not gap.start <= slot.start < gap.end]
    return closest_slot(owner, gaps, slot)


def closest_slot(task: Task, gaps: list[Gap], old: Slot) -> Slot | None:
    """A slot of the old one's length that starts as near to it as the gaps allow."""
    starts = [(min(max(old.start, gap.start), gap.end - old.length), gap.antenna) for gap in gaps]
    if not starts:
        return None
    start, antenna = min(starts, key=lambda choice: abs(choice[0] - old.start))
    return task.slot(antenna, start, start + old.length)
