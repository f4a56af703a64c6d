"""The compiled functions that Python calls."""

import math

from relaysched.scheduler.search.kernel.chance import uniform
from relaysched.scheduler.search.kernel.jit import compiled, entry_point
from relaysched.scheduler.search.kernel.layout import (
    CLOSES,
    EARLIEST,
    LATEST,
    LENGTH,
    OPENS,
    OPTION,
    Ints,
    Search,
)
from relaysched.scheduler.search.kernel.linking import (
    begin_next_move,
    is_placed,
    keep_move,
    refresh,
    save_best,
    undo_move,
)
from relaysched.scheduler.search.kernel.moves import recreate, ruin
from relaysched.scheduler.search.kernel.quotas import keeps_quotas
from relaysched.scheduler.search.kernel.scoring import add_change, claim_record, unweigh_move, weigh_move


@compiled
def _end_move(s: Search, keep: bool) -> None:
    if keep:
        keep_move(s)
    else:
        undo_move(s)
        keeps_quotas(s)
    begin_next_move(s)


@entry_point
def anneal(s: Search, moves: int) -> None:
    for _ in range(moves):
        s.tuning[0].temperature *= s.tuning[0].cooling
        ruin(s)
        keep = recreate(s) and keeps_quotas(s)
        if keep:
            keep = weigh_move(s) >= s.tuning[0].temperature * math.log(1 - uniform(s))
            if not keep:
                unweigh_move(s)
        _end_move(s, keep)
        if keep:
            add_change(s)
            if claim_record(s):
                save_best(s)


@entry_point
def loosen(s: Search, order: Ints) -> None:
    """Work out the slack of nodes that were loaded at fixed starts. They come in time order."""
    for index in range(len(order)):
        refresh(s, order[index])
    _end_move(s, keeps_quotas(s))
    save_best(s)


@entry_point
def pin(s: Search, order: Ints) -> None:
    """Fix starts: at home wherever that is still possible, then as near to it as can be, or else early."""
    nodes = s.nodes
    for only_at_home in (True, False):
        for index in range(len(order)):
            node = order[index]
            home = s.homes[node]
            start = min(max(home.start, nodes[node, EARLIEST]), nodes[node, LATEST])
            at_home = start == home.start and s.options[nodes[node, OPTION]].channel == home.channel
            if is_placed(s, node) and (at_home or not only_at_home):
                nodes[node, OPENS], nodes[node, CLOSES] = start, start + nodes[node, LENGTH]
                refresh(s, node)
                _end_move(s, keeps_quotas(s))
