import pytest

from relaysched.errors import Rejected
from relaysched.scheduler import tuning
from relaysched.scheduler.snapshot import dump_state
from tests.builders import (
    T0,
    Network,
    agreed,
    booking,
    cancel,
    change,
    change_set,
    emergency,
    outage,
    release,
    reopen,
    report,
    restore,
    revoke,
    task,
    undo,
    withdraw,
)


def two_tight_bookings(**more):
    return Network(release(("A", 100, 315)), task("a", 100, **more), task("b", 100, **more))


@pytest.mark.parametrize("pinned", [False, True])
def test_two_bookings_swap_places_by_their_agreed_pieces(pinned):
    net = two_tight_bookings(splittable=False, pinned=pinned)
    net.send(change_set(change("a", pieces=agreed(("A", 215, 315))), change("b", pieces=agreed(("A", 100, 200)))))
    assert (net.pieces("a"), net.pieces("b")) == ([("A", 215, 315)], [("A", 100, 200)])


def test_a_booking_is_an_ordinary_one_and_pushes_a_movable_one_aside():
    net = two_tight_bookings()
    decisions = net.send(change_set(booking("b", ("A", 100, 200))))
    assert [(name, one.reason) for name, one in decisions.items()] == [("b", "moved"), ("a", "moved")]
    assert net.engine.board.movable(net.engine.board.tasks["b"].slots[0])


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (change_set(cancel("a"), cancel("a")), r"events\.1\.task_id: task 'a' is already cancelled"),
        (change_set(task("c", 10), task("c", 10)), r"events\.1\.task\.id: task 'c' exists"),
        (change_set(outage("A", 0, 50), booking("a", ("A", 150, 250))), r"events\.1\.pieces: .*clashes with 'b'"),
        (change_set(booking("a", ("A", 100, 150))), "add up to 50 s"),
        (change_set(booking("a", ("A", 100, 200)), booking("b", ("A", 100, 200))), "clashes with 'a'"),
        (change_set(task("c", 100, pieces=agreed(("A", 100, 200)))), "cannot have those pieces"),
        (change_set(change("a", priority=2), task("c", 100), must_fit=True), r"events\.1: task 'c' would wait"),
        (change_set(booking("a", replaces=agreed(("A", 215, 315)))), "has changed in the meantime"),
        (change_set(withdraw("a")), "only an undo"),
        (change_set(change_set(cancel("a"))), "cannot hold another"),
        (change_set({"type": "task_cancel", "taskid": "a"}), r"events\.0\.taskid: unknown field; did you mean"),
        (booking("a"), "only inside a change_set"),
    ],
)
def test_a_set_is_rejected_whole_and_names_the_part(event, words):
    net = two_tight_bookings(splittable=False)
    before = dump_state(net.engine)
    with pytest.raises(Rejected, match=words):
        net.send(event)
    assert dump_state(net.engine) == before


def test_only_the_end_counts():
    net = two_tight_bookings()
    assert not net.send(
        change_set(revoke(("A", 0, 900)), outage("A", 0, 900), restore("A", 0, 900), release(("A", 100, 315)))
    )
    net.send(change_set(task("c", 100), cancel("a"), must_fit=True))
    assert net.pieces("c") == [("A", 100, 200)]


def test_an_orbit_update_repairs_each_booking_once():
    net = two_tight_bookings()
    decisions = net.send(change_set(revoke(("A", 100, 120)), release(("A", 120, 335))))
    assert [one.reason for one in decisions.values()] == ["moved", "moved"]
    assert (net.pieces("a"), net.pieces("b")) == ([("A", 120, 220)], [("A", 235, 335)])


def test_an_undo_brings_a_victim_back_and_frees_the_id():
    net = two_tight_bookings()
    net.send(emergency("E", 100, 100, 200))
    net.send(undo(withdraw("E"), booking("a", ("A", 100, 200)), booking("b", ("A", 215, 315))))
    assert (net["E"].status, net.pieces("a")) == ("cancelled", [("A", 100, 200)])
    assert net.send(task("E", 10))["E"].status == "waiting"


