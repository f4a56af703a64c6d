"""Standing orders: their occurrences, arrivals and gaps."""

import pytest

from tests.builders import T0, change, outage, release, series, series_cancel
from tests.verify.stories import at, faults, moved, said, shows, timed

OPEN = release(("A", 0, 900))
ORDER = series("s", 50, 300, latest=700, min_gap_s=200, max_gap_s=300)
FIRST, SECOND = ("A", 100, 150), ("A", 400, 450)
BOOKED = OPEN, ORDER, said("s.1", FIRST), said("s.2", SECOND)
SOON = {"series_ahead_s": 100}


@pytest.mark.parametrize("hindsight", [False, True])
@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ([said("s.2", ("A", 350, 400))], None),
        ([said("s.2", ("A", 450, 500))], None),
        ([said("s.2")], None),
        ([said("s.2", ("A", 349, 399))], "min_gap_s"),
        ([said("s.2", ("A", 451, 501))], "max_gap_s"),
        ([said("s.2", ("A", 551, 601))], "R1"),
        ([], "s.2"),
        ([said("s.2"), said("s.3")], "s.3"),
        ([said("s.2"), said("s.02")], "s.02"),
    ],
)
def test_each_whole_period_has_one_occurrence_at_the_right_distance(rest, words, hindsight):
    found = faults(*BOOKED[:3], *rest, hindsight=hindsight, until=10)
    assert shows(found, words)


def test_a_move_keeps_the_gaps_and_a_cut_only_the_least():
    assert "max_gap_s" in faults(*BOOKED, moved("s.1", ("A", 40, 90)))
    cut = OPEN, series("s", 50, 300, latest=700, min_duration_s=10, max_gap_s=260), *BOOKED[2:]
    assert faults(*cut, at(120, outage("A", 120, 200)), said("s.1", ("A", 100, 120))) == ""


def test_an_occurrence_arrives_when_its_period_is_near():
    story = OPEN, series("s", 50, 300, latest=700), said("s.1")
    assert faults(*story, timed(200, "s.2"), policy=SOON, until=250) == ""
    assert "no such task" in faults(*story, timed(199, "s.2"), policy=SOON)
    assert "R15" in faults(*story, at(201, OPEN), timed(202, "s.2"), policy=SOON)
    assert "R15" in faults(*story, policy=SOON, until=250)


def test_periods_that_are_over_are_skipped():
    assert faults(OPEN, at(300, ORDER), said("s.2", SECOND), until=310) == ""
    assert "no such task" in faults(OPEN, at(300, ORDER), said("s.1"), said("s.2", SECOND))


def test_an_endless_order_is_owed_as_far_as_the_windows_reach():
    story = OPEN, series("s", 50, 300), said("s.1"), said("s.2")
    assert faults(*story, said("s.3"), until=10) == ""
    assert "s.3: R15" in faults(*story, until=10)


def test_a_replacement_spares_what_is_frozen():
    longer = at(70, series("s", 60, 300, latest=700))
    assert faults(*BOOKED, longer, said("s.2", ("A", 400, 460))) == ""
    assert "s.2: R3" in faults(*BOOKED, longer, said("s.2", SECOND))
    assert "R10" in faults(*BOOKED, longer, said("s.1", ("A", 101, 161)), said("s.2", ("A", 400, 460)))


def test_a_replacement_cancels_the_periods_that_it_drops():
    shorter = at(70, series("s", 50, 300, latest=300))
    assert faults(*BOOKED, shorter, said("s.2", status="cancelled")) == ""
    assert "R9" in faults(*BOOKED, shorter, said("s.2", ("A", 401, 451)))


def test_a_cancellation_spares_what_has_begun_and_ends_the_order():
    ended = at(120, series_cancel("s"))
    assert faults(*BOOKED, ended, said("s.2", status="cancelled")) == ""
    assert "s.2: R9" in faults(*BOOKED, ended)
    assert "nobody asked" in faults(*BOOKED, ended, said("s.1", ("A", 100, 120), status="cancelled"))
    assert faults(*BOOKED[:3], ended, policy=SOON, until=250) == ""
    assert "no such task" in faults(*BOOKED[:3], ended, timed(200, "s.2"), policy=SOON)


