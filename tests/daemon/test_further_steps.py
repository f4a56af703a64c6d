"""Events too large for one step. Steps are made tiny here, so that a dozen tasks are many."""

import pickle
from contextlib import suppress
from pathlib import Path

import pytest

from relaysched.events.decisions import Proposal
from relaysched.events.parsing import validate_event
from relaysched.scheduler import tuning
from relaysched.scheduler.engine import Engine
from relaysched.store.history import history_about
from relaysched.store.status import status_of
from relaysched.store.submission import await_records, outcome_of, submit
from tests.live import HOUR, SOON, add, checked_history, entries, lead, take, task, visible

NAMES = [f"t{number}" for number in range(12)]
OUTAGE = {"type": "antenna_outage", "id": "large", "antenna": "A", "start": SOON - HOUR, "end": SOON + 20 * HOUR}


@pytest.fixture
def waiting(term, monkeypatch):
    monkeypatch.setattr(tuning, "WORK_PER_STEP", 1)
    take(term, *map(task, NAMES))
    return term


def release(term):
    """Returns once its first step is stored."""
    ticket = submit(term.store, [validate_event(visible() | {"id": "large", "sent_by": "ann"})], "events")
    term.turn()
    assert status_of(term.store, "default").deferred > 6
    return ticket


def finish(term):
    while term.writer.engine.board.backlog or any(status_of(term.store, "default").backlog.values()):
        term.turn()


def elsewhere(name, **fields):
    return task(name, on=[(name, 0, HOUR)], **fields) | {"id": name}


def causes(store, after):
    return [decision["cause"] for decision in entries(store, store.keys.decisions)[after:]]


def test_further_steps_alternate_with_input_and_urgent_input_comes_first(waiting, store):
    release(waiting)
    seq = store.head().seq
    add(store, elsewhere("routine")), add(store, elsewhere("first", kind="emergency"), "urgent")
    for _ in range(3):
        waiting.turn()
    add(store, elsewhere("second", kind="emergency"), "urgent")
    finish(waiting)
    assert causes(store, seq)[:5] == ["first", "large", "routine", "second", "large"]
    assert {row.status for row in checked_history(store).plan.tasks} == {"scheduled"}


def test_ordinary_entries_wait_for_victims_but_an_emergency_at_their_head_does_not(waiting, store):
    take(waiting, visible()), finish(waiting), take(waiting, visible("B")), finish(waiting)
    take(waiting, OUTAGE)
    assert waiting.writer.engine.is_repairing
    seq = store.head().seq
    add(store, elsewhere("alarm", kind="emergency")), add(store, elsewhere("routine"))
    finish(waiting)
    order = causes(store, seq)
    assert (order.index("alarm"), order[-1], order.count("large") > 6) == (1, "routine", True)
    checked_history(store)


def test_a_new_leader_goes_on_after_any_step_and_the_outcome_is_whole(waiting, store):
    ticket = release(waiting)
    with pytest.raises(TimeoutError, match="1 events were taken, and their further steps stay queued"):
        next(await_records(store, ticket, 0.02))
    while store.head().totals["deferred"]:
        term = lead(store)
        term.turn()
        if store.head().seq % 3 == 0:
            store.save_snapshot(term.name, term.snapshot())
    (record,) = await_records(store, ticket, 5)
    event_id, decisions, repeat = outcome_of(record)
    assert (event_id, sorted(d.task_id for d in decisions), repeat) == ("large", sorted(NAMES), False)
    assert list(decisions) == checked_history(store).decisions[len(NAMES) :]
    assert history_about(decisions[-1].task_id, store, Path("no archive"), "default").senders == {"large": "ann"}


def test_the_optimizer_pauses_meanwhile(waiting, monkeypatch):
    release(waiting)
    offered = []
    monkeypatch.setattr(waiting.writer, "consider", offered.append)
    waiting.consider(Proposal(changes=()))
    assert (offered, waiting.takes_proposals) == ([], False)
    finish(waiting)
    waiting.consider(Proposal(changes=()))
    assert len(offered) == 1


class Death(BaseException):
    pass


@pytest.mark.parametrize("fault", [Death, ZeroDivisionError])
def test_a_further_step_that_cannot_be_done_is_set_aside_and_reported(fault, waiting, store, monkeypatch):
    def fail(engine):
        raise fault

    ticket = release(waiting)
    with monkeypatch.context() as patch:
        patch.setattr(Engine, "resume", fail)
        for _ in range(3):
            with suppress(Death):
                lead(store).turn()
    outcome = pickle.loads(pickle.dumps(outcome_of(next(await_records(store, ticket, 5)))))
    (rejection,) = entries(store, store.keys.rejected)
    assert (rejection["id"], rejection["set_aside"], outcome.warnings) == ("large", True, (rejection["reason"],))
    take(lead(store), task("later"))
    assert checked_history(store).decisions[-1].status == "scheduled"
