"""The way back from foreign writes: sets the damaged keys aside, and builds the streams anew from the journal."""

import secrets
import time
from collections.abc import Iterator
from contextlib import suppress

from relaysched.errors import UserError
from relaysched.store.journal import Batch, Head, read_batch
from relaysched.store.store import Command, Store

_LEASE_S = 60
_PATIENCE_S = 15
_PAGE = 200


def repair(store: Store) -> list[str]:
    """Says what was done. Daemons may keep running: they wait while there is damage."""
    keys, holder = store.keys, f"repair:{secrets.token_hex(3)}#1"
    suffix = time.strftime(":damaged-%Y%m%dT%H%M%S", time.gmtime())
    faults = store.damage()
    if not faults:
        return []
    if keys.lease in faults:
        store.redis.rename(keys.lease, keys.lease + suffix)
    if others := [key for key in faults if key != keys.lease]:
        _acquire(store, holder)
        try:
            completed = _rebuild(store, holder, others, suffix)
        finally:
            store.renew(holder, 0)
    done = [f"{key} {cause}; it is now {key}{suffix}" for key, cause in faults.items()]
    return done + ([f"batches that were half written are now whole: {completed}"] if others and completed else [])


def _acquire(store: Store, holder: str) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not store.acquire(holder, _LEASE_S):
        if time.monotonic() > deadline:
            raise UserError(f"the daemon {store.leader()} keeps the lease; stop it, and run the repair again")
        time.sleep(0.05)


def _rebuild(store: Store, holder: str, damaged: list[str], suffix: str) -> int:
    """A batch that reached the journal alone was told to its clients, so it is completed and not dropped."""
    keys = store.keys
    stored = head = None if keys.state in damaged else store.head()
    has_journal = store.redis.type(keys.journal) == b"stream"
    streams = [keys.journal] * (keys.journal in damaged) + [keys.decisions, keys.rejected] * has_journal
    fresh = {key: f"{key}:rebuilt" for key in streams}
    store.fenced(holder, [("DEL", key, []) for key in fresh.values()])
    for page in _own_batches(store, stored) if has_journal else ():
        additions = [entry for batch in page for entry in _entries_of(store, batch)]
        store.fenced(holder, [("XADD", fresh[key], [at, "data", data]) for key, at, data in additions if key in fresh])
        store.renew(holder, _LEASE_S)
        head = page[-1].head if head is None or page[-1].head.number > head.number else head
    swap: list[Command] = [("RENAME", key, [key + suffix]) for key in damaged]
    swap += [("RENAME", built, [key]) for key, built in fresh.items() if store.redis.exists(built)]
    if head:
        swap.append(("HSET", keys.state, ["number", head.number, "writer", head.writer, "head", head.to_json()]))
    store.fenced(holder, swap)
    return head.number - stored.number if head and stored else 0


def _own_batches(store: Store, stored: Head | None) -> Iterator[list[Batch]]:
    """The journal without foreign entries: the batches up to the head, and those that continue it."""
    after, last = "-", stored
    while entries := store.redis.xrange(store.keys.journal, after, count=_PAGE):
        after, page = "(" + entries[-1][0].decode(), []
        for entry, fields in entries:
            with suppress(ValueError, KeyError, TypeError):
                batch = read_batch(fields[b"data"])
                number = batch.head.number
                is_stored = stored is not None and number <= stored.number
                continues = last is None or (number - 1, batch.previous_writer) == (last.number, last.writer)
                if entry.decode() == f"{number}-0" and (is_stored or continues):
                    page.append(batch)
                    last = last if is_stored else batch.head
        if page:
            yield page


def _entries_of(store: Store, batch: Batch) -> Iterator[tuple[str, str, str]]:
    keys, head, decisions = store.keys, batch.head, batch.stored_decisions
    yield keys.journal, f"{head.number}-0", batch.stored
    for seq, decision in enumerate(decisions, start=head.seq - len(decisions) + 1):
        yield keys.decisions, f"{seq}-0", decision
    for index, rejection in enumerate(batch.stored_rejections):
        yield keys.rejected, f"{head.number}-{index}", rejection
