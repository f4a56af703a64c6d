"""Rebuilds a network in Redis from its archive alone.

The restored network is a new generation with an archive of its own, so the one that it came from never changes.
"""

import shutil
import time
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from relaysched.errors import UserError
from relaysched.events.times import LAST_SECOND, iso
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.snapshot import dump_state
from relaysched.store.archive import archive, archive_folder
from relaysched.store.archive_files import Archive, Generation, archives_in
from relaysched.store.journal import FORMAT, Batch, Head, Position, Snapshot, read_batch
from relaysched.store.keys import INPUTS
from relaysched.store.past import Gap, Past
from relaysched.store.rebuilding import Drafts, leased, storing_head, suffix_for
from relaysched.store.replica import Replica
from relaysched.store.store import Command, Store


class Restored(NamedTuple):
    engine: Engine
    folder: Path
    """Its archive from now on."""
    set_aside_as: str | None
    """What was appended to the names of the keys that were in the way."""


class _State(NamedTuple):
    engine: Engine
    head: Head
    recent_after: int
    """The batches after this one go back into the streams, for consumers that want to read on."""


def restore(
    store: Store,
    source: Archive,
    data_dir: Path,
    network: str,
    *,
    history_s: float,
    until: int = LAST_SECOND,
    replace: bool = False,
) -> Restored:
    """Takes the batches up to and including the second `until`. Without `replace`, the network must have no task."""
    _require_unused(store, network, replace)
    past = Past.of_archive(source)
    state = _state_at(past, until, history_s)
    with leased(store, "restore") as holder:
        _require_unused(store, network, replace)
        head = _head_after(state.head, holder, source, archive_folder(data_dir, network, state.head).parent)
        folder = archive_folder(data_dir, network, head)
        source.copy_to(folder, state.head)
        try:
            suffix = _put_in_place(store, past, state, head, replace)
        except BaseException:
            # Left behind, it would pass for an archive that knows more than Redis.
            shutil.rmtree(folder)
            raise
        archive(store, holder, folder, head.number)
    return Restored(state.engine, folder, suffix)


def _put_in_place(store: Store, past: Past, state: _State, head: Head, replace: bool) -> str | None:
    """Readers see the whole network appear in one write. Returns the suffix of the keys that it set aside, if any."""
    keys = store.keys
    drafts = Drafts(store, head.writer, keys.written_streams)
    for _, data in islice(past.batches(state.recent_after), state.head.number - state.recent_after):
        drafts.add(read_batch(data))
    drafts.add(Batch(head=head, previous_writer=state.head.writer, records=()))
    # Input that waits is worked off afterwards. That of a replaced network may be what is being undone.
    kept = {keys.lease, keys.lease_length, *(() if replace else keys.inputs.values())}
    in_the_way = [key for key in keys.types if key not in kept and store.redis.exists(key)]
    suffix = suffix_for("replaced")
    swap: list[Command] = [("RENAME", key, [key + suffix]) for key in in_the_way]
    swap += [*drafts.finish(), storing_head(store, head)]
    swap += store.storing_snapshot(Snapshot(head, dump_state(state.engine)))
    store.fenced(head.writer, swap)
    return suffix if in_the_way else None


def _require_unused(store: Store, network: str, replace: bool) -> None:
    if not replace and (head := store.head()) and head.seq:
        raise UserError(
            f"the network {network!r} is not empty: it has reached decision {head.seq}. Choose another --network, "
            "or stop its daemons and give --replace, which sets its keys aside"
        )


def _state_at(past: Past, until: int, history_s: float) -> _State:
    recent_from = int(min(until, past.head.now) - history_s)

    def fold(replica: Replica) -> _State:
        recent_after = replica.number
        for batch in past.following(replica, until + 1):
            if batch.head.now > until:
                break
            replica.take(batch)
            recent_after = replica.number if batch.head.now < recent_from else recent_after
        if replica.head is None:
            raise UserError(f"--until: the network began after {iso(until)}")
        return _State(replica.engine, replica.head, recent_after)

    try:
        return past.read(recent_from, until + 1, fold)
    except Gap as gap:
        way_out = f"; --until {iso(gap.last.now)} restores what came before" if gap.last else ""
        raise UserError(f"{gap}, and no checkpoint bridges the gap{way_out}") from None


def _head_after(last: Head, holder: str, source: Archive, network_folder: Path) -> Head:
    origin = Generation.named(last.generation).origin
    archives = (source, *archives_in(source.folder.parent), *archives_in(network_folder))
    known = [Generation.named(last.generation), *(one.generation for one in archives)]
    restores = 1 + max(one.restores for one in known if one.origin == origin)
    return last.model_copy(
        update={
            "format": FORMAT,
            "generation": str(Generation(origin, restores)),
            "number": last.number + 1,
            "writer": holder,
            "written_at": time.time(),
            "positions": dict.fromkeys(INPUTS, Position(entry="0-0", passed=0)),
        }
    )
