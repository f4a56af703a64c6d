"""Reads a network's past: from the checkpoint before a time on, through the archive and then Redis's journal."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from relaysched.errors import UserError, warn
from relaysched.events.decisions import Step
from relaysched.events.times import iso
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.snapshot import load_state
from relaysched.store.archive import archive_folder
from relaysched.store.archive_files import Archive, Checkpoint
from relaysched.store.journal import FORMAT, Batch, Head, Record, read_batch, unpack_snapshot
from relaysched.store.replica import Replica
from relaysched.store.store import Store

Result = TypeVar("Result")


class Gap(UserError):
    """The batch after `last` is missing or unreadable. Without `last`, the network's first batch is."""

    def __init__(self, last: Head | None, folder: Path) -> None:
        what = f"the history after {iso(last.now)} (batch {last.number + 1})" if last else "the network's beginning"
        super().__init__(f"{what} is not in {folder}")
        self.last = last


class Past:
    """All up to `head`. Where Redis and the archive both have a batch, Redis's counts."""

    def __init__(self, archive: Archive, head: Head, store: Store | None = None) -> None:
        self.archive, self.head, self._store = archive, head, store

    @classmethod
    def of_network(cls, store: Store, data_dir: Path, network: str) -> "Past":
        if (head := store.head()) is None:
            raise UserError(f"no daemon has served the network {network!r} on this server")
        return cls(Archive(archive_folder(data_dir, network, head)), head, store)

    @classmethod
    def of_archive(cls, archive: Archive) -> "Past":
        if (head := archive.last_head()) is None:
            raise UserError(f"{archive.folder} holds no batch of the journal")
        return cls(archive, head)

    def read(self, start: int, end: int, reader: Callable[[Replica], Result]) -> Result:
        """Gives `reader` a state from before `start` to go on from.

        If it meets a gap, it is given the next checkpoint before `end` instead. Raises `Gap` if there is none.
        """
        checkpoints = [one for one in self.archive.checkpoints() if one.head.now < end and self._is_ours(one.head)]
        earlier = (_loaded(one) for one in checkpoints if one.head.now < start)
        replica = next(filter(None, earlier), None) or Replica()
        while True:
            try:
                return reader(replica)
            except Gap:
                later = (_loaded(one) for one in reversed(checkpoints) if one.head.number > replica.number)
                if not (after_gap := next(filter(None, later), None)):
                    raise
                replica = after_gap

    def following(self, replica: Replica, end: int) -> Iterator[Batch]:
        """The batches after a replica's head. Each must be taken before the next is asked for.

        Raises `Gap` if they break off before `end`.
        """
        for number, data in self.batches(replica.number):
            try:
                batch = read_batch(data)
            except (ValueError, KeyError):
                warn(f"batch {number} in {self.archive.folder} is damaged")
                break
            if not replica.is_continued_by(batch):
                break
            yield batch
        if replica.number < self.head.number and (replica.head is None or replica.head.now < end - 1):
            raise Gap(replica.head, self.archive.folder)

    def batches(self, after: int) -> Iterator[tuple[int, bytes]]:
        """Up to the first that is missing. Redis is asked afresh at each turn, since it is being trimmed."""
        while after < self.head.number:
            page = self._store.read_numbered(self._store.keys.journal, after) if self._store else []
            is_in_redis = bool(page) and page[0][0] == after + 1
            last = min(self.head.number, page[0][0] - 1) if page and not is_in_redis else self.head.number
            before = after
            for number, data in page if is_in_redis else self.archive.batches(after):
                if number != after + 1 or number > last:
                    break
                yield (after := number), data
            if after == before:
                return

    def search(self, is_wanted: Callable[[bytes], object]) -> list[bytes]:
        """The batches whose text passes a test, in order."""
        found, in_redis_from = {}, self.head.number + 1
        if store := self._store:
            for number, data in store.scan_numbered(store.keys.journal, 0, self.head.number):
                in_redis_from = min(in_redis_from, number)
                if is_wanted(data):
                    found[number] = data
        found |= {number: data for number, data in self.archive.search(is_wanted).items() if number < in_redis_from}
        return [data for _, data in sorted(found.items())]

    def _is_ours(self, head: Head) -> bool:
        """An archive that is ahead of Redis has checkpoints of a history that did not go on."""
        if head.number > self.head.number:
            return False
        return not (self._store and self._store.has_lost(head.model_copy(update={"generation": self.head.generation})))


class Playback:
    """Takes a replica through the past one record at a time, and can pause at any second."""

    def __init__(self, past: Past, replica: Replica, end: int) -> None:
        self.format = FORMAT
        """In which the latest record was stored."""
        self._replica = replica
        self._steps = self._steps_in(past.following(replica, end))
        self._next: tuple[int, Iterator[Record]] | None = None

    @property
    def engine(self) -> Engine:
        return self._replica.engine

    @property
    def next_at(self) -> int | None:
        """The time of the next step, if there is one."""
        self._next = self._next or next(self._steps, None)
        return self._next[0] if self._next else None

    def until(self, end: int) -> Iterator[Record]:
        """Yields each record from before a time, just after it has been folded."""
        while self.next_at is not None and self._next:
            if self._next[0] >= end:
                self._move_clock_to(end - 1)
                return
            (_, folding), self._next = self._next, None
            if record := next(folding, None):
                yield record

    def skip_to(self, start: int) -> None:
        for _ in self.until(start):
            pass

    def _steps_in(self, batches: Iterator[Batch]) -> Iterator[tuple[int, Iterator[Record]]]:
        """The time of each record and of each batch's end, with the iterator whose next turn folds it."""
        for batch in batches:
            folding, self.format = self._replica.taking(batch), batch.head.format
            for at in (*(record.at for record in batch.records), batch.head.now):
                yield at, folding

    def _move_clock_to(self, time: int) -> None:
        """Not past an occurrence that was due by then. It arrived late, because no daemon ran."""
        due = self.engine.next_occurrence
        self.engine.fold(min(time, due[0] - 1) if due else time, None, Step())


def _loaded(checkpoint: Checkpoint) -> Replica | None:
    try:
        snapshot = unpack_snapshot(checkpoint.path.read_bytes())
    except UserError:
        warn(f"{checkpoint.path} is damaged or of a newer release, and is passed over")
        return None
    return Replica(load_state(snapshot.engine), snapshot.head)
