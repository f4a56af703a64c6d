"""The checker must fail on each broken rule, or the tests that rely on it prove nothing."""

import pytest

from relaysched.verify.audit import audit
from relaysched.verify.records import DecisionRecord, PlanRecord
from tests.builders import T0, cancel, log_of, outage, release, revoke, settings, task

LOG = [
    release(("A", 100, 900), ("B", 100, 900)),
    outage("B", 600, 700),
    task("a", 100, 0, 800, max_pieces=2),
    task("b", 100),
]
GOOD = [("e3", 0, "a", "scheduled", [("A", 100, 200)]), ("e4", 0, "b", "scheduled", [("A", 300, 400)])]


def faults(steps, later=(), with_history=True, seqs=None):
    decisions = [
        DecisionRecord(
            seq=seq,
            at=T0 + at,
            cause=cause,
            task_id=name,
            status=status,
            pieces=[{"antenna": antenna, "start": T0 + lo, "end": T0 + hi} for antenna, lo, hi in pieces],
        )
        for seq, (cause, at, name, status, pieces) in zip(seqs or range(1, 99), steps, strict=False)
    ]
    plan = PlanRecord(
        tasks=list({d.task_id: {"id": d.task_id, "status": d.status, "pieces": d.pieces} for d in decisions}.values())
    )
    return "\n".join(audit(settings(), log_of(*LOG, *later), plan, decisions if with_history else None))


def test_a_lawful_history_passes():
    assert faults([*GOOD, ("timer", 200, "a", "completed", [("A", 100, 200)])]) == ""


@pytest.mark.parametrize("with_history", [True, False])
@pytest.mark.parametrize(
    ("pieces", "rule"),
    [
        ([("A", 750, 850)], "R1"),
        ([("A", 90, 190)], "R2"),
        ([("C", 100, 200)], "R2"),
        ([("A", 100, 199)], "R3"),
        ([("A", 100, 201)], "R3"),
        ([("A", 186, 286)], "R4"),
        ([("B", 350, 450)], "R5"),
        ([("A", 100, 150), ("B", 140, 190)], "R5"),
        ([("B", 496, 596)], "R6"),
        ([("A", 100, 190), ("B", 200, 210)], "R7"),
        ([("A", 100, 130), ("A", 150, 180), ("A", 200, 240)], "R7"),
    ],
)
def test_a_bad_booking_is_caught(pieces, rule, with_history):
    assert rule in faults([("e3", 0, "a", "scheduled", pieces), GOOD[1]], with_history=with_history)


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        ([("optimizer", 150, "a", "scheduled", [("B", 100, 200)])], "R8 the past"),
        (
            [
                ("optimizer", 150, "b", "scheduled", [("B", 200, 300)]),
                ("optimizer", 195, "b", "scheduled", [("B", 201, 301)]),
            ],
            "R8 a new",
        ),
        ([("timer", 199, "a", "completed", [("A", 100, 200)])], "R9"),
        ([("timer", 200, "a", "completed", [("A", 100, 200)]), ("timer", 201, "a", "failed", [("A", 100, 200)])], "R9"),
        ([("optimizer", 61, "a", "scheduled", [("A", 500, 600)])], "R10"),
        ([("optimizer", 1, "a", "waiting", [])], "R11"),
        ([("optimizer", 1, "a", "waiting", [("A", 100, 150)])], "R3 waiting"),
        ([("nowhere", 1, "b", "scheduled", [("A", 301, 401)])], "no event of the log"),
    ],
)
def test_a_bad_change_is_caught(steps, rule):
    assert rule in faults(GOOD + steps)


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (revoke(("A", 150, 160)), "R2"),
        (outage("A", 92, 95), "R6"),
        (task("c", 5), "no decision"),
        (cancel("a"), "no decision"),
    ],
)
def test_an_event_that_was_ignored_is_caught(event, words):
    assert words in faults(GOOD, later=[event])


def test_a_gap_in_seq_and_a_missing_task_are_caught():
    assert "seq should be 2" in faults(GOOD, seqs=[1, 3])
    assert "not in both" in faults(GOOD[:1], with_history=False)


def test_a_piece_under_way_may_grow_at_its_end_only():
    flexible = task("c", 90, min_duration_s=50)
    booked = [*GOOD, ("e5", 0, "c", "scheduled", [("A", 500, 550)])]
    assert faults([*booked, ("optimizer", 520, "c", "scheduled", [("A", 500, 590)])], [flexible]) == ""
    assert "R10" in faults([*booked, ("optimizer", 470, "c", "scheduled", [("A", 495, 550)])], [flexible])


def test_a_further_step_keeps_its_cause_but_not_its_force():
    lost = [*GOOD, ("e5", 0, "a", "waiting", [])]
    assert faults([*lost, ("e5", 3, "a", "scheduled", [("A", 500, 600)])], [outage("A", 100, 200)]) == ""
    assert "R11" in faults([*lost, ("e5", 3, "b", "waiting", [])], [outage("A", 100, 200)])
