"""Copies the journal to JSONL files, and trims the streams behind what is archived, snapshotted and read."""

import fcntl
import os
import time
from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import IO

from pydantic_core import from_json

from relaysched.errors import UserError
from relaysched.store.journal import Head, head_in
from relaysched.store.store import Command, Store

_BATCHES_PER_FLUSH = 1000


def archive_folder(data_dir: Path, network: str, head: Head) -> Path:
    """A database that starts again from nothing has a new generation, and so a folder of its own."""
    return data_dir / "archive" / network / head.generation


def archive(store: Store, writer: str, folder: Path, through: int) -> None:
    batches = store.scan_numbered(store.keys.journal, store.marker("archived"), through)
    while page := list(islice(batches, _BATCHES_PER_FLUSH)):
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / time.strftime("%Y-%m-%d.jsonl", time.gmtime())).open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            _drop_torn_line(file)
            file.writelines(data + b"\n" for _, data in page)
            file.flush()
            os.fsync(file.fileno())
        _sync_folder(folder)
        store.fenced(writer, [("HSET", store.keys.state, ["archived", page[-1][0]])])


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
        commands: list[Command] = [("XTRIM", key, ["MINID", limit]) for key, limit in limits.items()]
        commands += [
            ("XTRIM", keys.inputs[name], ["MINID", position.entry]) for name, position in head.positions.items()
        ]
        store.fenced(writer, commands)


def archived_batches(folder: Path) -> dict[int, bytes]:
    """By number. A batch may have been archived twice, or again after Redis lost it; the last copy counts."""
    return dict(batch for path in sorted(folder.glob("*.jsonl")) for batch in _batches_in(path))


def find_archive(folder: Path) -> Path:
    """The one folder at or below this one that holds archive files."""
    found = sorted({path.parent for path in folder.rglob("????-??-??.jsonl")})
    if len(found) != 1:
        choices = "several archives; name one of: " + ", ".join(map(str, found)) if found else "no archive"
        raise UserError(f"{folder} holds {choices}")
    return found[0]


def _batches_in(path: Path) -> Iterator[tuple[int, bytes]]:
    with path.open("rb") as file:
        for number, line in enumerate(file, start=1):
            if line.endswith(b"\n") and line.strip():
                try:
                    yield from_json(line)["head"]["number"], line
                except (ValueError, KeyError, TypeError):
                    raise UserError(f"{path}, line {number}: not a batch of the journal") from None


def _drop_torn_line(file: IO[bytes]) -> None:
    """A crash can leave half a line. Its batch was not marked as archived, so it is about to be written again."""
    end = file.seek(0, os.SEEK_END)
    while end:
        start = file.seek(max(0, end - 65_536))
        if (newline := file.read(end - start).rfind(b"\n")) >= 0:
            end = start + newline + 1
            break
        end = start
    file.truncate(end)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
