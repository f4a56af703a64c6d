"""Time zones as files name them, and the moment that a time without an offset stands for."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

JULIAN_DATE_OF_1970 = 2_440_587.5
_UTC_NAMES = ("Z", "UT", "UTC", "UTCG", "GMT", "ZULU")
# TDB stays within 2 ms of TT.
_SECONDS_AHEAD_OF_TAI = {"TAI": 0, "A1": 0.034, "GPS": -19, "TT": 32.184, "TDT": 32.184, "TDB": 32.184}
_ABBREVIATIONS_BY_HOURS = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT PT",
    -7: "MST PDT PT MT",
    -6: "CST MDT MT CT",
    -5: "EST CDT CST CT ET",
    -4: "EDT CDT AST CLT ET",
    -3: "ADT BRT ART CLST",
    0: "WET",
    1: "CET MEZ BST IST WEST WAT",
    2: "CEST MESZ EET IST SAST CAT",
    3: "EEST MSK IDT AST EAT",
    4: "GST",
    5: "PKT",
    5.5: "IST",
    6: "BST",
    7: "ICT WIB",
    8: "CST BJT HKT SGT MYT MST PHT PST AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST EST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
ABBREVIATIONS = frozenset(name for names in _ABBREVIATIONS_BY_HOURS.values() for name in names.split())
_OFFSET = re.compile(r"(?:utc?|gmt)?\s*([+−–-])\s*(\d{1,2})(?::?([0-5]\d)|[.,](\d\d?))?\s*h?", re.IGNORECASE)
_LOCAL = re.compile(r"local|lcl|lt|ortszeit|lokal", re.IGNORECASE)


class NeedsOption(ValueError):
    """No value of its column can be read without an option, so it is reported once and not for every row."""


class UnclearZone(NamedTuple):
    """What a file says about its zone where that does not settle the offset, such as "local" or "MST"."""

    name: str
    reason: str


class TimeScale(NamedTuple):
    """A clock without leap seconds, such as TAI."""

    name: str


Zone = tzinfo | UnclearZone | TimeScale


def parse_zone(text: str) -> tzinfo:
    """UTC, an offset such as +08:00, or a name such as Europe/Berlin."""
    if text.upper() in _UTC_NAMES:
        return UTC
    if (match := _OFFSET.fullmatch(text)) and int(match[2]) <= 14:
        sign, hours, minutes, decimals = match.groups()
        offset = timedelta(hours=float(f"{hours}.{decimals or 0}"), minutes=int(minutes or 0))
        return timezone(offset if sign == "+" else -offset)
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{text!r:.60} is not a time zone such as UTC, +08:00 or Europe/Berlin") from None


@lru_cache(maxsize=256)
def zone_named(text: str) -> Zone:
    """Whatever a file may give as a zone: also a time scale, "local", or an abbreviation. Raises ValueError."""
    name = re.sub(r"\s+time$", "", text, flags=re.IGNORECASE)
    if name.upper() in _SECONDS_AHEAD_OF_TAI:
        return TimeScale(name.upper())
    if _LOCAL.fullmatch(name):
        return UnclearZone("local", "the times are local")
    if name.upper() in ABBREVIATIONS or (re.fullmatch("[A-Z]{2,4}T", name) and name != "GMT"):
        return UnclearZone(name.upper(), f"the time zone {name.upper()!r} is an abbreviation, and those are not unique")
    try:
        return parse_zone(name)
    except ValueError:
        if name == text:
            raise
    return UnclearZone(text, f"the times are in {text!r:.60}")


def zone_in_force(stated: Sequence[Zone], option: tzinfo | None) -> tzinfo | TimeScale:
    """`stated` is what the file says, the most specific first. A later entry or `--timezone` settles an unclear one."""
    if not stated:
        return option or UTC
    if not isinstance(stated[0], UnclearZone):
        return stated[0]
    # That some other time is in UTC does not say where "local" is.
    if meant := next((zone for zone in stated if isinstance(zone, tzinfo) and zone != UTC), option):
        return meant
    raise NeedsOption(f"{stated[0].reason}; say which zone is meant with --timezone, such as Asia/Tokyo or +09:00")


def seconds_of(moment: datetime, stated: Sequence[Zone], option: tzinfo | None) -> float:
    """Seconds since 1970 of a time without an offset. Raises ValueError if that is not one definite moment."""
    zone = zone_in_force(stated, option)
    if isinstance(zone, TimeScale):
        return _utc_of(moment.replace(tzinfo=UTC).timestamp(), zone)
    if isinstance(zone, timezone) and not (stated and isinstance(stated[0], UnclearZone)):
        return moment.replace(tzinfo=zone).timestamp()  # A fixed offset has no clock changes to check.
    readings = [moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
    if stated and isinstance(stated[0], UnclearZone) and (name := stated[0].name) in ABBREVIATIONS:
        offsets = [timedelta(hours=hours) for hours, names in _ABBREVIATIONS_BY_HOURS.items() if name in names.split()]
        readings = [reading for reading in readings if reading.utcoffset() in offsets]
        if not readings:
            raise ValueError(f"{moment} is marked {name}, but {zone} is not on {name} then; give --timezone an offset")
    first, second = readings[0].timestamp(), readings[-1].timestamp()
    if first != second:
        problem = "occurs twice" if first < second else "does not occur"
        raise ValueError(
            f"{moment} {problem} in {zone}, as the clocks change; write its offset, or give one as --timezone"
        )
    return first


def _utc_of(seconds: float, scale: TimeScale) -> float:
    """A reading of that scale's clock, as seconds since 1970."""
    tai = seconds - _SECONDS_AHEAD_OF_TAI[scale.name]
    starts, offsets = _leap_seconds()
    return round(tai - offsets[max(0, bisect_right(starts, tai) - 1)], 2)


@cache
def timescale() -> Any:
    """Skyfield's, from its built-in tables. Skyfield is slow to load, so that waits until it is needed."""
    from skyfield.api import load

    return load.timescale(builtin=True)


@cache
def _leap_seconds() -> tuple[list[float], list[float]]:
    """When each of TAI's leads over UTC began, in TAI, and how large it is."""
    table = timescale()
    offsets = [float(offset) for offset in table.leap_offsets]
    starts = zip(table.leap_dates, offsets, strict=True)
    return [float(day - JULIAN_DATE_OF_1970) * 86_400 + offset for day, offset in starts], offsets
