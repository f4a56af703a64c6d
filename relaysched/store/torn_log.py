"""Mends the embedded server's log of writes, whose end a power cut can leave half written."""

import shutil
import subprocess
import time
from pathlib import Path

from relaysched.errors import UserError

# The server's own program checks and cuts a log when it is run under this name. Valkey answers to it too.
_CHECKER = "redis-check-aof"


def mend_log(log_folder: Path, program: str) -> str:
    """Cuts the log before its first unreadable write, after copying it. The server must not run. Says what was done."""
    copy = log_folder.with_name(log_folder.name + time.strftime(".damaged-%Y%m%dT%H%M%S", time.gmtime()))
    shutil.copytree(log_folder, copy)
    command = [_CHECKER, "--fix", str(log_folder / "appendonly.aof.manifest")]
    done = subprocess.run(command, executable=program, input=b"y\n", capture_output=True)
    dropped = _size_of(copy) - _size_of(log_folder)
    if not dropped:
        shutil.rmtree(copy)
    if done.returncode or not dropped:
        raise UserError(
            f"the embedded server's data in {log_folder} is damaged beyond a torn end. "
            "Move that folder away, and run `relaysched restore` with the archive"
        )
    return f"cut {dropped} unreadable bytes off the embedded server's log; the log as it was is in {copy}"


def _size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())
