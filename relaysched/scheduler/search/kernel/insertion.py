"""Puts a task at its best spot, whole or in pieces.

An occurrence of a series gets a fixed start, so that its neighbours can keep their distance from it.
"""

from relaysched.scheduler.search.kernel.chance import uniform
from relaysched.scheduler.search.kernel.jit import compiled, shared
from relaysched.scheduler.search.kernel.layout import (
    CHANGED,
    CURRENT,
    EARLIEST,
    FAR,
    LATEST,
    LENGTH,
    NOWHERE,
    TASK,
    Search,
)
from relaysched.scheduler.search.kernel.linking import (
    end_of,
    is_piece,
    is_placed,
    link,
    note_task,
    remove_task,
    resize,
    seconds_of,
)
from relaysched.scheduler.search.kernel.spots import find_spot

_HOME_CHANCE = 0.7


@compiled
def _span_of(s: Search, task: int) -> tuple[int, int]:
    start, end = FAR, -FAR
    if task != NOWHERE:
        for node in range(s.tasks[task].first_node, s.tasks[task].first_node + s.tasks[task].nodes):
            if is_placed(s, node):
                start, end = min(start, s.nodes[node, EARLIEST]), max(end, end_of(s, node))
    return start, end


@compiled
def _keep_spacing(s: Search, task: int) -> None:
    """Limit the spots to a span in which any pieces that give the task its least keep the gaps to its neighbours."""
    wish, spot = s.tasks[task], s.spot[0]
    spot.opens, spot.closes = -FAR, FAR
    if wish.spaced:
        end = max(wish.previous_end, _span_of(s, wish.previous)[1])
        if end > -FAR:
            spot.opens, spot.closes = end + wish.min_gap, end + wish.max_gap_before + wish.least
        start = min(wish.following_start, _span_of(s, wish.following)[0])
        if start < FAR:
            spot.opens = max(spot.opens, start - wish.max_gap_after - wish.least)
            spot.closes = min(spot.closes, start - wish.min_gap)


@shared
def _take_spot(s: Search, node: int, length: int) -> None:
    spot = s.spot[0]
    option, home = s.options[spot.option], s.homes[node]
    opens, closes = option.opens, option.closes
    if s.tasks[option.task].spaced:
        # At either end of the room as often as in between, since that strands no time.
        opens = spot.ready + int(min(max(3 * uniform(s) - 1, 0), 1) * (spot.room - length))
        if s.tuning[0].live and home.channel == option.channel and 0 <= home.start - spot.ready <= spot.room - length:
            opens = home.start if uniform(s) < _HOME_CHANCE else opens
        closes = opens + length
    link(s, node, length, opens, closes)


@compiled
def insert_whole(s: Search, task: int, lean: bool, everywhere: bool) -> bool:
    """A lean insertion takes the least, leaving it to `grow` to share out what is left."""
    least, most = s.tasks[task].least, s.tasks[task].most
    _keep_spacing(s, task)
    if not find_spot(s, task, least, most if s.tuning[0].grows else least, everywhere):
        return False
    _take_spot(s, s.tasks[task].first_node, least if lean else min(most, s.spot[0].room))
    return True


@compiled
def insert_split(s: Search, task: int) -> bool:
    """Roomiest spots first; all or nothing."""
    wish = s.tasks[task]
    served = 0
    _keep_spacing(s, task)
    for node in range(wish.first_node, wish.first_node + wish.nodes):
        missing = wish.most - served
        last_node = node == wish.first_node + wish.nodes - 1
        need = max(wish.min_piece, wish.least - served) if last_node else wish.min_piece
        if served >= wish.least or need > missing or not find_spot(s, task, need, missing, True):
            break
        if served + s.spot[0].all_room < wish.least:
            break
        length = min(missing, s.spot[0].room)
        if served + length < wish.least:
            length = min(length, missing - wish.min_piece)
        if length < wish.min_piece:
            break
        _take_spot(s, node, length)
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
        if is_piece(s, node):
            more = min(nodes[node, LATEST] - nodes[node, EARLIEST], s.tasks[task].most - seconds_of(s, nodes, task))
            if more > 0:
                note_task(s, task)
                resize(s, node, nodes[node, LENGTH] + more)
