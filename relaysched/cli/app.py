"""Puts the commands together and turns a user's mistake into a message."""

import os
import sys
from typing import Annotated

import typer

from relaysched import __version__
from relaysched.cli import daemon_commands, file_commands, offline_commands
from relaysched.errors import UserError

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.add_typer(daemon_commands.app)
app.add_typer(offline_commands.app)
app.add_typer(file_commands.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"relaysched {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Keep a relay-satellite network's antenna schedule live."""


def main() -> None:
    try:
        app(prog_name="relaysched")
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # Python flushes stdout once more on exit, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        print(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}", file=sys.stderr)
        sys.exit(2)
