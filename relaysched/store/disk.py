"""Whether the disk under a folder has room."""

import shutil
from pathlib import Path

_LOW_BYTES, _LOW_SHARE = 2**30, 0.05
_FULL_BYTES = 2**20


def shortage(folder: Path) -> str | None:
    """A sentence, if the disk is full or nearly so. The folder need not exist yet."""
    free, total = _room(folder)
    if free >= max(_FULL_BYTES, min(_LOW_BYTES, _LOW_SHARE * total)):
        return None
    return f"the disk that holds {folder.absolute()} is {'full' if free < _FULL_BYTES else 'nearly full'}"


def is_full(folder: Path) -> bool:
    return _room(folder)[0] < _FULL_BYTES


def _room(folder: Path) -> tuple[int, int]:
    folder = folder.absolute()
    usage = shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists()))
    return usage.free, usage.total
