"""Puts the commands together and turns a user's mistake into a message."""

import logging
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from relaysched import __version__
from relaysched.cli import demo, experiments, inspection, network, plan, producers, replay, serve
from relaysched.cli.output import complain
from relaysched.errors import UserError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.demo,
    "serve": serve.serve,
    "send": network.send,
    "status": network.status,
    "export": network.export,
    "explain": inspection.explain,
    "replay": replay.replay,
    "plan": plan.plan,
    "verify": inspection.verify,
    "windows": producers.windows,
    "import": producers.import_files,
    "generate": producers.generate,
    "schema": producers.schema,
    "experiments": experiments.experiments,
}
for _name, _command in _COMMANDS.items():
    app.command(_name, short_help=(_command.__doc__ or "").partition(". ")[0].rstrip(".") + ".")(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"relaysched {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Keep a relay-satellite network's antenna schedule live."""


class _Warnings(logging.Handler):
    """Says each once, though a file may be read twice."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            complain(f"warning: {message}")


def _with_bare_compare_filled(arguments: list[str]) -> list[str]:
    """Typer has no option whose value is optional."""
    following = [*arguments[1:], "--"]
    bare = f"--compare={replay.EVERY_ALGORITHM}"
    return [
        bare if word == "--compare" and after.startswith("--") else word
        for word, after in zip(arguments, following, strict=False)
    ]


def main() -> None:
    logging.basicConfig(handlers=[_Warnings()])
    try:
        app(_with_bare_compare_filled(sys.argv[1:]), prog_name="relaysched")
    except UserError as error:
        complain(f"error: {error}")
        sys.exit(2)
    except BrokenPipeError:
        # Python flushes stdout once more on exit, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        complain(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        sys.exit(2)
