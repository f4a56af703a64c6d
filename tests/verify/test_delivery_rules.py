"""Volumes and service reports."""

import pytest

from tests.builders import release, report, task
from tests.verify.stories import at, faults, piece, said, shows, timed

OPEN = release(("A", 0, 1000))
DONE = OPEN, task("a", 100), said("a", ("A", 100, 200)), timed(200, "a", ("A", 100, 200), status="completed")
SHORT = piece("A", 100, 200, delivered_s=60)
VOLUME = OPEN, task("a", None, volume_bytes=995, service="Ka")
KA = {"Ka": {"rate_bps": 80}}


@pytest.mark.parametrize("hindsight", [False, True])
@pytest.mark.parametrize(
    ("end", "offsets", "words"),
    [
        (340, (0, 600), None),
        (339, (0, 600), "R3"),
        (340, (0, 610), "R14"),
        (340, (0, 0), "R14"),
        (340, (None, 600), "R14"),
    ],
)
def test_a_volume_takes_its_transfer_time_and_each_piece_says_where_it_starts(end, offsets, words, hindsight):
    pieces = piece("A", 100, 160, offset_bytes=offsets[0]), piece("A", 300, end, offset_bytes=offsets[1])
    found = faults(*VOLUME, said("a", *pieces), services=KA, hindsight=hindsight)
    assert shows(found, words)


def test_a_volume_without_a_rate_is_owed_no_answer():
    assert faults(*VOLUME) == ""
    assert "no decision" in faults(*VOLUME, services=KA)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([said("a", SHORT, ("A", 400, 440))], None),
        ([said("a", SHORT, status="waiting")], None),
        ([], "no decision"),
        ([said("a", SHORT, status="completed")], "R3"),
        ([said("a", SHORT, ("A", 400, 441))], "R3"),
        ([said("a", ("A", 100, 200), status="completed")], "R14"),
        ([said("a", SHORT | {"delivered_s": 50}, ("A", 400, 450))], "R14"),
        ([said("a", ("A", 100, 160), ("A", 400, 440))], "R8"),
    ],
)
def test_after_a_report_only_delivered_seconds_count(answer, words):
    found = faults(*DONE, at(300, report("a", 100, delivered_s=60)), *answer)
    assert shows(found, words)


@pytest.mark.parametrize("bad", [report("a", 101, delivered_s=60), report("a", 100, delivered_s=101)])
def test_a_bad_report_must_change_nothing(bad):
    assert faults(*DONE, at(300, bad)) == ""
    assert "R14" in faults(
        *DONE, at(300, bad), said("a", SHORT | {"delivered_s": bad["delivered_s"]}, status="waiting")
    )


def test_only_a_report_says_what_was_delivered():
    assert "nobody reported" in faults(*DONE[:3], timed(200, "a", SHORT | {"delivered_s": 100}, status="completed"))


def test_a_report_ends_a_piece_under_way():
    story = *DONE[:3], at(170, report("a", 100, delivered_s=60))
    assert faults(*story, said("a", piece("A", 100, 170, delivered_s=60), ("A", 400, 440))) == ""
    assert "goes on" in faults(*story, said("a", SHORT, ("A", 400, 440)))


def test_a_report_completes_a_failed_task_only_if_it_makes_it_whole():
    failed = *DONE, at(1000, report("a", 100, delivered_s=60)), said("a", SHORT, status="failed")
    corrected, whole = at(1001, report("a", 100, delivered_s=100)), SHORT | {"delivered_s": 100}
    assert faults(*failed, corrected, said("a", whole, status="failed")) == ""
    assert faults(*failed, corrected, said("a", whole, status="completed")) == ""
    assert "R9" in faults(*failed, timed(1001, "a", SHORT, status="completed"))
    nearly, still_short = at(1001, report("a", 100, delivered_s=99)), SHORT | {"delivered_s": 99}
    assert "R3" in faults(*failed, nearly, said("a", still_short, status="completed"))
    assert "R9" in faults(*failed, nearly, said("a", still_short, status="waiting"))


def test_a_correction_trims_what_is_still_to_come():
    story = *DONE, at(300, report("a", 100, delivered_s=60)), said("a", SHORT, ("A", 400, 440))
    corrected, whole = at(420, report("a", 100, delivered_s=100)), SHORT | {"delivered_s": 100}
    assert faults(*story, corrected, said("a", whole, ("A", 400, 420), status="completed")) == ""
    assert "R3" in faults(*story, corrected, said("a", whole, ("A", 400, 440)))


@pytest.mark.parametrize(("delivered", "is_lawful"), [(0, True), (1, False)])
def test_an_unsplittable_task_starts_again_only_if_nothing_arrived(delivered, is_lawful):
    story = OPEN, task("a", 100, splittable=False), *DONE[2:], at(300, report("a", 100, delivered_s=delivered))
    found = faults(*story, said("a", SHORT | {"delivered_s": delivered}, ("A", 400, 500 - delivered)))
    assert found == "" if is_lawful else "R7" in found


@pytest.mark.parametrize(
    ("delivered_s", "offsets", "words"),
    [
        (25, (600, 250), None),
        (26, (600, 260), "not carry"),
        (25, (600, 1000), "byte 1000"),
        (25, (250, 650), "has begun"),
    ],
)
def test_a_transfer_resumes_at_the_first_missing_byte(delivered_s, offsets, words):
    first, second = piece("A", 100, 160, offset_bytes=0), piece("A", 300, 340, offset_bytes=600)
    answer = said(
        "a",
        first | {"delivered_s": delivered_s, "delivered_bytes": 257},
        second | {"offset_bytes": offsets[0]},
        piece("A", 500, 560 - delivered_s, offset_bytes=offsets[1]),
    )
    found = faults(
        *VOLUME, said("a", first, second), at(310, report("a", 100, delivered_bytes=257)), answer, services=KA
    )
    assert shows(found, words)
