"""Snapshots, archives and trims: at their intervals, or at once when Redis is filling up."""

import time

from relaysched.config.daemon import Daemon
from relaysched.config.scheduling import DAY_S
from relaysched.daemon.term import Term
from relaysched.store.archive import archive, archive_folder, trim
from relaysched.store.health import Condition
from relaysched.store.journal import head_in

# Folding an input takes several times as long as loading a task, so a busy journal is snapshotted early.
_INPUTS_BEFORE_SNAPSHOT = 2000
# Even when Redis is filling up, readers get this long to see a batch.
_SHORTEST_HISTORY_S = 2


class Upkeep:
    def __init__(self, settings: Daemon) -> None:
        self.is_redis_filling_up = False
        self._settings = settings
        self._snapshot_at, self._snapshot_inputs, self._snapshot_number = time.monotonic(), 0, 0
        self._archive_at = time.monotonic()
        # Each new day on the network's clock gets a snapshot at once, which the archive keeps as its checkpoint.
        self._snapshot_day: int | None = None
        self._archived_for: tuple[str, int | None] | None = None

    def snapshot(self, term: Term) -> None:
        head = term.head
        if head is None or head.number == self._snapshot_number:
            return
        inputs = head.seq + head.totals.get("events", 0)
        open_tasks = head.totals.get("waiting", 0) + head.totals.get("scheduled", 0)
        is_busy = inputs - self._snapshot_inputs >= max(_INPUTS_BEFORE_SNAPSHOT, open_tasks // 3)
        # Further steps are about to change what an early snapshot would hold.
        is_early = is_busy and not head.totals.get("deferred")
        self._snapshot_day = self._snapshot_day or head.now // DAY_S
        is_new_day = head.now // DAY_S > self._snapshot_day
        if not (is_early or is_new_day) and not self._is_due(self._snapshot_at, self._settings.snapshot_every_s):
            return
        if taken := term.ask(term.snapshot):
            term.store.save_snapshot(term.name, taken)
            self._snapshot_at, self._snapshot_inputs = time.monotonic(), inputs
            self._snapshot_number, self._snapshot_day = taken.head.number, taken.head.now // DAY_S

    def archive(self, term: Term) -> Condition | None:
        """Also at the start of each term, so that a Redis that is older than the archive is noticed at once."""
        settings, head, occasion = self._settings, term.head, (term.name, self._snapshot_day)
        is_due = occasion != self._archived_for or self._is_due(self._archive_at, settings.archive_every_s)
        if not head or not is_due:
            return None
        folder = archive_folder(settings.data_dir, settings.network, head)
        if alarm := archive(term.store, term.name, folder, head.number):
            return Condition(alarms=(alarm,))
        trim(term.store, term.name, term.clock.utc() - self._history_s(term))
        self._archive_at, self._archived_for = time.monotonic(), occasion
        return Condition()

    def _is_due(self, last: float, every_s: float) -> bool:
        return time.monotonic() - last >= (min(every_s, 1) if self.is_redis_filling_up else every_s)

    def _history_s(self, term: Term) -> float:
        """While Redis is filling up, each round gives up the older half."""
        if not self.is_redis_filling_up or not (oldest := term.store.read_batches(0, count=1)):
            return self._settings.history_s
        age_s = term.clock.utc() - head_in(oldest[0][1]).written_at
        return min(self._settings.history_s, max(_SHORTEST_HISTORY_S, age_s / 2))
