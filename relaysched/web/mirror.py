"""The HTTP server's own copy of the engine, kept current from the journal."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import structlog
from redis.exceptions import ResponseError

from relaysched.errors import UserError
from relaysched.scheduler.engine import Engine
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.journal import Batch
from relaysched.store.keys import Output
from relaysched.store.replica import Diverged, Replica
from relaysched.store.status import NetworkStatus, status_of
from relaysched.store.store import Damaged, Store, last_in
from relaysched.web.metrics import Metrics

log = structlog.get_logger()
_WAIT_MS = 500
_RETRY_S = 0.5
_DAEMON_SILENT_AFTER_S = 30
UNAVAILABLE = "Redis cannot be reached, or the state is still loading"


class Unavailable(Exception):
    """Redis cannot be reached, or the state is still loading."""


class Mirror:
    def __init__(self, url: str, network: str, daemon: str) -> None:
        self.daemon = daemon
        self.metrics = Metrics()
        # The daemon keeps these two current.
        self.last_sign_of_life = time.monotonic()
        self.own_alarm_kinds: list[str] = []
        self.url, self._network = url, network
        self._lock = threading.Lock()
        self._store: Store | None = None
        self._replica = Replica()
        # The `seq` of each task's last decision, in that order. It knows all decisions after `_changes_from`.
        self._changed_at: dict[str, int] = {}
        self._changes_from = 0

    @property
    def daemon_is_alive(self) -> bool:
        return time.monotonic() - self.last_sign_of_life < _DAEMON_SILENT_AFTER_S

    @property
    def store(self) -> Store:
        if (store := self._store) is None:
            raise Unavailable
        return store

    @property
    def seq(self) -> int:
        return self._replica.engine.seq

    def last_seq(self, stream: Output) -> int:
        return last_in(stream, self._replica.head)

    def start(self) -> None:
        threading.Thread(target=self._follow, daemon=True).start()

    def status(self) -> NetworkStatus:
        try:
            return status_of(self.store, self._network)
        except Damaged as damage:
            raise Unavailable from damage

    def status_here(self) -> NetworkStatus:
        """Ready only if this server's own connection could add an event, which on a replica it cannot."""
        status = self.status()
        try:
            self.store.require_writable()
        except ResponseError:
            status.ready = False
        status.alarm_kinds = sorted({*status.alarm_kinds, *self.own_alarm_kinds})
        return status

    @contextmanager
    def engine(self) -> Iterator[Engine]:
        """For reading only. It includes every batch stored before the call, and its board shows the present time."""
        store = self.store
        with self._lock:
            self._catch_up(store)
            engine, head = self._replica.engine, self._replica.head
            with engine.board.as_of(int(store.now(head))):
                yield engine

    def changed_since(self, seq: int) -> list[str] | None:
        """The tasks with a later decision, or None if that is not known. Call it while holding the engine."""
        if not self._changes_from <= seq <= self.seq:
            return None
        changed = []
        for task_id in reversed(self._changed_at):
            if self._changed_at[task_id] <= seq:
                break
            changed.append(task_id)
        return changed

    def _follow(self) -> None:
        while True:
            try:
                with Store(self.url, self._network) as store:
                    self._follow_on(store)
            except (*REDIS_ERRORS, Diverged, UserError, ValueError) as error:
                log.debug("the HTTP server lost the journal", error=str(error))
            self._store = None
            time.sleep(_RETRY_S)

    def _follow_on(self, store: Store) -> None:
        replica = Replica.load(store)
        with self._lock:
            self._replica, self._changed_at, self._changes_from, self._store = replica, {}, replica.engine.seq, store
        while True:
            store.read_batches(replica.number, _WAIT_MS, count=1)
            with self._lock:
                self._catch_up(store)

    def _catch_up(self, store: Store) -> None:
        for batch in self._replica.news(store):
            self._take(batch)

    def _take(self, batch: Batch) -> None:
        self.metrics.count(batch, self._replica.engine.board)
        self._replica.take(batch)
        for decision in (decision for record in batch.records for decision in record.decisions):
            self._changed_at.pop(decision.task_id, None)
            self._changed_at[decision.task_id] = decision.seq
        tasks = self._replica.engine.board.tasks
        if len(self._changed_at) > 2 * len(tasks):
            self._changed_at = {task_id: seq for task_id, seq in self._changed_at.items() if task_id in tasks}
