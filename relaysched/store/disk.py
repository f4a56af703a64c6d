"""Whether the disk under a folder has room."""

import shutil
from pathlib import Path

_LOW_BYTES, _LOW_SHARE = 2**30, 0.05
_FULL_BYTES = 2**20


def shortage(folder: Path) -> str | None:
    """A sentence, if the disk is full or nearly so. The folder need not exist yet."""
    folder = folder.absolute()
    usage = shutil.disk_usage(next(path for path in (folder, *folder.parents) if path.exists()))
    if usage.free >= max(_FULL_BYTES, min(_LOW_BYTES, _LOW_SHARE * usage.total)):
        return None
    return f"the disk that holds {folder} is {'full' if usage.free < _FULL_BYTES else 'nearly full'}"
