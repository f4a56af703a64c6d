"""A term is the time from taking the lease to losing it. The leader works in turns, and stores each.

A turn takes a batch of input, or one further step of a large event. Then it runs the chores, which are what the
jobs' threads want done with the engine. Work is "inherited" if it was waiting when the term began; see `strikes`.
"""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from queue import SimpleQueue
from typing import TypeVar

import structlog

from relaysched.config.daemon import Daemon
from relaysched.daemon.intake import Intake
from relaysched.daemon.replication import Replication
from relaysched.daemon.strikes import WHY, Strikes
from relaysched.daemon.writer import Writer
from relaysched.events.decisions import Proposal
from relaysched.scheduler.engine import Engine
from relaysched.store.journal import Head, Snapshot
from relaysched.store.keys import Input
from relaysched.store.store import Command, Entry, LeaseLost, Store

log = structlog.get_logger()
# An urgent entry waits for at most one batch. Longer batches would save few disk flushes.
_BATCH_S = 0.02
# Reading a long entry can keep the interpreter from the job that renews the lease.
_LONG_ENTRY_BYTES, _BYTES_PER_GRACE_S = 200_000, 1_000_000
_OPTIMIZER_RESTS_S = 3600
# The leader counts as writing for this long after a write.
_WRITING_FOR_S = 3
_FURTHER_STEP, _PROPOSAL = "further step", "proposal"
_Result = TypeVar("_Result")


