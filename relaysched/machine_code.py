"""Keeps Numba's machine code on disk, under the content of the sources that it was made from.

Numba's own cache looks only at the file of the function that Python calls, trusts whatever it reads, and refuses
to work without a writable folder. Here a file that is missing, damaged or cannot be written costs one compilation.
"""

import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

# Per function, so that a few versions or kinds of CPU can share a folder.
_FILES_KEPT = 8
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """Like `numba.njit(cache=True)`. All that the function uses must be in its own folder."""
    dispatcher: Any = numba.njit(**options)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        dispatcher._cache = _Cache(function)
    return dispatcher


class _Cache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        package = Path(inspect.getfile(function)).parent
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._sources = [source.read_bytes() for source in sorted(package.glob("*.py"))]
        self._folders = _folders(package)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for folder in self._folders:
            with suppress(OSError):
                stored = (folder / self._file_name(sig, target_context)).read_bytes()
                checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(code).digest():
                    return CompileResult._rebuild(target_context, *pickle.loads(code))  # type: ignore[no-untyped-call]
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        code = dumps(cres._reduce())  # type: ignore[no-untyped-call]
        for folder in self._folders:
            with suppress(OSError):
                _write(folder / self._file_name(sig, cres.target_context), hashlib.sha256(code).digest() + code)
                for old in sorted(folder.glob(f"{self._name}-*"), key=os.path.getmtime)[:-_FILES_KEPT]:
                    old.unlink()
                return

    def _file_name(self, signature: Any, context: Any) -> str:
        made_from = self._sources, signature, context.codegen().magic_tuple(), numba.__version__, sys.version
        return f"{self._name}-{hashlib.sha256(repr(made_from).encode()).hexdigest()[:32]}"


def _folders(package: Path) -> list[Path]:
    """In the order in which they are tried."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen)]
    folders = [package / "__pycache__"]
    with suppress(RuntimeError):  # There may be no home.
        folders.insert(0, Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "relaysched")
    return folders


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f"{path.name}.{os.getpid()}")
    unfinished.write_bytes(content)
    unfinished.replace(path)
