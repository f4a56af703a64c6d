"""A customer's hours per week. A piece of 165 s takes 180 s with its set-up and teardown, which is half the quota."""

from datetime import UTC, datetime

import pytest

from tests.builders import QUICK, T0, cancel, change, emergency, outage, release, task
from tests.verify.stories import Restart, at, faults, moved, piece, said, shows, timed

MONDAY = int(datetime(2030, 3, 18, tzinfo=UTC).timestamp()) - T0
END = MONDAY + 10_000
OPEN = release(("A", 0, END), ("AB", 0, END))
QUOTA = {"customers": {"ibis": {"hours_per_week": 0.1}}}


def booked(name, start, seconds=165, antenna="A", kind=task, **fields):
    arrival = kind(name, seconds, latest=END, **{"customer": "ibis"} | fields)
    return arrival, said(name, (antenna, start, start + seconds))


FULL = OPEN, *booked("a", 100), *booked("b", 400)


@pytest.mark.parametrize("hindsight", [False, True])
@pytest.mark.parametrize(
    ("second", "words"),
    [
        (booked("b", 400), None),
        (booked("b", 400, 166), "R16"),
        (booked("b", 400, 166, customer="other"), None),
        (booked("b", 400, antenna="AB"), None),
        (booked("b", MONDAY - 170, 500), None),
        (booked("b", MONDAY - 171, 500), "R16"),
        (booked("b", MONDAY - 170, 526), "R16"),
    ],
)
def test_antenna_time_is_counted_by_the_week(second, words, hindsight):
    antennas = {"AB": {"members": ["A", "B"]}}
    assert shows(faults(OPEN, *booked("a", 100), *second, **QUOTA, antennas=antennas, hindsight=hindsight), words)


@pytest.mark.parametrize(("start", "words"), [(268, None), (269, "R16")])
def test_shared_padding_counts_once(start, words):
    story = OPEN, *booked("a", 100), *booked("b", start, 177)
    assert shows(faults(*story, **QUOTA, rules=QUICK | {"switch_s": 3}), words)


@pytest.mark.parametrize("exempt", [{"kind": emergency}, {"pinned": True}, {"protected": True}])
def test_some_tasks_count_but_are_never_held_back(exempt):
    assert faults(*FULL, *booked("c", 700, **exempt), **QUOTA) == ""
    assert faults(*FULL, *booked("c", 400, 200, **exempt), said("b", ("A", 700, 865)), **QUOTA) == ""
    assert "R16" in faults(OPEN, *booked("c", 700, **exempt), *FULL[1:], **QUOTA)


def test_a_forgotten_task_counts_when_another_has_its_id():
    story = *FULL, timed(265, "a", ("A", 100, 265), status="completed"), at(330, OPEN), *booked("a", 700)
    assert faults(*story, retention={"memory_s": 50}) == ""
    assert "R16" in faults(*story, **QUOTA, retention={"memory_s": 50})


def test_a_lowered_quota_allows_keeping_and_moving():
    story = *FULL, Restart(1, {"customers": {"ibis": {"hours_per_week": 0.06}}})
    assert faults(*story, moved("b", ("A", 700, 865)), **QUOTA) == ""
    assert faults(*story, moved("b", ("A", MONDAY + 100, MONDAY + 265)), **QUOTA) == ""
    assert "R16" in faults(*story, moved("b", ("A", 700, 800), ("A", 900, 965)), **QUOTA)


def test_a_task_cannot_bring_its_booking_to_a_customer_whose_week_is_full():
    story = *FULL, *booked("c", 700, customer=None), change("c", customer="ibis")
    assert "R16" in faults(*story, said("c", ("A", 700, 865)), **QUOTA)


def test_over_quota_is_a_reason_for_waiting_tasks_of_a_customer_with_a_quota():
    agreed = task("c", 100, customer="ibis", pieces=[piece("A", 700, 800)])
    assert faults(*FULL, agreed, said("c", reason="over_quota"), **QUOTA) == ""
    assert "R13" in faults(*FULL[:3], agreed, said("c", reason="over_quota"), **QUOTA)
    assert "over_quota" in faults(*FULL, task("c", 100), said("c", reason="over_quota"), **QUOTA)
    assert "over_quota" in faults(OPEN, agreed, said("c", ("A", 700, 800), reason="over_quota"), **QUOTA)


def test_a_pinned_task_may_pass_the_quota_with_time_that_an_emergency_has_just_left():
    routine, pinned = booked("a", 100, 100), booked("b", 400, 300, pinned=True)
    waiting = routine[0], said("a", status="waiting"), pinned[0], said("b", status="waiting")
    story = OPEN, *booked("c", 100, 300, kind=emergency), *waiting, cancel("c"), said("c", status="cancelled")
    assert faults(*story, routine[1], pinned[1], **QUOTA) == ""


def test_an_emergency_may_pass_the_quota_by_leaving_a_shared_link():
    story = OPEN, *booked("a", 100), *booked("b", 268, 177, kind=emergency), change("b", earliest=T0 + 500)
    assert faults(*story, said("b", ("A", 500, 677)), **QUOTA, rules=QUICK | {"switch_s": 3}) == ""


def test_a_pinned_task_that_was_hit_may_be_booked_again_after_routine_work():
    story = OPEN, *booked("p", 100, 300, pinned=True), booked("a", 0)[0], said("a"), outage("A", 0, 450)
    assert faults(*story, said("p"), said("a", ("A", 500, 665)), said("p", ("A", 700, 1000)), **QUOTA) == ""
