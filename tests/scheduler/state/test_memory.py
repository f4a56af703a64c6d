import pytest

from relaysched.errors import UserError
from relaysched.events.parsing import validate_event
from relaysched.scheduler.repair.settlement import Settlement
from relaysched.scheduler.snapshot import dump_state, reconfigured
from tests.builders import Network, cancel, emergency, outage, release, restore, series, settings, task


def test_the_past_leaves_memory_after_the_retention():
    net = Network(
        release(("A", 100, 200)), outage("B", 0, 50), task("a", 50) | {"id": "first"}, retention={"memory_s": 600}
    )
    net.at(600)
    assert net.engine.memory.has_seen("first")
    net.at(5000)
    state = dump_state(net.engine)
    assert [state[part] for part in ("tasks", "windows", "outages", "seen")] == [[], {}, {}, []]
    assert not net.engine.board.lanes


def test_an_event_that_raises_halfway_leaves_no_trace(monkeypatch):
    net = Network(release(("A", 100, 200)), task("a", 100))
    before = dump_state(net.engine)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Settlement, "run", lambda *args, **kwargs: 1 / 0)
        net.engine.apply(validate_event(emergency("E", 100) | {"id": "again"}))
    assert dump_state(net.engine) == before
    assert net.send(emergency("E", 100) | {"id": "again"})["a"].reason == "preempted"


def test_a_clock_that_steps_back_is_ignored():
    net = Network(release(("A", 0, 900)))
    net.at(500)
    net.at(100)
    net.send(task("a", 100))
    assert net.pieces("a") == [("A", 510, 610)]


def test_new_rules_bind_only_new_tasks():
    net = Network(release(("A", 100, 900)), task("a", 100))
    engine = reconfigured(net.engine, settings({"setup_s": 50, "teardown_s": 50}))
    (decision,) = engine.apply(validate_event(task("b", 100))).decisions
    assert decision.pieces[0].start - net["a"].pieces[0].end == 5 + 50


def test_exclusivity_cannot_be_turned_on_over_bookings_that_break_it():
    loose = {"spacecraft_exclusive": False}
    net = Network(release(("A", 100, 200), ("B", 100, 200)), task("a", 100), task("b", 100), rules=loose)
    with pytest.raises(UserError, match="'a' and 'b' serve 'S' at the same time"):
        reconfigured(net.engine, settings())
    net.at(200)
    assert reconfigured(net.engine, settings()).settings.rules.spacecraft_exclusive


def test_an_occurrence_is_remembered_for_as_long_as_its_gaps_bind_the_next():
    order = series("s", 100, 1000, latest=2000, min_gap_s=900)
    net = Network(release(("A", 800, 2000)), order, series_ahead_s=0, retention={"memory_s": 50})
    net.at(1000)
    assert (net.pieces("s.1"), net.pieces("s.2")) == ([("A", 800, 900)], [("A", 1800, 1900)])
    net.at(2051)
    assert "s.1" not in net.engine.board.tasks


def test_a_cancelled_occurrence_is_not_made_again_when_its_period_comes_near():
    net = Network(release(("A", 0, 9000)), series("s", 50, 200), series_ahead_s=1000, retention={"memory_s": 50})
    net.send(series("s", 50, 1000), cancel("s.4"))
    assert "s.4" not in {decision.task_id for time in (500, 1500, 2500) for decision in net.at(time)}


def test_stale_timers_are_dropped_only_once_every_task_of_a_step_has_its_status():
    net = Network(release(("A", 100, 700)), *(task(name, 100) for name in "abcde"))
    for _ in range(30):
        assert {one.status for one in net.send(outage("A", 0, 900)).values()} == {"waiting"}
        net.send(restore("A", 0, 900))
