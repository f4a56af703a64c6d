"""Reads any mix of orbit files, and works out which of their entries are one object."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from relaysched.errors import UserError, warn
from relaysched.orbits.files.omm import read_omm
from relaysched.orbits.files.tle import read_tle
from relaysched.orbits.satellites import ElementSet, Fault, Satellite
from relaysched.orbits.segments import Segment
from relaysched.phrasing import counted
from relaysched.sources.layout.grids import tidy_text
from relaysched.sources.orbit_formats import OEM, OMM, TLE, message_and_notation
from relaysched.sources.values.read_options import ReadOptions
from relaysched.text import name_of, read_text

Entry = TypeVar("Entry", ElementSet, Segment)
# No number, or one from the range that is used before launch and by analysts.
_PLACEHOLDER = re.compile(r"0?|[789]\d{4}|9{6,}")
_SAME_PLACE_KM = 500
_OTHER_FORMATS = {r"CCSDS_([A-Z]{3})_VERS": r"a CCSDS \1", r"(?i)\A\s*stk\.v\.": "one of STK's own files"}


class Catalogue(NamedTuple):
    """An object that has only damaged entries is listed too, with no position at any time."""

    satellites: list[Satellite]
    faults: list[Fault]


def read_orbits(paths: Sequence[Path], options: ReadOptions) -> Catalogue:
    entries: list[ElementSet | Segment] = []
    faults, damaged = [], []
    for path in paths:
        try:
            found = _read_file(path, options)
        except UserError as error:
            faults.append(Fault(name_of(path), str(error)))
            continue
        for entry in found:
            name = options.name(tidy_text(entry.name))
            if isinstance(entry, Fault):
                faults.append(entry._replace(name=name))
                damaged.append(name)
            else:
                entries.append(replace(entry, name=name))
    sets = _by_name(_under_newest_names([entry for entry in entries if isinstance(entry, ElementSet)]))
    segments = _by_name(sorted((entry for entry in entries if isinstance(entry, Segment)), key=lambda one: one.created))
    for name, own in sets.items():
        _warn_of_equal_epochs(name, own)
    names = dict.fromkeys([*sets, *segments, *damaged])
    return Catalogue([Satellite(name, sets.get(name, ()), segments.get(name, ())) for name in names], faults)


def _read_file(path: Path, options: ReadOptions) -> list[ElementSet | Segment | Fault]:
    text, name = read_text(path, options.encoding), name_of(path)
    message, notation = message_and_notation(text) or _likely_format(text, name)
    found: list[ElementSet | Segment | Fault]
    if message == OEM:
        from relaysched.orbits.files.oem import read_oem

        found = list(read_oem(text, notation, name))
    else:
        found = list(read_tle(text, name) if message == TLE else read_omm(text, notation, name, options))
    if not found:
        raise UserError(f"{name}: holds no TLE or OMM elements, and no OEM ephemeris")
    good = [entry for entry in found if not isinstance(entry, Fault)]
    entries = counted(len(good), "segment" if message == OEM else "element set")
    objects = counted(len({(entry.name, entry.number) for entry in good}), "object")
    options.tell(f"{name}: read as {message}{notation and ' in ' + notation}: {entries} of {objects}")
    return found


def _likely_format(text: str, name: str) -> tuple[str, str]:
    """A file without any format's marks may be a damaged OMM, whose reader can say what it lacks."""
    for mark, what in _OTHER_FORMATS.items():
        if (match := re.search(mark, text)) and "OMM" not in match[0]:
            raise UserError(f"{name}: {match.expand(what)} cannot be read; export the orbit as OEM, OMM or TLE")
    start = text.lstrip()
    return OMM, "XML" if start.startswith("<") else "JSON" if re.match(r"\{|\[\s*[{\]]", start) else "CSV"


def _under_newest_names(sets: list[ElementSet]) -> list[ElementSet]:
    """Sets that share a real catalogue number and an orbit are one object's, and take its newest name."""
    by_number = defaultdict(list)
    for one in sorted(sets, key=lambda one: one.epoch):
        if one.name != one.number and not _PLACEHOLDER.fullmatch(one.number):
            by_number[one.number].append(one)
    names = {}
    for number, named in by_number.items():
        changes = [(one, after) for one, after in pairwise(named) if one.name != after.name]
        if not all(_same_orbit(*pair) for pair in changes):
            warn(f"{_listed(named)} share the catalogue number {number} but not an orbit, so they are kept apart")
            continue
        names[number] = named[-1].name
        if changes:
            warn(f"{_listed(named)} are one object, number {number}, and go by the name {names[number]!r}")
    return [replace(one, name=names.get(one.number, one.name)) for one in sets]


def _by_name(entries: list[Entry]) -> dict[str, list[Entry]]:
    numbers = Counter(name for name, number in {(entry.name, entry.number) for entry in entries} if number)
    for name in sorted(name for name, count in numbers.items() if count > 1):
        warn(f"several objects are named {name!r}, so each gets its catalogue number added")
    groups = defaultdict(list)
    for entry in entries:
        groups[f"{entry.name} {entry.number}".strip() if numbers[entry.name] > 1 else entry.name].append(entry)
    return groups


def _warn_of_equal_epochs(name: str, sets: list[ElementSet]) -> None:
    for one, after in pairwise(sorted(sets, key=lambda one: round(one.epoch))):
        if round(one.epoch) == round(after.epoch) and not _same_orbit(one, after):
            warn(f"{name}: two sets of one epoch give different orbits, and the last is used; are they two objects?")


def _same_orbit(one: ElementSet, later: ElementSet) -> bool:
    then = np.array([round(later.epoch)])
    return bool(np.linalg.norm(one.positions(then) - later.positions(then)) < _SAME_PLACE_KM)


def _listed(sets: list[ElementSet]) -> str:
    return " and ".join(map(repr, dict.fromkeys(one.name for one in sets)))
