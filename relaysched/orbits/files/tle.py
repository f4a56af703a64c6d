"""Two-line element sets, with or without name lines, alone or amid the prose of a bulletin."""

import re
from collections import deque
from collections.abc import Iterator

from sgp4.api import Satrec
from sgp4.earth_gravity import wgs72
from sgp4.io import compute_checksum, twoline2rv

from relaysched.errors import warn
from relaysched.orbits.satellites import ElementSet, Fault
from relaysched.sources.orbit_formats import TLE_LINE, TLE_PREFIX

Line = tuple[int, str]
SGP4_XP = "4"
_SKIPPED_LINE = re.compile(r"#|\[\w+\]$|(VERSION|NICKNAME|STATUS|WEBSITE)=")
_NAME_MARK = re.compile("^(0 |NAME=)")
_MOST_WORDS_IN_A_NAME = 6


def read_tle(text: str, name: str) -> Iterator[ElementSet | Fault]:
    numbered = enumerate(text.replace("\xa0", " ").split("\n"), start=1)
    bare = ((number, re.sub(f"^{TLE_PREFIX}", "", line.strip())) for number, line in numbered)
    lines = deque((number, line) for number, line in bare if line and not _SKIPPED_LINE.match(line))
    strays: list[Line] = []
    title = ""
    while lines:
        number, line = lines.popleft()
        if not _holds_elements(line):
            title = "" if _is_prose(line) else _NAME_MARK.sub("", line).strip()
            strays.append((number, line))
            continue
        if title:
            strays.pop()
        has_second = not line.startswith("2 ") and lines and lines[0][1][0] != "1" and _holds_elements(lines[0][1])
        yield from element_set(title, [(number, line), lines.popleft()] if has_second else [(number, line)], name)
        title = ""
    # In a plain list, a stray line is the name of an object that has lost its elements. Amid prose it is just text.
    if not any(_is_prose(line) for _, line in strays):
        for number, line in strays:
            if number > 2:
                warn(f"{name}, line {number}: {line!r} has no elements")


def element_set(title: str, lines: list[Line], name: str, place_noun: str = "line") -> Iterator[ElementSet | Fault]:
    """The set, or what is wrong with it."""
    catalogue = lines[0][1][2:7].strip().lstrip("0") or "0"
    label = title or catalogue
    if faults := [Fault(label, f"{name}, {place_noun} {at}: {label}: {cause}") for at, cause in _faults(lines)]:
        yield from faults
    else:
        yield ElementSet(label, catalogue, Satrec.twoline2rv(*(line[:69] for _, line in lines)))


def _holds_elements(line: str) -> bool:
    """Also true of a damaged line, which is mostly digits, unlike a legend or a sentence that begins with a 1."""
    marks = line.replace(" ", "")
    is_figures = len(line) > 50 and sum(map(str.isdigit, marks)) > 0.6 * len(marks)
    return bool(re.match(TLE_LINE, line) or (is_figures and re.match(r"[12] |\w \d{5}", line)))


def _is_prose(line: str) -> bool:
    if _NAME_MARK.match(line):
        return False
    words = line.split()
    is_sentence = line.endswith(":") or (line[-1] in ".!?" and len(words) > 3)
    return is_sentence or len(words) > _MOST_WORDS_IN_A_NAME or not re.search(r"[^\W_]", line) or line[0] == "<"


def _faults(lines: list[Line]) -> Iterator[tuple[int, str]]:
    number, first = lines[0]
    if len(lines) == 1:
        yield number, f"line {1 if first.startswith('2 ') else 2} of its elements is missing"
        return
    for at, line in lines:
        if len(line) < 69 or not (line[:69].isascii() and line[:69].isprintable()):
            yield at, f"a TLE line has 69 plain characters, and this has {len(line)}"
            return
        if line[68] != str(compute_checksum(line)):
            yield at, f"bad checksum: the line ends in {line[68]} but adds up to {compute_checksum(line)}"
    if first[62] == SGP4_XP:
        yield number, "its elements are for SGP4-XP, and only SGP4 is supported"
    try:
        # The fast parser takes anything; this one checks the columns.
        twoline2rv(first, lines[1][1], wgs72)
    except (ValueError, ArithmeticError, TypeError) as error:
        yield number, "not valid elements: " + str(error).strip().split("\n")[0]
