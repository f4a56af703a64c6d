"""Stored state of every format opens whole. A sample is never written anew: a new format gets a new one."""

import json
import zlib
from pathlib import Path

import pytest

from relaysched.errors import UserError
from relaysched.events.files import read_plan
from relaysched.scheduler.queries import current_plan, usage_of
from relaysched.store.archive import archived_batches
from relaysched.store.history import history_in
from relaysched.store.journal import FORMAT
from relaysched.store.replica import Replica

SAMPLES = Path(__file__).parent.parent / "samples"


def restore(store, sample, **changes):
    snapshot = json.loads((sample / "snapshot.json").read_text("utf-8")) | changes
    store.redis.set(store.keys.snapshot, zlib.compress(json.dumps(snapshot).encode()))
    for number, line in archived_batches(sample / "archive").items():
        head = json.loads(line)["head"]
        store.redis.xadd(store.keys.journal, {"data": line}, id=f"{number}-0")
        store.redis.hset(
            store.keys.state, mapping={"head": json.dumps(head), "number": number, "writer": head["writer"]}
        )


def rows(plan, *fields):
    """Formats 1 and 2 did not state `length_bytes`."""
    return [
        [[piece.model_copy(update={"length_bytes": None}) for piece in row.pieces]]
        + [getattr(row, field) for field in ("id", "status", *fields)]
        for row in plan.tasks
    ]


def test_state_stored_in_format_1_opens_whole(store):
    restore(store, sample := SAMPLES / "format-1")
    expected = rows(read_plan(sample / "plan.json"))
    assert rows(current_plan(Replica.load(store).engine)) == rows(history_in(sample / "archive").plan) == expected
    assert {status for _, _, status in expected} == {"waiting", "scheduled", "completed", "failed", "cancelled"}


def test_state_stored_in_format_2_opens_whole_and_goes_on(store):
    restore(store, sample := SAMPLES / "format-2")
    expected, engine = read_plan(sample / "plan.json"), Replica.load(store).engine
    fields = "service", "customer", "series", "volume_bytes", "rate_bps", "pinned", "protected", "priority", "setup_s"
    for plan in (current_plan(engine), history_in(sample / "archive").plan):
        assert (rows(plan, *fields), plan.series) == (rows(expected, *fields), expected.series)
    assert all(any(getattr(row, field) for row in expected.tasks) for field in fields)
    pieces = [piece for row in expected.tasks for piece in row.pieces]
    assert all(any(getattr(piece, field) for piece in pieces) for field in ("beam", "offset_bytes", "delivered_s"))
    assert "Array" in {piece.antenna for piece in pieces}
    queued, booked = set(engine.board.backlog.members), set()
    while engine.board.backlog:
        booked |= {decision.task_id for decision in engine.resume().decisions if decision.pieces}
    assert queued and queued <= booked
    assert "daily.3" in {decision.task_id for decision in engine.advance(engine.now + 86_400)}


def test_state_stored_in_format_3_opens_whole_and_goes_on(store):
    restore(store, sample := SAMPLES / "format-3")
    expected, engine = read_plan(sample / "plan.json"), Replica.load(store).engine
    for plan in (current_plan(engine), history_in(sample / "archive").plan):
        stored = {row.id: (row.status, row.pieces, row.prefer) for row in plan.tasks}
        assert all(stored[row.id] == (row.status, row.pieces, row.prefer) for row in expected.tasks)
    tasks = engine.board.tasks
    assert (tasks["long"].owed, tasks["dump"].failures, tasks["slip"].withdrawn) == (5000, {"A": 1}, True)
    assert usage_of(engine.board, "ibis")[0].used_s == 115
    engine.advance(later := engine.now + 30 * 86_400)
    assert engine.board.outages["C"][-1][1] > later


def test_a_newer_format_is_refused(store):
    restore(store, SAMPLES / f"format-{FORMAT}", format=FORMAT + 1)
    with pytest.raises(UserError, match=f"snapshot has format version {FORMAT + 1}, and this release reads up to"):
        Replica.load(store)
