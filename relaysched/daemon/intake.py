"""Reads the two input streams ahead of the writer, and notices entries that vanished unread."""

import re
from collections import deque

from relaysched.daemon.writer import Writer
from relaysched.store.journal import Position
from relaysched.store.keys import INPUTS, Input, entry_order
from relaysched.store.store import Entry, Store

_ENTRIES_PER_READ = 128
_IDLE_WAIT_MS = 50
# Within a string the quotes would be escaped, so this finds the event's own type.
_EMERGENCY = re.compile(rb'"type"\s*:\s*"emergency"')


class Intake:
    def __init__(self, store: Store, writer: Writer) -> None:
        self._store, self._writer = store, writer
        self._read: dict[Input, deque[Entry]] = {stream: deque() for stream in INPUTS}
        self._inherited: dict[Input, int] = {}

    @property
    def is_behind(self) -> bool:
        return bool(self._read["events"])

    def read(self, *, may_wait: bool) -> None:
        """Refills the empty queues in one request, unless urgent entries are still waiting."""
        drained = {stream: self._writer.positions[stream].entry for stream in INPUTS if not self._read[stream]}
        if "urgent" in drained:
            waits = may_wait and len(drained) == len(INPUTS) and bool(self._inherited)
            for entry in self._store.read_inputs(drained, _ENTRIES_PER_READ, _IDLE_WAIT_MS if waits else None):
                self._read[entry.stream].append(entry)
            # A batch never spans two reads, so an entry that killed the last leader is among the first read.
            self._inherited = self._inherited or {stream: len(self._read[stream]) for stream in INPUTS}

    def has_next(self, stream: Input) -> bool:
        """Ordinary entries wait while displaced tasks are being placed again, or they might take the free time."""
        if not (queue := self._read[stream]):
            return False
        must_wait = stream == "events" and self._writer.engine.is_repairing
        return not must_wait or _EMERGENCY.search(queue[0].fields.get(b"data", b"")) is not None

    def take(self, stream: Input) -> tuple[Entry, bool]:
        """The next entry, and whether it was there before this term."""
        self._inherited[stream] -= 1
        return self._read[stream].popleft(), self._inherited[stream] >= 0

    def audit(self) -> None:
        """A stream counts every entry ever added. Those neither read nor still there were trimmed or deleted."""
        for stream in INPUTS:
            if not self._read[stream]:
                self._audit(stream, self._writer.positions[stream])

    def _audit(self, stream: Input, position: Position) -> None:
        census = self._store.census(stream, position.entry)
        if entry_order(census.last_id) < entry_order(position.entry):
            self._report_deleted(stream, position)
            self._writer.reposition(stream, Position(entry="0-0", passed=0))
        elif census.unread is not None and (passed := census.added - census.unread) != position.passed:
            if position.passed is not None and (lost := passed - position.passed) > 0:
                self._writer.report_loss(stream, f"{lost} entries were trimmed or deleted before they were read", lost)
            else:
                self._report_deleted(stream, position)
            self._writer.reposition(stream, Position(entry=position.entry, passed=passed))

    def _report_deleted(self, stream: Input, position: Position) -> None:
        if position.passed is not None:
            self._writer.report_loss(stream, f"the stream was deleted; any entries after {position.entry} went with it")
