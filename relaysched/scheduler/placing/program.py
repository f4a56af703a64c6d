"""A linear program, with or without choices, for HiGHS to solve."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from math import floor
from typing import Any, NamedTuple

import highspy

# HiGHS asks now and then whether to go on. Unlike its nodes, these questions also count its work at the root.
# Counting them, and not seconds, lets a replay decide the same.
_WORK_PER_ROW_AND_QUESTION, _FREE_QUESTIONS = 4, 3
_ROUNDINGS = (0.53, 0.28, 0.78, 0.03, 0.41, 0.66, 0.16, 0.91)
# On programs this small, HiGHS's searches for a good first answer or branch cost far more than they save.
_QUICK: dict[str, float | bool] = {
    "mip_feasibility_tolerance": 1e-9,
    "mip_rel_gap": 0.2,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Solution(NamedTuple):
    """Without values, `is_certain` tells a proof that there are none from a search that gave up."""

    values: list[int] | None
    is_certain: bool
    work: int


class Program:
    """Minimises. A variable is its index, and is at least 0."""

    def __init__(self) -> None:
        self._costs: list[float] = []
        self._highest: list[float] = []
        self._choices: set[int] = set()
        self._rows: list[tuple[Mapping[int, float], float]] = []

    def variable(self, highest: float, cost: float = 0) -> int:
        self._costs.append(cost)
        self._highest.append(highest)
        return len(self._costs) - 1

    def choice(self, cost: float = 0) -> int:
        self._choices.add(variable := self.variable(1, cost))
        return variable

    def at_most(self, factors: Mapping[int, float], limit: float) -> None:
        self._rows.append((factors, limit))

    def minimum(self) -> float:
        """Of a program without choices, however long it takes."""
        if not self._costs:
            return 0
        solver = self._solver({"solver": "ipm"})
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise ArithmeticError(f"HiGHS could not solve the relaxation: {solver.getModelStatus()}")
        return solver.getObjectiveValue()

    def in_whole_numbers(self, most_work: int) -> Solution:
        """Other variables than choices are rounded afterwards. As integers in the thousands they cost a hundredfold."""
        per_question = _WORK_PER_ROW_AND_QUESTION * len(self._rows)
        questions = 0

        def go_on_if_work_is_left(question: Any) -> None:
            nonlocal questions
            questions += 1
            question.interrupt(questions > _FREE_QUESTIONS + most_work // per_question)

        solver = self._solver(_QUICK)
        solver.cbMipInterrupt.subscribe(go_on_if_work_is_left)
        solver.run()
        work, found = (_FREE_QUESTIONS + questions) * per_question, solver.getSolution()
        if not found.value_valid:
            return Solution(None, solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible, work)
        values = next(filter(self._is_met_by, self._roundings(found.col_value)), None)
        return Solution(values, values is not None, work)

    def _solver(self, options: Mapping[str, float | str]) -> highspy.Highs:
        solver, model = highspy.Highs(), highspy.HighsLp()  # type: ignore[no-untyped-call]
        solver.silent()
        for name, value in options.items():
            solver.setOptionValue(name, value)
        model.num_col_, model.num_row_ = len(self._costs), len(self._rows)
        model.col_cost_, model.col_lower_, model.col_upper_ = self._costs, [0] * len(self._costs), self._highest
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        model.integrality_ = [kinds[variable in self._choices] for variable in range(len(self._costs))]
        model.row_lower_ = [-highspy.kHighsInf] * len(self._rows)
        model.row_upper_ = [limit for _, limit in self._rows]
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_ = [0, *accumulate(len(factors) for factors, _ in self._rows)]
        model.a_matrix_.index_ = [variable for factors, _ in self._rows for variable in factors]
        model.a_matrix_.value_ = [factor for factors, _ in self._rows for factor in factors.values()]
        solver.passModel(model)
        return solver

    @staticmethod
    def _roundings(values: list[float]) -> Iterator[list[int]]:
        """Fractions come in pairs that add up to a whole, so all are rounded at one threshold, and a few are tried."""
        return ([floor(value + threshold) for value in values] for threshold in _ROUNDINGS)

    def _is_met_by(self, values: list[int]) -> bool:
        return all(
            sum([factor * values[variable] for variable, factor in factors.items()]) <= limit
            for factors, limit in self._rows
        )
