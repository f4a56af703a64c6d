"""One spell as leader."""

import math
import time
from collections.abc import Callable
from queue import SimpleQueue

from relaysched.daemon.intake import Intake
from relaysched.daemon.writer import Writer
from relaysched.store.clock import Clock
from relaysched.store.journal import Head, Snapshot
from relaysched.store.store import Store


class Term:
    """Other threads may read its plain attributes, use `store` and add chores. The rest is the writer's."""

    def __init__(self, store: Store, writer: Writer, clock: Clock) -> None:
        self.store, self.writer, self.clock, self.name = store, writer, clock, writer.name
        self.intake = Intake(store, writer)
        self.chores: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self.last_turn = time.monotonic()
        self.behind_at = -math.inf

    @property
    def head(self) -> Head | None:
        return self.writer.head

    def turn(self) -> None:
        """One batch: the next entries, then the chores, each stored before anything more is read."""
        self.last_turn = time.monotonic()
        self.intake.take_batch()
        if self.intake.is_behind:
            self.behind_at = self.last_turn
        self.commit()
        while not self.chores.empty():
            self.chores.get()()
        self.commit()

    def commit(self, *, even_if_empty: bool = False) -> None:
        if self.writer.records or even_if_empty:
            batch = self.writer.batch()
            self.store.commit(batch)
            self.writer.committed(batch)

    def snapshot(self) -> Snapshot:
        """The engine's clock moves on between batches, so a snapshot gets a head of its own."""
        if self.head is None or self.writer.records or self.head.now != self.writer.engine.now:
            self.commit(even_if_empty=True)
        assert self.head is not None
        return self.writer.snapshot(self.head)
