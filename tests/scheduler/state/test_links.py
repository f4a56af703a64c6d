"""Staying on a link, and two links at once."""

import pytest

from relaysched.errors import Rejected, UserError
from relaysched.scheduler.queries import booked_share, current_plan
from relaysched.scheduler.snapshot import require_compatible
from relaysched.views.summary import summarize
from tests.builders import T0, Network, cancel, change, emergency, release, settings, task

LINKED = {"rules": {"switch_s": 2}}


@pytest.mark.parametrize(("other", "start"), [({}, 202), ({"service": "S"}, 215), ({"setup_s": 11}, 216)])
def test_only_pieces_on_one_link_save_the_turnaround(other, start):
    net = Network(release(("A", 100, 900)), task("a", 100), task("b", 100, **other), **LINKED)
    assert net.pieces("b") == [("A", start, start + 100)]


def test_an_arrival_joins_a_link_rather_than_take_an_earlier_gap():
    net = Network(release(("A", 100, 900)), task("a", 100, 500), task("b", 100), **LINKED)
    assert net.pieces("b") == [("A", 398, 498)]
    assert booked_share(net.engine.board, "A", T0, T0 + 1000) == pytest.approx(0.217)


def test_taking_one_piece_of_a_link_away_leaves_the_others_their_padding():
    net = Network(release(("A", 100, 404)), *(task(name, 100) for name in "abc"), cancel("b"), **LINKED)
    assert net.send(task("stranger", 100, on=[("A", 100, 404)]))["stranger"].status == "waiting"
    assert net.send(task("short", 70, on=[("A", 100, 404)]))["short"].status == "scheduled"


def test_an_emergency_needs_no_set_up_on_a_link_that_is_up():
    net = Network(release(("A", 0, 2000)), task("r", 500, 0, 2000), **LINKED)
    net.at(100)
    net.send(emergency("E", 50, 0, 155))
    assert (net.pieces("E"), net.pieces("r")) == ([("A", 102, 152)], [("A", 10, 100), ("A", 154, 564)])


def test_switch_s_cannot_be_taken_away_under_bookings_that_need_it():
    net = Network(release(("A", 100, 900)), task("a", 100), task("b", 100), **LINKED)
    require_compatible(net.engine, settings(rules={"switch_s": 1}))
    with pytest.raises(UserError, match="would share 'A' with task 'a'"):
        require_compatible(net.engine, settings())


def test_a_service_that_is_not_exclusive_runs_beside_the_spacecrafts_others():
    windows, services = (
        release(("A", 100, 200), ("B", 100, 200), ("C", 100, 200)),
        {"S": {"exclusive": False}, "Ka": {}},
    )
    net = Network(
        windows, task("ka", 100, service="Ka"), task("s", 100, service="S"), task("x", 100), services=services
    )
    assert [net[name].status for name in ("ka", "s", "x")] == ["scheduled", "scheduled", "waiting"]


def test_utilisation_counts_shared_padding_once():
    net = Network(release(("A", 100, 900)), task("a", 100), task("b", 100), **LINKED)
    assert summarize(current_plan(net.engine)).utilisation == {"A": 1}


def test_a_piece_that_was_to_stay_on_a_link_is_set_up_anew_if_its_service_changes():
    net = Network(release(("A", 0, 1000)), task("a", 100, 100), task("b", 100, 100), rules={"switch_s": 0})
    net.at(200)
    net.send(change("b", service="Ka"))
    assert net.pieces("b") == [("A", 215, 315)]


def test_the_service_of_a_link_that_is_up_cannot_change():
    net = Network(release(("A", 0, 200), ("A", 400, 600)), task("a", 300, 100), rules={"switch_s": 0})
    net.at(150)
    with pytest.raises(Rejected, match="torn down"):
        net.send(change("a", service="Ka"))
    net.at(205)
    assert net.send(change("a", service="Ka"))["a"].status == "scheduled"
