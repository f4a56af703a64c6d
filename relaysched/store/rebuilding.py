"""What `repair` and `restore` share: they take the lease, build streams beside the real ones, and swap them in."""

import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from relaysched.errors import UserError
from relaysched.store.journal import Batch, Head
from relaysched.store.store import Command, LeaseLost, Store

_LEASE_S = 60
_PATIENCE_S = 15
# Six arguments each. Some servers allow under 4,000 in a command.
_ENTRIES_PER_WRITE = 500


@contextmanager
def leased(store: Store, command: str) -> Iterator[str]:
    """Keeps daemons from leading. Yields the name under which to write."""
    holder, deadline = f"{command}:{secrets.token_hex(3)}#1", time.monotonic() + _PATIENCE_S
    while not store.acquire(holder, _LEASE_S):
        if time.monotonic() > deadline:
            raise UserError(f"the daemon {store.leader()} keeps the lease; stop it, and run the {command} again")
        time.sleep(0.05)
    try:
        yield holder
    except LeaseLost:
        raise UserError(f"a daemon has begun to lead; stop it, and run the {command} again") from None
    finally:
        store.renew(holder, 0)


def suffix_for(why: str) -> str:
    """For the name of a key that is set aside. It is never the same twice, so that none is overwritten."""
    return f":{why}-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"


def storing_head(store: Store, head: Head) -> Command:
    return "HSET", store.keys.state, ["number", head.number, "writer", head.writer, "head", head.to_json()]


class Drafts:
    """New versions of some of the streams that the daemon writes, which no reader sees yet."""

    def __init__(self, store: Store, holder: str, streams: Iterable[str]) -> None:
        self._store, self._holder = store, holder
        self._drafts = {key: f"{key}:rebuilt" for key in streams}
        self._unwritten: list[Command] = [("DEL", draft, []) for draft in self._drafts.values()]

    def add(self, batch: Batch) -> None:
        for key, entry, data in self._entries_of(batch):
            if key in self._drafts:
                self._unwritten.append(("XADD", self._drafts[key], [entry, "data", data]))
            if len(self._unwritten) >= _ENTRIES_PER_WRITE:
                self._write()

    def finish(self) -> list[Command]:
        """The commands that put them in place."""
        self._write()
        return [("RENAME", draft, [key]) for key, draft in self._drafts.items() if self._store.redis.exists(draft)]

    def _write(self) -> None:
        # This extends the lease, or takes it again if it has lapsed and is free.
        self._store.acquire(self._holder, _LEASE_S)
        self._store.fenced(self._holder, self._unwritten)
        self._unwritten = []

    def _entries_of(self, batch: Batch) -> Iterator[tuple[str, str, str]]:
        keys, head, decisions = self._store.keys, batch.head, batch.stored_decisions
        yield keys.journal, f"{head.number}-0", batch.stored
        for seq, decision in enumerate(decisions, start=head.seq - len(decisions) + 1):
            yield keys.decisions, f"{seq}-0", decision
        for entry in (entry for record in batch.records for entry in record.passes):
            yield keys.passes, f"{entry.seq}-0", entry.to_json()
        for index, rejection in enumerate(batch.stored_rejections):
            yield keys.rejected, f"{head.number}-{index}", rejection
