"""One annealing run, as Python sees it."""

from typing import NamedTuple

import numpy as np

from relaysched.config.scheduling import Objective
from relaysched.scheduler.improving.proposals import Targets
from relaysched.scheduler.search.encoding import Encoding
from relaysched.scheduler.search.kernel import layout
from relaysched.scheduler.search.kernel.annealing import anneal, loosen, pin
from relaysched.scheduler.search.kernel.layout import BEST, CURRENT, Ints

_OBJECTIVES = {"completion": layout.COMPLETION, "priority": layout.PRIORITY, "time": layout.TIME, "fair": layout.FAIR}


class AnnealingSchedule(NamedTuple):
    """What guides a stretch of the search. An average task is worth one."""

    start_temperature: float
    end_temperature: float
    busy_charge: float = 0
    priority_bonus: float = 0
    move_charge: float = 0
    split_chance: float = 0.1
    focus_chance: float = 0

    def scaled(self, heat: float) -> "AnnealingSchedule":
        return self._replace(
            start_temperature=heat * self.start_temperature, end_temperature=heat * self.end_temperature
        )

    def temperature_at(self, progress: float) -> float:
        return float(self.start_temperature * (self.end_temperature / self.start_temperature) ** progress)


class Chain:
    def __init__(self, encoding: Encoding, objective: Objective, seed: tuple[int, ...], *, focus: int = 0) -> None:
        """A live search gives a `focus`: the number of candidates, from the first, that it is meant to serve."""
        self._encoding = encoding
        self._search = _new_search(encoding, seed)
        tasks, tuning = encoding.problem.tasks, self._search.tuning
        tuning["objective"], tuning["live"], tuning["bucket_s"] = _OBJECTIVES[objective], focus > 0, encoding.bucket_s
        tuning["focus"], tuning["has_series"] = focus or len(tasks), tasks["spaced"].any()
        tuning["grows"] = objective in ("time", "fair")
        tuning["mean_busy"] = (tasks["least"] + tasks["setup"] + tasks["teardown"]).mean()
        tuning["mean_priority"], tuning["mean_seconds"] = tasks["priority"].mean(), tasks["most"].mean()
        if objective == "fair":
            tuning["fair_scale"] = 1 / np.median(tasks["most"] / encoding.spacecraft["asked"][tasks["spacecraft"]])
        loosen(self._search, _in_time_order(self._search.nodes))

    def compile(self) -> None:
        """Loads or compiles the loop, which `run` would otherwise do once a clock has been started."""
        anneal(self._search, 0)

    @property
    def gain(self) -> tuple[float, ...]:
        """Of the best plan over the first, in the objective's order."""
        best = self._search.tally[BEST]
        tasks, priority, seconds = float(best["tasks"]), float(best["priority"]), float(best["seconds"])
        orders = (
            (tasks, priority, seconds),
            (priority, tasks, seconds),
            (seconds,),
            (-float(best["unfairness"]), seconds),
        )
        return orders[int(self._search.tuning["objective"][0])]

    def run(self, moves: int, schedule: AnnealingSchedule, progress: float, until: float | None = None) -> None:
        """At one point of the schedule, from 0 to 1, or cooling from there until another."""
        tuning, temperature = self._search.tuning, schedule.temperature_at(progress)
        tuning["temperature"] = temperature
        tuning["cooling"] = 1 if until is None else (schedule.temperature_at(until) / temperature) ** (1 / moves)
        for name in AnnealingSchedule._fields[2:]:
            tuning[name] = getattr(schedule, name)
        anneal(self._search, moves)

    def restart_from_best(self) -> None:
        s = self._search
        if s.tuning["objective"][0] == layout.FAIR:
            pieces = slice(s.tasks["first_node"][0], s.tasks["first_shadow"][0])
            more = (s.best - s.nodes)[pieces, layout.LENGTH]
            np.add.at(s.spacecraft["held"], s.tasks["spacecraft"][s.nodes[pieces, layout.TASK]], more)
        s.nodes[:] = s.accepted[:] = s.best
        for name in ("tasks", "priority", "seconds", "unfairness", "away"):
            s.tally[name][CURRENT] = s.tally[name][BEST]

    def finish(self) -> Targets:
        """The best plan's changes, with as many bookings as possible left where they were."""
        self.restart_from_best()
        pin(self._search, _in_time_order(self._search.nodes))
        return self._encoding.targets(self._search.nodes)


def _in_time_order(nodes: Ints) -> Ints:
    placed = np.flatnonzero(
        (nodes[:, layout.TASK] != layout.NOWHERE) & (nodes[:, layout.LANE + layout.CRAFT] != layout.NOWHERE)
    )
    return placed[np.argsort(nodes[placed, layout.EARLIEST], kind="stable")]


def _new_search(encoding: Encoding, seed: tuple[int, ...]) -> layout.Search:
    problem, nodes = encoding.problem, encoding.nodes
    buckets = (len(problem.bucket_rows) - 1) // encoding.antenna_lanes
    tally = np.zeros(3, layout.TALLY_RECORD)
    tally["move"] = 1
    return layout.Search(
        *problem,
        nodes=nodes.copy(),
        accepted=nodes.copy(),
        best=nodes.copy(),
        spacecraft=encoding.spacecraft.copy(),
        # The last node is never a sentinel, so it is a harmless first hint for every lane.
        hints=np.full((encoding.hinted_lanes, buckets), len(nodes) - 1, np.int64),
        marks=np.zeros(len(nodes), layout.MARK_RECORD),
        task_marks=np.zeros(len(problem.tasks), layout.TASK_MARK_RECORD),
        option_marks=np.zeros(len(problem.options), np.int64),
        lists=np.zeros((layout.LISTS, len(nodes)), np.int64),
        spot=np.zeros(1, layout.SPOT_RECORD),
        tally=tally,
        tuning=np.zeros(1, layout.TUNING_RECORD),
        random=np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64),
    )
