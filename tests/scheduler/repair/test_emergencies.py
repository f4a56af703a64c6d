import pytest

from relaysched.scheduler.room import search
from relaysched.scheduler.state.tasks import Task
from tests.builders import Network, cancel, emergency, outage, release, task

ALGORITHMS = ["best", "tscbt", "greedy", "ha-mcd", "ha-tp"]


def fixed(name, antenna, start, end, kind=task, **fields):
    return kind(name, end - start, on=[(antenna, start, end)], **fields)


def test_free_time_comes_first_even_if_it_is_later():
    net = Network(fixed("a", "A", 100, 200))
    assert list(net.send(emergency("E", 100, on=[("A", 100, 400)]))) == ["E"]
    assert net.pieces("E") == [("A", 215, 315)]


def test_moving_comes_before_displacing():
    net = Network(task("a", 100, on=[("A", 100, 400)]))
    moved = net.send(fixed("E", "A", 100, 200, emergency))["a"]
    assert (moved.status, moved.displaced_by) == ("scheduled", ())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_least_valuable_booking_goes_and_names_what_took_its_place(algorithm):
    net = Network(fixed("dear", "A", 100, 200, priority=5), fixed("cheap", "B", 150, 250), algorithm=algorithm)
    decisions = net.send(emergency("E", 100, on=[("A", 100, 200), ("B", 150, 250)]))
    assert list(decisions) == ["E", "cheap"]
    assert (decisions["cheap"].reason, decisions["cheap"].displaced_by) == ("preempted", ("E",))


def test_equal_harm_goes_to_the_earliest_start():
    net = Network(fixed("a", "A", 150, 250), fixed("b", "B", 100, 200))
    net.send(emergency("E", 100, on=[("A", 150, 250), ("B", 100, 200)]))
    assert net.pieces("E") == [("B", 100, 200)]


def test_a_transfer_under_way_is_cut_before_a_higher_priority_is_lost():
    net = Network(fixed("running", "A", 10, 500), fixed("dear", "B", 200, 300, priority=9))
    net.at(50)
    assert list(net.send(emergency("E", 100, on=[("A", 60, 300), ("B", 200, 300)]))) == ["E", "running"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_cut_task_keeps_what_it_was_served_and_resumes_with_the_remainder(algorithm):
    net = Network(task("a", 300, on=[("A", 10, 900)]), algorithm=algorithm)
    net.at(100)
    assert net.send(emergency("E", 50, 100, 170, on=[("A", 0, 900)]))["a"].reason == "resumed"
    assert (net.pieces("E"), net.pieces("a")) == ([("A", 115, 165)], [("A", 10, 100), ("A", 180, 390)])


def test_an_unsplittable_task_that_is_cut_starts_again_if_there_is_time_and_else_fails():
    net = Network(task("a", 300, on=[("A", 10, 900)], splittable=False))
    net.at(100)
    victim = net.send(emergency("E", 50, 100, 170, on=[("A", 0, 900)]))["a"]
    assert (victim.reason, [piece.delivered_s for piece in victim.pieces]) == ("resumed", [0, None])
    assert net.pieces("a") == [("A", 10, 100), ("A", 180, 480)]
    net = Network(task("a", 300, 0, 400, on=[("A", 10, 900)], splittable=False))
    net.at(100)
    victim = net.send(emergency("E", 50, 100, 170, on=[("A", 0, 900)]))["a"]
    assert (victim.status, victim.reason, victim.short_s) == ("failed", "cut_short", 210)


def test_a_frozen_victim_that_fits_elsewhere_is_preferred_to_one_that_does_not():
    movable = task("movable", 100, on=[("B", 20, 900)], priority=5)
    net = Network(fixed("stuck", "A", 20, 120), movable)
    decisions = net.send(emergency("E", 100, on=[("A", 20, 120), ("B", 20, 120)]))
    assert {name: decision.status for name, decision in decisions.items()} == {"E": "scheduled", "movable": "scheduled"}


@pytest.mark.parametrize(("priority", "winner"), [(3, "first"), (4, "second")])
def test_only_a_higher_priority_displaces_an_emergency(priority, winner):
    net = Network(fixed("first", "A", 100, 200, emergency, priority=3))
    net.send(fixed("second", "A", 100, 200, emergency, priority=priority))
    assert [name for name in ("first", "second") if net[name].status == "scheduled"] == [winner]


def test_any_emergency_outranks_any_routine_task():
    net = Network(fixed("a", "A", 100, 200, priority=1000), fixed("E", "A", 100, 200, emergency, priority=0.1))
    assert net["E"].status == "scheduled"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_emergency_splits_across_a_handover(algorithm):
    net = Network(fixed("a", "A", 100, 160), fixed("b", "B", 160, 220), algorithm=algorithm)
    net.send(emergency("E", 120, on=[("A", 100, 160), ("B", 150, 220)]))
    assert net["E"].served_s == 120


def test_an_emergency_that_is_hit_preempts_again():
    net = Network(fixed("b", "B", 100, 200), emergency("E", 100, on=[("A", 100, 200), ("B", 100, 200)]))
    decisions = net.send(outage("A", 0, 900))
    assert (net.pieces("E"), decisions["b"].displaced_by) == ([("B", 100, 200)], ("E",))


def test_a_waiting_emergency_preempts_once_a_higher_one_is_gone():
    net = Network(fixed("high", "A", 100, 200, emergency, priority=9), fixed("a", "A", 215, 300))
    assert net.send(fixed("E", "A", 150, 250, emergency))["E"].status == "waiting"
    assert net.send(cancel("high"))["E"].status == "scheduled"


def test_the_order_of_victims_does_not_depend_on_where_they_lie_in_memory(monkeypatch):
    def victims_in_turn(sign):
        seen = []
        monkeypatch.setattr(Task, "__hash__", lambda self: 4 + sign * self.arrival_number)
        monkeypatch.setattr(search, "keep_the_rest", lambda board, owner, lost: seen.append(owner.id))
        Network(release(("A", 100, 315)), task("a", 100), task("b", 100), emergency("sos", 215))
        return seen

    assert victims_in_turn(1) == victims_in_turn(-1) != []
