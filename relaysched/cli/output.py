"""Printing for people. Names from the input are shown as text, never as markup or terminal codes."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")

if TYPE_CHECKING:
    from relaysched.events.models import Event


def printable(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def say_table(columns: Mapping[str, Mapping[str, str]], *, headers: bool = True) -> None:
    """A column per name; the rows are the keys that any of them has."""
    from relaysched.views.aligned import aligned

    labels = list(dict.fromkeys(label for column in columns.values() for label in column))
    rows = [["", *columns]] * headers + [
        [label, *(column.get(label, "") for column in columns.values())] for label in labels
    ]
    for line in aligned(rows):
        say(line)


@contextmanager
def progress(label: str, total: float, *, is_long: bool = True) -> Iterator[Callable[[float, str], None]]:
    """A bar on a terminal, and nothing elsewhere. Yields a function that takes the amount done and a note."""
    if not (is_long and sys.stderr.isatty()):
        yield lambda done, note: None
        return
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    columns = *Progress.get_default_columns(), TextColumn("{task.fields[note]}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=total, note="")
        yield lambda done, note: bar.update(task, completed=done, note=note)


def print_events(events: Iterable["Event"]) -> None:
    sys.stdout.writelines(event.to_json() + "\n" for event in events)
    sys.stdout.flush()
