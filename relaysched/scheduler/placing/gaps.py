"""Where a task could be served: its visibility, less outages and the lanes that others hold."""

from collections.abc import Callable, Iterable

from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.claims import Claim, LaneName, span_on
from relaysched.scheduler.state.lane import Lane
from relaysched.scheduler.state.spans import Spans, overlapping, uncovered
from relaysched.scheduler.state.tasks import Channel, Gap, Slot, Task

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
    floor = (board.now if since is None else since) + task.setup
    lane_of = _lanes_with_only(board, task, standing) if standing else board.lane
    gaps = []
    for antenna, windows in (reach_around(board, task, around) if around else board.reach(task)).items():
        if not windows:
            continue
        start, end = max(floor, windows[0][0]), windows[-1][1]
        for channel in (around.channel,) if around else board.claims.channels(antenna):
            (lane, before, after), *others = board.claims.of(task, channel)
            # On a busy antenna nothing is idle for long enough, and the other obstacles need no look.
            for lo, hi in lane_of(lane).idle(start - before, end + after, before + at_least + after):
                lo, hi = lo + before, hi - after
                for opens, closes in overlapping(windows, lo, hi):
                    opens, closes = max(lo, opens), min(hi, closes)
                    if closes - opens >= at_least:
                        blocks = outage_blocks(board, task, antenna, opens, closes)
                        for claim in others:
                            blocks += _blocks(lane_of(claim[0]), claim, opens, closes)
                        free = uncovered(opens, closes, blocks)
                        gaps += [Gap(*span, channel) for span in free if span[1] - span[0] >= at_least]
    return gaps


def _blocks(lane: Lane, claim: Claim, start: int, end: int) -> Spans:
    _, before, after = claim
    first, stop = lane.range_of(start - before, end + after)
    return [(lane.starts[at] - after, lane.ends[at] + before) for at in range(first, stop)]


def _lanes_with_only(board: Board, task: Task, standing: Standing) -> Callable[[LaneName], Lane]:
    lanes: dict[LaneName, Lane] = {}

    def lane_of(name: LaneName) -> Lane:
        if name not in lanes:
            lanes[name] = Lane()
            for slot in standing(board.lane(name).during(task.earliest - task.setup, task.latest + task.teardown)):
                lanes[name].add(slot, *span_on(name, slot))
        return lanes[name]

    return lane_of


def reach_around(board: Board, task: Task, slot: Slot) -> dict[str, Spans]:
    return {slot.antenna: overlapping(board.reach(task).get(slot.antenna, []), slot.start, slot.end)}


def outage_blocks(board: Board, task: Task, antenna: str, start: int, end: int) -> Spans:
    """The service time that outages deny the task around a span, set-up and teardown counted."""
    outages = board.outages_of(antenna)
    if not outages:
        return []
    near = overlapping(outages, start - task.setup, end + task.teardown)
    return [(lo - task.teardown, hi + task.setup) for lo, hi in near]


def gaps_around(board: Board, task: Task, gaps: Iterable[Gap], owner: Task, slot: Slot) -> list[Gap]:
    """What is left of the task's gaps once the owner's slot stands."""
    left = []
    first, last = slot.busy_from - task.teardown, slot.busy_to + task.setup
    for gap in gaps:
        is_near = first < gap.end and gap.start < last
        lo, hi = (is_near and board.claims.denied(task, gap.channel, owner, slot)) or (gap.end, gap.end)
        if lo >= gap.end or hi <= gap.start:
            left.append(gap)
            continue
        if gap.start < lo:
            left.append(Gap(gap.start, lo, gap.channel))
        if hi < gap.end:
            left.append(Gap(hi, gap.end, gap.channel))
    return left


def book_if_free(board: Board, task: Task, slots: Iterable[Slot]) -> bool:
    """Book slots that were chosen elsewhere. On False the caller rolls back."""
    for slot in slots:
        gaps = free_gaps(board, task, at_least=max(1, slot.length), around=slot)
        if not any(gap.start <= slot.start < slot.end <= gap.end for gap in gaps):
            return False
        board.book(task, [slot])
    return True


def slots_in_the_way(board: Board, task: Task, channel: Channel, start: int, end: int) -> list[Slot]:
    """Other tasks' slots that hold a lane which service in a span would need."""
    slots: list[Slot] = []
    for lane, before, after in board.claims.of(task, channel):
        slots += board.lane(lane).during(start - before, end + after)
    return [slot for slot in dict.fromkeys(slots) if slot.task_id != task.id]


def slots_in_reach(board: Board, task: Task, since: int) -> list[Slot]:
    """Other tasks' slots that take away some of the task's visibility."""
    floor = since + task.setup
    slots: set[Slot] = set()
    for antenna, spans in board.reach(task).items():
        for channel in board.claims.channels(antenna):
            for name, before, after in board.claims.of(task, channel):
                lane = board.lane(name)
                for start, end in spans:
                    if end > floor:
                        slots.update(lane.during(max(start, floor) - before, end + after))
    return sorted(slots.difference(task.slots))
