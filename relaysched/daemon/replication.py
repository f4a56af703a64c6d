"""Lets nobody see a batch before the replicas have it, so that a failover takes back nothing that was confirmed.

A batch is staged where no reader looks, and committed once every replica that keeps up has a copy. Whichever of
them is promoted holds the batch, and the next leader commits it there.
"""

import structlog

from relaysched.daemon.alarms import Alarms
from relaysched.store.connection import primary_of, require_same_primary
from relaysched.store.journal import Batch
from relaysched.store.server_checks import vitals_of
from relaysched.store.store import Store

log = structlog.get_logger()
# Longer than the sentinels need to tell each other of a promotion, and shorter than the socket's timeout.
_PATIENCE_S = 2


class Replication:
    def __init__(self, store: Store, alarms: Alarms) -> None:
        self._store, self._alarms = store, alarms
        # Taken first: if the primary changes meanwhile, the count is of another server, and `commit` must notice.
        self._primary = primary_of(store.redis)
        self._expected = vitals_of(store).replicas

    def notice(self, replicas: int) -> None:
        """The count only rises here. It falls when a replica fails to answer, since one may have been promoted."""
        self._expected = max(self._expected, replicas)

    def require_permission(self) -> None:
        """Raises if the server would not let a batch wait for the replicas."""
        if self._expected:
            self._store.redis.wait(0, 1)

    def commit(self, batch: Batch, holder: str) -> None:
        expected = self._expected
        copies = self._store.stage(batch, holder, expected, _PATIENCE_S) if expected else 0
        # The count misses a replica that has only just joined or been promoted, so the sentinels have the last word.
        require_same_primary(self._store.redis, self._primary)
        if copies < expected:
            log.error("a replica of Redis does not answer; going on without it", had=expected, has=copies)
            self._alarms.note("replica", f"a replica of Redis stopped answering; {copies} of {expected} were left")
            self._expected = copies
        self._store.commit(batch, holder=holder)
