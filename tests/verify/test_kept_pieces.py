"""What force or a report leaves of a task, and the restart of an unsplittable one."""

import pytest

from tests.builders import emergency, outage, release, report, restore, revoke, task
from tests.verify.stories import at, faults, moved, piece, said, shows, timed

OPEN = release(("A", 0, 1000), ("B", 0, 1000))


def booked(*pieces, **fields):
    return OPEN, task("a", 100, **fields), said("a", *pieces or [("A", 100, 200)])


def keeps(*pieces, say=said, **more):
    return say("a", *pieces, status="waiting", **{"short_s": 1} | more)


@pytest.mark.parametrize("splittable", [True, False])
@pytest.mark.parametrize(("end", "share", "words"), [(190, 0.9, None), (189, 0.9, "keep_share"), (150, 0.5, None)])
def test_a_task_that_has_not_begun_keeps_its_pieces_if_they_hold_enough(splittable, end, share, words):
    story = *booked(splittable=splittable), revoke(("A", end, 300)), keeps(("A", 100, end))
    assert shows(faults(*story, policy={"keep_share": share}), words)


def test_a_task_that_keeps_pieces_says_what_it_lacks():
    assert "short_s" in faults(*booked(), revoke(("A", 190, 300)), keeps(("A", 100, 190), short_s=0))


def test_only_force_or_a_report_leaves_a_task_part_of_its_booking():
    assert "neither force" in faults(OPEN, task("a", 100), keeps(("A", 100, 195)))
    tentative = OPEN, task("a", 100), said("a", ("A", 500, 600), firm_at=300)
    assert faults(*tentative, moved("a"), policy={"firm_s": 200}) == ""
    assert "neither force" in faults(*tentative, keeps(("A", 500, 595), say=moved), policy={"firm_s": 200})
    short = at(200, report("a", 100, delivered_s=0)), keeps(piece("A", 100, 150, delivered_s=0), ("A", 300, 350))
    assert faults(*booked(("A", 100, 150), ("A", 300, 350)), *short) == ""


@pytest.mark.parametrize(("splittable", "words"), [(True, None), (False, "R7")])
def test_force_carves_the_middle_out_of_a_piece(splittable, words):
    urgent = at(110, emergency("E", 20)), said("E", ("A", 135, 155))
    assert shows(faults(*booked(splittable=splittable), *urgent, keeps(("A", 100, 120), ("A", 170, 200))), words)


@pytest.mark.parametrize(
    ("later", "words"),
    [
        ([keeps(("B", 500, 590), say=moved)], None),
        ([moved("a", ("B", 500, 600))], None),
        ([keeps(("B", 500, 589), say=moved)], "R11"),
        ([moved("a")], "R11"),
        ([keeps(("B", 500, 590), say=moved, at=70)], "R10"),
        ([outage("A", 100, 200), said("a")], None),
    ],
)
def test_kept_pieces_are_a_promise(later, words):
    assert shows(faults(*booked(), revoke(("A", 190, 300)), keeps(("A", 100, 190)), *later), words)


BROKEN, WHOLE, AGAIN = piece("A", 100, 150, delivered_s=0), ("A", 100, 200), ("B", 300, 400)
CUT = *booked(splittable=False), at(120, outage("A", 150, 300))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([said("a", BROKEN, AGAIN)], None),
        ([keeps(("A", 100, 150)), timed(250, "a", BROKEN, AGAIN)], None),
        ([said("a", BROKEN, ("B", 300, 350))], "R3"),
        ([said("a", ("A", 100, 150), ("B", 300, 350))], "R7"),
        ([said("a", BROKEN, ("B", 300, 350), ("B", 400, 450))], "R7"),
        ([keeps(BROKEN)], "nobody reported"),
    ],
)
def test_an_unsplittable_task_that_is_cut_starts_again_whole(answer, words):
    assert shows(faults(*CUT, *answer), words)


def test_only_a_broken_piece_of_an_unsplittable_task_counts_for_nothing():
    assert "nobody reported" in faults(*booked(), CUT[-1], said("a", BROKEN, AGAIN))
    unbroken = moved("a", piece(*WHOLE, delivered_s=0), AGAIN, at=120)
    assert "nobody reported" in faults(*booked(splittable=False), unbroken)


def test_a_restart_is_taken_back_with_its_cause():
    story = *CUT, said("a", BROKEN, AGAIN), at(130, restore("A", 150, 300))
    assert faults(*story, said("a", WHOLE)) == ""
    assert "R3" in faults(*story, said("a", piece(*WHOLE, delivered_s=0)))


def test_a_restart_hides_a_report_until_that_is_corrected():
    story = *booked(splittable=False), at(200, report("a", 100, delivered_s=60))
    story += said("a", piece(*WHOLE, delivered_s=0), AGAIN), at(210, report("a", 100, delivered_s=70))
    assert faults(*story) == ""
    lost = at(220, outage("B", 0, 1000))
    assert faults(*story, lost, keeps(piece(*WHOLE, delivered_s=0))) == ""
    assert faults(*story, lost, keeps(piece(*WHOLE, delivered_s=70))) == ""
    assert "not carry" in faults(*story, lost, keeps(piece(*WHOLE, delivered_s=60)))
    corrected = at(220, report("a", 100, delivered_s=100))
    assert faults(*story, corrected, said("a", piece(*WHOLE, delivered_s=100), status="completed")) == ""
    assert "R7" in faults(*story, corrected, said("a", piece(*WHOLE, delivered_s=100), AGAIN))
    assert "no decision" in faults(*story, lost, keeps(piece(*WHOLE, delivered_s=0)), corrected)


@pytest.mark.parametrize(("time", "words"), [(149, "R9"), (150, None), (700, None), (1000, None)])
def test_without_a_restart_it_fails_at_any_time_after_its_piece(time, words):
    assert shows(faults(*CUT, keeps(("A", 100, 150)), timed(time, "a", ("A", 100, 150), status="failed")), words)


def test_an_emergency_cuts_a_transfer_in_a_later_step_that_moves_it():
    story = *booked(), emergency("E", 50), said("E", ("A", 500, 550))
    cut = timed(120, "a", ("A", 100, 120), ("A", 300, 380))
    assert faults(*story, timed(120, "E", ("A", 135, 185)), cut) == ""
    assert "R10" in faults(*story, cut)


def test_agreed_pieces_may_push_a_booking_aside_and_need_not():
    story = *booked(), task("b", 100, pieces=[piece(*WHOLE)])
    assert faults(*story, said("b", WHOLE), said("a", AGAIN)) == ""
    assert faults(*story, said("b", AGAIN)) == ""
