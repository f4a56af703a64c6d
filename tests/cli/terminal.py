"""Runs a shell command as a person at a terminal would."""

import os
import pty
import shlex
import subprocess
from contextlib import suppress

from harness.processes import RELAYSCHED


def on_a_terminal(command):
    """All that it printed. It must succeed."""
    script = f'set -o pipefail; relaysched() {{ {shlex.join(RELAYSCHED)} "$@"; }}; {command}'
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen(["bash", "-c", script], stdin=subprocess.DEVNULL, stdout=terminal, stderr=terminal) as shell:
        os.close(terminal)
        with suppress(OSError):  # Linux's way to say that the other side has closed.
            while chunk := os.read(screen, 65536):
                shown += chunk
    os.close(screen)
    text = shown.decode().replace("\r\n", "\n")
    assert shell.returncode == 0, f"$ {command}\n{text}"
    return text
