"""Lets nobody see a batch before the replicas have it, so that a failover takes back nothing that was confirmed.

A batch is staged where no reader looks, and committed once every replica that keeps up has a copy. Whichever of
them is promoted holds the batch, and the next leader commits it there.
"""

import structlog

from relaysched.daemon.alarms import Alarms
from relaysched.store.connection import primary_of, require_primary
from relaysched.store.journal import Batch
from relaysched.store.server_checks import vitals_of
from relaysched.store.store import Store

log = structlog.get_logger()
# Longer than the sentinels need to tell each other of a promotion, and shorter than the socket's timeout.
_PATIENCE_S = 2


class Replication:
    def __init__(self, store: Store, alarms: Alarms) -> None:
        self._store, self._alarms = store, alarms
        self._primary = primary_of(store.redis)
        self._expected = vitals_of(store).replicas
        # A replica that was promoted just before the count is missing from it.
        require_primary(store.redis, self._primary)

    def notice(self, replicas: int) -> None:
        """More replicas are waited for at once. Fewer are believed only after a wait in vain."""
        self._expected = max(self._expected, replicas)

    def require_permission(self) -> None:
        """Raises if the server would not let a batch wait for the replicas."""
        if self._expected:
            self._store.redis.wait(0, 1)

    def commit(self, batch: Batch, holder: str) -> None:
        if expected := self._expected:
            self._await_copies(batch, holder, expected)
        if primary_of(self._store.redis) != self._primary:  # Its replicas have not been counted.
            require_primary(self._store.redis, self._primary)
        self._store.commit(batch, holder=holder)

    def _await_copies(self, batch: Batch, holder: str, expected: int) -> None:
        copies = self._store.stage(batch, holder, expected, _PATIENCE_S)
        if copies < expected:
            require_primary(self._store.redis, self._primary)
            log.error("a replica of Redis does not answer; going on without it", had=expected, has=copies)
            self._alarms.note("replica", f"a replica of Redis stopped answering; {copies} of {expected} were left")
            self._expected = copies
