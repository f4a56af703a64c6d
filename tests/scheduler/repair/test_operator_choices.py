"""Force takes only what it needs, and a task gets the antenna that an operator would give it."""

import pytest

from relaysched.errors import Rejected
from relaysched.scheduler.queries import failing_antennas
from tests.builders import T0, Network, agreed, change, emergency, outage, release, report, revoke, series, task

DAY = 86_400


def test_a_long_service_goes_on_after_a_short_outage():
    net = Network(release(("A", 0, DAY)), task("long", 5000, 100, 5100))
    net.at(500)
    hit = net.send(outage("A", 1000, 1100))["long"]
    assert (hit.status, hit.short_s, net.pieces("long")) == ("waiting", 115, [("A", 100, 995), ("A", 1110, 5100)])
    assert net.send(task("other", 100, 2000, 3000, spacecraft="S"))["other"].status == "waiting"


@pytest.mark.parametrize(("lost_s", "kept"), [(50, [("A", 150, 1100)]), (200, [])])
def test_a_task_that_has_not_begun_keeps_its_piece_only_if_little_is_missing(lost_s, kept):
    net = Network(release(("A", 100, 1100)), task("a", 1000, 0, 2000), revoke(("A", 100, 100 + lost_s)))
    assert (net["a"].status, net.pieces("a")) == ("waiting", kept)
    net.send(release(("A", 100, 1100)))
    assert net.pieces("a") == [("A", 100, 1100)]


def test_a_small_shift_slides_the_spacecrafts_next_booking_on_another_antenna():
    windows = release(("A", 100, 300), ("A", 5000, 5200), ("B", 200, 600))
    net = Network(windows, task("x", 200, 0, DAY, antennas=["A"]), task("y", 200, antennas=["B"]))
    net.send(release(("A", 300, 310)), revoke(("A", 100, 110)))
    assert (net.pieces("x"), net.pieces("y")) == ([("A", 110, 310)], [("B", 310, 510)])


@pytest.mark.parametrize(("transfer_ends", "start"), [(3000, 515), (510, 525)])
def test_an_emergency_cuts_a_transfer_that_can_resume_only_if_that_gains_a_turnaround(transfer_ends, start):
    net = Network(release(("A", 0, DAY)), task("r", transfer_ends - 10, 0, DAY))
    net.at(500)
    net.send(emergency("E", 100, 0, DAY))
    assert (net.pieces("E")[0][1], net["r"].status) == (start, "scheduled")


def test_the_quote_of_an_emergency_that_would_wait_says_what_an_earlier_start_costs():
    net = Network(release(("A", 0, DAY)), task("tight", 5000, 100, 5100))
    quote = net.quote(emergency("E", 100, 100, DAY))
    assert (quote.fits, quote.displaces) == (True, [])
    (sooner,) = quote.alternatives
    assert sooner["may_displace"] == ["tight"]
    request = emergency("E", 100, 100, DAY)
    net.send(request | {"task": request["task"] | {"latest": sooner["latest"]}, "may_displace": ["tight"]})
    assert net.pieces("E") == [("A", 100, 200)]


def test_a_task_keeps_off_the_antenna_that_failed_it_and_three_failures_are_noticed():
    net = Network(release(("A", 0, DAY), ("B", 0, DAY)), task("a", 100, 0, DAY))
    net.at(200)
    net.send(report("a", 10, delivered_s=0))
    assert net.pieces("a")[1][0] == "B"
    for number in (1, 2):
        assert failing_antennas(net.engine.board) == {}
        net.send(task(f"t{number}", 100, 1000 * number, 1000 * number + 100, antennas=["A"]))
        # The last report ends its piece after ten seconds.
        net.at(1000 * number + (200 if number == 1 else 10))
        net.send(report(f"t{number}", 1000 * number, delivered_s=10))
    assert failing_antennas(net.engine.board) == {"A": 3}
    assert "3 passes in a row have failed on 'A'" in net.warnings


def test_prefer_is_followed_but_moves_nobody_and_costs_no_booking():
    windows = [("A", 100, 200), ("B", 100, 200), ("C", 100, 200)]
    net = Network(*(task(name, 100, on=windows, prefer=["C", "B"]) for name in "ab"))
    assert (net.pieces("a")[0][0], net.pieces("b")[0][0]) == ("C", "B")
    assert net.send(task("c", 100, on=windows[2:]))["c"].status == "scheduled"


def test_a_dish_is_taken_before_an_array():
    net = Network(
        release(("Array", 0, 500), ("N", 200, 500)), task("a", 100), antennas={"Array": {"members": ["N", "S"]}}
    )
    assert net.pieces("a") == [("N", 200, 300)]


def test_agreed_pieces_move_a_booking_that_has_other_time():
    net = Network(release(("A", 100, 900)), task("a", 100), task("p", 100, pinned=True, pieces=agreed(("A", 100, 200))))
    assert (net.pieces("p"), net.pieces("a")) == ([("A", 100, 200)], [("A", 215, 315)])


def test_a_victim_takes_tentative_time_of_a_lower_priority_in_its_own_step():
    high, low = (
        task("high", 100, on=[("A", 500, 600), ("B", 500, 600)], priority=9),
        task("low", 100, on=[("B", 500, 600)]),
    )
    net = Network(high, low, firm_s=60, objective="priority")
    decisions = net.send(outage("A", 0, 900))
    assert (decisions["high"].status, decisions["low"].reason) == ("scheduled", "outranked")


def test_a_change_holds_for_what_is_still_to_come():
    net = Network(release(("A", 0, DAY), ("B", 0, DAY)), task("a", 1000, 0, DAY))
    net.at(500)
    net.send(change("a", antennas=["B"], earliest=T0 + 2000))
    assert net.pieces("a") == [("A", 10, 500), ("B", 2000, 2510)]


def test_an_order_sent_again_changes_nothing_and_one_that_would_drop_bookings_is_rejected():
    order = series("s", 100, 1000, latest=3000)
    net = Network(release(("A", 100, 300), ("A", 1100, 1300), ("A", 2100, 2300)), order, change("s.2", duration_s=150))
    assert not net.send(order)
    with pytest.raises(Rejected, match=r"the order stands, as 's\.1' would lose its booking"):
        net.send(series("s", 250, 1000, latest=3000))