@pytest.mark.parametrize("event", [series_cancel("s"), series("s", 50, 300, latest=300)])
def test_an_event_about_an_order_that_may_displace_nobody_can_have_been_rejected(event):
    assert faults(*BOOKED, event) != ""
    assert faults(*BOOKED, event | {"may_displace": []}) == ""


@pytest.mark.parametrize(("time", "is_bound"), [(650, True), (651, False)])
def test_the_gaps_to_an_occurrence_end_when_it_leaves_memory(time, is_bound):
    first = OPEN, ORDER, said("s.1", FIRST), said("s.2"), at(1, change("s.2", latest=T0 + 900)), said("s.2")
    story = *first, timed(150, "s.1", FIRST, status="completed"), moved("s.2", ("A", 800, 850), at=time)
    assert ("max_gap_s" in faults(*story, retention={"memory_s": 50})) == is_bound


LONG_GAP = [{"code": "long_gap"}]
LATE = "A", 500, 550


@pytest.mark.parametrize("hindsight", [False, True])
def test_a_gap_may_be_too_long_if_either_occurrence_says_so(hindsight):
    story = OPEN, ORDER
    assert faults(*story, said("s.1", FIRST), said("s.2", LATE, why=LONG_GAP), hindsight=hindsight) == ""
    assert faults(*story, said("s.1", FIRST, why=LONG_GAP), said("s.2", LATE), hindsight=hindsight) == ""
    assert "long_gap" in faults(*story, said("s.1", FIRST), said("s.2", LATE, why=[{"code": "x"}]), hindsight=hindsight)


def test_long_gap_is_said_in_each_step_that_takes_a_gap_further_beyond_its_limit():
    late = *BOOKED, moved("s.2", LATE, why=LONG_GAP)
    assert faults(*late, timed(150, "s.1", FIRST, status="completed")) == ""
    assert faults(*late, moved("s.2", ("A", 499, 549), at=2)) == ""
    assert "long_gap" in faults(*late, moved("s.2", ("A", 501, 551), at=2))
    assert "long_gap" in faults(*late, moved("s.2", SECOND, at=2), moved("s.2", LATE, at=3))
    assert "min_gap_s" in faults(*BOOKED, moved("s.2", ("A", 310, 360), why=LONG_GAP))


def test_the_same_order_again_leaves_a_changed_occurrence_unless_a_decision_shows_otherwise():
    story = *BOOKED, change("s.2", duration_s=90), said("s.2", ("A", 400, 490)), ORDER
    assert faults(*story, moved("s.2", ("A", 410, 500))) == ""
    assert "R3" in faults(*story, moved("s.2", SECOND))
    assert faults(*story, said("s.2", SECOND)) == ""


@pytest.mark.parametrize(
    "update", [series("s", 90, 300, latest=1000), series("s", 50, 300, latest=700, min_gap_s=210, max_gap_s=250)]
)
def test_an_update_that_a_booking_does_not_fit_can_have_been_rejected(update):
    story = OPEN, ORDER, said("s.1", FIRST), said("s.2", ("A", 450, 500)), update
    assert faults(*story, moved("s.2", ("A", 449, 499)), until=10) == ""


def test_an_update_that_every_booking_fits_holds_without_a_decision():
    closer = series("s", 50, 300, latest=700, max_gap_s=250)
    assert "max_gap_s" in faults(*BOOKED, closer, moved("s.2", ("A", 401, 451)))


def test_only_the_plan_of_an_earlier_version_may_have_reset_a_changed_occurrence():
    story = OPEN, ORDER, change("s.2", duration_s=90), ORDER, said("s.1", FIRST)
    assert faults(*story, said("s.2", ("A", 400, 490)), hindsight=True) == ""
    assert faults(*story, said("s.2", SECOND), hindsight=True) == ""
    assert "R3" in faults(*story, said("s.2", SECOND, why=[{"code": "any"}]), hindsight=True)
