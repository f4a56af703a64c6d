"""A bound on what any plan could reach, from a linear relaxation solved by HiGHS.

A task may be served in part. Its service and one turnaround may be spread freely over its padded windows, and
each cell of each antenna's time holds no more than its length. Emergencies keep the bookings that they have.
"""

import math
from collections import defaultdict

import highspy
import numpy as np

from relaysched.scheduler.improving.objective import service_by_spacecraft
from relaysched.scheduler.search.encoding import Candidate, candidates_of
from relaysched.scheduler.state.board import Board

_CELLS_PER_PIECE = 4
_MOST_COLUMNS = 250_000
_TANGENTS = 100
_INFINITE = highspy.kHighsInf


def plan_value(board: Board) -> float:
    """Tasks, priority or seconds served; for `fair`, the root mean square of the unserved shares."""
    objective = board.settings.policy.objective
    served = [task for task in board.tasks.values() if task.satisfied]
    if objective == "fair":
        asked, held = service_by_spacecraft(board.tasks.values())
        return math.sqrt(sum((1 - held[craft] / asked[craft]) ** 2 for craft in asked) / max(1, len(asked)))
    return sum({"completion": 1, "priority": task.priority, "time": task.booked}[objective] for task in served)


def bound(board: Board) -> float:
    """No plan has a `plan_value` above this; for `fair`, none has one below."""
    objective = board.settings.policy.objective
    candidates = candidates_of(board)
    program = _Program()
    service = _add_antenna_time(program, candidates, objective)
    with board.trial():
        for candidate in candidates:
            board.release(candidate.task, candidate.movable)
        fixed = plan_value(board)
        asked, held = service_by_spacecraft(board.tasks.values())
    if objective != "fair":
        value = fixed + program.maximum()
        return value if objective == "priority" else math.floor(value + 1e-3)
    for craft in asked:
        shares = {
            column: 1 / asked[craft] for column, candidate in service.items() if candidate.task.spacecraft == craft
        }
        _add_square(program, 1 - held[craft] / asked[craft], shares)
    return math.sqrt(max(0, -program.maximum()) / max(1, len(asked)))


class _Program:
    def __init__(self) -> None:
        self._gains: list[float] = []
        self._limits: list[float] = []
        self._rows: list[tuple[dict[int, float], float]] = []

    def variable(self, limit: float, gain: float = 0) -> int:
        self._gains.append(gain)
        self._limits.append(limit)
        return len(self._gains) - 1

    def at_most(self, terms: dict[int, float], limit: float) -> None:
        self._rows.append((terms, limit))

    def maximum(self) -> float:
        if not self._gains:
            return 0
        model, count = highspy.Highs(), len(self._gains)  # type: ignore[no-untyped-call]
        model.silent()
        model.addVars(count, np.zeros(count), np.array(self._limits, float))
        model.changeColsCost(count, np.arange(count, dtype=np.int32), -np.array(self._gains, float))
        starts = np.cumsum([0] + [len(terms) for terms, _ in self._rows], dtype=np.int32)
        columns = np.array([column for terms, _ in self._rows for column in terms], np.int32)
        factors = np.array([factor for terms, _ in self._rows for factor in terms.values()], float)
        limits = np.array([limit for _, limit in self._rows], float)
        model.addRows(
            len(limits), np.full(len(limits), -_INFINITE), limits, len(columns), starts[:-1], columns, factors
        )
        model.setOptionValue("solver", "ipm")
        model.run()
        if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise ArithmeticError(f"HiGHS could not solve the relaxation: {model.getModelStatus()}")
        return -model.getObjectiveValue()


def _add_antenna_time(program: _Program, candidates: list[Candidate], objective: str) -> dict[int, Candidate]:
    """Returns the variables for the seconds that each task is served."""
    padded = sum(gap.length + candidate.task.turnaround for candidate in candidates for gap in candidate.gaps)
    mean_busy = sum(candidate.demand.least + candidate.task.turnaround for candidate in candidates) / max(
        1, len(candidates)
    )
    cell_s = math.ceil(max(mean_busy / _CELLS_PER_PIECE, padded / _MOST_COLUMNS, 1))
    cells: defaultdict[tuple[str, int], dict[int, float]] = defaultdict(dict)
    service = {}
    for candidate in candidates:
        task, demand = candidate.task, candidate.demand
        share = program.variable(1, {"completion": 1, "priority": task.priority}.get(objective, 0))
        seconds = program.variable(demand.most, objective == "time")
        service[seconds] = candidate
        program.at_most({share: demand.least, seconds: -1}, 0)
        program.at_most({seconds: 1, share: -demand.most}, 0)
        balance: dict[int, float] = {seconds: 1, share: task.turnaround}
        for gap in candidate.gaps:
            start, end = gap.start - task.setup, gap.end + task.teardown
            for cell in range(start // cell_s, -(-end // cell_s)):
                used = program.variable(min(end, (cell + 1) * cell_s) - max(start, cell * cell_s))
                balance[used], cells[gap.antenna, cell][used] = -1, 1
        program.at_most(balance, 0)
    for terms in cells.values():
        program.at_most(terms, cell_s)
    return service


def _add_square(program: _Program, unserved: float, shares: dict[int, float]) -> None:
    """Charge for the square of `unserved` less the shares, from below by its tangents."""
    square, served = program.variable(_INFINITE, -1), program.variable(1)
    program.at_most({served: 1} | {column: -share for column, share in shares.items()}, 0)
    for step in range(_TANGENTS + 1):
        at = step / _TANGENTS
        program.at_most({square: -1, served: -2 * at}, at * at - 2 * at * unserved)
