"""Finds the best spot for a task and puts it there, whole or in pieces."""

from relaysched.scheduler.search.kernel.chance import uniform
from relaysched.scheduler.search.kernel.jit import compiled, shared
from relaysched.scheduler.search.kernel.layout import (
    ANTENNA,
    CHANGED,
    CRAFT,
    CURRENT,
    EARLIEST,
    FAR,
    LATEST,
    LENGTH,
    NEXT,
    NOWHERE,
    PREV,
    SETUP,
    TASK,
    TEARDOWN,
    Search,
)
from relaysched.scheduler.search.kernel.links import (
    end_of,
    first_from,
    is_placed,
    link,
    note_task,
    refresh,
    remove_task,
    seconds_of,
)

_SHORTFALL_WEIGHT = 4
_SPOT_NOISE = 0.4


@compiled
def _may_lead_to(s: Search, first: int, second: int) -> bool:
    """False where the lanes surely do not force `first` before `second`. Ignoring this could close a cycle."""
    nodes = s.nodes
    if first == second:
        return True
    in_order = end_of(s, first) <= nodes[second, EARLIEST]
    return bool(in_order and nodes[first, LATEST] + nodes[first, LENGTH] <= nodes[second, LATEST])


@compiled
def _rate_spot(s: Search, option: int, after: int, craft_after: int, ready: int, due: int, want: int) -> None:
    """Prefer a spot that gives all the seconds wanted, then one that strands the least antenna time.

    Live, the spot that the booking already has is worth about an average task's time.
    """
    nodes, spot, tuning = s.nodes, s.spot[0], s.tuning[0]
    task = s.tasks[s.options[option].task]
    before = nodes[after, PREV + ANTENNA]
    idle_before = ready - task.setup - end_of(s, before) - nodes[before, TEARDOWN]
    idle_after = nodes[after, LATEST] - nodes[after, SETUP] - task.teardown - due
    room = due - ready
    cost = min(idle_before, idle_after, 2 * tuning.mean_busy) + _SHORTFALL_WEIGHT * max(0, want - room)
    cost += _SPOT_NOISE * tuning.mean_busy * uniform(s)
    home = s.homes[task.first_node]
    if tuning.live and home.antenna == s.options[option].antenna and ready <= home.start <= due - home.length:
        cost -= 2 * tuning.mean_busy * uniform(s)
    spot.all_room += room
    if cost < spot.cost:
        spot.option, spot.after, spot.craft_after, spot.room, spot.cost = option, after, craft_after, room, cost


@compiled
def _scan_craft_lane(s: Search, option: int, after: int, ready: int, due: int, need: int, want: int) -> None:
    nodes = s.nodes
    lane = s.tasks[s.options[option].task].craft_lane
    before = nodes[after, PREV + ANTENNA]
    craft_after = first_from(s, CRAFT, lane, ready + need)
    while True:
        craft_before = nodes[craft_after, PREV + CRAFT]
        start, end = max(ready, end_of(s, craft_before)), min(due, nodes[craft_after, LATEST])
        if start + need > due:
            return
        if end - start >= need and not (_may_lead_to(s, after, craft_before) or _may_lead_to(s, craft_after, before)):
            _rate_spot(s, option, after, craft_after, start, end, want)
        if craft_after == lane:
            return
        craft_after = nodes[craft_after, NEXT + CRAFT]


@compiled
def _scan_option(s: Search, option: int, need: int, want: int) -> None:
    nodes, window = s.nodes, s.options[option]
    task = s.tasks[window.task]
    after = first_from(s, ANTENNA, window.antenna, window.opens + need + task.teardown)
    while True:
        before = nodes[after, PREV + ANTENNA]
        ready = max(window.opens, end_of(s, before) + nodes[before, TEARDOWN] + task.setup)
        if ready + need > window.closes:
            return
        due = min(window.closes, nodes[after, LATEST] - nodes[after, SETUP] - task.teardown)
        if due - ready >= need:
            _scan_craft_lane(s, option, after, ready, due, need, want)
        if after == window.antenna:
            return
        after = nodes[after, NEXT + ANTENNA]


@shared
def _find_spot(s: Search, task: int, need: int, want: int, everywhere: bool) -> bool:
    """Unless `everywhere`, look only at the options that this move has opened."""
    spot, first = s.spot[0], s.tasks[task].first_option
    spot.option, spot.all_room, spot.cost = NOWHERE, 0, FAR
    for option in range(first, first + s.tasks[task].options):
        opened = everywhere or s.option_marks[option] == s.tally[CURRENT].move
        if opened and s.options[option].closes - s.options[option].opens >= need:
            _scan_option(s, option, need, want)
    return bool(spot.option != NOWHERE)


@compiled
def insert_whole(s: Search, task: int, lean: bool, everywhere: bool) -> bool:
    """A lean insertion takes the least, leaving it to `grow` to share out what is left."""
    least, most = s.tasks[task].least, s.tasks[task].most
    if not _find_spot(s, task, least, most if s.tuning[0].grows else least, everywhere):
        return False
    link(s, s.tasks[task].first_node, least if lean else min(most, s.spot[0].room))
    return True


@compiled
def insert_split(s: Search, task: int) -> bool:
    """Roomiest spots first; all or nothing."""
    wish = s.tasks[task]
    served = 0
    for node in range(wish.first_node, wish.first_node + wish.nodes):
        missing = wish.most - served
        last_node = node == wish.first_node + wish.nodes - 1
        need = max(wish.min_piece, wish.least - served) if last_node else wish.min_piece
        if served >= wish.least or need > missing or not _find_spot(s, task, need, missing, True):
            break
        if served + s.spot[0].all_room < wish.least:
            break
        length = min(missing, s.spot[0].room)
        if served + length < wish.least:
            length = min(length, missing - wish.min_piece)
        if length < wish.min_piece:
            break
        link(s, node, length)
        served += length
    if 0 < served < wish.least:
        remove_task(s, task)
    return bool(served >= wish.least)


@compiled
def grow(s: Search) -> None:
    """Give the slack that this move has left to the flexible tasks beside it."""
    nodes = s.nodes
    for index in range(s.tally[CURRENT].changed):
        node = s.lists[CHANGED, index]
        task = nodes[node, TASK]
        if task != NOWHERE and is_placed(s, node):
            more = min(nodes[node, LATEST] - nodes[node, EARLIEST], s.tasks[task].most - seconds_of(s, nodes, task))
            if more > 0:
                note_task(s, task)
                nodes[node, LENGTH] += more
                refresh(s, node)
