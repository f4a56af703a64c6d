"""Adds events to an input stream, and finds in the journal what came of them."""

import re
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from relaysched.errors import Rejected
from relaysched.events.decisions import Decision
from relaysched.events.models import Event
from relaysched.store.connection import in_order, require_primary
from relaysched.store.journal import Record, read_batch
from relaysched.store.keys import Input
from relaysched.store.store import Damaged, Store

_WAIT_MS = 500
_ENTRIES_PER_WRITE = 500
_ENTRY = re.compile(rb'"entry":"([0-9-]+)"')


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
        part = events[first : first + _ENTRIES_PER_WRITE]
        additions = [("XADD", store.keys.inputs[stream], "*", "data", event.to_json()) for event in part]
        entries += (entry.decode() for entry in in_order(store.redis, additions))
    if not answerable:
        require_primary(store.redis)
    return Ticket(stream, entries, head.number if head else 0)


def await_records(store: Store, ticket: Ticket, timeout_s: float) -> Iterator[Record]:
    """The journal's record of each entry, in order, with the decisions and warnings of all its further steps.

    The time allowed starts again with each step that brings an answer nearer.
    """
    answers, after = _Answers(ticket), ticket.journal_before
    deadline = time.monotonic() + timeout_s
    while answers.unread or answers.unfinished:
        left_ms = int(1000 * (deadline - time.monotonic()))
        if left_ms <= 0:
            raise TimeoutError(f"no daemon answered within {timeout_s:g} s; {_fate(store, ticket, answers)}")
        for number, data in store.read_batches(after, min(_WAIT_MS, left_ms)):
            if number != after + 1 and answers.unfinished:
                raise TimeoutError("the event was taken, but its later decisions have left Redis; export has them")
            after = number
            if answers.take(data):
                yield from answers.whole()
                deadline = time.monotonic() + timeout_s


class _Answers:
    """Gathers the steps of a ticket's entries."""

    def __init__(self, ticket: Ticket) -> None:
        self.unread = dict.fromkeys(ticket.entries)
        self.unfinished: dict[str, list[Record]] = {}
        self._stream = ticket.stream
        self._in_order: deque[list[Record]] = deque()

    def take(self, batch: bytes) -> bool:
        """Whether the batch was a step toward the answers. Those of other senders, maybe huge, are not parsed."""
        has_entries = any(entry.decode() in self.unread for entry in _ENTRY.findall(batch))
        if not has_entries and not (self.unfinished and b'"deferred":{' in batch):
            return False
        for record in read_batch(batch).records:
            if record.stream == self._stream and record.entry in self.unread:
                del self.unread[record.entry]
                self._in_order.append(steps := [record])
                if record.deferred and record.deferred.left:
                    self.unfinished[record.deferred.cause] = steps
            elif record.deferred and record.deferred.cause in self.unfinished:
                self.unfinished[record.deferred.cause].append(record)
                if not record.deferred.left:
                    del self.unfinished[record.deferred.cause]
        return True

    def whole(self) -> Iterator[Record]:
        while self._in_order and not ((last := self._in_order[0][-1].deferred) and last.left):
            steps = self._in_order.popleft()
            decisions = tuple(decision for step in steps for decision in step.decisions)
            warnings = tuple(dict.fromkeys(warning for step in steps for warning in step.warnings))
            warned = tuple({str(why): why for step in steps for why in step.warned}.values())
            merged = {"decisions": decisions, "warnings": warnings, "warned": warned, "deferred": last}
            yield steps[0].model_copy(update=merged)


def _fate(store: Store, ticket: Ticket, answers: _Answers) -> str:
    if faults := store.damage():
        return str(Damaged(faults))
    if not answers.unread:
        return f"{len(answers.unfinished)} events were taken, and their further steps stay queued"
    first = next(iter(answers.unread))
    if store.redis.xrange(store.keys.inputs[ticket.stream], first, first):
        return f"{len(answers.unread)} events stay queued"
    return f"{len(answers.unread)} events are no longer in the stream; send them again with the same ids"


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
    time.sleep(max(0, (at - store.now(head)) / (head.clock.speed if head else 1)))
