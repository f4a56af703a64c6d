"""Several events as one step."""

import pytest

from tests.builders import (
    T0,
    cancel,
    change,
    change_set,
    outage,
    release,
    reopen,
    report,
    restore,
    series,
    series_cancel,
    task,
    undo,
    withdraw,
)
from tests.verify.stories import at, booking, faults, moved, piece, said, shows, timed

OPEN = release(("A", 0, 1000), ("B", 0, 1000))
HERE, THERE, LATER = ("A", 100, 200), ("A", 500, 600), ("B", 700, 800)
BOTH = OPEN, task("a", 100, pinned=True), said("a", HERE), task("b", 100), said("b", THERE)
SWAP = change_set(booking("a", THERE), booking("b", HERE))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([said("a", THERE), said("b", HERE)], None),
        ([], None),
        ([said("a", THERE), said("b", LATER)], "b: R17"),
        ([said("b", LATER)], "a: R17"),
    ],
)
def test_a_set_gives_all_the_pieces_that_it_asks_for_or_is_rejected(answer, words):
    assert shows(faults(*BOTH, SWAP, *answer), words)


def test_a_booking_replaces_only_pieces_that_have_not_started():
    story = OPEN, task("a", 100), said("a", ("A", 100, 150), ("A", 300, 350))
    story += (at(120, change_set(booking("a", ("B", 400, 450)))),)
    assert faults(*story, said("a", ("A", 100, 150), ("B", 400, 450))) == ""
    assert "R8" in faults(*story, said("a", ("B", 400, 450), status="waiting"))


def test_a_booking_without_pieces_lets_a_task_wait_or_go_elsewhere():
    assert faults(*BOTH, change_set(booking("b")), said("b", reason="outranked")) == ""
    assert faults(*BOTH, change_set(booking("b")), said("b", LATER)) == ""


def test_force_is_the_union_of_the_parts_forces():
    assert faults(*BOTH, change_set(outage(*THERE), booking("a")), said("a"), said("b")) == ""
    assert "R11" in faults(*BOTH, change_set(outage(*LATER), booking("a")), said("a"), said("b"))
    assert "R12" in faults(*BOTH, change_set(outage(*THERE), may_displace=[]), said("b"))


def test_the_parts_take_effect_in_order():
    assert faults(*BOTH, change_set(outage(*HERE), restore(*HERE))) == ""
    assert "R6" in faults(*BOTH, change_set(restore(*HERE), outage(*HERE)))
    added = change_set(task("c", 50), change("c", duration_s=100))
    assert faults(*BOTH, added, said("c", LATER)) == ""
    assert "R3" in faults(*BOTH, added, said("c", ("B", 700, 750)))
    assert "which is unknown" in faults(*BOTH, change_set(change("c", priority=2), task("c", 100)), said("c", LATER))


@pytest.mark.parametrize(
    ("other", "is_accepted"),
    [(change("b", priority=1), True), (booking("b", THERE), False), (booking("b", LATER), False), (cancel("x"), False)],
)
def test_a_set_without_decisions_was_accepted_if_no_part_needed_one(other, is_accepted):
    found = faults(*BOTH, change_set(release(("C", 0, 1000)), other), moved("b", ("C", 500, 600)))
    assert shows(found, None if is_accepted else "R2")


@pytest.mark.parametrize("part", [task("c", 100, pieces=[piece(*THERE)]), change("b", pieces=[piece(*LATER)])])
def test_tasks_that_a_set_gives_agreed_pieces_hold_them(part):
    assert "R17" in faults(*BOTH, change_set(part), said(part.get("task_id", "c"), ("B", 800, 900)))


def test_a_later_booking_goes_before_agreed_pieces():
    parts = task("c", 100, pieces=[piece(*THERE)]), booking("c", LATER)
    assert faults(*BOTH, change_set(*parts), said("c", LATER)) == ""


