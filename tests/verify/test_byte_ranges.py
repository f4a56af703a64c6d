"""Volumes as byte ranges, and changes of a request that is partly served. The rate is 10 bytes a second."""

import pytest

from tests.builders import T0, change, outage, release, report, task
from tests.verify.stories import at, faults, findings, moved, piece, said, shows, timed

OPEN = release(("A", 0, 1000), ("B", 0, 1000))


def carrying(start, end, offset, length, **more):
    return piece("A", start, end, offset_bytes=offset, length_bytes=length, **more)


def volume(**fields):
    return OPEN, task("a", None, volume_bytes=1000, rate_bps=80, **fields)


FIRST, SECOND = carrying(100, 160, 0, 600), carrying(300, 340, 600, 400)
BOOKED = *volume(), said("a", FIRST, SECOND)


@pytest.mark.parametrize("hindsight", [False, True])
@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ([SECOND], None),
        ([carrying(300, 350, 500, 500)], None),
        ([carrying(300, 340, 600, 399)], "only 999"),
        ([carrying(300, 340, 599, 400)], "only 999"),
        ([carrying(300, 339, 600, 400)], "more than fits"),
        ([carrying(300, 350, 600, 401)], "not all in the volume"),
        ([piece("A", 300, 340, offset_bytes=600)], "lacks"),
        ([SECOND, carrying(400, 420, 500, 200)], "no byte that is missing"),
    ],
)
def test_the_ranges_cover_the_volume(rest, words, hindsight):
    assert shows(faults(*volume(), said("a", FIRST, *rest), hindsight=hindsight), words)


@pytest.mark.parametrize(("length", "words"), [(500, None), (490, "only 490")])
def test_a_flexible_volume_needs_its_share(length, words):
    assert shows(faults(*volume(min_duration_s=50), said("a", carrying(100, 160, 0, length))), words)


@pytest.mark.parametrize(
    ("sent", "marks"), [({"delivered_s": 25}, {}), ({"delivered_bytes": 250}, {"delivered_s": 25})]
)
@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ([SECOND, carrying(500, 535, 250, 350)], None),
        ([SECOND, carrying(500, 520, 400, 200), carrying(600, 620, 250, 200)], None),
        ([SECOND, carrying(500, 535, 251, 349)], "only 999"),
        ([SECOND, carrying(500, 535, 650, 350)], "no byte that is missing"),
        ([carrying(300, 340, 250, 400), carrying(500, 535, 650, 350)], "offset_bytes changed"),
    ],
)
def test_some_piece_goes_back_for_the_hole_that_a_late_report_shows(sent, marks, rest, words):
    answer = said("a", FIRST | sent | marks, *rest)
    assert shows(faults(*BOOKED, at(310, report("a", 100, **sent)), answer), words)


def test_a_corrected_report_leaves_no_piece_that_only_repeats():
    short = at(310, report("a", 100, delivered_s=25))
    story = *BOOKED, short, said("a", FIRST | {"delivered_s": 25}, SECOND, hole := carrying(500, 535, 250, 350))
    assert faults(*story, short) == ""
    corrected, whole = at(320, report("a", 100, delivered_s=60)), FIRST | {"delivered_s": 60}
    assert faults(*story, corrected, said("a", whole, SECOND)) == ""
    assert "no byte that is missing" in faults(*story, corrected, said("a", whole, SECOND, hole))


def test_a_cut_piece_carries_less():
    cut = at(110, outage("A", 130, 200))
    assert faults(*BOOKED, cut, said("a", carrying(100, 130, 0, 300), carrying(300, 370, 300, 700))) == ""
    assert "more than fits" in faults(*BOOKED, cut, said("a", carrying(100, 130, 0, 600), SECOND))


def test_a_piece_that_is_over_gains_no_bytes():
    story = *volume(), said("a", carrying(100, 160, 0, 500), carrying(300, 350, 500, 500))
    assert "grew" in faults(*story, moved("a", FIRST, SECOND, at=200))


