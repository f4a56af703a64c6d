"""Decides for certain whether gaps can hold the demands of one or several tasks, with an integer program.

The quick searches can miss a split, or an order in which emergencies all fit. An emergency is refused only after
this has failed too. Each gap has an optional piece, and each pair of pieces that could clash has an order.
"""

from itertools import combinations
from typing import NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.program import Program
from relaysched.scheduler.placing.stages import early_slots, most_service, trimmed
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap, Slot
from relaysched.scheduler.state.tasks import Task


class Answer(NamedTuple):
    """Without slots, `is_certain` tells a proof from a search that gave up."""

    slots: dict[Task, list[Slot]]
    is_certain: bool = True


def exact_split(board: Board, gaps: dict[Task, list[Gap]], owed: dict[Task, int] | None = None) -> Answer:
    """Few pieces that give every task its least demand, or what it is `owed` if that is more."""
    demands = {task: _least_demand(task, (owed or {}).get(task, 0)) for task in gaps}
    if any(most_service(gaps[task], demand) < demand.least for task, demand in demands.items()):
        return Answer({})
    options = _options(board, gaps, demands)
    is_complete = len(options) <= tuning.EXACT_PIECES
    options = options[: tuning.EXACT_PIECES]
    for task, demand in demands.items():
        if most_service([gap for owner, gap in options if owner is task], demand) < demand.least:
            return Answer({}, is_certain=False)
    chosen, is_proved = _solve(board, options, demands)
    slots = {
        task: early_slots(
            task, trimmed(pieces, demand._replace(most=max(demand.least, len(pieces) * demand.min_piece)))
        )
        for task, demand in demands.items()
        if (pieces := sorted(gap for owner, gap in chosen if owner is task))
    }
    return Answer(slots, is_complete and is_proved)


def _least_demand(task: Task, owed: int) -> Demand:
    demand = task.demand()
    demand = demand._replace(least=max(demand.least, owed))
    pieces = demand.most_pieces
    if pieces <= 1 or demand.least <= demand.min_piece:
        return demand._replace(pieces=min(1, demand.pieces), min_piece=demand.least)
    return demand._replace(pieces=pieces)


def _options(board: Board, gaps: dict[Task, list[Gap]], demands: dict[Task, Demand]) -> list[tuple[Task, Gap]]:
    """Each task's longest gaps first. Using a gap twice helps only where another task may come in between."""
    ranked = []
    for task, demand in demands.items():
        usable = sorted((gap for gap in gaps[task] if gap.length >= demand.min_piece), key=lambda gap: -gap.length)
        for place, gap in enumerate(usable[: tuning.EXACT_PIECES + 1]):
            rivals = sum(
                _may_clash(board, task, gap, other, other_gap)
                for other in gaps
                if other is not task
                for other_gap in gaps[other][: tuning.EXACT_PIECES]
            )
            fit = (gap.length + task.turnaround) // (demand.min_piece + task.turnaround)
            for copy in range(min(1 + rivals, tuning.EXACT_PIECES_PER_GAP, demand.pieces, fit)):
                ranked.append((copy, place, task.arrival_number, task, gap))
    return [(task, gap) for *_, task, gap in sorted(ranked, key=lambda option: option[:3])]


def _may_clash(board: Board, task: Task, gap: Gap, other: Task, other_gap: Gap) -> bool:
    denied = board.claims.denied(
        task, gap.channel, other, other.slot(other_gap.channel, other_gap.start, other_gap.end)
    )
    return denied is not None and denied[0] < gap.end and gap.start < denied[1]


def _solve(
    board: Board, options: list[tuple[Task, Gap]], demands: dict[Task, Demand]
) -> tuple[list[tuple[Task, Gap]], bool]:
    program = Program()
    used = [program.choice(cost=1) for _ in options]
    # Offsets from each gap's own start keep the numbers small.
    starts = [program.variable(gap.length) for _, gap in options]
    lengths = [program.variable(min(gap.length, demands[task].least)) for task, gap in options]
    for (task, gap), use, start, length in zip(options, used, starts, lengths, strict=True):
        program.at_most({use: demands[task].min_piece, length: -1}, 0)
        program.at_most({length: 1, use: -min(gap.length, demands[task].least)}, 0)
        program.at_most({start: 1, length: 1}, gap.length)
    for task, demand in demands.items():
        own = [index for index, (owner, _) in enumerate(options) if owner is task]
        program.at_most({used[index]: 1 for index in own}, demand.pieces)
        program.at_most({lengths[index]: -1 for index in own}, -demand.least)
    for i, j in combinations(range(len(options)), 2):
        is_either_or = options[i][0] is options[j][0] and demands[options[i][0]].pieces == 1
        if is_either_or or not _may_clash(board, *options[i], *options[j]):
            continue
        i_first = program.choice()
        if options[i] == options[j]:
            program.at_most({used[j]: 1, used[i]: -1}, 0)
            program.at_most({i_first: -1}, -1)
        for a, b in ((i, j), (j, i)):
            (first, gap), (second, next_gap) = options[a], options[b]
            apart = board.claims.apart(first, gap.channel, second, next_gap.channel) or 0
            overlap, lead = gap.end + apart - next_gap.start, next_gap.start - gap.start - apart
            # It binds only if both pieces are used and this one comes first.
            waivers = {used[a]: overlap, used[b]: overlap, i_first: overlap if a == i else -overlap}
            program.at_most({starts[a]: 1, lengths[a]: 1, starts[b]: -1} | waivers, lead + overlap * (2 + (a == i)))
    values, is_certain, work = program.in_whole_numbers(tuning.EXACT_WORK)
    board.step.work += work
    return [
        (task, Gap(gap.start + values[start], gap.start + values[start] + values[length], gap.channel))
        for (task, gap), use, start, length in zip(options, used, starts, lengths, strict=True)
        if values and values[use]
    ], is_certain
