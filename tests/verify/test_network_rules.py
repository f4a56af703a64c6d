"""Services, beams and arrays, in histories, in plans made with hindsight, and across changes of the settings."""

import pytest

from tests.builders import outage, task
from tests.verify.stories import Restart, at, faults, piece, said, shows

ANTENNAS = {
    "A": {"services": ["S"]},
    "B": {},
    "MA": {"beams": 2},
    "AB": {"members": ["A", "B"]},
    "BM": {"members": ["B", "MA"]},
}
EVERYWHERE = [(antenna, 0, 1000) for antenna in ANTENNAS]
either_way = pytest.mark.parametrize("hindsight", [False, True])


def booked(name, antenna, start, beam=None, **fields):
    return task(name, 100, on=EVERYWHERE, **fields), said(name, piece(antenna, start, start + 100, beam=beam))


@either_way
def test_a_service_must_be_offered(hindsight):
    assert faults(*booked("a", "B", 100, service="Ka"), antennas=ANTENNAS, hindsight=hindsight) == ""
    assert "not offer Ka" in faults(*booked("a", "A", 100, service="Ka"), antennas=ANTENNAS, hindsight=hindsight)


def test_the_set_up_of_a_service_goes_before_the_rules_and_after_the_task():
    services = {"Ka": {"setup_s": 50}}
    assert "R4" in faults(*booked("a", "B", 100), *booked("b", "B", 254, service="Ka"), services=services)
    assert faults(*booked("a", "B", 100), *booked("b", "B", 255, service="Ka"), services=services) == ""
    assert faults(*booked("a", "B", 100), *booked("b", "B", 205, service="Ka", setup_s=0), services=services) == ""


@either_way
@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (("MA", 100, 1), ("MA", 100, 2), None),
        (("MA", 100, 1), ("MA", 214, 1), "R4 overlaps"),
        (("MA", 100, 1), ("MA", 100, 3), "beam 3"),
        (("MA", 100, 1), ("MA", 400), "names none"),
        (("MA", 100, 1), ("A", 400, 1), "names a beam"),
        (("AB", 100), ("A", 215), None),
        (("AB", 100), ("A", 214), "R4 overlaps"),
        (("B", 100), ("AB", 214), "R4 overlaps"),
        (("AB", 100), ("BM", 100), "R4 overlaps"),
        (("BM", 100), ("MA", 100, 2), "R4 overlaps"),
        (("A", 100), ("BM", 100), None),
    ],
)
def test_beams_and_members_serve_one_task_each(first, second, words, hindsight):
    found = faults(*booked("a", *first), *booked("b", *second), antennas=ANTENNAS, hindsight=hindsight)
    assert shows(found, words)


@either_way
def test_an_outage_of_a_member_hits_the_array_but_not_the_reverse(hindsight):
    assert "outage of B" in faults(
        *booked("a", "AB", 100), outage("B", 202, 300), antennas=ANTENNAS, hindsight=hindsight
    )
    assert "R6" in faults(*booked("a", "MA", 100, 2), outage("MA", 0, 300), antennas=ANTENNAS, hindsight=hindsight)
    assert faults(*booked("a", "B", 100), outage("AB", 0, 300), antennas=ANTENNAS, hindsight=hindsight) == ""


def test_a_members_outage_may_cut_an_array():
    cut = at(150, outage("B", 150, 300)), said("a", ("AB", 100, 150), status="waiting")
    assert faults(*booked("a", "AB", 100), *cut, antennas=ANTENNAS) == ""


@pytest.mark.parametrize(
    ("new", "words"),
    [({"MA": {}}, "beam 2"), ({"B": {"services": ["S"]}}, "not offer"), ({"MA": {"members": ["B"]}, "BM": {}}, "R4")],
)
def test_new_settings_must_suit_the_bookings_still_to_come(new, words):
    story = *booked("a", "MA", 100, 2), *booked("b", "B", 100, service="Ka")
    for time, expected in ((50, True), (300, False)):
        found = faults(
            *story, Restart(time, {"antennas": ANTENNAS | new}), at(400, outage("A", 0, 9)), antennas=ANTENNAS
        )
        assert words in found if expected else found == ""


def test_a_booking_from_before_an_antenna_had_beams_holds_the_first():
    story = *booked("a", "B", 100), Restart(5, {"antennas": {"B": {"beams": 2}}})
    assert faults(*story, *booked("b", "B", 100, 2)) == ""
    assert "R4 overlaps" in faults(*story, *booked("b", "B", 100, 1))
