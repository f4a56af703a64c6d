import pytest

from relaysched.errors import Rejected
from tests.builders import Network, outage, release, restore, revoke, task, update


def test_an_outage_cuts_a_transfer_which_resumes_elsewhere_and_touches_nobody_else():
    net = Network(task("a", 300, on=[("A", 10, 900), ("B", 200, 900)]), task("b", 50, on=[("C", 0, 900)], earliest=300))
    net.at(100)
    assert list(net.send(outage("A", 100, 900))) == ["a"]
    assert net.pieces("a") == [("A", 10, 100), ("B", 200, 410)]


def test_an_outage_announced_in_time_leaves_room_for_the_teardown():
    net = Network(task("a", 300, on=[("A", 10, 900)]))
    net.at(100)
    net.send(outage("A", 200, 300))
    assert net.pieces("a") == [("A", 10, 195), ("A", 310, 425)]


def test_set_up_and_teardown_avoid_outages_and_a_restore_gives_the_time_back():
    net = Network(outage("A", 0, 95), task("a", 100, on=[("A", 100, 200)]))
    assert "outage of A" in net["a"].detail
    assert net.send(restore("A", 90, 95))["a"].status == "scheduled"


def test_victims_are_placed_before_waiting_tasks():
    net = Network(task("victim", 100, on=[("A", 100, 200), ("B", 300, 400)], spacecraft="S"))
    net.send(task("waiter", 100, on=[("B", 100, 150), ("B", 320, 370)], spacecraft="S", priority=9))
    assert net["waiter"].status == "waiting"
    net.send(outage("A", 0, 900))
    assert (net.pieces("victim"), net["waiter"].status) == ([("B", 300, 400)], "waiting")


@pytest.mark.parametrize("algorithm", ["best", "ha-tp"])
def test_a_window_that_shifts_nudges_the_booking(algorithm):
    net = Network(release(("A", 100, 300)), task("a", 150), release(("B", 20, 900)), algorithm=algorithm)
    net.send(release(("A", 300, 304)), revoke(("A", 100, 104)))
    assert (net["a"].reason, net.pieces("a")) == ("moved", [("A", 104, 254)])


def test_a_nudge_pushes_a_neighbour():
    net = Network(release(("A", 100, 210)), task("a", 100), task("b", 100, on=[("A", 200, 400)]))
    net.send(revoke(("A", 100, 104)))
    assert (net.pieces("a"), net.pieces("b")) == ([("A", 104, 204)], [("A", 219, 319)])


def test_a_booking_survives_its_window_being_revoked_whole_and_released_shifted():
    net = Network(release(("A", 100, 200)), task("booked", 100), task("dearer", 100, priority=9))
    assert net.send(revoke(("A", 100, 200)))["booked"].reason == "window_revoked"
    assert list(net.send(release(("A", 103, 203)))) == ["booked"]


def test_a_revocation_spares_a_task_with_its_own_windows():
    net = Network(release(("A", 100, 200)), task("a", 100, spacecraft="S", on=[("A", 100, 200)]))
    assert net.send(revoke(("A", 100, 200))) == {}


def test_an_update_keeps_the_booking_where_it_can():
    net = Network(release(("A", 100, 900)), task("a", 100, 300))
    assert net.send(update("a", 150, priority=4))["a"].reason == "updated"
    assert net.pieces("a") == [("A", 300, 450)]
    assert net.send(update("a", 150, priority=4)) == {}


def test_an_update_that_does_not_fit_is_rejected_and_the_booking_stands():
    net = Network(release(("A", 100, 300)), task("a", 100))
    with pytest.raises(Rejected, match="the booking stands"):
        net.send(update("a", 500))
    assert (net.pieces("a"), net["a"].duration_s) == ([("A", 100, 200)], 100)


@pytest.mark.parametrize(("duration", "end"), [(400, 500), (80, 180)])
def test_an_update_lengthens_or_shortens_a_transfer_under_way(duration, end):
    net = Network(release(("A", 100, 900)), task("a", 200))
    net.at(150)
    net.send(update("a", duration))
    assert net.pieces("a") == [("A", 100, end)]


@pytest.mark.parametrize("new", [update("a", 20), update("a", 200, setup_s=1)])
def test_an_update_cannot_rewrite_the_past(new):
    net = Network(release(("A", 100, 900)), task("a", 200))
    net.at(150)
    with pytest.raises(Rejected, match=r"already given|has begun"):
        net.send(new)


def test_an_update_frees_time_for_others_and_can_rescue_a_waiting_task():
    net = Network(release(("A", 100, 300)), task("a", 200), task("b", 80), task("c", 900))
    assert net.send(update("a", 50))["b"].status == "scheduled"
    assert net.send(update("c", 30))["c"].status == "scheduled"
