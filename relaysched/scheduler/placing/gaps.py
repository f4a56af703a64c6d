"""Where a task could be served: its visibility, less outages and the lanes that others hold."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from operator import itemgetter

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.allowance import windows_within_quota
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.claims import LaneName, span_on
from relaysched.scheduler.state.lane import Lane
from relaysched.scheduler.state.slots import Channel, Gap, Slot
from relaysched.scheduler.state.spacing import limits_of
from relaysched.scheduler.state.spans import FOREVER, Spans, clipped, merged, overlapping, uncovered, without
from relaysched.scheduler.state.tasks import Task

# Maps the slots in the way to those to reckon with, for asking "what if these were gone?".
Obstacles = Callable[[list[Slot]], list[Slot]]
_START = itemgetter(0)


def free_gaps(
    board: Board,
    task: Task,
    *,
    at_least: int = 1,
    since: int | None = None,
    until: int = FOREVER,
    first: int = FOREVER,
    obstacles: Obstacles | None = None,
    windows: dict[str, Spans] | None = None,
    ignoring: Slot | None = None,
) -> list[Gap]:
    """`since` is the earliest start of a set-up: now, unless given. With `first`, only so many, in time order.

    `windows` are those to look in. By default they are all that the task may use and its quota allows. A slot of its
    own that it is `ignoring` still holds its antenna, but not the spacecraft.
    """
    claims, request, since = board.claims, task.request, board.now if since is None else since
    start, end = board.service_window(task)
    start, end = max(start, since + claims.least_notice(task)), min(end, until)
    lane_of = (
        _lanes_with_only(board, obstacles, start - request.setup, end + request.teardown) if obstacles else board.lane
    )
    gaps: list[Gap] = []
    last_start = FOREVER
    windows = windows_within_quota(board, task, at_least) if windows is None else windows
    if len(windows) > tuning.MANY_ANTENNAS and not ignoring:
        # All antennas share the service lane, so it is asked once.
        idle = lane_of(claims.service_lane(task)).idle(start, end, at_least)
        board.step.work += 4 + len(idle)
        if not idle:
            return gaps
        start, end = idle[0][0], idle[-1][1]
    for antenna, spans in windows.items():
        if last_start <= start:
            break
        opens, closes = spans[0][0], spans[-1][1]
        opens, closes = start if start > opens else opens, end if end < closes else closes
        for channel in claims.channels(antenna) if closes - opens >= at_least else ():
            if opens >= last_start:
                continue
            if claims.switch_s is None:
                gaps += _gaps_on(
                    board, task, channel, spans, opens, closes, at_least, lane_of, first, last_start, ignoring
                )
            else:
                visible = clipped(spans, max(opens, board.soonest(task, channel, since)), closes)
                gaps += _gaps_beside_links(board, task, channel, visible, at_least, lane_of, ignoring)
            if len(gaps) >= first:
                gaps = sorted(gaps, key=_START)[:first]
                last_start = gaps[-1].start
    return gaps


def all_gaps(board: Board, task: Task, since: int) -> list[Gap] | None:
    """Every gap of a task with few windows; None if it has many. The two stages and the diagnosis share one look."""
    step, windows = board.step, board.usable_windows(task)
    if not step.writes or board.quotas.binds(task) or sum(map(len, windows.values())) > tuning.FEW_WINDOWS:
        return None
    known = step.last_gaps
    if known is None or known[0] is not step.writes[-1] or known[1] is not task or known[2] != since:
        known = step.last_gaps = step.writes[-1], task, since, free_gaps(board, task, since=since, windows=windows)
    return known[3]


def gaps_between(board: Board, task: Task, channel: Channel, start: int, end: int) -> list[Gap]:
    """The free gaps on one channel within a span. The gaps of a series and the quota are left to the rules."""
    start = max(start, board.first_start(task), board.soonest(task, channel, board.now))
    visible = clipped(board.usable_windows(task).get(channel.antenna, []), start, min(end, task.request.latest))
    return _gaps_beside_links(board, task, channel, visible, 1, board.lane)


def _gaps_beside_links(
    board: Board,
    task: Task,
    channel: Channel,
    visible: Spans,
    at_least: int,
    lane_of: Callable[[LaneName], Lane],
    ignoring: Slot | None = None,
) -> list[Gap]:
    """Asks about each slot what it denies, which is slower than `_gaps_on` but knows of pieces on one link."""
    if not visible:
        return []
    (start, end), claims = (visible[0][0], visible[-1][1]), board.claims
    blocks = outage_blocks(board, task, channel.antenna, start, end)
    for name, before, after in claims.of(task, channel):
        for slot in lane_of(name).during(start - before, end + after):
            if slot is not ignoring or slot.channel == channel:
                blocks += filter(None, [claims.denied(task, channel, board.tasks[slot.task_id], slot)])
    board.step.work += 4 + len(blocks)
    return [Gap(lo, hi, channel) for lo, hi in without(visible, merged(blocks)) if hi - lo >= at_least]


def _gaps_on(
    board: Board,
    task: Task,
    channel: Channel,
    windows: Spans,
    start: int,
    end: int,
    at_least: int,
    lane_of: Callable[[LaneName], Lane],
    most: int,
    last_start: int,
    ignoring: Slot | None,
) -> list[Gap]:
    """This is the engine's hot spot, so it spells out its comparisons."""
    claims = board.claims.of(task, channel)
    name, before, after = claims[0]
    gaps: list[Gap] = []
    # On a busy antenna nothing is idle for long enough, and the other obstacles need no look.
    lane = lane_of(name)
    idle = lane.idle(start - before, end + after, before + at_least + after)
    board.step.work += 4 + len(idle) + len(lane.slots) // 200
    if not idle:
        return gaps
    others = [(lane_of(name), before, after) for name, before, after in claims[1:]]
    outages = board.outages_of(channel.antenna)
    for lo, hi in idle:
        lo, hi = lo + before, hi - after
        for opens, closes in overlapping(windows, lo, hi):
            opens, closes = lo if lo > opens else opens, hi if hi < closes else closes
            if opens >= last_start or len(gaps) >= most:
                return gaps
            if closes - opens < at_least:
                continue
            board.step.work += 3
            blocks = outage_blocks(board, task, channel.antenna, opens, closes) if outages else []
            for lane, ahead, behind in others:
                starts, ends = lane.starts, lane.ends
                for at in range(bisect_right(ends, opens - ahead), bisect_left(starts, closes + behind)):
                    if lane.slots[at] is not ignoring:
                        blocks.append((starts[at] - behind, ends[at] + ahead))
            if not blocks:
                gaps.append(Gap(opens, closes, channel))
                continue
            for left, right in uncovered(opens, closes, blocks):
                if right - left >= at_least:
                    gaps.append(Gap(left, right, channel))
    return gaps


