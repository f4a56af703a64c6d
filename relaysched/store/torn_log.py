"""Mends the embedded server's log of writes, whose end a power cut can leave half written.

The log is a row of commands in the Redis protocol: `*COUNT`, and for each word `$LENGTH` and its bytes.
"""

import os
import re
import shutil
import time
from pathlib import Path
from typing import IO

_MANIFEST = "appendonly.aof.manifest"
_LONGEST_HEADER = 24


def cut_torn_end(log_folder: Path) -> str | None:
    """Cuts the log after its last whole write, and says so. None if it is whole. The server must not run."""
    # The manifest lists the log's parts in order. Only the last, of type `i`, was being written.
    parts = re.findall(
        r"^file (\S+) seq \d+ type i", (log_folder / _MANIFEST).read_text(errors="replace"), re.MULTILINE
    )
    if not parts:
        return None
    path = log_folder / parts[-1]
    with path.open("r+b") as log:
        size = path.stat().st_size
        if (whole := _end_of_whole_writes(log)) == size:
            return None
        kept = log_folder.parent / (path.name + time.strftime(".damaged-%Y%m%dT%H%M%S", time.gmtime()))
        log.seek(whole)
        with kept.open("xb") as copy:
            shutil.copyfileobj(log, copy)
        log.truncate(whole)
        os.fsync(log.fileno())
    return f"cut {size - whole} unreadable bytes off the embedded server's log; they are now in {kept}"


def _end_of_whole_writes(log: IO[bytes]) -> int:
    """A script's commands stand between MULTI and EXEC, and count only together."""
    end, is_in_transaction = 0, False
    while name := _read_command(log):
        is_in_transaction = name == b"MULTI" or (is_in_transaction and name != b"EXEC")
        if not is_in_transaction:
            end = log.tell()
    return end


def _read_command(log: IO[bytes]) -> bytes | None:
    """Its name; None if what follows is no whole command."""
    words = []
    for _ in range(_read_number(log, b"*") or 0):
        length = _read_number(log, b"$")
        if length is None or (word := log.read(length + 2))[length:] != b"\r\n":
            return None
        words.append(word[:length])
    return words[0].upper() if words else None


def _read_number(log: IO[bytes], mark: bytes) -> int | None:
    header = re.fullmatch(re.escape(mark) + rb"(\d{1,9})\r\n", log.readline(_LONGEST_HEADER))
    return int(header[1]) if header else None
