"""Lists the ways to fit one piece in among other bookings. Nothing here changes the board.

Each booking denies the piece a range of starts. Sliding it aside shrinks that range, perhaps to nothing. So at any
start, each booking is out of the way, can slide out of it, or must be ejected to find other time. Only the starts at
which that changes for some booking are worth a look.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.allowance import windows_within_quota
from relaysched.scheduler.placing.gaps import near_horizon, outage_blocks
from relaysched.scheduler.room.harm import shift_cost
from relaysched.scheduler.room.sliding import EARLIER, LATER, Slack
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Gap, Slot
from relaysched.scheduler.state.spans import FOREVER, clipped
from relaysched.scheduler.state.tasks import Task


class Way(NamedTuple):
    """Slots to book, and what must happen to others first."""

    slots: list[Slot]
    ejected: tuple[Slot, ...] = ()
    # Slots that slide, each with its shift in seconds.
    pushes: tuple[tuple[Slot, int], ...] = ()
    # Slots that are given up for the new ones.
    replaced: tuple[Slot, ...] = ()

    @property
    def least_disturbance(self) -> float:
        return tuning.MOVE * len(self.ejected) + sum([shift_cost(abs(shift)) for _, shift in self.pushes])


# The open range of starts that a booking denies, the same once it has slid, and its slot if it may be ejected.
_Obstacle = tuple[int, int, int, int, Slot | None, bool]


def sites_for(board: Board, task: Task, length: int, since: int, until: int, near: Slot | None) -> list[Gap]:
    """The stretches of its windows in which to look. If they hold too many bookings, the likeliest are picked."""
    start, end = board.service_window(task)
    claims, end = board.claims, min(end, until)
    if task.emergency:
        end = min(end, near_horizon(board, task, tuning.BOOKINGS_WEIGHED))
    choices, size = [], 0
    for antenna, windows in windows_within_quota(board, task, length).items():
        for channel in claims.channels(antenna):
            lane = board.lane(claims.antenna_lanes(channel)[0])
            first, stop = lane.range_of(start, end)
            size += stop - first + len(windows)
            choices.append((channel, windows, max(start, board.soonest(task, channel, since)), lane))
    board.step.work += 3 * len(choices)
    if size <= tuning.BOOKINGS_WEIGHED or task.emergency:
        sites = (
            Gap(lo, hi, channel) for channel, windows, opens, _ in choices for lo, hi in clipped(windows, opens, end)
        )
        return sorted(site for site in sites if site.end - site.start >= length)[: tuning.BOOKINGS_WEIGHED]
    busy = length + task.turnaround
    # Around its old place, and around the widest idle stretches.
    stretches = (
        [(-FOREVER - (choice[0] == near.channel), near.start, near.end, index) for index, choice in enumerate(choices)]
        if near
        else []
    )
    stretches = sorted(stretches)[: tuning.SITES_TRIED]
    for index, (_, _, opens, lane) in enumerate(choices):
        stretches += [(lo - hi, lo, hi, index) for lo, hi in lane.idle(opens, end, busy // (2 * tuning.SLIDE_DEPTH))]
    board.step.work += len(stretches)
    picked: list[Gap] = []
    for _, lo, hi, index in sorted(stretches):
        channel, windows, opens, _ = choices[index]
        seen = clipped(windows, max(opens, lo - busy), min(end, hi + busy))[: tuning.SITES_TRIED]
        picked += [Gap(*span, channel) for span in seen if span[1] - span[0] >= length]
        if len(picked) >= tuning.SITES_TRIED * (1 + bool(near)):
            break
    return picked


def ways_in(
    board: Board,
    task: Task,
    length: int,
    sites: Iterable[Gap],
    slack: Slack | None,
    may_eject: Callable[[Slot], bool],
    near: Slot | None,
    *,
    both_ends: bool = False,
) -> list[Way]:
    """For each site and set of bookings to eject, the start that suits best. Without `slack`, nothing slides.

    With `both_ends`, the first and last starts are listed too, which leave the ejected the most room on one side.
    """
    ways = []
    for site in sites:
        obstacles = sorted(_obstacles(board, task, length, site, slack, may_eject), key=lambda one: one[0])
        first, last = site.start, site.end - length
        starts = {first, last, *(edge for one in obstacles for edge in one[:4] if first < edge < last)}
        if near:
            starts.add(min(max(near.start, first), last))
        board.step.work += 4 + 2 * len(starts)
        best: dict[tuple[Slot, ...], tuple[tuple[float, ...], int, list[tuple[Slot, int]]]] = {}
        earliest: dict[tuple[Slot, ...], tuple[int, list[tuple[Slot, int]]]] = {}
        latest = earliest.copy()
        for start, ejected, pushes in _sweep(sorted(starts), obstacles):
            if both_ends and ejected:
                earliest.setdefault(ejected, (start, pushes))
                latest[ejected] = start, pushes
            if task.emergency:
                best.setdefault(ejected, ((), start, pushes))
                continue
            shifts = [abs(shift) for _, shift in pushes]
            own = [abs(start - near.start)] if near else []
            cost = sum(map(shift_cost, shifts + own)), sum(shifts + own)
            if ejected not in best or cost < best[ejected][0]:
                best[ejected] = cost, start, pushes
        found = {(ejected, start): pushes for ejected, (_, start, pushes) in best.items()}
        found |= {(ejected, start): pushes for ends in (earliest, latest) for ejected, (start, pushes) in ends.items()}
        ways += [
            Way([task.slot(site.channel, start, start + length)], ejected, tuple(pushes))
            for (ejected, start), pushes in found.items()
        ]
    return ways


def _obstacles(
    board: Board, task: Task, length: int, site: Gap, slack: Slack | None, may_eject: Callable[[Slot], bool]
) -> Iterator[_Obstacle]:
    claims, (start, end, channel) = board.claims, site
    for lo, hi in outage_blocks(board, task, channel.antenna, start, end):
        yield lo - length, hi, lo - length, hi, None, False
    held = (
        slot
        for lane, before, after in claims.of(task, channel)
        for slot in board.lane(lane).during(start - before, end + after)
    )
    for slot in dict.fromkeys(held):
        owner = board.tasks[slot.task_id]
        lo, hi = claims.denied(task, channel, owner, slot) or (end, end)
        lo, is_ejectable = lo - length, owner is not task and slot.end > board.now and may_eject(slot)
        if slack and slot.busy_from >= board.frozen_until:
            # It need slide no further than clears the site.
            later, earlier = min(hi, end - length) - lo, hi - max(lo, start)
            later, earlier = slack.of(slot, LATER, max(0, later)), slack.of(slot, EARLIER, max(0, earlier))
            yield lo, hi, lo + later, hi - earlier, slot, is_ejectable
            continue
        yield lo, hi, lo, hi, slot, is_ejectable
        if is_ejectable and slot.start < board.now:
            # What it has been served stays, with a teardown after it.
            yield lo, hi - (slot.end - board.now), lo, hi - (slot.end - board.now), None, False


def _sweep(
    starts: list[int], obstacles: list[_Obstacle]
) -> Iterator[tuple[int, tuple[Slot, ...], list[tuple[Slot, int]]]]:
    """Each possible start, with the slots to eject and those to push."""
    active: list[_Obstacle] = []
    coming = obstacles[::-1]
    for start in starts:
        while coming and coming[-1][0] < start:
            active.append(coming.pop())
        active = [one for one in active if one[1] > start]
        ejected, pushes = [], []
        for lo, hi, latest_before, earliest_after, slot, is_ejectable in active:
            if slot and start <= latest_before and (start < earliest_after or start - lo <= hi - start):
                pushes.append((slot, start - lo))
            elif slot and start >= earliest_after:
                pushes.append((slot, start - hi))
            elif slot and is_ejectable:
                ejected.append(slot)
            else:
                break
        else:
            yield start, tuple(ejected), pushes
