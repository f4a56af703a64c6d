"""Finds the best spot for a piece: a place in the order of each of its lanes, with room between the neighbours."""

from relaysched.scheduler.search.kernel.chance import uniform
from relaysched.scheduler.search.kernel.jit import compiled, shared
from relaysched.scheduler.search.kernel.layout import (
    ANTENNA,
    CRAFT,
    CURRENT,
    EARLIEST,
    FAR,
    LATEST,
    LENGTH,
    MATE,
    NEXT,
    NOWHERE,
    PREV,
    SETUP,
    SPOT_AFTER,
    TEARDOWN,
    TRIED_AFTER,
    TRIED_DUE,
    TRIED_READY,
    Search,
)
from relaysched.scheduler.search.kernel.linking import apart, end_of, first_from
from relaysched.scheduler.search.kernel.quotas import quota_at
from relaysched.scheduler.search.kernel.scoring import dislike, shared_padding, shared_with_previous

_SHORTFALL_WEIGHT = 4
_SPOT_NOISE = 0.4


@compiled
def _may_lead_to(s: Search, first: int, second: int) -> bool:
    """False where the lanes surely do not force `first` before `second`. Ignoring this could close a cycle."""
    nodes = s.nodes
    mate = nodes[first, MATE]
    while mate != first and mate != second:
        mate = nodes[mate, MATE]
    if mate == second:
        return True
    in_order = end_of(s, first) <= nodes[second, EARLIEST]
    return bool(in_order and nodes[first, LATEST] + nodes[first, LENGTH] <= nodes[second, LATEST])


@compiled
def _crosses(s: Search, after: int, side: int, other_after: int) -> bool:
    """Whether a piece might not come both just before `after` on an antenna and just before `other_after`."""
    before, other_before = s.nodes[after, PREV + ANTENNA], s.nodes[other_after, PREV + side]
    return _may_lead_to(s, after, other_before) or _may_lead_to(s, other_after, before)


@compiled
def _ready_before(s: Search, after: int, option: int) -> int:
    """The earliest start of service just before a node on its antenna."""
    before, setup = s.nodes[after, PREV + ANTENNA], s.tasks[s.options[option].task].setup
    return end_of(s, before) + apart(s, before, option, s.nodes[before, TEARDOWN] + setup)


@compiled
def _due_before(s: Search, after: int, option: int) -> int:
    teardown = s.tasks[s.options[option].task].teardown
    return int(s.nodes[after, LATEST] - apart(s, after, option, teardown + s.nodes[after, SETUP]))


@compiled
def _saved_by_links(s: Search, option: int, after: int, ready: int, due: int) -> int:
    """The padding that a piece could share with its neighbours, less what they share now."""
    nodes, before = s.nodes, s.nodes[after, PREV + ANTENNA]
    saved = shared_padding(s, before, option, ready - nodes[before, LATEST] - nodes[before, LENGTH])
    saved += shared_padding(s, after, option, nodes[after, EARLIEST] - due)
    return saved - shared_with_previous(s, nodes, after)


@compiled
def _rate_spot(
    s: Search, option: int, after: int, craft_after: int, ready: int, due: int, need: int, want: int
) -> None:
    """Prefer a spot that gives all the seconds wanted, then one that takes or strands the least antenna time.

    In a live plan, the spot that the booking already has is worth about an average task's time.
    """
    spot, tuning, window = s.spot[0], s.tuning[0], s.options[option]
    task = s.tasks[window.task]
    saved = 0 if tuning.switch_s == NOWHERE else _saved_by_links(s, option, after, ready, due)
    room = due - ready
    if tuning.has_quotas:
        room = min(room, quota_at(s, window.task, ready) - task.setup - task.teardown + max(0, saved))
        if room < need:
            return
    idle_before, idle_after = ready - _ready_before(s, after, option), _due_before(s, after, option) - due
    cost = min(idle_before, idle_after, 2 * tuning.mean_busy) + _SHORTFALL_WEIGHT * max(0, want - room) - saved
    cost += (window.width - 1) * (want + task.setup + task.teardown) + _SPOT_NOISE * tuning.mean_busy * uniform(s)
    if tuning.antenna_charge and tuning.has_preferences:
        cost += tuning.mean_busy * dislike(window.unwelcome, window.preference) * uniform(s)
    if tuning.move_charge:
        home = s.homes[task.first_node]
        if home.channel == window.channel and ready - tuning.nudge_s <= home.start <= due - need + tuning.nudge_s:
            cost -= 2 * tuning.mean_busy * uniform(s)
    spot.all_room += room
    if cost < spot.cost:
        spot.option, spot.after, spot.craft_after = option, after, craft_after
        spot.ready, spot.room, spot.cost = ready, room, cost
        for member in range(1, window.width):
            s.lists[SPOT_AFTER, member] = s.lists[TRIED_AFTER, member]


