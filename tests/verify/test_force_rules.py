"""Who may change a booking: force and its limits, pins, agreed pieces, promises and changes of a request."""

import pytest

from tests.builders import cancel, change, emergency, outage, release, revoke, task
from tests.verify.stories import Restart, at, faults, moved, piece, said, timed

OPEN = release(("A", 0, 1000), ("B", 0, 1000))
HERE, THERE = ("A", 100, 200), ("A", 500, 600)
URGENT = emergency("E", 100), said("E", HERE)


def booked(**fields):
    return OPEN, task("a", 100, **fields), said("a", HERE)


@pytest.mark.parametrize("flag", ["pinned", "protected"])
def test_a_pinned_piece_moves_only_by_force(flag):
    assert f"R10 a piece of a {flag}" in faults(*booked(**{flag: True}), moved("a", THERE))
    assert faults(*booked(**{flag: True}), outage(*HERE), said("a", THERE)) == ""
    assert faults(*booked(**{flag: True}), revoke(HERE), said("a", THERE)) == ""


def test_an_emergency_displaces_a_pinned_task_but_no_protected_one():
    assert faults(*booked(pinned=True), *URGENT, said("a")) == ""
    assert "protected" in faults(*booked(protected=True), *URGENT, said("a", THERE))


def test_an_emergency_takes_nothing_from_its_equal_or_when_it_is_refused():
    first = OPEN, emergency("D", 100), said("D", HERE)
    assert faults(*first, *URGENT, said("D", THERE)) == ""
    assert "R11" in faults(*first, *URGENT, said("D"))
    assert faults(*first, emergency("E", 100, priority=2), said("E", HERE), said("D")) == ""
    assert "R11" in faults(*booked(), emergency("E", 100), said("E"), said("a"))


@pytest.mark.parametrize("event", [outage("B", 100, 200), revoke(("B", 100, 200)), revoke(HERE, spacecraft="T")])
def test_a_disruption_has_no_force_over_those_it_misses(event):
    assert "R11" in faults(*booked(), event, said("a"))


def test_may_displace_names_all_who_lose_service():
    def allowing(*names):
        return URGENT[0] | {"may_displace": names}

    assert faults(*booked(), allowing("a"), URGENT[1], said("a")) == ""
    assert faults(*booked(), allowing(), URGENT[1], said("a", THERE)) == ""
    assert "R12" in faults(*booked(), allowing("b"), URGENT[1], said("a"))
    assert "R12" in faults(*booked(), allowing(), said("E"), said("E", HERE, at=2), said("a"))
    later = at(1, outage("B", 0, 900)), said("E", HERE, at=2, cause="e3"), said("a", cause="e3")
    assert faults(*booked(), allowing(), said("E"), *later) == ""


def test_an_event_that_may_displace_nobody_can_have_been_rejected():
    assert faults(*booked(), URGENT[0] | {"may_displace": []}) == ""
    assert faults(*booked(), outage(*HERE) | {"may_displace": []}, moved("a", ("A", 101, 201))) == ""


def test_a_promise_covers_every_second():
    assert "R11" in faults(*booked(min_duration_s=50), moved("a", ("A", 100, 199)))


def test_a_booking_is_tentative_until_firm_at_and_then_a_promise_for_good():
    def story(*later, firm_at=300):
        return faults(OPEN, task("a", 100), said("a", THERE, firm_at=firm_at), *later, policy={"firm_s": 200})

    assert story(moved("a", at=299)) == ""
    assert "broken" in story(moved("a", at=300))
    assert "broken" in story(moved("a", ("A", 900, 1000), at=300), moved("a", at=301))
    assert "tentative again" in story(moved("a", ("A", 900, 1000), at=300, firm_at=700))
    assert "less than firm_s" in story(firm_at=301)
    assert "no tentative booking" in faults(OPEN, task("a", 100), said("a", THERE, firm_at=300))


def test_a_history_that_never_states_firm_at_is_judged_by_firm_s():
    story = OPEN, task("a", 100), said("a", THERE)
    assert faults(*story, moved("a", at=200), policy={"firm_s": 200}) == ""
    assert "R11" in faults(*story, moved("a", at=301), policy={"firm_s": 200})


@pytest.mark.parametrize("hindsight", [False, True])
def test_a_pinned_task_gets_its_agreed_pieces_or_none(hindsight):
    story = OPEN, outage(*THERE), task("a", 100, pinned=True, pieces=[piece(*THERE)])
    assert faults(*story, said("a"), hindsight=hindsight) == ""
    assert "R13" in faults(*story, said("a", HERE), hindsight=hindsight)


def test_agreed_pieces_that_are_legal_and_free_are_booked():
    def story(*agreed):
        return faults(*booked(), task("b", 100, pieces=[piece(*one) for one in agreed]), said("b", THERE))

    assert story(THERE) == ""
    assert "R13" in story(("A", 215, 265), ("A", 280, 330))
    for taken_or_illegal in (
        [("B", 150, 250)],
        [("C", 300, 400)],
        [("A", 300, 350)],
        [("A", 215, 265), ("A", 279, 329)],
    ):
        assert story(*taken_or_illegal) == ""


def test_a_change_alters_the_fields_it_names_and_no_others():
    story = booked(antennas=["A"], pinned=True)
    longer = change("a", duration_s=150)
    assert faults(*story, longer, said("a", ("A", 100, 250))) == ""
    assert "R3" in faults(*story, longer, said("a", HERE))
    assert "R2" in faults(*story, longer, said("a", ("B", 100, 250)))
    assert faults(*story, change("a", antennas=None, pinned=None), said("a", HERE), moved("a", ("B", 100, 200))) == ""
    assert faults(*story, longer, timed(200, "a", HERE, status="completed")) == ""


def test_a_change_keeps_the_defaults_that_a_task_came_with_unless_it_restores_them():
    story = *booked(), Restart(5, {"rules": {"setup_s": 150}})
    assert faults(*story, at(6, change("a", priority=2)), said("a", HERE)) == ""
    assert "R1" in faults(*story, at(6, change("a", setup_s=None)), said("a", HERE))


def test_a_task_ends_only_for_a_reason():
    waiting = task("a", 100), said("a")
    assert "nobody asked" in faults(*waiting, moved("a", status="cancelled"))
    assert "after its cancellation" in faults(*waiting, cancel("a"), said("a"))
    assert "R9 failed" in faults(*waiting, timed(999, "a", status="failed"))
    assert faults(*waiting, timed(1000, "a", status="failed")) == ""


def test_further_steps_may_mingle_with_other_input_in_one_second():
    lost = *booked(), at(5, outage("A", 0, 1000)), said("a")
    other = task("b", 10), said("b", ("B", 900, 910))
    again = said("a", ("C", 100, 200), cause="e3")
    silent = revoke(("B", 0, 50)), release(("C", 0, 1000))
    assert faults(*lost, *silent, again) == ""
    assert faults(*lost, *other, *silent, again) == ""
    assert "R2" in faults(*lost, *other, silent[0], again)
    assert "R2" in faults(*lost, again, *other, *silent)