def _lanes_with_only(board: Board, obstacles: Obstacles, start: int, end: int) -> Callable[[LaneName], Lane]:
    lanes: dict[LaneName, Lane] = {}

    def lane_of(name: LaneName) -> Lane:
        if name not in lanes:
            lanes[name], slots = Lane(), board.lane(name).during(start, end)
            board.step.work += len(slots)
            for slot in obstacles(slots):
                lanes[name].add(slot, *span_on(name, slot))
        return lanes[name]

    return lane_of


def near_horizon(board: Board, task: Task, bookings: int) -> int:
    """The time by which about so many bookings have met the task's windows. It bounds a search that weighs each."""
    start, end = board.service_window(task)
    if len(board.tasks) <= bookings:
        return end
    start = max(start, board.now)
    seen = {
        name: near for name, windows in board.usable_windows(task).items() if (near := overlapping(windows, start, end))
    }
    start = max(start, min((windows[0][0] for windows in seen.values()), default=end))
    lanes = [board.lane(lane) for antenna in seen for lane in board.claims.all_lanes(antenna)]
    each = max(tuning.BOOKINGS_WEIGHED_PER_LANE, bookings // max(1, len(lanes)))
    board.step.work += 2 * len(lanes)
    for lane in lanes:
        if (at := bisect_left(lane.starts, start + task.request.duration) + each) < len(lane.starts):
            end = min(end, lane.starts[at])
    return end


def outage_blocks(board: Board, task: Task, antenna: str, start: int, end: int) -> Spans:
    """The service time that outages deny the task around a span, set-up and teardown counted."""
    outages = board.outages_of(antenna)
    if not outages:
        return []
    near = overlapping(outages, start - task.request.setup, end + task.request.teardown)
    return [(lo - task.request.teardown, hi + task.request.setup) for lo, hi in near]


def gaps_around(board: Board, task: Task, gaps: Iterable[Gap], owner: Task, slot: Slot) -> list[Gap]:
    """What is left of the task's gaps once the owner's slot stands."""
    left = []
    first, last = slot.busy_from - task.request.teardown, slot.busy_to + task.request.setup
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


def free_until(board: Board, task: Task, slot: Slot, *, past: Callable[[Slot], bool]) -> int:
    """How late a slot that the task holds could end, if the slots that it may go `past` were out of its way."""
    window = board.window_at(task, slot.antenna, max(slot.start, board.now))
    lacking = task.request.duration - (task.booked if task.request.splittable else slot.length)
    end = min(window[1] if window else slot.end, slot.end + lacking, limits_of(board, task).end_by)
    limits = [start for start, _ in outage_blocks(board, task, slot.antenna, max(slot.start, board.now), end)]
    for lane, _, after in board.claims.of(task, slot.channel):
        for other in board.lane(lane).during(slot.end, end + after):
            if other.start > slot.start and not past(other):
                limits.append((board.claims.denied(task, slot.channel, board.tasks[other.task_id], other) or (end,))[0])
    return min([end, *limits])


def slots_in_the_way(board: Board, task: Task, channel: Channel, start: int, end: int) -> list[Slot]:
    """Other tasks' slots that hold a lane which service in a span would need."""
    claims, slots = board.claims, list[Slot]()
    board.step.work += 5
    for lane, before, after in claims.of(task, channel):
        slots += board.lane(lane).during(start - before, end + after)
    others = [slot for slot in dict.fromkeys(slots) if slot.task_id != task.id]
    if claims.switch_s is None:
        return others
    denied = ((slot, claims.denied(task, channel, board.tasks[slot.task_id], slot)) for slot in others)
    return [slot for slot, span in denied if span and span[0] < end and start < span[1]]


def blockers_of(board: Board, task: Task, slots: Iterable[Slot]) -> list[Slot]:
    return sorted(
        {other for slot in slots for other in slots_in_the_way(board, task, slot.channel, slot.start, slot.end)}
    )


def slots_in_reach(board: Board, task: Task, since: int, until: int = FOREVER) -> list[Slot]:
    """Other tasks' slots that take away some of the task's visibility. One may be listed several times."""
    start, end = board.service_window(task)
    start, end = max(start, since + task.request.setup), min(end, until)
    slots: list[Slot] = []
    for antenna, windows in board.usable_windows(task).items():
        spans = clipped(windows, start, end)
        channels = board.claims.channels(antenna)
        for channel in channels:
            # The service lane is the same for every beam.
            for name, before, after in board.claims.of(task, channel)[: None if channel is channels[0] else -1]:
                if lane := board.lanes.get(name):
                    starts, ends, held = lane.starts, lane.ends, lane.slots
                    for lo, hi in spans:
                        slots += held[bisect_right(ends, lo - before) : bisect_left(starts, hi + after)]
        board.step.work += len(channels) * (3 + len(spans))
    return [slot for slot in slots if slot.task_id != task.id] if task.slots else slots
