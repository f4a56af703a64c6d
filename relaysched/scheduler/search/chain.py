"""One annealing run, as Python sees it."""

from typing import NamedTuple

import numpy as np

from relaysched.config.scheduling import Scheduling
from relaysched.scheduler import tuning
from relaysched.scheduler.improving.objective import Gain
from relaysched.scheduler.improving.proposals import Targets
from relaysched.scheduler.search.encoding import Encoding
from relaysched.scheduler.search.kernel import layout
from relaysched.scheduler.search.kernel.annealing import anneal, loosen, pin
from relaysched.scheduler.search.kernel.layout import BEST, CURRENT, FAIRNESS, PRIORITY, SECONDS, TASKS, Ints

# The order of the table of harm: what comes before the objective, each objective's own measures, and what comes after.
_PROMISED = (layout.PROMISES, layout.VICTIMS, layout.REPAID)
_OBJECTIVES = {
    "completion": (TASKS, PRIORITY, SECONDS),
    "priority": (PRIORITY, TASKS, SECONDS),
    "time": (SECONDS,),
    "fair": (FAIRNESS, SECONDS),
}
_TIES = (layout.WELCOME, layout.STABILITY, layout.PREFERENCE)


class Guide(NamedTuple):
    """What steers a stretch of the search. An average task is worth one."""

    start_temperature: float
    end_temperature: float
    objective_weight: float = 1
    # If set, a promise may be broken on the way to a better plan, at this price. A victim is then worth as much.
    promise_worth: float = 0
    # For an average task's antenna time, for each piece that is moved, and for each on an unwelcome antenna.
    busy_charge: float = 0
    move_charge: float = 0
    antenna_charge: float = 0
    priority_bonus: float = 0
    split_chance: float = 0.1
    # How often a move begins at a task in focus.
    focus_chance: float = 0

    def scaled(self, heat: float) -> "Guide":
        return self._replace(
            start_temperature=heat * self.start_temperature, end_temperature=heat * self.end_temperature
        )

    def temperature_at(self, progress: float) -> float:
        return float(self.start_temperature * (self.end_temperature / self.start_temperature) ** progress)


class Chain:
    def __init__(self, encoding: Encoding, settings: Scheduling, seed: tuple[int, ...], *, is_live: bool) -> None:
        """In a live plan, owners have been told of their bookings, so moving one counts against a plan."""
        self._encoding, self._objective = encoding, _OBJECTIVES[settings.policy.objective]
        self._ranking = [*_PROMISED, *self._objective, *_TIES]
        self._search = _new_search(encoding, seed)
        self._tune(settings, is_live)
        self.focus_on(range(len(encoding.candidates)))
        loosen(self._search, _in_time_order(self._search.nodes))

    def compile(self) -> None:
        """Loads or compiles the loop, which `run` would otherwise do once a clock has been started."""
        anneal(self._search, 0)

    @property
    def gain(self) -> Gain:
        """Of the best plan over the first, by the objective alone."""
        return tuple(self._search.tally["score"][BEST, self._objective].tolist())

    @property
    def score(self) -> Gain:
        """The same by every measure, in the order that they count."""
        return tuple(self._search.tally["score"][BEST, self._ranking].round(9).tolist())

    @property
    def moved(self) -> float:
        """How many booked pieces the best plan moves. A nudge counts as a fraction."""
        return -float(self._search.tally["score"][BEST, layout.STABILITY])

    def lacks_nothing(self, candidate: int) -> bool:
        """Whether the best plan gives a candidate all that the search wants for it."""
        return bool(self._seconds(self._search.best)[candidate] >= self._search.tasks["wanted"][candidate])

    def focus_on(self, candidates: range) -> None:
        self._search.tuning["first_in_focus"], self._search.tuning["focus"] = candidates.start, len(candidates)

    def run(self, moves: int, guide: Guide, progress: float, until: float | None = None) -> None:
        """At one point of the cooling, from 0 to 1, or cooling from there until another."""
        values, temperature = self._search.tuning, guide.temperature_at(progress)
        values["temperature"] = temperature
        values["cooling"] = 1 if until is None else (guide.temperature_at(until) / temperature) ** (1 / moves)
        for name in Guide._fields[2:]:
            values[name] = getattr(guide, name)
        anneal(self._search, moves)

    def restart_from_best(self) -> None:
        s = self._search
        if self._objective[0] == FAIRNESS:
            np.add.at(s.spacecraft["held"], s.tasks["spacecraft"], self._served(s.best) - self._served(s.nodes))
        s.nodes[:] = s.accepted[:] = s.best
        s.tally["score"][CURRENT] = s.tally["score"][BEST]
        s.quota_left[:], s.marks["charged_from"], s.marks["charged_to"] = self._encoding.quota_left, 0, 0
        loosen(s, _in_time_order(s.nodes))

    def finish(self) -> Targets:
        """The best plan's changes, with as many bookings as possible left where they were."""
        self.restart_from_best()
        pin(self._search, _in_time_order(self._search.nodes))
        return self._encoding.targets(self._search.nodes)

    def _seconds(self, nodes: Ints) -> Ints:
        tasks = self._search.tasks
        seconds: Ints = np.add.reduceat(nodes[: tasks["first_shadow"][0], layout.LENGTH], tasks["first_node"])
        return seconds

    def _served(self, nodes: Ints) -> Ints:
        seconds = self._seconds(nodes)
        return np.where(seconds >= self._search.tasks["least"], seconds, 0)

    def _tune(self, settings: Scheduling, is_live: bool) -> None:
        encoding, values = self._encoding, self._search.tuning
        tasks, options, switch_s = encoding.problem.tasks, encoding.problem.options, settings.rules.switch_s
        # Where seconds only break ties, a task gets no more than it needs, is owed or has been told of.
        told = self._seconds(encoding.nodes) * is_live
        counts_seconds = self._objective[0] in (SECONDS, FAIRNESS)
        tasks["wanted"] = tasks["most"] if counts_seconds else np.max([tasks["least"], tasks["owed"], told], axis=0)
        values["grows"] = counts_seconds or (tasks["wanted"] > tasks["least"]).any()
        values["objective"], values["ranking"] = self._objective[0], np.resize(self._ranking, layout.MEASURES)
        values["live"], values["bucket_s"], values["first_week"] = is_live, encoding.bucket_s, encoding.first_week
        values["switch_s"] = layout.NOWHERE if switch_s is None else switch_s
        values["nudge_s"], values["nudge_cost"] = tuning.NUDGE_S, tuning.NUDGE / tuning.MOVE
        values["has_series"], values["has_quotas"] = tasks["spaced"].any(), (tasks["customer"] != layout.NOWHERE).any()
        values["has_preferences"] = options["unwelcome"].any() or options["preference"].any()
        values["mean_busy"] = (tasks["least"] + tasks["setup"] + tasks["teardown"]).mean()
        values["mean_priority"], values["mean_seconds"] = tasks["priority"].mean(), tasks["most"].mean()
        values["fair_scale"] = 1 / np.median(tasks["most"] / encoding.spacecraft["asked"][tasks["spacecraft"]])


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
        quota_left=encoding.quota_left.copy(),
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
