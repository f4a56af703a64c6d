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
from relaysched.scheduler.search.kernel.quotas import keeps_quotas, quota_at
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
def keep_spacing(s: Search, task: int) -> None:
    """Limit the spots to a span in which any pieces that give the task its least keep the gaps to its neighbours."""
    record, spot = s.tasks[task], s.spot[0]
    spot.opens, spot.closes = -FAR, FAR
    if record.spaced:
        end = max(record.previous_end, _span_of(s, record.previous)[1])
        if end > -FAR:
            spot.opens, spot.closes = end + record.min_gap, end + record.max_gap_before + record.least
        start = min(record.following_start, _span_of(s, record.following)[0])
        if start < FAR:
            spot.opens = max(spot.opens, start - record.max_gap_after - record.least)
            spot.closes = min(spot.closes, start - record.min_gap)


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
def insert_whole(s: Search, task: int, least: int, lean: bool, everywhere: bool) -> bool:
    """A lean insertion takes only `least`, and leaves it to `grow` to share out what is left."""
    wanted = s.tasks[task].wanted if least == s.tasks[task].least else least
    if not find_spot(s, task, least, wanted, everywhere):
        return False
    _take_spot(s, s.tasks[task].first_node, least if lean else min(wanted, s.spot[0].room))
    return True


@compiled
def insert_split(s: Search, task: int, least: int) -> bool:
    """Roomiest spots first; all or nothing."""
    record = s.tasks[task]
    served, most = 0, record.most if least == record.least else least
    for node in range(record.first_node, record.first_node + record.nodes):
        missing = most - served
        last_node = node == record.first_node + record.nodes - 1
        need = max(record.min_piece, least - served) if last_node else record.min_piece
        if served >= least or need > missing or not find_spot(s, task, need, missing, True):
            break
        if served + s.spot[0].all_room < least:
            break
        length = min(missing, s.spot[0].room)
        if served + length < least:
            length = min(length, missing - record.min_piece)
        if length < record.min_piece:
            break
        _take_spot(s, node, length)
        served += length
        keeps_quotas(s)
    if 0 < served < least:
        remove_task(s, task)
    return bool(served >= least)


@compiled
def grow(s: Search) -> None:
    """Give the slack that this move has left to the flexible tasks beside it."""
    nodes = s.nodes
    for index in range(s.tally[CURRENT].changed):
        node = s.lists[CHANGED, index]
        task = nodes[node, TASK]
        if is_piece(s, node):
            more = min(nodes[node, LATEST] - nodes[node, EARLIEST], s.tasks[task].wanted - seconds_of(s, nodes, task))
            if more > 0 and s.tasks[task].customer != NOWHERE:
                keeps_quotas(s)
                more = min(more, quota_at(s, task, end_of(s, node)))
            if more > 0:
                note_task(s, task)
                resize(s, node, nodes[node, LENGTH] + more)
