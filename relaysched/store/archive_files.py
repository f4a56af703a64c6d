"""An archive's folder: the journal as a file of JSON lines a day, and checkpoints of the state in between.

A checkpoint is a copy of Redis's snapshot. With one, the batches that follow it need none of the earlier files.
"""

import fcntl
import os
import re
import shutil
import zlib
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import count, groupby
from operator import itemgetter
from pathlib import Path
from typing import IO, NamedTuple

from relaysched.errors import UserError, warn
from relaysched.events.times import iso
from relaysched.store.journal import HEAD_BYTES, Head, head_in

_DAY = "????-??-??"
_NUMBER = re.compile(rb'\{"head": ?\{[^{}]*?"number": ?(\d+)')
_GENERATION = re.compile(r"(\d{8}-[0-9a-f]{8})(?:\.(\d+))?")


class Checkpoint(NamedTuple):
    path: Path
    head: Head


class Generation(NamedTuple):
    """A network that starts from nothing gets a new `origin`. Each restore of it counts `restores` up."""

    origin: str
    restores: int

    @classmethod
    def named(cls, name: str) -> "Generation":
        match = _GENERATION.fullmatch(name)
        return cls(match[1], int(match[2] or 0)) if match else cls(name, 0)

    def __str__(self) -> str:
        return f"{self.origin}.{self.restores}" if self.restores else self.origin


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def generation(self) -> Generation:
        return Generation.named(self.folder.name)

    def last_head(self) -> Head | None:
        """How far it reaches, with a batch or with a checkpoint."""
        return _latest([self.last_batch_head(), next((checkpoint.head for checkpoint in self.checkpoints()), None)])

    def last_batch_head(self) -> Head | None:
        return _latest(map(_last_head_in, self._days()))

    def checkpoints(self) -> Iterator[Checkpoint]:
        """The latest first. One that cannot be read is passed over, since an earlier one can stand in for it."""
        paths = self.folder.glob(f"{_DAY}.*.checkpoint")
        for path in sorted(paths, key=lambda path: (len(path.name), path.name), reverse=True):
            with suppress(FileNotFoundError), path.open("rb") as file:
                if head := head_of_snapshot(file.read(HEAD_BYTES)):
                    yield Checkpoint(path, head)

    def has_checkpoint_on_day_of(self, head: Head) -> bool:
        return any(self.folder.glob(f"{_day_of(head)}.*.checkpoint"))

    def batches(self, after: int = 0) -> Iterator[tuple[int, bytes]]:
        """In order and numbered, up to the first that is missing. Of one that was archived twice, the last copy counts.

        Earlier releases named a file by the machine's clock, so the names may be out of order.
        """
        days = sorted((first, path) for path in self._days() if (first := _first_number_in(path)))
        split = max(0, bisect_right(days, after + 1, key=itemgetter(0)) - 1)
        earlier, later = days[:split], deque(days[split:])
        places: dict[int, tuple[Path, int]] = {}
        next_file_from = 0
        for number in count(after + 1):
            # One file is indexed ahead, since it may hold second copies.
            while later and next_file_from <= number:
                next_file_from, path = later.popleft()
                places |= _places_in(path, number)
            while earlier and number not in places:
                places = _places_in(earlier.pop()[1], number) | places
            if number not in places:
                return
            path, offset = places.pop(number)
            with path.open("rb") as file:
                file.seek(offset)
                line = file.readline()
            yield number, line

    def search(self, is_wanted: Callable[[bytes], object]) -> dict[int, bytes]:
        """The batches whose text passes a test, by number. This is much quicker than reading them."""
        return {number: line for path in self._days() for number, _, line in _batches_in(path) if is_wanted(line)}

    def append(self, batches: Iterable[bytes]) -> None:
        """Each goes to the file of its day on the network's clock."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for day, of_the_day in groupby(batches, lambda data: _day_of(head_in(data))):
            with (self.folder / f"{day}.jsonl").open("a+b") as file:
                fcntl.flock(file, fcntl.LOCK_EX)
                # A crash can leave half a line. Its batch is among those that are written now.
                file.truncate(_start_of_line(file, file.seek(0, os.SEEK_END)))
                _write_through(file, (data + b"\n" for data in of_the_day))
        _sync_folder(self.folder)

    def add_checkpoint(self, head: Head, packed: bytes) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        path = self.folder / f"{_day_of(head)}.{head.number}.checkpoint"
        draft = path.with_suffix(f".{os.getpid()}.part")
        try:
            with draft.open("wb") as file:
                _write_through(file, [packed])
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        _sync_folder(self.folder)

    def copy_to(self, folder: Path, last: Head) -> None:
        """The history up to a batch, as a new archive. Files that will never change again are shared by hard links."""
        draft = folder.with_name(folder.name + ".part")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        through = last.number
        for path in (path for path in self._days() if 0 < _first_number_in(path) <= through):
            if path.stem < _day_of(last) and (its_last := _last_head_in(path)) and its_last.number < through:
                _link_or_copy(path, draft / path.name)
                continue
            with (draft / path.name).open("wb") as file:
                _write_through(file, (line for number, _, line in _batches_in(path) if number <= through))
        for checkpoint in self.checkpoints():
            if checkpoint.head.number <= through:
                _link_or_copy(checkpoint.path, draft / checkpoint.path.name)
        _sync_folder(draft)
        draft.rename(folder)
        _sync_folder(folder.parent)

    def _days(self) -> list[Path]:
        return sorted(self.folder.glob(f"{_DAY}.jsonl"))


def archives_in(network_folder: Path) -> list[Archive]:
    """A network's archives, with those of one origin in the order of their restores."""
    found = (Archive(folder) for folder in network_folder.glob("*") if _GENERATION.fullmatch(folder.name))
    return sorted(found, key=lambda archive: archive.generation)