@compiled
def _crosses_members(s: Search, members: int, side: int, after: int) -> bool:
    """Against the places being tried in an array's second to `members`-th lane."""
    member = 1
    while member < members and not _crosses(s, s.lists[TRIED_AFTER, member], side, after):
        member += 1
    return member < members


@compiled
def _scan_craft_lane(s: Search, option: int, after: int, ready: int, due: int, need: int, want: int) -> None:
    nodes, window = s.nodes, s.options[option]
    lane = s.tasks[window.task].craft_lane
    craft_after = first_from(s, CRAFT, lane, ready + need)
    while True:
        start, end = max(ready, end_of(s, nodes[craft_after, PREV + CRAFT])), min(due, nodes[craft_after, LATEST])
        if start + need > due:
            return
        if end - start >= need and not (
            _crosses(s, after, CRAFT, craft_after) or _crosses_members(s, window.width, CRAFT, craft_after)
        ):
            _rate_spot(s, option, after, craft_after, start, end, need, want)
        if craft_after == lane:
            return
        craft_after = nodes[craft_after, NEXT + CRAFT]


@shared
def _scan_members(s: Search, option: int, first_after: int, ready: int, due: int, need: int, want: int) -> None:
    """Try every combination of places in an array's further lanes, depth first."""
    window, tried = s.options[option], s.lists
    member, tried[TRIED_READY, 0], tried[TRIED_DUE, 0], tried[TRIED_AFTER, 1] = 1, ready, due, NOWHERE
    while member > 0:
        lane, after = s.channel_lanes[window.channel, member], tried[TRIED_AFTER, member]
        ready, due = tried[TRIED_READY, member - 1], tried[TRIED_DUE, member - 1]
        if after == lane:
            member -= 1
            continue
        after = first_from(s, ANTENNA, lane, ready + need) if after == NOWHERE else s.nodes[after, NEXT + ANTENNA]
        start, end = max(ready, _ready_before(s, after, option)), min(due, _due_before(s, after, option))
        tried[TRIED_AFTER, member], tried[TRIED_READY, member], tried[TRIED_DUE, member] = after, start, end
        if start + need > due:
            member -= 1
        elif end - start < need or _crosses(s, first_after, ANTENNA, after):
            continue
        elif not _crosses_members(s, member, ANTENNA, after):
            if member + 1 < window.width:
                member += 1
                tried[TRIED_AFTER, member] = NOWHERE
            else:
                _scan_craft_lane(s, option, first_after, start, end, need, want)


@compiled
def _scan_option(s: Search, option: int, opens: int, closes: int, need: int, want: int) -> None:
    window = s.options[option]
    least_apart = s.tasks[window.task].teardown if s.tuning[0].switch_s == NOWHERE else 0
    after = first_from(s, ANTENNA, window.antenna, opens + need + least_apart)
    while True:
        ready = max(opens, _ready_before(s, after, option))
        if ready + need > closes:
            return
        due = min(closes, _due_before(s, after, option))
        if due - ready >= need:
            if window.width == 1:
                _scan_craft_lane(s, option, after, ready, due, need, want)
            else:
                _scan_members(s, option, after, ready, due, need, want)
        if after == window.antenna:
            return
        after = s.nodes[after, NEXT + ANTENNA]


@shared
def find_spot(s: Search, task: int, need: int, want: int, everywhere: bool) -> bool:
    """Within the spot's `opens` and `closes`. Unless `everywhere`, only in the options that this move has opened."""
    spot, first = s.spot[0], s.tasks[task].first_option
    spot.option, spot.all_room, spot.cost = NOWHERE, 0, FAR
    for option in range(first, first + s.tasks[task].options):
        if everywhere or s.option_marks[option] == s.tally[CURRENT].move:
            opens, closes = max(spot.opens, s.options[option].opens), min(spot.closes, s.options[option].closes)
            if closes - opens >= need:
                _scan_option(s, option, opens, closes, need, want)
    return bool(spot.option != NOWHERE)
