"""Who sees whom in an STK report: the objects in its heading, its `A-To-B` titles, and its file's name."""

import re
from collections import defaultdict
from itertools import product
from typing import NamedTuple

from relaysched.sources.values.read_options import Side

_ON_THE_GROUND = ("Facility", "Place", "Target")
_CLASS = "|".join(
    (*_ON_THE_GROUND, "Satellite|Aircraft|Ship|GroundVehicle|LaunchVehicle|Missile|Planet|Star|AreaTarget")
)
_PART = "Sensor|Antenna|Receiver|Transmitter|Radar"
_OBJECT = re.compile(rf"({_CLASS}|{_PART})[-/](.+)", re.IGNORECASE)
_BEFORE_A_PART = re.compile(rf"[-/](?:{_PART})[-/]", re.IGNORECASE)
_HEADING = re.compile(rf"(?P<objects>(?:{_CLASS})-[^\s:]+(?:,\s*[^\s:]+)*)(?::\s*(?P<report>.*))?", re.IGNORECASE)
_TO = re.compile(rf"-To-| to (?=(?:{_CLASS})/)", re.IGNORECASE)


class StkObject(NamedTuple):
    kind: str
    """Its class, or "" where the report does not say."""
    name: str
    part: str = ""
    """The sensor or antenna on it that has the access."""


Pair = tuple[StkObject, StkObject]
Owners = defaultdict[str, set[str]]
"""For each name of a sensor, the objects that have one of that name."""


class Heading(NamedTuple):
    """Such as `Facility-A, Facility-B-To-Satellite-C:  Access Summary Report`."""

    sources: list[str]
    targets: list[str]
    report: str

    def pairs_titled(self, title: tuple[str, str]) -> list[Pair]:
        """In the order of their sections. A title has only the last part of each name, so several may share it."""
        sides = zip((self.sources, self.targets), title, strict=True)
        first, second = (
            [found for path in paths if path.endswith(name) and (found := _object_titled(path, name))]
            for paths, name in sides
        )
        return list(product(first, second))


def heading_of(text: str) -> Heading | None:
    """Without a colon, `Facility-1-To-Satellite-1` is a title, and only a deck report's one object is a heading."""
    match = _HEADING.fullmatch(text)
    if not match or (match["report"] is None and _TO.search(text) and "," not in text):
        return None
    sources, *targets = re.split(rf"-To-(?=(?:{_CLASS})-)", match["objects"], maxsplit=1, flags=re.IGNORECASE)
    first, second = ([path.strip() for path in side.split(",") if path] for side in (sources, "".join(targets)))
    return Heading(first, second, match["report"] or "")


def title_of(text: str) -> tuple[str, str] | None:
    sides = _TO.split(text)
    # "Relay-to-user windows" is prose.
    is_prose = re.search(r":\s|,", text) or (" " in text and "-to-" in text)
    return (sides[0].strip(), sides[1].strip()) if len(sides) == 2 and all(sides) and not is_prose else None


def pair_in_file_name(name: str) -> Pair | None:
    """STK proposes names such as `Facility-A-To-Satellite-B Access.csv`."""
    stem = re.sub(r"(\s|_Access|_AER|\.[A-Za-z]).*", "", re.split(r"[/\\]", name)[-1])
    heading = heading_of(stem + ":")
    if not heading or not len(heading.sources) == len(heading.targets) == 1:
        return None
    return object_at(heading.sources[0]), object_at(heading.targets[0])


def object_at(path: str) -> StkObject:
    match = _OBJECT.fullmatch(path)
    if not match:
        return StkObject("", path)
    name, *parts = _BEFORE_A_PART.split(match[2])
    return StkObject(match[1].title(), name, parts[-1] if parts else "")


def object_in_title(text: str) -> StkObject:
    """Without a heading, `Facility-Ridge` is the facility Ridge, but `Facility-1` is a whole name."""
    return StkObject("", text) if re.fullmatch(r"[A-Za-z]+-\d{1,3}", text) else object_at(text)


def antenna_first(pair: Pair, side: Side | None) -> Pair:
    """The antenna is on the side that `--antenna-side` names, else on the ground, else the first of the two."""
    first, second = pair
    on_the_ground = second.kind in _ON_THE_GROUND and first.kind not in _ON_THE_GROUND
    return (second, first) if side == "to" or (side is None and on_the_ground) else pair


def antenna_name(antenna: StkObject, owners: Owners) -> str:
    if antenna.part and len(owners[antenna.part]) > 1:
        return f"{antenna.name}/{antenna.part}"
    return antenna.part or antenna.name


def _object_titled(path: str, name: str) -> StkObject | None:
    """The object at `path`, if its title is `name`. This shows whether `Big-Antenna-1` is one name, or has a part."""
    found = object_at(path)
    if path.partition("-")[2] == name:
        return StkObject(found.kind, name)
    is_part = re.search(rf"-(?:{_PART})-{re.escape(name)}$", path, re.IGNORECASE)
    return found._replace(part=name) if is_part else found if path == name else None