def test_an_undo_reopens_a_cancelled_task_but_takes_no_promise_made_since():
    net = two_tight_bookings()
    net.send(cancel("a"), task("c", 100))
    assert net.send(undo(reopen("a")))["a"].status == "waiting"
    assert net.send(cancel("c"))["a"].status == "scheduled"


def test_a_withdrawn_booking_gives_its_time_to_the_task_that_the_set_names():
    net = two_tight_bookings()
    net.send(task("c", 100))
    decisions = net.send(change_set(booking("a"), booking("c", ("A", 100, 200)), must_fit=True))
    assert (decisions["a"].reason, decisions["c"].status) == ("outranked", "scheduled")


def test_an_emergency_that_a_set_gives_no_pieces_is_answered_though_it_is_served_as_before():
    net = Network(release(("A", 0, 1000)), emergency("E", 100, 100))
    assert net.send(change_set(booking("E")))["E"].status == "scheduled"


def test_an_emergency_that_could_now_start_sooner_leaves_the_pieces_that_the_set_asks_for():
    net = Network(release(("A", 0, 1000)), task("held", 200, 100, 300, protected=True), task("a", 50, 600))
    net.send(emergency("E", 200, 100, splittable=False))
    net.send(change_set(cancel("held"), change("a", earliest=T0), booking("a", ("A", 250, 300))))
    assert net.pieces("a") == [("A", 250, 300)]


@pytest.mark.parametrize("order", [1, -1])
def test_of_a_booking_and_new_agreed_pieces_the_later_decides(order):
    net = Network(release(("A", 0, 1000)), task("a", 100, 100))
    net.send(change_set(*[booking("a", ("A", 300, 400)), change("a", pieces=agreed(("A", 600, 700)))][::order]))
    assert net.pieces("a") == [("A", 600, 700) if order == 1 else ("A", 300, 400)]


def test_must_fit_does_not_hold_for_a_task_that_the_set_leaves_as_it_was():
    net = Network(release(("A", 0, 1000)), task("a", 100, antennas=["A", "B"]))
    net.send(change_set(change("a", antennas=["B", "A"]), outage("A", 0, 1000), must_fit=True))
    assert net["a"].status == "waiting"


def test_a_task_that_a_set_gives_fewer_seconds_is_no_victim():
    net = Network(release(("A", 0, 1000)), task("a", 100, 100, min_duration_s=30, pinned=True))
    net.send(change_set(booking("a", ("A", 300, 340))), release(("B", 0, 1000)))
    assert net.pieces("a") == [("A", 300, 340)]


def test_agreed_pieces_of_an_emergency_cannot_need_a_teardown_in_the_past():
    net = Network(release(("A", 0, 1000)), task("running", 300, 100, teardown_s=20))
    net.at(200)
    with pytest.raises(Rejected, match="clashes with 'running'"):
        net.send(change_set(emergency("E", 50, 200, pinned=True, pieces=agreed(("A", 215, 265)))))


def test_a_task_that_one_step_books_and_cuts_short_keeps_nothing():
    net = Network(release(("A", 0, 1000)), emergency("high", 30, 100, 240, priority=5), keep_share=0.5)
    net.at(129)
    net.send(change_set(emergency("low", 100, 100, 245), report("high", 100, delivered_s=0)))
    assert (net["high"].status, net["low"].status, net.pieces("low")) == ("scheduled", "waiting", [])


def test_must_fit_holds_against_an_emergency_that_the_set_itself_displaces(monkeypatch):
    net = Network(release(("A", 100, 200), ("B", 500, 600)), emergency("sos", 100))
    monkeypatch.setattr(tuning, "WORK_PER_STEP", 1)
    changes = outage("A", 100, 200), task("scan", 100, on=[("B", 500, 600)])
    with pytest.raises(Rejected, match="scan"):
        net.send(change_set(*changes, must_fit=True))
    assert net.pieces("sos") == [("A", 100, 200)]


def test_an_undo_frees_the_id_of_a_cancelled_task():
    net = two_tight_bookings()
    net.send(cancel("a"), undo(withdraw("a")))
    assert net.send(task("a", 10))["a"].status == "scheduled"
