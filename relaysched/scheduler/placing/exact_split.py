"""Decides for certain whether gaps can hold a demand in pieces.

Longest-first can miss a split: a long piece may crowd out the turnaround of two others. An emergency is
refused only after this integer program has failed too. Using one gap twice never helps, so each gap has one
optional piece, and each pair of gaps that could clash has an order.
"""

from itertools import combinations

import highspy

from relaysched.scheduler.placing.stages import trimmed
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import merged, total
from relaysched.scheduler.state.tasks import Demand, Gap, Slot, Task

# Far beyond a real emergency. They are counts, not seconds, so that a replay decides the same.
_MOST_GAPS = 100
_MOST_NODES = 2000


def exact_split(board: Board, task: Task, gaps: list[Gap], demand: Demand) -> list[Slot]:
    """The fewest pieces that give the least demand, or none if there are none."""
    gaps = sorted((gap for gap in gaps if gap.length >= demand.min_piece), key=lambda gap: -gap.length)[:_MOST_GAPS]
    most_pieces = min(demand.pieces, demand.most // demand.min_piece, len(gaps))
    longest = sum(gap.length for gap in gaps[:most_pieces])
    if min(longest, total(merged((gap.start, gap.end) for gap in gaps))) < demand.least:
        return []
    chosen = _solve(board, task, gaps, demand, most_pieces)
    shares = trimmed(chosen, demand._replace(most=max(demand.least, len(chosen) * demand.min_piece)))
    return [task.slot(gap.channel, gap.start, gap.start + length) for gap, length in shares]


def _solve(board: Board, task: Task, gaps: list[Gap], demand: Demand, most_pieces: int) -> list[Gap]:
    model = highspy.Highs()  # type: ignore[no-untyped-call]
    model.silent()
    model.setOptionValue("mip_feasibility_tolerance", 1e-9)
    model.setOptionValue("mip_max_nodes", _MOST_NODES)
    used = [model.addBinary(obj=1) for _ in gaps]
    # Offsets from each gap's own start keep the numbers small.
    starts = [model.addIntegral(ub=gap.length) for gap in gaps]
    ends = [model.addIntegral(ub=gap.length) for gap in gaps]
    for gap, use, start, end in zip(gaps, used, starts, ends, strict=True):
        model.addConstr(end - start >= demand.min_piece * use)
        model.addConstr(end - start <= gap.length * use)
    model.addConstr(model.qsum(used) <= most_pieces)
    model.addConstr(model.qsum(ends) - model.qsum(starts) >= demand.least)
    for i, j in combinations(range(len(gaps)), 2):
        apart = task.turnaround if board.claims.share_antenna(gaps[i].channel, gaps[j].channel) else 0
        if gaps[i].start < gaps[j].end + apart and gaps[j].start < gaps[i].end + apart:
            i_first = model.addBinary()
            for a, b, waived in ((i, j, 1 - i_first), (j, i, i_first)):
                overlap = gaps[a].end + apart - gaps[b].start
                lead = gaps[b].start - gaps[a].start - apart
                model.addConstr(ends[a] - starts[b] <= lead + overlap * (waived + 2 - used[a] - used[b]))
    model.run()
    if not model.getSolution().value_valid:
        return []
    values = [round(value) for value in model.getSolution().col_value]
    return sorted(
        Gap(gap.start + values[start.index], gap.start + values[end.index], gap.channel)
        for gap, use, start, end in zip(gaps, used, starts, ends, strict=True)
        if values[use.index]
    )
