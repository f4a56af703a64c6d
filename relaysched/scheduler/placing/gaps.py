"""Where a task could be served: its visibility, less outages and other bookings."""

from collections.abc import Callable, Iterable

from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import Spans, overlapping, uncovered
from relaysched.scheduler.state.tasks import Gap, Slot, Task

# Maps the slots in the way to those to reckon with, for asking "what if these were gone?".
Standing = Callable[[list[Slot]], list[Slot]]


def free_gaps(
    board: Board,
    task: Task,
    *,
    at_least: int = 1,
    since: int | None = None,
    standing: Standing | None = None,
    around: Slot | None = None,
) -> list[Gap]:
    """`since` is the earliest start of a set-up: now, unless given. `around` looks only in that slot's windows."""
    setup, teardown = task.setup, task.teardown
    floor = (board.now if since is None else since) + setup
    reach, first, last = board.reach(task), max(floor, task.earliest), task.latest
    if around:
        reach = reach_around(board, task, around)
        first, last = (spans[0][0], spans[-1][1]) if (spans := reach[around.antenna]) else (0, 0)
    beside = board.simultaneous(task, first, last)
    elsewhere = [(slot.start, slot.end) for slot in (standing(beside) if standing else beside)]
    gaps = []
    for antenna, spans in reach.items():
        lane = board.lane(antenna)
        for start, end in spans:
            if start < floor:
                start = floor
            if end - start < at_least:
                continue
            lowest, stop = lane.range_of(start - setup, end + teardown)
            busy: Iterable[tuple[int, int]] = zip(lane.starts[lowest:stop], lane.ends[lowest:stop], strict=True)
            if standing:
                busy = [(slot.busy_from, slot.busy_to) for slot in standing(lane.slots[lowest:stop])]
            # On a busy antenna nothing is left after this pass, and the other obstacles need no look.
            between = []
            for busy_from, busy_to in busy:
                if busy_from - teardown - start >= at_least:
                    between.append((start, busy_from - teardown))
                if busy_to + setup > start:
                    start = busy_to + setup
            if end - start >= at_least:
                between.append((start, end))
            for start, end in between:
                blocks = overlapping(elsewhere, start, end) + outage_blocks(board, task, antenna, start, end)
                for lo, hi in uncovered(start, end, blocks) if blocks else ((start, end),):
                    if hi - lo >= at_least:
                        gaps.append(Gap(lo, hi, antenna))
    return gaps


def reach_around(board: Board, task: Task, slot: Slot) -> dict[str, Spans]:
    return {slot.antenna: overlapping(board.reach(task).get(slot.antenna, []), slot.start, slot.end)}


def outage_blocks(board: Board, task: Task, antenna: str, start: int, end: int) -> Spans:
    """The service time that outages deny the task around a span, set-up and teardown counted."""
    outages = board.outages.get(antenna)
    if not outages:
        return []
    near = overlapping(outages, start - task.setup, end + task.teardown)
    return [(lo - task.teardown, hi + task.setup) for lo, hi in near]


def gaps_around(gaps: Iterable[Gap], task: Task, slot: Slot, *, on_every_antenna: bool) -> list[Gap]:
    """What is left of the task's gaps once `slot` stands."""
    left = []
    for gap in gaps:
        if gap.antenna == slot.antenna:
            lo, hi = slot.busy_from - task.teardown, slot.busy_to + task.setup
        elif on_every_antenna:
            lo, hi = slot.start, slot.end
        else:
            lo = hi = gap.end
        if lo >= gap.end or hi <= gap.start:
            left.append(gap)
            continue
        if gap.start < lo:
            left.append(Gap(gap.start, lo, gap.antenna))
        if hi < gap.end:
            left.append(Gap(hi, gap.end, gap.antenna))
    return left


def book_if_free(board: Board, task: Task, slots: Iterable[Slot]) -> bool:
    """Book slots that were chosen elsewhere. On False the caller rolls back."""
    for slot in slots:
        gaps = free_gaps(board, task, at_least=max(1, slot.length), around=slot)
        if not any(gap.start <= slot.start < slot.end <= gap.end for gap in gaps):
            return False
        board.book(task, [slot])
    return True


def slots_in_the_way(board: Board, task: Task, antenna: str, start: int, end: int) -> list[Slot]:
    """Other tasks' slots that meet service in a span, on its antenna or on the task's spacecraft."""
    slots = board.lane(antenna).during(start - task.setup, end + task.teardown)
    slots += [slot for slot in board.simultaneous(task, start, end) if slot.antenna != antenna]
    return [slot for slot in slots if slot.task_id != task.id]


def slots_in_reach(board: Board, task: Task, since: int) -> list[Slot]:
    """Other tasks' slots that take away some of the task's visibility."""
    floor = since + task.setup
    slots: set[Slot] = set()
    for antenna, spans in board.reach(task).items():
        for start, end in spans:
            if end > floor:
                start = start if start > floor else floor
                slots.update(board.lane(antenna).during(start - task.setup, end + task.teardown))
                slots.update(board.simultaneous(task, start, end))
    return sorted(slots.difference(task.slots))
