"""A large event is finished in further steps, with other input in between."""

import json

import pytest

from relaysched.scheduler import tuning
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.snapshot import dump_state, load_state
from tests.builders import Network, emergency, log_of, outage, release, task

LONG = 100_000


@pytest.fixture(autouse=True)
def _small_steps(monkeypatch):
    monkeypatch.setattr(tuning, "WORK_PER_STEP", 600)


def waiting(count=40):
    return [task(f"t{n}", 100, latest=LONG, priority=1 + n % 5) for n in range(count)]


def test_a_large_release_is_finished_in_order_under_its_own_cause():
    net = Network(*waiting())
    first = net.send(release(("A", 0, LONG)) | {"id": "big"}, finish=False)
    assert 0 < len(first) < 40
    assert "its turn" in net["t0"].detail
    further = net.finish()
    assert {decision.cause for decision in further} == {"big"}
    assert net.records[-1][2].deferred.left == 0
    assert net.engine.open_counts["scheduled"] == 40
    by_start = sorted((net[f"t{n}"] for n in range(40)), key=lambda row: row.pieces[0].start)
    assert [row.priority for row in by_start] == sorted((row.priority for row in by_start), reverse=True)


def test_a_small_event_is_answered_whole():
    net = Network(*waiting(2))
    assert len(net.send(release(("A", 0, LONG)), finish=False)) == 2
    assert not net.engine.board.backlog


def test_an_emergency_gets_its_turn_between_two_steps():
    net = Network(*waiting())
    net.send(release(("A", 0, LONG)), finish=False)
    assert net.send(emergency("E", 100, latest=LONG), finish=False)["E"].status == "scheduled"
    assert net.engine.board.backlog
    net.finish()
    assert net.engine.open_counts["scheduled"] == 41


def test_victims_lose_their_time_at_once_and_go_before_those_who_never_had_any():
    net = Network(release(("A", 0, 4700), ("B", 0, 4700)), outage("B", 0, LONG), *waiting())
    net.send(task("late", 100, latest=LONG, priority=9, splittable=False), outage("A", 0, LONG), finish=False)
    assert net.engine.open_counts["scheduled"] == 0
    assert net.engine.is_repairing
    net.send(outage("B", 0, LONG, kind="antenna_restore"))
    assert (net.engine.open_counts["scheduled"], net["late"].status) == (40, "waiting")


def test_a_restart_or_a_fold_between_steps_carries_on_the_same():
    net = Network(*waiting())
    net.send(release(("A", 0, 3000), ("B", 0, 900)), finish=False)
    restored, follower = load_state(json.loads(json.dumps(dump_state(net.engine)))), Engine(net.settings)
    for record in net.records:
        follower.fold(*record)
    assert net.engine.board.backlog
    while net.engine.board.backlog:
        assert net.engine.resume() == restored.resume() == follower.resume()


def test_an_abandoned_queue_leaves_its_tasks_waiting():
    net = Network(*waiting())
    booked = len(net.send(release(("A", 0, LONG)), finish=False))
    assert net.engine.abandon().deferred.taken == 40 - booked
    assert (len(net.engine.board.backlog), net.engine.open_counts["waiting"]) == (0, 40 - booked)


def test_a_full_network_does_not_try_each_of_a_long_queue(monkeypatch):
    monkeypatch.setattr(tuning, "WORK_PER_STEP", 4000)
    net = Network(release(("A", 0, 400)), task("holder", 300), *waiting(600))
    decisions = net.send({"type": "task_cancel", "task_id": "holder"}, finish=False)
    assert list(decisions) == ["holder", "t4", "t9", "t14"]
    assert not net.engine.board.backlog


def test_an_emergency_that_uses_up_its_step_leaves_no_hopeless_task_to_further_steps(monkeypatch):
    net = Network(release(("A", 0, 400)), task("holder", 300), *waiting(20))
    monkeypatch.setattr(tuning, "WORK_PER_STEP", 1)
    net.send(emergency("E", 300, latest=400), finish=False)
    assert net.engine.board.backlog.members == {"holder"}


def test_a_spent_step_leaves_no_task_to_further_steps_that_its_opening_does_not_concern(monkeypatch):
    net = Network(release(("A", 0, 50)), emergency("elsewhere", 100, antennas=["A"]), task("t", 100))
    monkeypatch.setattr(tuning, "WORK_PER_STEP", 1)
    net.send(release(("B", 0, 1000)), finish=False)
    assert net.engine.board.backlog.members == {"t"}


def test_no_further_step_of_an_event_with_may_displace_takes_service_for_a_booked_emergency(monkeypatch):
    net = Network(release(("A", 500, 700)), emergency("E", 100, 100), task("t", 100, on=[("B", 200, 300)]), firm_s=0)
    monkeypatch.setattr(tuning, "WORK_PER_STEP", 1)
    net.send(release(("B", 200, 300)) | {"may_displace": []})
    assert net["t"].status == "scheduled"


@pytest.mark.parametrize(("limit", "loser"), [({}, "t"), ({"may_displace": ["v"]}, "v")])
def test_a_victim_takes_a_tentative_booking_in_a_further_step_only_without_may_displace(monkeypatch, limit, loser):
    net = Network(
        release(("A", 0, 400)), task("v", 100, 100, 400), task("t", 100, 280, on=[("B", 290, 400)]), firm_s=150
    )
    net.send(release(("B", 290, 400)))
    monkeypatch.setattr(tuning, "WORK_PER_STEP", 1)
    net.send(outage("A", 0, 400) | limit, finish=False)
    net.engine = load_state(json.loads(json.dumps(dump_state(net.engine))))
    while net.engine.board.backlog:
        net.engine.resume()
    assert [task.id for task in net.engine.board.tasks.values() if not task.slots] == [loser]
    assert not net.engine.board.backlog.sparing


def test_the_exact_search_stops_at_its_work_and_says_that_it_gave_up():
    net, details = Network(), []
    for number in range(14):
        windows = [(antenna, start + 7 * number, start + 90 + 7 * number) for antenna in "AB" for start in (100, 260)]
        with net.engine.rehearsing(log_of(event := emergency(f"e{number}", 61 + number, on=windows))[0]):
            assert net.engine.board.step.work < 4 * tuning.EXACT_WORK
        details.append(net.send(event)[f"e{number}"].detail)
    assert any("gave up" in detail for detail in details)
