"""Reads the two input streams, urgent first, and notices entries that vanished unread."""

import time
from collections import deque

from relaysched.daemon.writer import Writer
from relaysched.store.journal import Position
from relaysched.store.keys import INPUTS, Input, entry_order
from relaysched.store.store import Entry, Store

_ENTRIES_PER_READ = 128
_IDLE_WAIT_MS = 50
# An urgent entry waits for at most one batch. Longer batches would save few disk flushes.
_BATCH_S = 0.02


class Intake:
    def __init__(self, store: Store, writer: Writer) -> None:
        self._store, self._writer = store, writer
        self._read: dict[Input, deque[Entry]] = {stream: deque() for stream in INPUTS}

    @property
    def is_behind(self) -> bool:
        return bool(self._read["events"])

    def take_batch(self) -> None:
        """Hand the writer the next few entries, waiting briefly if there are none."""
        drained = {stream: self._writer.positions[stream].entry for stream in INPUTS if not self._read[stream]}
        if "urgent" in drained:
            is_idle = len(drained) == len(INPUTS) and not self._writer.records
            for entry in self._store.read_inputs(drained, _ENTRIES_PER_READ, _IDLE_WAIT_MS if is_idle else None):
                self._read[entry.stream].append(entry)
        queue = self._read["urgent"] or self._read["events"]
        deadline = time.monotonic() + _BATCH_S
        while queue and time.monotonic() < deadline:
            self._writer.handle(queue.popleft())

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
            self._writer.report_loss(
                stream, f"the stream was deleted; any entries after {position.entry} went with it", 0
            )