def test_seconds_that_only_repeated_bytes_are_no_promise():
    assert faults(*volume(), said("a", FIRST, carrying(300, 350, 500, 500)), moved("a", FIRST, SECOND)) == ""


@pytest.mark.parametrize(
    ("pieces", "words"),
    [
        ([FIRST, carrying(300, 320, 600, 400)], None),
        ([FIRST, carrying(300, 319, 600, 400)], "more than fits"),
        ([carrying(100, 160, 0, 1000)], "R14"),
    ],
)
@pytest.mark.parametrize("time", [130, 200])
def test_a_piece_keeps_the_rate_under_which_it_began(time, pieces, words):
    assert shows(faults(*BOOKED, at(time, change("a", rate_bps=160)), said("a", *pieces)), words)


def test_a_late_report_is_read_at_the_rate_of_its_piece():
    story = *BOOKED, at(200, change("a", rate_bps=160)), said("a", FIRST, carrying(300, 320, 600, 400))
    story += (at(210, report("a", 100, delivered_s=20)),)
    assert faults(*story, said("a", FIRST | {"delivered_s": 20}, carrying(300, 340, 200, 800))) == ""
    assert "only 800" in faults(*story, said("a", FIRST | {"delivered_s": 20}, carrying(300, 330, 400, 600)))


@pytest.mark.parametrize(("again", "words"), [((0, 1000), None), ((300, 700), "only 700")])
def test_an_unsplittable_volume_starts_again_at_its_first_byte(again, words):
    story = *volume(splittable=False), said("a", carrying(100, 200, 0, 1000)), at(110, outage("A", 130, 200))
    assert shows(
        faults(*story, said("a", carrying(100, 130, 0, 300, delivered_s=0), carrying(300, 400, *again))), words
    )


def test_a_hole_in_a_history_without_length_bytes_is_a_warning():
    first, second = piece("A", 100, 160, offset_bytes=0), piece("A", 300, 340, offset_bytes=600)
    story = *volume(), said("a", first, second)
    assert findings(*story, timed(340, "a", first, second, status="completed")) == ([], [])
    found = findings(*story, at(200, change("a", rate_bps=160)), said("a", first, status="completed"))
    assert found.faults == []
    assert "400 bytes" in found.warnings[0]


def test_a_piece_that_began_without_length_bytes_counts_after_an_upgrade():
    first = piece("A", 100, 160, offset_bytes=0)
    story = *volume(), said("a", first, piece("A", 300, 340, offset_bytes=600))
    assert faults(*story, moved("a", first, carrying(400, 440, 600, 400), at=200)) == ""
    assert "only 900" in faults(*story, moved("a", first, carrying(400, 440, 700, 300), at=200))


SERVED = OPEN, task("a", 100), said("a", ("A", 100, 160), ("A", 300, 340))


@pytest.mark.parametrize(
    ("fields", "rest", "words"),
    [
        ({"antennas": ["B"]}, [("B", 300, 340)], None),
        ({"antennas": ["B"]}, [("A", 300, 340)], "R2"),
        ({"earliest": T0 + 500}, [("A", 500, 540)], None),
        ({"earliest": T0 + 500}, [("A", 499, 539)], "R1"),
        ({"splittable": False}, [("A", 300, 340)], None),
        ({"splittable": False}, [("A", 300, 320), ("A", 400, 420)], "R7"),
        ({"setup_s": 110}, [("A", 400, 440)], None),
        ({"duration_s": 50}, [], None),
        ({"duration_s": 50}, [("A", 300, 340)], "R3"),
    ],
)
def test_a_change_holds_for_what_is_still_to_come(fields, rest, words):
    answer = said("a", ("A", 100, 160), *rest, status="scheduled" if rest else "completed")
    assert shows(faults(*SERVED, at(200, change("a", **fields)), answer), words)


def test_a_piece_under_way_that_a_change_forbids_is_cut():
    story = *SERVED, at(130, change("a", antennas=["B"]))
    assert faults(*story, said("a", ("A", 100, 130), ("B", 300, 370))) == ""
    assert "R2" in faults(*story, said("a", ("A", 100, 131), ("B", 300, 369)))
