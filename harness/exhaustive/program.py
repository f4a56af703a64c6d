"""A thin layer over HiGHS for integer programs that are solved several times with other aims."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import highspy
import numpy as np

# A weighted sum of variables.
Sum = list[tuple[int, float]]


def each(variables: Iterable[int], weight: float = 1) -> Sum:
    return [(variable, weight) for variable in variables]


def times(factor: float, terms: Sum) -> Sum:
    return [(variable, factor * weight) for variable, weight in terms]


def value_of(terms: Sum, values: list[float]) -> float:
    return round(sum(weight * values[variable] for variable, weight in terms), 3)


class Program:
    def __init__(self) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.silent()
        self._highs.setOptionValue("mip_rel_gap", 0)
        self._highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        self._highs.setOptionValue("presolve", "off")
        self.one = self.number(least=1, most=1)

    def number(self, least: float = 0, most: float = highspy.kHighsInf) -> int:
        self._highs.addVar(least, most)
        return int(self._highs.getNumCol()) - 1

    def choice(self) -> int:
        variable = self.number(most=1)
        self._highs.changeColIntegrality(variable, highspy.HighsVarType.kInteger)
        return variable

    def at_most(self, terms: Sum, limit: float) -> None:
        weights: dict[int, float] = {}
        for variable, weight in terms:
            weights[variable] = weights.get(variable, 0) + weight
        self._highs.addRow(-highspy.kHighsInf, limit, len(weights), list(weights), list(weights.values()))

    def at_least(self, terms: Sum, limit: float) -> None:
        self.at_most(times(-1, terms), -limit)

    @contextmanager
    def supposing(self, fixed: Mapping[int, int] | None = None) -> Iterator[None]:
        """Some choices are fixed, and the constraints that are added, for the while."""
        rows, fixed = self._highs.getNumRow(), fixed or {}
        count, variables, values = len(fixed), list(fixed), list(map(float, fixed.values()))
        self._highs.changeColsBounds(count, variables, values, values)
        try:
            yield
        finally:
            self._highs.changeColsBounds(count, variables, [0] * count, [1] * count)
            added = list(range(rows, self._highs.getNumRow()))
            self._highs.deleteRows(len(added), added)

    def minimize(self, terms: Sum) -> list[float] | None:
        """The value of each variable, or None if there is no solution."""
        costs = np.zeros(count := self._highs.getNumCol())
        for variable, weight in terms:
            costs[variable] += weight
        self._highs.changeColsCost(count, list(range(count)), costs)
        self._highs.run()
        if (status := self._highs.getModelStatus()) == highspy.HighsModelStatus.kInfeasible:
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"the solver ended with {status}")
        return list(self._highs.getSolution().col_value)
