"""Decides for certain whether gaps can hold the demands of one or several tasks, with an integer program.

The quick searches can miss a split, or an order in which emergencies all fit. An emergency is refused only after
this has failed too. Each gap has an optional piece, and each pair of pieces that could clash has an order.
"""

from itertools import combinations
from typing import NamedTuple

import highspy

from relaysched.scheduler.placing.stages import early_slots, most_service, trimmed
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import Demand, Gap, Slot, Task

# They keep the step short. They are counts, not seconds, so that a replay decides the same.
MOST_EXACT_PIECES = 32
_MOST_NODES = 200
_PIECES_PER_GAP = 3
_WORK_PER_PIECE = 500
# On programs this small, HiGHS's searches for a good first answer cost far more than they save.
_OPTIONS: dict[str, float | bool] = {
    "mip_feasibility_tolerance": 1e-9,
    "mip_max_nodes": _MOST_NODES,
    "mip_rel_gap": 0.05,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
GAVE_UP = "the search for a way to serve it gave up at its limits"


class Answer(NamedTuple):
    """Without slots, `is_certain` tells a proof from a search that gave up."""

    slots: dict[Task, list[Slot]]
    is_certain: bool = True


def exact_split(board: Board, gaps: dict[Task, list[Gap]]) -> Answer:
    """Few and early pieces that give every task its least demand."""
    demands = {task: _least_demand(task) for task in gaps}
    if any(most_service(gaps[task], demand) < demand.least for task, demand in demands.items()):
        return Answer({})
    options = _options(board, gaps, demands)
    is_complete = len(options) <= MOST_EXACT_PIECES
    options = options[:MOST_EXACT_PIECES]
    for task, demand in demands.items():
        if most_service([gap for owner, gap in options if owner is task], demand) < demand.least:
            return Answer({}, is_certain=False)
    board.work += _WORK_PER_PIECE * len(options)
    chosen, is_proved = _solve(board, options, demands)
    slots = {
        task: early_slots(
            task, trimmed(pieces, demand._replace(most=max(demand.least, len(pieces) * demand.min_piece)))
        )
        for task, demand in demands.items()
        if (pieces := sorted(gap for owner, gap in chosen if owner is task))
    }
    return Answer(slots, is_complete and is_proved)


def _least_demand(task: Task) -> Demand:
    demand = task.demand()
    pieces = min(demand.pieces, demand.most // demand.min_piece)
    if pieces <= 1 or demand.least <= demand.min_piece:
        return demand._replace(pieces=min(1, demand.pieces), min_piece=demand.least)
    return demand._replace(pieces=pieces)


def _options(board: Board, gaps: dict[Task, list[Gap]], demands: dict[Task, Demand]) -> list[tuple[Task, Gap]]:
    """Each task's longest gaps first. Using a gap twice helps only where another task may come in between."""
    ranked = []
    for task, demand in demands.items():
        usable = sorted((gap for gap in gaps[task] if gap.length >= demand.min_piece), key=lambda gap: -gap.length)
        for place, gap in enumerate(usable[: MOST_EXACT_PIECES + 1]):
            rivals = sum(
                _may_clash(board, task, gap, other, other_gap)
                for other in gaps
                if other is not task
                for other_gap in gaps[other][:MOST_EXACT_PIECES]
            )
            fit = (gap.length + task.turnaround) // (demand.min_piece + task.turnaround)
            for copy in range(min(1 + rivals, _PIECES_PER_GAP, demand.pieces, fit)):
                ranked.append((copy, place, task.order, task, gap))
    return [(task, gap) for *_, task, gap in sorted(ranked, key=lambda option: option[:3])]


def _may_clash(board: Board, task: Task, gap: Gap, other: Task, other_gap: Gap) -> bool:
    denied = board.claims.denied(
        task, gap.channel, other, other.slot(other_gap.channel, other_gap.start, other_gap.end)
    )
    return denied is not None and denied[0] < gap.end and gap.start < denied[1]


def _solve(
    board: Board, options: list[tuple[Task, Gap]], demands: dict[Task, Demand]
) -> tuple[list[tuple[Task, Gap]], bool]:
    model = highspy.Highs()  # type: ignore[no-untyped-call]
    model.silent()
    for name, value in _OPTIONS.items():
        model.setOptionValue(name, value)
    origin = min(gap.start for _, gap in options)
    per_second = 1 / (max(gap.end for _, gap in options) - origin)
    used = [model.addBinary(obj=1 + (gap.start - origin) * per_second) for _, gap in options]
    # Offsets from each gap's own start keep the numbers small.
    starts = [model.addIntegral(ub=gap.length, obj=per_second) for _, gap in options]
    lengths = [model.addIntegral(ub=min(gap.length, demands[task].most)) for task, gap in options]
    for (task, gap), use, start, length in zip(options, used, starts, lengths, strict=True):
        model.addConstr(length >= demands[task].min_piece * use)
        model.addConstr(length <= min(gap.length, demands[task].most) * use)
        model.addConstr(start + length <= gap.length)
    for task, demand in demands.items():
        own = [index for index, (owner, _) in enumerate(options) if owner is task]
        model.addConstr(model.qsum(used[index] for index in own) <= demand.pieces)
        model.addConstr(model.qsum(lengths[index] for index in own) >= demand.least)
    for i, j in combinations(range(len(options)), 2):
        is_either_or = options[i][0] is options[j][0] and demands[options[i][0]].pieces == 1
        if is_either_or or not _may_clash(board, *options[i], *options[j]):
            continue
        is_copy = options[i] == options[j]
        if is_copy:
            model.addConstr(used[j] <= used[i])
        i_first = model.addIntegral(lb=is_copy, ub=1)
        for a, b, waived in ((i, j, 1 - i_first), (j, i, i_first)):
            (first, gap), (second, next_gap) = options[a], options[b]
            apart = board.claims.apart(first, gap.channel, second, next_gap.channel) or 0
            overlap, lead = gap.end + apart - next_gap.start, next_gap.start - gap.start - apart
            model.addConstr(starts[a] + lengths[a] - starts[b] <= lead + overlap * (waived + 2 - used[a] - used[b]))
    model.run()
    if not model.getSolution().value_valid:
        return [], model.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    values = [round(value) for value in model.getSolution().col_value]
    return [
        (task, Gap(begin := gap.start + values[start.index], begin + values[length.index], gap.channel))
        for (task, gap), use, start, length in zip(options, used, starts, lengths, strict=True)
        if values[use.index]
    ], True
