"""Copies the journal to the archive, and trims the streams behind what is archived, snapshotted and read."""

import shlex
from bisect import bisect_left
from itertools import islice
from pathlib import Path

from relaysched.events.times import iso
from relaysched.store.archive_files import Archive, archives_in, head_of_snapshot
from relaysched.store.journal import HEAD_BYTES, Head, head_in, read_batch
from relaysched.store.store import Command, Store

_BATCHES_PER_FLUSH = 1000


def archive_folder(data_dir: Path, network: str, head: Head) -> Path:
    """A network that starts again from nothing, or is restored, has a new generation and so a folder of its own."""
    return data_dir / "archive" / network / head.generation


def archive(store: Store, writer: str, folder: Path, through: int) -> str | None:
    """Adds the batches that the folder lacks, and a checkpoint for each day and after each gap.

    If an archive knows more than Redis, nothing is written, and the sentence for an alarm is returned.
    """
    own = Archive(folder)
    if ahead := _archive_ahead_of(store, own):
        return _alarm_for(*ahead)
    if not (oldest := store.read_batches(0, count=1)):
        return None
    if own.generation.restores and not folder.exists():
        _inherit_history(own, oldest[0][1])
    archived = last.number if (last := own.last_batch_head()) else 0
    # It comes first, since a gap no longer shows once batches follow it.
    _add_checkpoint(store, own, after_gap=oldest[0][0] > archived + 1)
    batches = store.scan_numbered(store.keys.journal, archived, through)
    while page := list(islice(batches, _BATCHES_PER_FLUSH)):
        own.append(data for _, data in page)
    store.fenced(writer, [("HSET", store.keys.state, ["archived", through])])
    return None


def trim(store: Store, writer: str, before: float) -> None:
    """Drop what batches written before a wall-clock time have read and produced."""
    keys = store.keys
    oldest = store.read_numbered(keys.journal, 0, count=1)
    if not oldest:
        return
    safe = range(oldest[0][0], min(store.marker("archived"), store.marker("snapshot")) + 1)

    def head_of(number: int) -> Head:
        return head_in(store.read_numbered(keys.journal, number - 1, count=1)[0][1])

    if old := bisect_left(safe, before, key=lambda number: head_of(number).written_at):
        head = head_of(safe[old - 1])
        limits = {keys.journal: head.number, keys.rejected: head.number + 1, keys.decisions: head.seq + 1}
        limits[keys.passes] = head.pass_seq + 1
        commands: list[Command] = [("XTRIM", key, ["MINID", limit]) for key, limit in limits.items()]
        commands += [
            ("XTRIM", keys.inputs[name], ["MINID", position.entry]) for name, position in head.positions.items()
        ]
        store.fenced(writer, commands)


def archived_batches(folder: Path) -> dict[int, bytes]:
    """All of them by number, in memory."""
    return dict(sorted(Archive(folder).search(bool).items()))


def _add_checkpoint(store: Store, own: Archive, *, after_gap: bool) -> None:
    head = head_of_snapshot(store.redis.getrange(store.keys.snapshot, 0, HEAD_BYTES))
    if head and (after_gap or not own.has_checkpoint_on_day_of(head)):
        packed = store.redis.get(store.keys.snapshot) or b""
        if head := head_of_snapshot(packed):
            own.add_checkpoint(head, packed)


def _archive_ahead_of(store: Store, own: Archive) -> tuple[Archive, Head] | None:
    """One that holds what Redis has lost, and how far it reaches."""
    generation = own.generation
    beside = [one for one in archives_in(own.folder.parent) if one.generation != generation]
    if own.folder.exists() or generation.restores:
        # Archives of other origins are from before the network was started anew on purpose.
        beside = [one for one in beside if one.generation.origin == generation.origin and one.generation > generation]
    latest_of_each_origin = {one.generation.origin: (one, last) for one in beside if (last := one.last_head())}
    if latest_of_each_origin:
        return max(latest_of_each_origin.values(), key=lambda pair: pair[1].written_at)
    last, head = own.last_head(), store.head()
    # A restored network's archive begins with the batches of the generation before.
    if last and head and store.has_lost(last.model_copy(update={"generation": head.generation})):
        return own, last
    return None


def _alarm_for(ahead: Archive, last: Head) -> str:
    folder = shlex.quote(str(ahead.folder.absolute()))
    return (
        f"Redis is empty or older than the archive, which reaches decision {last.seq} at {iso(last.now)}, so nothing "
        f"is archived. Stop the daemons and run `relaysched restore {folder} --replace`. To go on from what Redis has "
        "instead, move that folder away"
    )


def _inherit_history(own: Archive, oldest: bytes) -> None:
    """For a restore that was not given this data folder: what led up to the journal, from an archive beside."""
    first = read_batch(oldest)
    for other in reversed(archives_in(own.folder.parent)):
        _, data = next(other.batches(first.head.number - 2), (0, None))
        if data and (before := head_in(data)).writer == first.previous_writer:
            other.copy_to(own.folder, before)
            return
