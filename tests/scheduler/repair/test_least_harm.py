"""Steps of every type on small random networks, against the best of all legal end states."""

from harness.exhaustive.cases import EVENTS
from harness.exhaustive.comparison import outcomes
from harness.exhaustive.end_states import MEASURES, EndStates
from harness.exhaustive.world import Job, Piece, World
from tests.builders import settings


def test_nearly_every_step_does_the_least_harm():
    steps = [outcome for seed in range(2, 5) for outcome in outcomes(seed)]
    assert {step.event["type"] for step in steps} == set(EVENTS)
    assert sum(bool(step.at_stake) for step in steps) > len(steps) / 3
    assert all(step.is_best(level=1) for step in steps)
    assert sum(step.is_best() for step in steps) >= 0.9 * len(steps)


def test_the_oracle_finds_a_better_plan_and_refuses_an_illegal_one():
    world = World(settings({"setup_s": 1, "teardown_s": 0}, freeze_s=0), visible={("A", "S", at) for at in range(12)})
    world.jobs["old"] = Job("old", "S", 1, 0, 12, 4, 4, splittable=False, pieces=(Piece(1, 5, "A"),), promised_s=4)
    world.jobs["new"] = Job("new", "S", 5, 0, 6, 5, 5, splittable=False)
    states = EndStates(world)
    better = states.better_than(states.harm_of({"old": (Piece(1, 5, "A"),)}))
    assert MEASURES[better.measure] == 4
    assert better.plan["new"] == (Piece(1, 6, "A"),)
    assert states.better_than(states.harm_of(better.plan)) is None
    assert states.harm_of({"new": better.plan["new"]}) is None, "a routine task may not take a promise"
