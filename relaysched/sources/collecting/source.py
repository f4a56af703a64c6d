"""The form that all tables, reports and schedules are read into: sections of rows, and the kind of those rows."""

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
    from_file_name: dict[str, str] = field(default_factory=dict)
    """The antenna and spacecraft in the file's name. `--antenna` and `--spacecraft` go before these."""
    entries: list[Entry] = field(default_factory=list)


class PossibleKinds(NamedTuple):
    """What a table may hold, going by its columns."""

    default: Content | None
    """What it is taken for without `--as`. None where that would be a guess."""
    possible: tuple[Kind, ...] = ()


class Source(NamedTuple):
    name: str
    form: str
    """In words, such as "a plan", or "a table of {}" with a place for its content."""
    kinds: PossibleKinds
    sections: Callable[[Content, Findings], list[Section]]


def meant_by_option(asked: Kind | None, sources: list[Source]) -> list[Source]:
    """`--as` applies only to the sources that it fits best, so that files of other kinds can be given with them."""
    if asked is None or len(sources) == 1:
        return sources if asked else []
    # Best first: those that are of this kind or in doubt, those that could be, and any whose rows are spans.
    tiers = (
        [s for s in sources if s.kinds.default == asked or (not s.kinds.default and asked in s.kinds.possible)],
        [s for s in sources if asked in s.kinds.possible],
        [s for s in sources if s.kinds.default not in ("tasks", "events")],
    )
    return next((tier for tier in tiers if tier), [])


def content_of(source: Source, asked: Kind | None) -> Content:
    default, possible = source.kinds
    if default == "bookings" and asked in ("tasks", "outages"):
        raise UserError(f"{source.name}: a schedule gives bookings, or with --as windows their spans, but no {asked}")
    # The rows of a table of events say themselves what they are.
    if asked and (default != "events" or asked == "bookings"):
        return asked
    if default is None:
        choices = " or ".join(f"--as {kind}" for kind in possible)
        raise UserError(f"{source.name}: its columns fit several kinds of table; say which with {choices}")
    return default
