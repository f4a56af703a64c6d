"""What every table, report and schedule comes down to: rows in sections, and what they may be taken for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from relaysched.errors import UserError
from relaysched.sources.collecting.findings import Entry, Findings
from relaysched.sources.values.read_options import Kind

Content = Kind | Literal["events"]
"""In a table of events each row has a kind of its own."""


@dataclass
class Section:
    place: str
    columns: set[str] = field(default_factory=set)
    """The fields that its rows give one by one."""
    names: dict[str, str] = field(default_factory=dict)
    """The antenna and spacecraft that a title gives for all its rows."""
    presumed: dict[str, str] = field(default_factory=dict)
    """The same from the file's name, which an option outranks."""
    entries: list[Entry] = field(default_factory=list)


class Likelihood(NamedTuple):
    evident: Content | None
    """What it is taken for without `--as`. None where that would be a guess."""
    possible: tuple[Kind, ...] = ()


class Source(NamedTuple):
    name: str
    form: str
    """In words, such as "a plan", or "a table of {}" with a place for its content."""
    likelihood: Likelihood
    sections: Callable[[Content, Findings], list[Section]]


def chosen_by(asked: Kind | None, sources: list[Source]) -> list[Source]:
    """The sources that `--as` is about: those that it fits best. Files of other kinds can so be given with them."""
    if asked is None or len(sources) == 1:
        return sources if asked else []
    tiers = (
        [
            s
            for s in sources
            if s.likelihood.evident == asked or (not s.likelihood.evident and asked in s.likelihood.possible)
        ],
        [s for s in sources if asked in s.likelihood.possible],
        [s for s in sources if s.likelihood.evident not in ("tasks", "events")],
    )
    return next((tier for tier in tiers if tier), [])


def content_of(source: Source, asked: Kind | None) -> Content:
    evident, possible = source.likelihood
    if evident == "bookings" and asked in ("tasks", "outages"):
        raise UserError(f"{source.name}: a schedule gives bookings, or with --as windows their spans, but no {asked}")
    # The rows of a table of events say themselves what they are.
    if asked and (evident != "events" or asked == "bookings"):
        return asked
    if evident is None:
        choices = " or ".join(f"--as {kind}" for kind in possible)
        raise UserError(f"{source.name}: its columns fit several kinds of table; say which with {choices}")
    return evident