class Term:
    """Other threads may read its attributes, use `store`, add chores, and call `ask`, `keep_lease`, `stamp_time`."""

    def __init__(self, store: Store, writer: Writer, settings: Daemon | None = None) -> None:
        self.store, self.writer, self.clock, self.name = store, writer, writer.clock, writer.name
        self.intake, self.replication = Intake(store, writer), Replication(store, writer.alarms)
        self.chores: SimpleQueue[Callable[[], object]] = SimpleQueue()
        # When input or further steps were last left waiting.
        self.behind_at = -math.inf
        self.is_over = False
        self._settings = settings or Daemon()
        self._strikes = Strikes(store, self._write)
        self._grace_s = 0.0
        self._wrote_at = -math.inf
        self._last_input: Input | None = None
        self._has_inherited_backlog = bool(writer.engine.board.backlog)
        self._optimizer_rests_until = -math.inf

    @property
    def head(self) -> Head | None:
        return self.writer.head

    @property
    def engine(self) -> Engine:
        return self.writer.engine

    @property
    def is_writing(self) -> bool:
        has_stored_a_batch = self.head is not None and self.head.writer == self.name
        return has_stored_a_batch and time.monotonic() - self._wrote_at < _WRITING_FOR_S

    @property
    def idle_s(self) -> float:
        """The time since the writer last made progress."""
        return time.monotonic() - self.writer.progress_at

    @property
    def takes_proposals(self) -> bool:
        return not self.writer.engine.board.backlog and time.monotonic() > self._optimizer_rests_until

    def turn(self) -> None:
        """A batch of entries or a further step, then the chores, each stored before anything more is read."""
        writer = self.writer
        writer.note_progress()
        self.intake.read(may_wait=not writer.records and not writer.engine.board.backlog)
        self._last_input = stream = self._next_input()
        if stream:
            self._take_batch(stream)
        elif writer.engine.board.backlog:
            self._take_further_step()
        if self.intake.is_behind or writer.engine.board.backlog:
            self.behind_at = time.monotonic()
        self.commit()
        self._grace_s = 0
        while not self.chores.empty():
            self.chores.get()()
        self.commit()

    def consider(self, proposal: Proposal) -> None:
        """Proposals get strikes too: the optimizer would make one that kills the daemon again."""
        if self._strikes.is_out(_PROPOSAL):
            sentence = f"the optimizer rests for an hour: a proposal was set aside, since {WHY}"
            log.error(sentence)
            self.writer.alarms.note("set_aside", sentence)
            self._optimizer_rests_until = time.monotonic() + _OPTIMIZER_RESTS_S
            self._strikes.clear(_PROPOSAL)
        if not self.takes_proposals:
            self.writer.drop_proposal()
            return
        with self._trying(_PROPOSAL):
            self.writer.consider(proposal)

    def commit(self, *, even_if_empty: bool = False) -> None:
        if self.writer.records or even_if_empty:
            batch = self.writer.batch()
            self._with_lease(lambda: self.replication.commit(batch, self.name))
            self.writer.committed(batch)

    def snapshot(self) -> Snapshot:
        """Stores a batch first if the engine has moved on, so that the snapshot matches its head."""
        if self.head is None or self.writer.records or self.head.now != self.writer.engine.now:
            self.commit(even_if_empty=True)
        assert self.head is not None
        return self.writer.snapshot(self.head)

    def ask(self, question: Callable[[], _Result]) -> _Result | None:
        """Runs it as a chore, and waits for its result. None if the term ends first."""
        result: Future[_Result] = Future()
        self.chores.put(lambda: result.set_result(question()))
        while not self.is_over and not result.done():
            wait([result], 0.05)
        return result.result() if result.done() else None

    def keep_lease(self) -> None:
        """A stalled writer is not renewed, so that a standby takes over."""
        if self.idle_s < self._settings.stall_s and not self._has_renewed():
            self.chores.put(self._require_lease)

    def stamp_time(self) -> None:
        """Tells the others the time. Since it needs all that a batch needs, it also shows that one could be stored."""
        self.store.stamp_time(self.name, self.clock.utc())
        self.replication.require_permission()
        self._wrote_at = time.monotonic()

    def end_with(self, error: Exception) -> None:
        def chore() -> None:
            raise error

        self.chores.put(chore)

    def _next_input(self) -> Input | None:
        """Urgent input first. During a large event the order is: ordinary input, urgent input, a further step."""
        order: tuple[Input, ...] = ("urgent", "events")
        if self.writer.engine.board.backlog and self._last_input:
            order = order[: order.index(self._last_input)]
        return next((stream for stream in order if self.intake.has_next(stream)), None)

    def _take_batch(self, stream: Input) -> None:
        deadline = time.monotonic() + _BATCH_S
        while self.intake.has_next(stream) and time.monotonic() < deadline:
            entry, is_inherited = self.intake.take(stream)
            if (size := len(entry.fields.get(b"data", b""))) > _LONG_ENTRY_BYTES:
                self._grace_s = 1 + min(size, self.writer.engine.settings.limits.entry_bytes) / _BYTES_PER_GRACE_S
                self._has_renewed()
            if is_inherited:
                self._take_inherited(entry)
                return
            self.writer.handle(entry)

    def _take_inherited(self, entry: Entry) -> None:
        work = f"{entry.stream} {entry.id}"
        if self._strikes.is_out(work):
            self.writer.set_aside(entry, WHY)
            self.commit()
            self._strikes.clear(work)
            return
        with self._trying(work):
            self.writer.handle(entry)

    def _take_further_step(self) -> None:
        if not self._has_inherited_backlog:
            self.writer.resume()
        elif self._strikes.is_out(_FURTHER_STEP):
            self.writer.abandon(WHY)
            self.commit()
            self._strikes.clear(_FURTHER_STEP)
        else:
            with self._trying(_FURTHER_STEP):
                self.writer.resume()
        self._has_inherited_backlog &= bool(self.writer.engine.board.backlog)

    @contextmanager
    def _trying(self, work: str) -> Iterator[None]:
        self.commit()
        with self._strikes.trying(work):
            yield
            # Writing its records out is part of the work.
            self.writer.batch().to_json()

    def _write(self, command: Command) -> None:
        self._with_lease(lambda: self.store.fenced(self.name, [command]))

    def _require_lease(self) -> None:
        self._with_lease(lambda: self.store.fenced(self.name, []))

    def _with_lease(self, write: Callable[[], None]) -> None:
        """If the lease lapsed during long work and nobody else has led since, takes it again and writes."""
        try:
            write()
        except LeaseLost:
            if self.store.head() != self.head or not self.store.acquire(self.name, self._settings.lease_s):
                raise
            write()

    def _has_renewed(self) -> bool:
        return self.store.renew(self.name, self._settings.lease_s + self._grace_s)
