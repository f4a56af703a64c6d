"""Adds events to an input stream, and finds in the journal what came of them."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from relaysched.errors import Rejected
from relaysched.events.decisions import Decision
from relaysched.events.models import Event
from relaysched.store.clock import Clock
from relaysched.store.journal import Record, read_batch
from relaysched.store.keys import Input
from relaysched.store.store import Store

_WAIT_MS = 500
_ENTRIES_PER_WRITE = 500


class _Unpacked(NamedTuple):
    event_id: str
    decisions: tuple[Decision, ...]
    repeat: bool = False


class Outcome(_Unpacked):
    """What came of one event. A task's own decision comes first, then those of any tasks that it moved.

    Programs unpack it as three values, so `warnings` is an attribute beside the tuple.
    """

    warnings: tuple[str, ...] = ()


class Ticket(NamedTuple):
    """Entries that Redis has acknowledged, and the journal's length before them."""

    stream: Input
    entries: list[str]
    journal_before: int


def submit(store: Store, events: Sequence[Event], stream: Input, *, answerable: bool = True) -> Ticket:
    """A producer that may only add entries passes `answerable=False`, and reads nothing."""
    head = store.head() if answerable else None
    entries: list[str] = []
    for first in range(0, len(events), _ENTRIES_PER_WRITE):
        with store.redis.pipeline(transaction=False) as pipeline:
            for event in events[first : first + _ENTRIES_PER_WRITE]:
                pipeline.xadd(store.keys.inputs[stream], {"data": event.to_json()})
            entries += (entry.decode() for entry in pipeline.execute())
    return Ticket(stream, entries, head.number if head else 0)


def await_records(store: Store, ticket: Ticket, timeout_s: float) -> Iterator[Record]:
    """The journal's record of each entry, in order. The time allowed starts again with each."""
    open_entries, after = set(ticket.entries), ticket.journal_before
    deadline = time.monotonic() + timeout_s
    while open_entries:
        left_ms = int(1000 * (deadline - time.monotonic()))
        if left_ms <= 0:
            raise TimeoutError(f"no daemon answered within {timeout_s:g} s; {len(open_entries)} events stay queued")
        for number, data in store.read_numbered(store.keys.journal, after, min(_WAIT_MS, left_ms)):
            after = number
            for record in read_batch(data).records:
                if record.stream == ticket.stream and record.entry in open_entries:
                    open_entries.remove(record.entry)
                    deadline = time.monotonic() + timeout_s
                    yield record


def outcome_of(record: Record) -> Outcome:
    if rejection := record.rejection:
        raise Rejected(rejection.reason.removeprefix(f"{rejection.field}: "), rejection.field)
    event_id = record.repeat_of or (record.event and record.event.id) or ""
    outcome = Outcome(event_id, record.decisions, repeat=record.repeat_of is not None)
    outcome.warnings = record.warnings
    return outcome


def stream_for(events: Sequence[Event]) -> Input:
    """Emergencies alone take the urgent stream. Among other events they keep their place in the order."""
    return "urgent" if all(event.type == "emergency" for event in events) else "events"


def wait_until(store: Store, at: int) -> None:
    """Sleep until the daemon's clock, which may be a fast one, shows a time."""
    head = store.head()
    clock = head.clock if head else Clock()
    time.sleep(max(0, (at - clock.now()) / clock.speed))