@pytest.mark.parametrize(("part", "name"), [(task("c", 100), "c"), (series("s", 100, 900, latest=900), "s.1")])
def test_with_must_fit_nothing_that_a_set_adds_waits(part, name):
    assert faults(*BOTH, change_set(part), said(name)) == ""
    assert "must_fit" in faults(*BOTH, change_set(part, must_fit=True), said(name))
    assert faults(*BOTH, change_set(part, must_fit=True), said(name, LATER)) == ""
    assert faults(*BOTH, change_set(part, must_fit=True), until=10) == ""


def test_only_an_undo_reopens_and_only_a_cancelled_task():
    story = *BOTH, cancel("b"), said("b", status="cancelled")
    assert faults(*story, undo(reopen("b"), booking("b", THERE)), said("b", THERE)) == ""
    assert "without undoes" in faults(*story, change_set(reopen("b")), said("b", THERE))
    assert "which is cancelled" in faults(*story, undo(booking("b", THERE)), said("b", THERE))
    assert "which is open" in faults(*BOTH, undo(reopen("b")), said("b", LATER))


def test_a_withdrawal_frees_the_id_of_a_task_that_was_not_served():
    again = task("a", 50), said("a", ("B", 700, 750))
    withdrawn = *BOTH, undo(withdraw("a")), said("a", status="cancelled")
    assert faults(*withdrawn, *again) == ""
    assert "no decision" in faults(*withdrawn, again[0])
    assert faults(*withdrawn, undo(reopen("a")), said("a", HERE), again[0]) == ""
    served = *BOTH, at(150, undo(withdraw("a"))), said("a", ("A", 100, 150), status="cancelled")
    assert faults(*served, again[0]) == ""
    assert "had to be rejected" in faults(*served, *again)
    assert "had to be rejected" in faults(*BOTH, cancel("a"), said("a", status="cancelled"), *again)


@pytest.mark.parametrize("first", [[], [said("a", status="cancelled")]])
def test_one_set_may_withdraw_an_id_and_use_it_again(first):
    assert faults(*BOTH, undo(withdraw("a"), task("a", 50)), *first, said("a", ("A", 100, 150))) == ""


def test_an_order_whose_occurrences_were_withdrawn_starts_at_one_again():
    order = series("s", 100, 900, latest=900)
    story = OPEN, order, said("s.1", HERE), undo(series_cancel("s"), withdraw("s.1")), said("s.1", status="cancelled")
    assert faults(*story, order, said("s.1", THERE), timed(600, "s.1", THERE, status="completed")) == ""


def test_with_hindsight_the_parts_are_facts_and_a_booking_binds_nothing():
    story = OPEN, task("a", 100), change_set(outage(*HERE), booking("a", THERE), task("b", 100)), said("b")
    assert faults(*story, said("a", LATER), hindsight=True) == ""
    assert "R6" in faults(*story, said("a", HERE), hindsight=True)
    rejected = OPEN, task("a", 100), change_set(outage(*HERE), cancel("x"))
    assert faults(*rejected, said("a", HERE), hindsight=True) == ""
    reused = OPEN, task("a", 50), undo(withdraw("a")), task("a", 100)
    assert faults(*reused, said("a", HERE), hindsight=True) == ""


def test_an_undo_gives_a_waiting_task_back_the_pieces_that_it_had_kept():
    kept = said("b", ("A", 500, 590), status="waiting", short_s=10)
    story = *BOTH, outage("A", 595, 700), kept, cancel("b"), said("b", status="cancelled")
    assert faults(*story, undo(reopen("b"), booking("b", ("A", 500, 590))), kept) == ""
    assert "R3" in faults(*story, undo(reopen("b")), kept)


