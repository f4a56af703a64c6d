"""A bound on what any plan could reach, from a linear relaxation solved by HiGHS.

A task may be served in part. Its service and one turnaround may be spread freely over its padded windows, and
each cell of each lane's time holds no more than its length. Where a task that cannot be split nearly fills a window,
it must hold the middle of it, its core, wherever it starts. Emergencies and pinned tasks keep their bookings.
A task that could stay on a link with another is padded by half of `switch_s` on each side. A quota limits the sum
over all weeks.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from relaysched.scheduler.improving.objective import service_by_spacecraft
from relaysched.scheduler.placing.program import Program
from relaysched.scheduler.search.candidates import Candidate, candidates_of
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.claims import Claims
from relaysched.scheduler.state.slots import Channel, Gap
from relaysched.scheduler.state.spans import Span
from relaysched.scheduler.state.tasks import Task

_CELLS_PER_PIECE = 4
_MOST_COLUMNS = 250_000
_TANGENTS = 100


def plan_value(board: Board) -> float:
    """Tasks, priority or seconds served; for `fair`, the root mean square of the unserved shares."""
    objective = board.settings.policy.objective
    served = [task for task in board.tasks.values() if task.satisfied]
    if objective == "fair":
        asked, held = service_by_spacecraft(board.tasks.values())
        return math.sqrt(sum((1 - held[craft] / asked[craft]) ** 2 for craft in asked) / max(1, len(asked)))
    return sum({"completion": 1, "priority": task.request.priority, "time": task.booked}[objective] for task in served)


def bound(board: Board) -> float:
    """No plan has a `plan_value` above this; for `fair`, none has one below."""
    objective = board.settings.policy.objective
    candidates = candidates_of(board, board.tasks.values(), for_bound=True)
    program = Program()
    service = _add_antenna_time(program, board.claims, _with_least_padding(board, candidates), objective)
    with board.step.trial():
        for candidate in candidates:
            board.release(candidate.task, candidate.movable)
        fixed = plan_value(board)
        asked, held = service_by_spacecraft(board.tasks.values())
    if objective != "fair":
        value = fixed - program.minimum()
        return value if objective == "priority" else math.floor(value + 1e-3)
    for craft in asked:
        shares = {
            column: 1 / asked[craft] for column, candidate in service.items() if candidate.task.spacecraft == craft
        }
        _add_square(program, 1 - held[craft] / asked[craft], shares)
    return math.sqrt(max(0, program.minimum()) / max(1, len(asked)))


def _with_least_padding(board: Board, candidates: list[Candidate]) -> list[Candidate]:
    """Copies whose paddings overlap in no legal plan."""
    if (switch_s := board.claims.switch_s) is None:
        return candidates
    on_link = Counter(board.claims.link_of(task) for task in board.tasks.values())

    def shortened(task: Task) -> Task:
        setup, teardown = min(task.request.setup, switch_s - switch_s // 2), min(task.request.teardown, switch_s // 2)
        return replace(task, request=replace(task.request, setup=setup, teardown=teardown))

    return [
        one._replace(task=shortened(one.task)) if on_link[board.claims.link_of(one.task)] > 1 or one.fixed else one
        for one in candidates
    ]


class _Cells:
    """The time of each lane, cut on a grid and at the ends of every core, with what is charged to each cell."""

    def __init__(self, claims: Claims, candidates: list[Candidate]) -> None:
        self._lanes_of = claims.antenna_lanes
        padded = sum(gap.length + candidate.task.turnaround for candidate in candidates for gap in candidate.gaps)
        busy = sum(candidate.demand.least + candidate.task.turnaround for candidate in candidates)
        self._grid_s = math.ceil(max(busy / max(1, len(candidates)) / _CELLS_PER_PIECE, padded / _MOST_COLUMNS, 1))
        cuts: defaultdict[Channel, set[int]] = defaultdict(set)
        for candidate in candidates:
            for gap in candidate.gaps:
                for lane in self._lanes_of(gap.channel):
                    cuts[lane].update(_core(candidate, gap) or ())
        self._cuts = {lane: sorted(times) for lane, times in cuts.items()}
        self.charges: defaultdict[tuple[Channel, Span], dict[int, float]] = defaultdict(dict)

    def meeting(self, lane: Channel, start: int, end: int) -> Iterator[tuple[dict[int, float], int]]:
        """The charges of each cell that meets a span, and the seconds that the two share."""
        cuts, grid_s = self._cuts[lane], self._grid_s
        first, last = start // grid_s * grid_s, -(-end // grid_s) * grid_s
        edges = {*range(first, last + 1, grid_s), *cuts[bisect_left(cuts, first) : bisect_right(cuts, last)]}
        for cell in pairwise(sorted(edges)):
            if (shared := min(end, cell[1]) - max(start, cell[0])) > 0:
                yield self.charges[lane, cell], shared


def _core(candidate: Candidate, gap: Gap) -> Span | None:
    task, least = candidate.task, candidate.demand.least
    start, end = gap.end - least - task.request.setup, gap.start + least + task.request.teardown
    return (start, end) if candidate.demand.pieces == 1 and start < end else None


def _add_antenna_time(
    program: Program, claims: Claims, candidates: list[Candidate], objective: str
) -> dict[int, Candidate]:
    """Returns the variables for the seconds that each task is served."""
    cells, service = _Cells(claims, candidates), {}
    spent: defaultdict[tuple[str | None, int], dict[int, float]] = defaultdict(dict)
    for candidate in candidates:
        task, demand = candidate.task, candidate.demand
        share = program.variable(1, -{"completion": 1, "priority": task.request.priority}.get(objective, 0))
        seconds = program.variable(demand.most, -1 if objective == "time" else 0)
        service[seconds] = candidate
        program.at_most({share: demand.least, seconds: -1}, 0)
        program.at_most({seconds: 1, share: -demand.most}, 0)
        balance: dict[int, float] = {seconds: 1, share: task.turnaround}
        if candidate.quota:
            spent[task.customer, sum(candidate.quota.values())] |= balance
        for gap in candidate.gaps:
            balance |= _add_gap(program, cells, claims.antenna_lanes(gap.channel), candidate, gap)
        program.at_most(balance, 0)
    for (_, (start, end)), charges in cells.charges.items():
        program.at_most(charges, end - start)
    for (_, quota), charges in spent.items():
        program.at_most(charges, quota)
    return service


def _add_gap(
    program: Program, cells: _Cells, lanes: tuple[Channel, ...], candidate: Candidate, gap: Gap
) -> dict[int, float]:
    """Returns the busy seconds that the task finds in the gap, negated. Each of the lanes must give them."""
    task = candidate.task
    start, end = gap.start - task.request.setup, gap.end + task.request.teardown
    core = _core(candidate, gap)
    spans = [(start, core[0]), (core[1], end)] if core else [(start, end)]
    found: list[dict[int, float]] = [{} for _ in lanes]
    for lane, terms in zip(lanes, found, strict=True):
        for span in spans:
            for charges, shared in cells.meeting(lane, *span):
                used = program.variable(shared)
                terms[used], charges[used] = -1, 1
    for terms in found[1:]:
        program.at_most(terms | dict.fromkeys(found[0], 1), 0)
    if not core:
        return found[0]
    chosen, core_s = program.variable(1), core[1] - core[0]
    for lane in lanes:
        for charges, shared in cells.meeting(lane, *core):
            charges[chosen] = shared
    beside_core = min(candidate.demand.most, gap.length) + task.turnaround - core_s
    program.at_most({chosen: -beside_core} | dict.fromkeys(found[0], 1), 0)
    return found[0] | {chosen: -core_s}


def _add_square(program: Program, unserved: float, shares: dict[int, float]) -> None:
    """Charge for the square of `unserved` less the shares, from below by its tangents."""
    square, served = program.variable(math.inf, 1), program.variable(1)
    program.at_most({served: 1} | {column: -share for column, share in shares.items()}, 0)
    for step in range(_TANGENTS + 1):
        at = step / _TANGENTS
        program.at_most({square: -1, served: -2 * at}, at * at - 2 * at * unserved)
