"""The released relaysched, taken from the repository's history, to run beside the working tree."""

import subprocess
import sys
from pathlib import Path

RELEASED = "022df3ddd2db72db69d57982057e6f9c223f982c"
_GIT = ["git", "-C", str(Path(__file__).parents[1])]


def has_release() -> bool:
    """A shallow clone or an unpacked archive lacks it."""
    try:
        return subprocess.run([*_GIT, "cat-file", "-e", RELEASED], capture_output=True).returncode == 0
    except FileNotFoundError:
        return False


class Release:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True)
        tree = subprocess.run([*_GIT, "archive", RELEASED, "relaysched"], stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=tree, check=True)
        self._first = f"import sys; sys.path.insert(0, {str(folder)!r})\n"

    @property
    def program(self) -> list[str]:
        return self.running("from relaysched.cli.app import main; main()")

    def running(self, code: str) -> list[str]:
        return [sys.executable, "-c", self._first + code]
