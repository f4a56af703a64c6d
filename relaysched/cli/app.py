"""Picks the command and turns a user's mistake into a message."""

import io
import logging
import os
import sys
from importlib import import_module

import typer

from relaysched import __version__
from relaysched.cli.output import complain
from relaysched.errors import UserError

# Typer takes a noticeable time over each command's options, so only the one that is asked for is built.
_COMMANDS = {
    "demo": ("demo.demo", "Stream a generated day through a real daemon."),
    "serve": ("serve.serve", "Run the daemon."),
    "send": ("sending.send", "Add events to a network's input, or try them first."),
    "show": ("showing.show", "List a network's tasks, standing orders and outages."),
    "cancel": ("steering.cancel", "Cancel tasks or standing orders."),
    "change": ("steering.change", "Alter some fields of a task or a standing order."),
    "outage": ("steering.outage", "Take an antenna out of service, or give it back."),
    "move": ("moving.move", "Book a task at another time or on another antenna."),
    "swap": ("moving.swap", "Exchange the places of two bookings."),
    "undo": ("undoing.undo", "Take events back, with the bookings that they moved."),
    "history": ("undoing.history", "List recent events, their senders and their effects."),
    "optimize": ("optimizing.optimize", "Plan the live network anew with the full search."),
    "usage": ("usage.usage", "Show each customer's antenna time and quota by week."),
    "follow": ("following.follow", "Print each set-up, start and end of a pass."),
    "status": ("network.status", "Show a network's leader, backlog and tasks."),
    "reload": ("control.reload", "Have every daemon read its settings file again."),
    "confirm-clock": ("control.confirm_clock", "Let the network follow a jump of the leader's clock."),
    "export": ("network.export", "Write a network's log, decisions and plan."),
    "repair": ("network.repair", "Mend damaged keys in Redis, or the embedded server's log."),
    "restore": ("network.restore", "Rebuild a network from its archive."),
    "explain": ("inspection.explain", "Tell one task's story."),
    "replay": ("replay.replay", "Live through a log in simulated time."),
    "plan": ("planning.plan", "Schedule a whole log in one batch."),
    "verify": ("inspection.verify", "Check a plan and its history against the log."),
    "windows": ("windows.windows", "Compute windows from orbits."),
    "import": ("producers.import_files", "Turn access reports and tables into events."),
    "generate": ("generate.generate", "Write a seeded workload."),
    "schema": ("producers.schema", "Print JSON Schemas."),
    "experiments": ("paper.experiments", "Run the paper's cases and draw its figures."),
}


def _app_for(asked: str) -> typer.Typer:
    app = typer.Typer(
        help="Keep a relay-satellite network's antenna schedule live. --version prints the version.",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    for name, (place, summary) in _COMMANDS.items():
        module, function = place.split(".")
        command = getattr(import_module(f"relaysched.cli.{module}"), function) if name == asked else lambda: None
        app.command(name, short_help=summary)(command)
    return app


class _Warnings(logging.Handler):
    """Prints each warning once, though a file may be read twice."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            complain(f"warning: {message}")


def _with_bare_compare_filled(arguments: list[str]) -> list[str]:
    """Typer has no option whose value is optional."""
    pairs = zip(arguments, [*arguments[1:], "--"], strict=False)
    return ["--compare=all" if word == "--compare" and after.startswith("--") else word for word, after in pairs]


def main() -> None:
    arguments = sys.argv[1:]
    if arguments == ["--version"]:
        print(f"relaysched {__version__}")
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Much of the output is JSON, which is UTF-8 whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    logging.basicConfig(handlers=[_Warnings()])
    try:
        asked = next((word for word in arguments if not word.startswith("-")), "")
        _app_for(asked)(_with_bare_compare_filled(arguments), prog_name="relaysched")
    except UserError as error:
        complain(f"error: {error}")
        sys.exit(2)
    except BrokenPipeError:
        # Python flushes stdout once more on exit, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:  # Also the TimeoutError when no daemon answers.
        complain(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        sys.exit(2)
