"""Warns of input that is valid but looks mistaken."""

import re
from collections.abc import Iterator
from itertools import pairwise

from relaysched.errors import did_you_mean, warn
from relaysched.events.models import AntennaEvent, Part, WindowEvent, parts_of
from relaysched.events.times import iso
from relaysched.sources.collecting.findings import Found, terms_of

# Short enough to catch a year that is off by one in a log of some weeks.
_LONGEST_SILENCE_S = 300 * 86_400


def warn_of_near_misses(found: list[Found]) -> None:
    """A request's spacecraft has no window, but one of a similar name has."""
    events = [part for item in found for part in parts_of(item.event)]
    known = {window.spacecraft for event in events if isinstance(event, WindowEvent) for window in event.windows}
    hinted = set(known)
    for item, event in ((one, part) for one in found for part in parts_of(one.event)):
        if (terms := terms_of(event)) and terms.windows is None and terms.spacecraft not in hinted:
            hinted.add(terms.spacecraft)
            if hint := did_you_mean(terms.spacecraft, sorted(known)):
                warn(f"{item.place}: no window is given for {terms.spacecraft!r}{hint} --rename OLD=NEW maps names")


def warn_of_lookalikes(found: list[Found]) -> None:
    """Two spellings of one antenna would book it twice."""
    places: dict[tuple[str, str], str] = {}
    for item in found:
        for named in (named for part in parts_of(item.event) for named in _names_in(part)):
            places.setdefault(named, item.place)
    first_spellings: dict[tuple[str, str], str] = {}
    for (role, name), place in places.items():
        first = first_spellings.setdefault((role, re.sub(r"[\s_-]", "", name.casefold())), name)
        if first != name:
            warn(f"{place}: {name!r} and {first!r} count as two {role}; --rename '{name}={first}' makes them one")


def warn_of_mistyped_times(found: list[Found]) -> None:
    """Where a log has a gap of most of a year, the side with fewer events probably has the wrong year."""
    stamped = sorted(((item.event.at, item.place) for item in found if item.event.at is not None), key=lambda s: s[0])
    for before, (earlier, later) in enumerate(pairwise(stamped), start=1):
        if (silence_s := later[0] - earlier[0]) > _LONGEST_SILENCE_S:
            is_early = before <= len(stamped) - before
            (at, place), (_, other) = (earlier, later) if is_early else (later, earlier)
            neighbour = "before the next" if is_early else "after the previous"
            warn(f"{place}: at {iso(at)} is {silence_s // 86_400:,} days {neighbour} event ({other}); is it mistyped?")


def _names_in(event: Part) -> Iterator[tuple[str, str]]:
    if isinstance(event, WindowEvent):
        for window in event.windows:
            yield from (("antennas", window.antenna), ("spacecraft", window.spacecraft))
    elif isinstance(event, AntennaEvent):
        yield "antennas", event.antenna
    elif terms := terms_of(event):
        spans = (*(terms.windows or ()), *(getattr(terms, "pieces", None) or ()))
        names = (*(terms.antennas or ()), *(terms.prefer or ()), *(span.antenna for span in spans))
        yield from (("antennas", name) for name in names)