def find_archive(folder: Path) -> Archive:
    """The one archive at or below a folder. Those that a restore has replaced do not count."""
    holders = {path.parent for pattern in (".jsonl", ".*.checkpoint") for path in folder.rglob(_DAY + pattern)}
    archives = sorted((Archive(one) for one in holders if one.suffix != ".part"), key=lambda one: one.generation)
    latest = list({(one.folder.parent, one.generation.origin): one for one in archives}.values())
    if not latest:
        raise UserError(f"{folder} holds no archive" if folder.is_dir() else f"{folder} is not a folder")
    if len(latest) > 1:
        names = ", ".join(sorted(str(one.folder) for one in latest))
        raise UserError(f"{folder} holds several archives; name one of: {names}")
    return latest[0]


def head_of_snapshot(start: bytes) -> Head | None:
    """From the first bytes of a packed snapshot. None if they are no such thing."""
    with suppress(zlib.error):
        return _head_of(zlib.decompressobj().decompress(start, HEAD_BYTES))
    return None


def _day_of(head: Head) -> str:
    return iso(head.now)[:10]


def _batches_in(path: Path) -> Iterator[tuple[int, int, bytes]]:
    """The number, offset and text of each. Half a line at the end is a write that is under way or was cut off."""
    offset = 0
    with path.open("rb") as file:
        for line_number, line in enumerate(file, start=1):
            if line.endswith(b"\n") and not line.isspace():
                if number := _number_of(line):
                    yield number, offset, line
                else:
                    warn(f"{path}, line {line_number}: not a batch of the journal; it is passed over")
            offset += len(line)


def _places_in(path: Path, first: int) -> dict[int, tuple[Path, int]]:
    """The file and offset of each batch from a number on."""
    return {number: (path, offset) for number, offset, _ in _batches_in(path) if number >= first}


def _first_number_in(path: Path) -> int:
    return next((number for number, _, _ in _batches_in(path)), 0)


def _number_of(line: bytes) -> int | None:
    if match := _NUMBER.match(line):
        return int(match[1])
    return head.number if (head := _head_of(line)) else None


def _head_of(text: bytes) -> Head | None:
    with suppress(ValueError, KeyError, TypeError):
        return head_in(text)
    return None


def _latest(heads: Iterable[Head | None]) -> Head | None:
    return max(filter(None, heads), key=lambda head: head.number, default=None)


def _last_head_in(path: Path) -> Head | None:
    status = path.stat()
    return _read_last_head(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=8192)
def _read_last_head(path: Path, *_version: int) -> Head | None:
    """Cached, since the daemon asks for that of every file each time that it archives."""
    with path.open("rb") as file:
        start = _start_of_line(file, file.seek(0, os.SEEK_END))
        while start:
            file.seek(start := _start_of_line(file, start - 1))
            if head := _head_of(file.readline(HEAD_BYTES)):
                return head
    return None


def _start_of_line(file: IO[bytes], end: int) -> int:
    """The offset after the last newline before `end`."""
    while end:
        start = file.seek(max(0, end - 65_536))
        if (newline := file.read(end - start).rfind(b"\n")) >= 0:
            return start + newline + 1
        end = start
    return 0


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:
        with source.open("rb") as original, target.open("wb") as copy:
            _write_through(copy, original)


def _write_through(file: IO[bytes], chunks: Iterable[bytes]) -> None:
    file.writelines(chunks)
    file.flush()
    os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
