"""Outages of relays, outages that repeat, and standing orders by the local clock."""

from datetime import datetime

import pytest

from tests.builders import T0, outage, release, restore, series, task
from tests.verify.stories import at, faults, findings, said, shows

OPEN = release(("A", 0, 1000), ("B", 0, 1000))
RELAY = {"antennas": {"A": {"relay": "R"}, "B": {"relay": "Q"}}}
EVERY_200 = {"every_s": 200}


def booked(start, antenna="A", **more):
    return task("a", 50), said("a", (antenna, start, start + 50), **more)


def explained():
    """A first decision with a `why`, which marks a history as one of a version that knows relays."""
    return task("first", 10), said("first", why=[{"code": "any"}])


def test_an_outage_of_a_relay_takes_its_antennas_down():
    story, down = (OPEN, *explained(), *booked(100)), outage("R", 0, 300)
    assert "R6" in faults(*story, down, **RELAY)
    assert faults(*story, down, said("a"), **RELAY) == ""
    assert "R11" in faults(*story, outage("Q", 0, 300), said("a"), **RELAY)
    assert faults(OPEN, *explained(), down, restore("A", 0, 300), *booked(100), **RELAY) == ""
    assert faults(OPEN, *explained(), outage("A", 0, 300), restore("R", 0, 300), *booked(100), **RELAY) == ""


def test_an_antenna_of_that_very_name_goes_before_the_relay():
    story = OPEN, *explained(), *booked(100)
    assert faults(*story, release(("R", 0, 9)), outage("R", 0, 300), **RELAY) == ""
    assert faults(*story, outage("B", 0, 300), antennas={"A": {"relay": "B"}, "B": {"relay": "B"}}) == ""


def test_a_relays_outage_that_an_earlier_version_ignored_is_a_warning():
    found = findings(OPEN, *booked(100), outage("R", 0, 300), **RELAY)
    assert found.faults == []
    assert "antennas of R" in found.warnings[0]
    assert findings(OPEN, *booked(100), outage("R", 0, 300), said("a"), **RELAY) == ([], [])


@pytest.mark.parametrize("hindsight", [False, True])
@pytest.mark.parametrize(
    ("events", "start", "words"),
    [
        ([], 760, None),
        ([], 759, "R6"),
        ([], 846, "R6"),
        ([restore("A", 700, 750)], 700, None),
        ([restore("A", 700, 750)], 900, "R6"),
        ([restore("A", 300, 350) | {"every_s": 400}], 700, None),
        ([restore("A", 300, 350) | {"every_s": 400}], 500, "R6"),
        ([restore("A", 100, 150) | EVERY_200 | {"until": T0 + 700}], 700, None),
        ([restore("A", 100, 150) | EVERY_200 | {"until": T0 + 699}], 700, "R6"),
        ([restore("A", 100, 150) | EVERY_200, outage("A", 700, 701)], 700, "R6"),
    ],
)
def test_outages_and_restores_repeat(events, start, words, hindsight):
    assert shows(faults(OPEN, outage("A", 100, 150) | EVERY_200, *events, *booked(start), hindsight=hindsight), words)


@pytest.mark.parametrize(("until", "words"), [(700, None), (699, "R11")])
def test_each_repeat_is_force(until, words):
    assert shows(
        faults(OPEN, *booked(700), outage("A", 100, 150) | EVERY_200 | {"until": T0 + until}, said("a")), words
    )


def test_a_repeat_counts_only_from_when_it_was_announced():
    assert faults(OPEN, *booked(100), at(160, outage("A", 100, 150) | EVERY_200), task("b", 9), said("b")) == ""


@pytest.mark.parametrize(("second", "words"), [(350, None), (351, "R1")])
def test_window_s_narrows_each_period_and_the_last_counts_if_its_window_fits(second, words):
    story = OPEN, series("s", 50, 300, latest=700, window_s=100), said("s.1"), said("s.2", ("A", second, second + 50))
    assert shows(faults(*story, said("s.3"), until=10), words)
    assert "s.3" in faults(*story, until=10)


def test_a_period_whose_window_is_over_is_skipped():
    assert faults(OPEN, at(100, series("s", 50, 300, latest=400, window_s=100)), said("s.2"), until=110) == ""


def _time(text):
    return int(datetime.fromisoformat(f"2030-{text}Z").timestamp()) - T0


@pytest.mark.parametrize(
    ("first", "second", "third"),
    [
        ("03-30T05:00", "03-31T04:00", "04-01T04:00"),
        # 02:30 does not exist on the second day, and then comes twice.
        ("03-30T01:30", "03-31T01:30", "04-01T00:30"),
        ("10-26T00:30", "10-27T00:30", "10-28T01:30"),
    ],
)
@pytest.mark.parametrize("zone", ["Europe/Berlin", None])
def test_periods_of_whole_days_follow_the_local_clock(first, second, third, zone):
    starts = [_time(text) for text in (first, second, third)]
    order = series("s", 60, 86_400, starts[0], starts[2] + 60, window_s=60, timezone=zone)
    answers = [said(f"s.{number}", ("A", start, start + 60)) for number, start in enumerate(starts, 1)]
    found = faults(at(starts[0] - 100, release(("A", starts[0], starts[2] + 60))), order, *answers)
    assert (found == "") == bool(zone)


def test_a_single_outage_holds_after_a_repeating_one_has_ended():
    ending = outage("A", 0, 10) | {"every_s": 50, "until": T0 + 100}
    story = OPEN, ending, outage("A", 120, 700), at(200, restore("A", 300, 400))
    assert faults(*story, *booked(310)) == ""
    assert "R6" in faults(*story, *booked(500))
