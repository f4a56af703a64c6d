"""Counts what each customer has left of its weekly quota, as if every piece began at its earliest start.

That is where a piece ends up unless it is pinned elsewhere, and pinning is checked in the same way.
"""

from relaysched.scheduler.search.kernel.jit import compiled, shared
from relaysched.scheduler.search.kernel.layout import (
    ANTENNA,
    CHANGED,
    CURRENT,
    EARLIEST,
    FAR,
    NEXT,
    NOWHERE,
    PREV,
    SETUP,
    TASK,
    TEARDOWN,
    WEEK_S,
    Search,
)
from relaysched.scheduler.search.kernel.linking import end_of, is_piece, is_sentinel


@compiled
def _week_of(s: Search, time: int) -> int:
    return int((time - s.tuning[0].first_week) // WEEK_S)


@compiled
def _customer_of(s: Search, node: int) -> int:
    return NOWHERE if is_sentinel(s, node) else int(s.tasks[s.nodes[node, TASK]].customer)


@compiled
def _charge(s: Search, customer: int, start: int, end: int, sign: int) -> None:
    while start < end:
        week = _week_of(s, start)
        seconds = min(end, s.tuning[0].first_week + (week + 1) * WEEK_S) - start
        left = s.quota_left[customer, week]
        s.quota_left[customer, week] = left - sign * seconds
        s.tally[CURRENT].overdrawn += int(left - sign * seconds < 0) - int(left < 0)
        start += seconds


@shared
def _recharge(s: Search, node: int) -> None:
    """Padding that a piece shares with the customer's piece before it, on one link, is charged to that one."""
    nodes, mark, customer = s.nodes, s.marks[node], _customer_of(s, node)
    if customer == NOWHERE:
        return
    _charge(s, customer, mark.charged_from, mark.charged_to, -1)
    mark.charged_from = mark.charged_to = 0
    if is_piece(s, node):
        start, before = nodes[node, EARLIEST] - nodes[node, SETUP], nodes[node, PREV + ANTENNA]
        if _customer_of(s, before) == customer:
            start = max(start, end_of(s, before) + nodes[before, TEARDOWN])
        mark.charged_from, mark.charged_to = start, end_of(s, node) + nodes[node, TEARDOWN]
        _charge(s, customer, mark.charged_from, mark.charged_to, 1)


@compiled
def keeps_quotas(s: Search) -> bool:
    """Brings the count up to date with the nodes that this move has changed."""
    for index in range(s.tally[CURRENT].changed if s.tuning[0].has_quotas else 0):
        node = s.lists[CHANGED, index]
        _recharge(s, node)
        _recharge(s, s.nodes[node, NEXT + ANTENNA])
    return bool(s.tally[CURRENT].overdrawn == 0)


@compiled
def quota_at(s: Search, task: int, time: int) -> int:
    """What the task's customer has left in the week of a time."""
    customer = s.tasks[task].customer
    return FAR if customer == NOWHERE else int(s.quota_left[customer, _week_of(s, time)])
