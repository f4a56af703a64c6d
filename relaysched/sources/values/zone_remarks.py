"""Finds the time zone that a title, a comment or a footnote states, as in "All times UTC+7"."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC
from typing import NamedTuple
from zoneinfo import ZoneInfo

from relaysched.sources.values.zones import ABBREVIATIONS, UnclearZone, Zone, zone_named

# These are also words or the names of spacecraft, so they count only where a line speaks of its times.
_ALSO_WORDS = {"HST", "CAT", "EAT", "ART", "WET", "WEST", "WAT", "AST", "GST", "ICT", "PT", "MT", "CT", "ET"}
_REGIONS = "Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada"
_OFFSET = r"[+−–-] ?(?:1[0-4]|0?\d)(?::?(?:00|30|45)|[.,]\d\d?)?(?![\d/-])"
# Counts wherever it stands. The local time of an orbit's node is no zone.
_NAME = (
    rf"(?:{_REGIONS})(?:/[\w+-]+)+|(?i:utc?|gmt)(?: ?{_OFFSET})|(?i:utc|gmt|zulu|ortszeit|heure locale|hora local)"
    r"|(?i:(?<!mean )local time(?! (?:of|at) (?:the )?\w+ node))"
    r"|(?i:(?:\w+ )?(?:eastern|central|mountain|pacific|standard|daylight|summer|station|beijing|moscow) time)"
    rf"|{'|'.join(sorted(ABBREVIATIONS - _ALSO_WORDS))}"
)
# Counts only after a word that announces a zone.
_SHORT_NAME = rf"{_NAME}|(?i:local(?! time))|[A-Z]{{1,4}}T|TAI|GPS|TDB|Z"
_LABEL = r"(?i:time[ _]?(?:zone|system|scale|base|reference)|tz|zeitzone|utc[ _]offset|offset (?:from|to) utc)"
_TIMES_ARE = r"(?i:times?(?: (?:are|is|given|shown|listed|stated|in|station)\b|:)*)"
# Each takes its matches out of the line before the next is tried.
_PATTERNS = (
    rf"(?:{_LABEL}|(?i:zone|offset|clock) ?[:=])(?: is|\W)*?(?P<zone>{_SHORT_NAME}|{_OFFSET})",  # Time zone: +7
    r"(?i:(?:time[ _]?zone|tz|zeitzone)\s*[:=][\s,]*)(?P<zone>\w[\w /]*)",  # Time zone: Osaka
    rf"{_TIMES_ARE} \(?(?P<zone>{_SHORT_NAME})",  # Times are in HST
    r"(?i:times?(?: (?:are|is|given|shown|listed|stated|in)\b)+ (?P<zone>\w+ time))",  # Times in Osaka time
    r"\((?P<zone>local|TAI|[A-Z]\w+ time)\)",  # Passes (local)
    rf"(?P<zone>{_NAME})",
)
# Windows names a zone by its offset in winter, all year round.
_WINDOWS_LABEL = re.compile(r"\((?:UTC|GMT)[+-]\d\d:\d\d\) [A-Z].*")
_STATEMENTS = [re.compile(rf"(?<![^\W_])(?<![/-]){pattern}(?![^\W_]|[/-]\w)") for pattern in _PATTERNS]
_IN_CHINESE = {"北京时间": "Beijing time", "当地时间": "local time", "时区": "time zone", "：": ":"}
# A time with its zone. A negative offset needs its T or seconds, or it would be a range such as 09:00-10:00.
_STAMP = re.compile(
    rf"\d:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?(?: ?(?P<zone>{_SHORT_NAME})"
    r"|(?P<offset> ?\+\d\d:?\d\d|(?<=[T:]\d\d:\d\d)-(?:0\d|1[01]):[03]0))(?![\w:])"
)


class Remark(NamedTuple):
    """Text that is no data. What belongs to a whole sheet, such as its name, has line 0."""

    line: int
    text: str


class StatedZone(NamedTuple):
    zone: Zone
    remark: Remark


class RemarkedZones:
    """A statement holds for the rows below it, up to the next. One that follows the last row holds from the first."""

    def __init__(self, remarks: Iterable[Remark], data_lines: Sequence[int]) -> None:
        self._data_lines = data_lines
        by_first_row: defaultdict[int, list[StatedZone]] = defaultdict(list)
        self.hint: UnclearZone | None = None
        """From a time such as that of printing, whose zone may or may not be that of the rows."""
        for remark in remarks:
            first_row = bisect_left(data_lines, remark.line) % max(1, len(data_lines))
            by_first_row[first_row] += [StatedZone(zone, remark) for zone in _zones_in(remark.text)]
            self.hint = self.hint or _hint_in(remark)
        self._first_rows = sorted(row for row, stated in by_first_row.items() if stated)
        self._stated = [_agreed(by_first_row[row]) for row in self._first_rows]

    def at(self, line: int) -> StatedZone | None:
        if not self._stated:
            return None
        return self._stated[max(0, bisect_right(self._first_rows, bisect_left(self._data_lines, line)) - 1)]


def states_a_zone(text: str) -> bool:
    return any(_zones_in(text))


def hint_in_notes(notes: Iterable[object]) -> UnclearZone | None:
    """A zone that a cell of notes names may be that of the row's times, or of anything else."""
    for note in dict.fromkeys(map(str, notes)):
        if any(zone != UTC for zone in _zones_in(note)):
            return UnclearZone("", f"it names no zone, but a note says {note!r:.60}")
    return None


def _zones_in(text: str) -> Iterator[Zone]:
    for chinese, english in _IN_CHINESE.items():
        text = text.replace(chinese, f" {english} ")
    text = _STAMP.sub(" ", text)
    if label := _WINDOWS_LABEL.search(text):
        yield UnclearZone("", f"the time zone {label[0]!r:.60} may have another offset in summer")
        return
    for statement in _STATEMENTS:
        for match in statement.finditer(text):
            name = match["zone"].strip()
            try:
                yield zone_named(name)
            except ValueError:
                yield UnclearZone(name, f"the time zone is given as {name!r:.60}")
        text = statement.sub(" ", text)


def _hint_in(remark: Remark) -> UnclearZone | None:
    for match in _STAMP.finditer(remark.text):
        name = (match["zone"] or match["offset"]).strip()
        with suppress(ValueError):
            if zone_named(name) != UTC:
                return UnclearZone("", f"it names no zone, but {remark.text!r:.60} has a time in {name}")
    return None


def _agreed(stated: list[StatedZone]) -> StatedZone:
    """The most exact of several names for one zone, as in "Asia/Tokyo (JST, UTC+9)"."""
    named = [one for one in stated if isinstance(one.zone, ZoneInfo)]
    exact = named or [one for one in stated if not isinstance(one.zone, UnclearZone)]
    zones = {one.zone for one in stated}
    # Beside another zone, UTC is no second name for it: "local times; the log is in UTC".
    if len({one.zone for one in exact}) > 1 or (UTC in zones and len(zones) > 1):
        texts = " and ".join(dict.fromkeys(f"{one.remark.text!r:.60}" for one in stated))
        return StatedZone(UnclearZone("", f"several time zones are named, in {texts}"), stated[0].remark)
    return (exact or stated)[0]
