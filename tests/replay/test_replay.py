from statistics import fmean

import pytest

from relaysched.config.scheduling import Optimizer, Policy, Scheduling
from relaysched.replay.simulation import replay
from relaysched.replay.workload import Workload, generate
from relaysched.verify.audit import audit
from relaysched.views.summary import summarize
from tests.builders import T0, cancel, emergency, log_of, release, settings, task

DAY = generate(Workload(T0, seed=3, hours=8, tasks=100, live=True, emergencies=8, disruptions=6))


def under(algorithm, **policy):
    return Scheduling(policy=Policy(algorithm=algorithm, **policy), optimizer=Optimizer(iterations=1500))


@pytest.mark.parametrize("algorithm", ["best", "tscbt", "greedy", "ha-mcd", "ha-tp"])
def test_a_live_day_keeps_the_rules_ends_final_and_repeats(algorithm):
    given = under(algorithm, insertion="random", seed=7)
    outcome = replay(given, DAY)
    assert audit(given, DAY, outcome.plan, outcome.decisions) == []
    assert {task.status for task in outcome.plan.tasks} == {"completed", "failed", "cancelled"}
    assert replay(given, DAY) == outcome


def test_the_optimizer_adds_tasks_with_few_moves():
    outcomes = replay(under("tscbt"), DAY), replay(under("best", firm_s=2700), DAY)
    plain, best = (summarize(outcome.plan, outcome.decisions) for outcome in outcomes)
    assert any(decision.cause == "optimizer" for decision in outcomes[1].decisions)
    assert best.done > 1.1 * plain.done
    assert best.moves <= 2 * best.tasks


def test_until_shows_the_plan_as_it_stood():
    then, given = DAY[70].at, under("best")
    part, whole = replay(given, DAY, until=then), replay(given, DAY)
    assert part.decisions == [decision for decision in whole.decisions if decision.at <= then]
    assert part.plan.at == then
    assert audit(given, DAY, part.plan, part.decisions) == []


def test_the_plan_lists_tasks_that_the_engine_has_forgotten():
    events = log_of(release(("A", 100, 9000)), task("old", 50), task("new", 50, 8000, 9000) | {"at": T0 + 7000})
    outcome = replay(settings(retention={"memory_s": 60}), events)
    assert [(row.id, row.status) for row in outcome.plan.tasks] == [("old", "completed"), ("new", "completed")]


def test_a_rejected_event_is_reported_and_an_empty_log_is_fine():
    assert [str(why) for _, why in replay(settings(), log_of(cancel("x"))).rejected] == [
        "task_id: no task 'x' is known"
    ]
    assert summarize(replay(settings(), []).plan, []).tasks == 0


def test_the_summary_counts_what_happened():
    events = log_of(release(("A", 100, 315)), task("a", 100), task("b", 100), emergency("E", 100, 50, 200))
    outcome = replay(settings(), events)
    summary = summarize(outcome.plan, outcome.decisions)
    assert (summary.done, summary.dropped, summary.emergencies_done, summary.emergency_delay_max_s) == (2, 1, 1, 50)
    assert summary.utilisation == {"A": 1}


def test_a_workload_follows_its_seed_and_the_papers_distributions():
    events = generate(Workload(T0, tasks=2000))
    requests = [event.task for event in events if event.type == "task_arrival"]
    assert fmean(request.duration_s for request in requests) == pytest.approx(0.8 * 900, rel=0.03)
    assert fmean(request.latest - request.earliest for request in requests) == pytest.approx(3600, rel=0.02)
    assert events[-1].type == generate(Workload(T0, windows_first=True))[0].type == "window_release"
    assert events == generate(Workload(T0, tasks=2000)) != generate(Workload(T0, tasks=2000, seed=1))


def test_a_generated_fleet_uses_every_antenna_and_keeps_the_rules():
    fleet = Workload(T0, tasks=300, live=True, emergencies=10, disruptions=5, fleet=True)
    events, given = generate(fleet), fleet.settings.model_copy(update={"policy": Policy(algorithm="tscbt")})
    outcome = replay(given, events)
    assert audit(given, events, outcome.plan, outcome.decisions) == outcome.rejected == []
    pieces = [piece for row in outcome.plan.tasks for piece in row.pieces]
    assert {piece.antenna for piece in pieces} >= set(given.antennas) - {"Ridge 1", "Ridge 2"}
    assert {row.service for row in outcome.plan.tasks if row.status == "completed"} == set(given.services)
    assert any(piece.beam == 2 for piece in pieces)
    assert len({row.customer for row in outcome.plan.tasks}) == 4
