"""An engine that follows the journal. Standbys, the optimizer and the HTTP server each keep one."""

from collections.abc import Iterator

from relaysched.errors import UserError
from relaysched.events.decisions import Step
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.snapshot import load_state, reconfigured
from relaysched.store.journal import Batch, Head, Record, read_batch
from relaysched.store.store import Store


class Diverged(Exception):
    """The journal does not continue this replica: it was trimmed past it, rolled back or flushed."""


class BrokenJournal(UserError):
    """The snapshot and the journal do not lead up to the stored head."""


class Replica:
    def __init__(self, engine: Engine | None = None, head: Head | None = None) -> None:
        self.engine = engine or Engine()
        self.head = head

    @classmethod
    def load(cls, store: Store) -> "Replica":
        """The latest snapshot and the journal after it."""
        for _ in range(3):
            snapshot = store.snapshot()
            replica = cls(load_state(snapshot.engine), snapshot.head) if snapshot else cls()
            try:
                replica.catch_up(store)
            except Diverged:
                continue  # A newer snapshot may have let the journal be trimmed meanwhile.
            return replica
        raise BrokenJournal(
            f"the journal does not continue after batch {replica.number}: entries or keys were deleted. "
            "Stop the daemons, and run `relaysched restore ARCHIVE --replace`"
        )

    @property
    def number(self) -> int:
        return self.head.number if self.head else 0

    def catch_up(self, store: Store) -> None:
        for batch in self.news(store):
            self.take(batch)

    def news(self, store: Store) -> Iterator[Batch]:
        """The batches up to the present head. Each must be taken before the next is asked for."""
        head = store.head()
        for _, data in store.scan_numbered(store.keys.journal, self.number, head.number if head else 0):
            yield read_batch(data)
        if _name_of(head) != _name_of(self.head):
            raise Diverged

    def is_continued_by(self, batch: Batch) -> bool:
        return (batch.head.number - 1, batch.previous_writer) == _name_of(self.head)

    def take(self, batch: Batch) -> None:
        for _ in self.taking(batch):
            pass

    def taking(self, batch: Batch) -> Iterator[Record]:
        """Yields each record just after it has been folded."""
        if not self.is_continued_by(batch):
            raise Diverged
        for record in batch.records:
            self.engine.fold(record.at, record.event, record.step)
            if record.settings:
                self.engine = reconfigured(self.engine, record.settings)
            yield record
        self.engine.fold(batch.head.now, None, Step())
        self.head = batch.head


def _name_of(head: Head | None) -> tuple[int, str]:
    return (head.number, head.writer) if head else (0, "")
