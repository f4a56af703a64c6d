"""Sends events to the engine, and compares where each step ends with the best of all legal end states."""

from collections.abc import Iterator
from copy import deepcopy
from random import Random
from typing import NamedTuple

from harness.exhaustive.cases import EVENTS, first_events, outage, random_settings
from harness.exhaustive.end_states import MEASURES, Better, EndStates
from harness.exhaustive.pieces import endings, has_begun, is_intact
from harness.exhaustive.world import Fields, Piece, Plan, World
from relaysched.errors import Rejected
from relaysched.events.parsing import validate_event
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.search.live import propose

_UPDATE_REJECTED = "the objective"
# Only end states are judged, so force that a later move of the same step made needless looks like a broken rule.
OUTSIDE_THE_RULES = Better("priority of the promises below their minimum", {})


class Outcome(NamedTuple):
    seed: int
    event: Fields
    # The network with the event's facts, and with the bookings as they were before it.
    world: World
    plan: Plan
    # The levels at which placing nobody, and moving nobody, would have done worse than the engine or than `better`.
    at_stake: set[int]
    better: Better | None
    better_after_search: Better | None

    def is_best(self, level: int = 4, *, after_search: bool = False) -> bool:
        """Whether no legal end state does better in the levels up to this one."""
        better = self.better_after_search if after_search else self.better
        return better is None or MEASURES[better.measure] > level


class Trial:
    """An engine, and beside it the same network as plain data."""

    def __init__(self, seed: int) -> None:
        random = Random(seed)
        self.world = World(random_settings(random))
        self.engine = Engine(self.world.settings)
        for event in first_events(random):
            self.send(event)
        self.engine.advance(random.randrange(12))
        self.read_bookings()
        if random.random() < 0.6:
            self.send(outage(random, self.world))
            self.read_bookings()

    def send(self, event: Fields) -> None:
        """With the further steps that it causes. Raises `Rejected`."""
        self.world.learn(event)
        self.engine.apply(validate_event(event))
        self.engine.advance(self.engine.now)
        while self.engine.board.backlog:
            self.engine.resume()

    def search(self) -> None:
        for proposal in propose(self.engine.board):
            self.engine.consider(proposal)

    @property
    def plan(self) -> Plan:
        tasks = self.engine.board.tasks.values()
        return {task.id: tuple(Piece(slot.start, slot.end, slot.antenna) for slot in task.slots) for task in tasks}

    def read_bookings(self) -> None:
        board, world = self.engine.board, self.world
        world.now, world.named = board.now, set()
        for name, pieces in self.plan.items():
            job, task = world.jobs[name], board.tasks[name]
            job.pieces, job.was_cut, job.was_served = pieces, task.cut, task.satisfied
            job.promised_s = board.promised_seconds(task)


def outcomes(seed: int, kinds: tuple[str, ...] = tuple(EVENTS)) -> Iterator[Outcome]:
    """One network, and each type of event sent to a copy of it.

    There are none if the network could be bettered before any event, since no one step would be to blame for that.
    """
    start = Trial(seed)
    states = EndStates(start.world)
    if _better_than(states, start.plan):
        return
    for kind in kinds:
        if event := EVENTS[kind](Random(f"{seed} {kind}"), start.world):
            yield _outcome(seed, deepcopy(start), event)


def _outcome(seed: int, trial: Trial, event: Fields) -> Outcome:
    try:
        trial.send(event)
    except Rejected:
        if not trial.world.updated:
            raise
        plan = EndStates(trial.world).any_plan()
        better = Better(_UPDATE_REJECTED, plan) if plan else None
        at_stake = {MEASURES[_UPDATE_REJECTED]} if plan else set()
        return Outcome(seed, event, trial.world, trial.plan, at_stake, better, better)
    states, plan = EndStates(trial.world), trial.plan
    better = after_search = _better_than(states, plan)
    if better:
        trial.search()
        after_search = better if trial.plan == plan else _better_than(states, trial.plan)
    at_stake = _levels_at_stake(states, trial.world, plan) | ({MEASURES[better.measure]} if better else set())
    return Outcome(seed, event, trial.world, plan, at_stake, better, after_search)


def _better_than(states: EndStates, plan: Plan) -> Better | None:
    """A plan that is none of the legal end states counts as a miss."""
    return OUTSIDE_THE_RULES if (harm := states.harm_of(plan)) is None else states.better_than(harm)


def _levels_at_stake(states: EndStates, world: World, plan: Plan) -> set[int]:
    harm, idle = states.harm_of(plan), states.harm_of(_untouched(world))
    if harm is None:
        return set()
    if idle is None:  # An update that does not fit where the task was.
        return {MEASURES[_UPDATE_REJECTED]}
    return {level for level, reached, other in zip(MEASURES.values(), harm, idle, strict=True) if reached < other}


def _untouched(world: World) -> Plan:
    """Each task keeps its pieces if all are still possible. Otherwise it keeps only what has begun."""
    plan = {}
    for job in world.jobs.values():
        if job.id in world.cancelled:
            started = (piece for piece in job.pieces if piece.start < world.now)
            plan[job.id] = tuple(piece._replace(end=min(piece.end, world.now)) for piece in started)
        elif not job.delivered and is_intact(world, job):
            plan[job.id] = job.pieces
        else:
            begun = [(old, endings(world, job, old)) for old in job.pieces if has_begun(world, old)]
            plan[job.id] = tuple(min(old, ends[-1]) for old, ends in begun if ends)
    return plan
