"""The way back from foreign writes: sets the damaged keys aside, and builds the streams anew from the journal."""

from collections.abc import Iterator
from contextlib import suppress

from relaysched.store.journal import Batch, Head, read_batch
from relaysched.store.rebuilding import Drafts, leased, storing_head, suffix_for
from relaysched.store.store import Command, Store

_PAGE = 200


def repair(store: Store) -> list[str]:
    """Says what was done. Daemons may keep running: they wait while there is damage."""
    keys, suffix = store.keys, suffix_for("damaged")
    faults = store.damage()
    if not faults:
        return []
    if keys.lease in faults:
        store.redis.rename(keys.lease, keys.lease + suffix)
    done = [f"{key} {cause}; it is now {key}{suffix}" for key, cause in faults.items()]
    if others := [key for key in faults if key != keys.lease]:
        with leased(store, "repair") as holder:
            if completed := _rebuild(store, holder, others, suffix):
                done.append(f"batches that were half written are now whole: {completed}")
    return done


def _rebuild(store: Store, holder: str, damaged: list[str], suffix: str) -> int:
    """Returns how many batches it completed: one that is in the journal alone has been told to its clients."""
    keys = store.keys
    stored = head = None if keys.state in damaged else store.head()
    has_journal = store.redis.type(keys.journal) == b"stream"
    # The other streams are made from the journal, which itself is copied only if it is damaged.
    streams = [key for key in keys.written_streams if key != keys.journal or key in damaged]
    drafts = Drafts(store, holder, streams if has_journal else ())
    for batch in _own_batches(store, stored) if has_journal else ():
        drafts.add(batch)
        head = batch.head if head is None or batch.head.number > head.number else head
    swap: list[Command] = [("RENAME", key, [key + suffix]) for key in damaged]
    swap += drafts.finish()
    if head:
        swap.append(storing_head(store, head))
    store.fenced(holder, swap)
    return head.number - stored.number if head and stored else 0


def _own_batches(store: Store, stored: Head | None) -> Iterator[Batch]:
    """The journal without foreign entries: the batches up to the head, and those that continue it."""
    after, last = "-", stored
    while entries := store.redis.xrange(store.keys.journal, after, count=_PAGE):
        after = "(" + entries[-1][0].decode()
        for entry, fields in entries:
            with suppress(ValueError, KeyError, TypeError):
                batch = read_batch(fields[b"data"])
                number = batch.head.number
                is_stored = stored is not None and number <= stored.number
                continues = last is None or (number - 1, batch.previous_writer) == (last.number, last.writer)
                if entry.decode() == f"{number}-0" and (is_stored or continues):
                    last = last if is_stored else batch.head
                    yield batch
