"""Plays events on a copy of a live network. It only reads from Redis, so the daemon does not notice."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

from relaysched.errors import Rejected, UserError
from relaysched.events.decisions import Step
from relaysched.events.models import MOST_PIECES, Event, TaskEvent
from relaysched.events.parsing import parse_event
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.quoting import quote
from relaysched.scheduler.state.requests import changed_request
from relaysched.scheduler.state.tasks import Task
from relaysched.store.replica import Replica
from relaysched.store.store import Store
from relaysched.store.submission import Outcome


def stored_copy_of(store: Store) -> tuple[Engine, int]:
    """The network as its daemon last stored it, and the time on its clock."""
    replica = Replica.load(store)
    if replica.head is None:
        raise UserError("no daemon has served this network on this server")
    return replica.engine, max(replica.engine.now, int(store.now(replica.head)))


def copy_of(store: Store) -> Engine:
    """The network as the next event will find it."""
    engine, now = stored_copy_of(store)
    engine.advance(now)
    for _ in _further_steps(engine):
        pass
    return engine


def play(engine: Engine, events: Sequence[Event]) -> Iterator[Outcome | Rejected]:
    """What a daemon would answer to each."""
    for event in events:
        event_id = event.id or f"dry-run-{engine.events_taken + 1}"
        if engine.memory.has_seen(event_id):
            yield Outcome(event_id, (), repeat=True)
            continue
        try:
            # The daemon's limits may be tighter than those that the files were read with.
            checked = parse_event(event.to_json(), engine.settings.limits)
            first = engine.apply(checked.model_copy(update={"id": event_id, "at": engine.now}))
        except Rejected as rejection:
            yield rejection
            continue
        steps = [first, *_further_steps(engine)]
        outcome = Outcome(event_id, tuple(chain.from_iterable(step.decisions for step in steps)))
        outcome.warnings = tuple(dict.fromkeys(chain.from_iterable(step.warnings for step in steps)))
        yield outcome


def alternatives_for(engine: Engine, task: Task) -> list[dict[str, Any]]:
    """For a task that was played and still waits. It is quoted anew, so that all the other events count."""
    request = changed_request(task, {"max_pieces": None} if task.request.max_pieces == MOST_PIECES else {})
    if task.slots or task.request.spacing:
        event = TaskEvent(type="task_update", task=request)
    else:
        twin = request.model_copy(update={"id": f"dry-run-{engine.events_taken + 1}"})
        event = TaskEvent(type="emergency" if task.emergency else "task_arrival", task=twin)
    with suppress(Rejected):
        return quote(engine, event).alternatives
    return []


def _further_steps(engine: Engine) -> Iterator[Step]:
    while engine.board.backlog:
        yield engine.resume()