def test_a_set_may_report_a_completed_task_short_and_change_it():
    story = *BOTH, timed(200, "a", HERE, status="completed")
    parts = report("a", 100, delivered_s=50), change("a", antennas=["B"])
    assert faults(*story, change_set(*parts), said("a", piece(*HERE, delivered_s=50), ("B", 300, 350))) == ""
    assert "which is finished" in faults(*story, change_set(parts[1]), said("a", HERE, status="completed"))


@pytest.mark.parametrize(
    ("parts", "is_taken"),
    [
        ([change("a", earliest=T0 + 2000)], False),
        ([change("a", latest=T0 + 10**9)], False),
        ([change("a", latest=T0 + 3000), change("a", earliest=T0 + 2000), change("a", earliest=T0)], True),
        ([change("a", latest=T0 + 800), change("a", earliest=T0 + 900)], False),
        ([task("b", 100), change("b", min_duration_s=200)], False),
        ([series("s", 100, 900, latest=900), change("s.1", min_duration_s=200)], False),
    ],
)
def test_with_hindsight_an_impossible_change_spoils_its_whole_set(parts, is_taken):
    found = faults(OPEN, task("a", 100), change_set(outage(*HERE), *parts), said("a", HERE), hindsight=True)
    assert shows(found, "R6" if is_taken else None)


@pytest.mark.parametrize("slip", [change("a", earliest=T0 + 2000), cancel("x"), task("a", 50)])
def test_with_hindsight_a_rejected_event_leaves_its_id_to_the_corrected_one(slip):
    story = OPEN, task("a", 100), slip | {"id": "same"}, change("a", duration_s=50) | {"id": "same"}
    assert faults(*story, said("a", ("A", 100, 150)), hindsight=True) == ""


def test_the_id_of_a_withdrawn_occurrence_is_free_for_a_single_task():
    story = OPEN, series("s", 100, 900, latest=900), undo(withdraw("s.1")), task("s.1", 50)
    assert faults(*story, said("s.1", ("A", 100, 150)), hindsight=True) == ""


def test_an_occurrence_that_a_set_books_and_then_cancels_is_owed_no_pieces():
    story, gone = (OPEN, series("s", 100, 900, latest=900), said("s.1", HERE)), said("s.1", status="cancelled")
    assert faults(*story, change_set(booking("s.1", THERE), series_cancel("s")), gone) == ""
    assert "R17" in faults(*story, change_set(booking("s.1", THERE)), gone)


@pytest.mark.parametrize("part", [cancel("s.1"), change("s.1", priority=2), cancel("s.9")])
def test_with_hindsight_a_set_cannot_name_an_occurrence_whose_order_it_has_just_ended(part):
    story = OPEN, series("s", 100, 900, latest=900), change_set(series_cancel("s"), part)
    assert faults(*story, said("s.1", HERE), hindsight=True) == ""


def test_a_set_that_repeats_a_report_on_a_forgotten_task_was_rejected():
    story = OPEN, task("a", 100), said("a", HERE), timed(200, "a", HERE, status="completed")
    story += (
        at(210, told := report("a", 100, delivered_s=100)),
        said("a", piece(*HERE, delivered_s=100), status="completed"),
    )
    story += at(400, change_set(outage(*THERE), told)), task("b", 100), said("b", THERE)
    assert faults(*story, retention={"memory_s": 50}) == ""
    assert "R6" in faults(*story)


def test_a_must_fit_set_was_rejected_if_the_order_that_it_ends_and_places_anew_makes_no_occurrence():
    order = series("s", 100, 1000, latest=3000)
    story = OPEN, order, said("s.1"), cancel("s.1"), said("s.1", status="cancelled")
    anew = change_set(series_cancel("s"), order, must_fit=True)
    assert faults(*story, anew, until=10, policy={"series_ahead_s": 0}) == ""


def test_with_hindsight_a_set_cannot_name_an_occurrence_after_the_last_window():
    story = OPEN, series("s", 100, 1000), change_set(cancel("s.2"))
    assert faults(*story, said("s.1", HERE), hindsight=True) == ""
