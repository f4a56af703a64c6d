"""Reads a column of times in the format and on the time scale that its header names."""

import re
from bisect import bisect_right
from collections.abc import Callable
from datetime import UTC, tzinfo
from functools import cache

from relaysched.errors import UserError
from relaysched.sources.values.dates import DateReader
from relaysched.sources.values.quantities import SECONDS_IN, NumberReader
from relaysched.sources.values.read_options import ReadOptions, parse_zone

_DAY_S = 86_400
_JULIAN_DATE_OF_1970, _MODIFIED_BY, _GMAT_MODIFIED_BY = 2_440_587.5, 2_400_000.5, 2_430_000
_GPS_ZERO = 315_964_800
_SINCE_1970_FROM = 1e8
_ELAPSED = SECONDS_IN | {"epsec": 1, "epmin": 60, "ephr": 3600, "epday": _DAY_S, "epyr": 365.25 * _DAY_S, "miselap": 1}
# TDB stays within 2 ms of TT.
_AHEAD_OF_TAI = {"tai": 0, "a1": 0.034, "gps": -19, "tt": 32.184, "tdt": 32.184, "tdb": 32.184}
_SCALE_AND_FORM = re.compile(
    r"(?P<scale>utc|lcl|local|tai|a1|gps|tt|tdt|tdb)?[- ]?"
    r"(?P<form>g|gregorian|j|jfour|z|iso|iso-?ym?d|iso[- ]?8601|doy|epoch|unix|jd|jdate|mjd|modjdate|modjulian"
    r"|yyddd|yyyyddd|yyyymmdd|)"
)
_AMOUNT_OF_TIME = re.compile(
    r"(?:(?P<days>\d+)/)?(?P<rest>\d+:\d\d:\d\d(\.\d+)?|-?\d[\d.,' ]*(e[+-]?\d+)?[a-z]*)", re.I
)
_PATTERN = re.compile(r"(?:(yy)|(dd)|mm)[ymd]*[-/.:][ymd]+[-/.:][ymd]+([ t:]+hh?[hms:.]*)?")


class TimeFormat:
    """Raises ValueError if `unit`, the part of a header in brackets, is unknown or needs an option."""

    def __init__(self, unit: str, options: ReadOptions) -> None:
        self._unit, self._epoch = unit, options.epoch
        name = {"jed": "tt jd", "z": "utc"}.get(unit.lower(), unit.lower())
        self._elapsed_s = _ELAPSED.get(name)
        self._scale = self._form = ""
        self._zone: tzinfo | None = None
        if known := _SCALE_AND_FORM.fullmatch(name):
            self._scale, self._form = known["scale"] or "", known["form"]
            if self._scale in ("lcl", "local") and options.zone is None:
                raise ValueError("its times are local; say where with --timezone")
            if self._scale not in ("lcl", "local") and (self._scale or self._form.startswith(("iso-y", "yy"))):
                self._zone = UTC
        elif pattern := _PATTERN.fullmatch(name):
            self._form = "ymd" if pattern[1] else "dmy" if pattern[2] else "mdy"
        elif self._elapsed_s is None:
            try:
                self._zone = parse_zone(unit)
            except ValueError as error:
                raise ValueError(f"{error}, nor a known time format such as UTCG, ISO-YD, EpSec or JDate") from None

    def reader(self, dates: DateReader, numbers: NumberReader) -> Callable[[object], float]:
        """Of seconds since 1970. It raises ValueError for a bad cell, and UserError if no cell can be read."""
        if self._form in ("dmy", "mdy", "ymd"):
            dates = dates.in_order(self._form)

        def seconds(cell: object) -> float:
            shown = self._shown(cell, dates, numbers)
            return _utc_of_tai(shown - _AHEAD_OF_TAI[self._scale]) if self._scale in _AHEAD_OF_TAI else shown

        return seconds

    def _shown(self, cell: object, dates: DateReader, numbers: NumberReader) -> float:
        text = str(cell)
        if self._elapsed_s and (elapsed := _AMOUNT_OF_TIME.fullmatch(text)):
            # STK writes three decimals, and no thousands marks.
            numbers = numbers if self._unit.lower() in SECONDS_IN else NumberReader(None, [cell], "point")
            amount_s = int(elapsed["days"] or 0) * _DAY_S + numbers.seconds(elapsed["rest"], self._elapsed_s)
            since_1970 = self._unit.lower() in SECONDS_IN and amount_s >= _SINCE_1970_FROM and self._epoch is None
            return amount_s if since_1970 else self._after_epoch(amount_s)
        if re.fullmatch(r"\d+([.,]\d+)?", text):
            if (counted := self._counted(cell, dates, numbers)) is not None:
                return counted
        elif self._scale == "gps" and (match := re.fullmatch(r"(\d{3,4}):(\d+(?:\.\d+)?)", text)):
            return _GPS_ZERO + int(match[1]) * 7 * _DAY_S + float(match[2])
        elif self._form == "j":
            cell = re.sub(r"^(\d{1,3})/(\d\d)\b", lambda match: f"20{match[2]}-{match[1]:0>3}", text)
        return dates.seconds(cell, self._zone)

    def _counted(self, cell: object, dates: DateReader, numbers: NumberReader) -> float | None:
        """The time that a plain number stands for, or None if the header gives it no meaning of its own."""
        number = float(str(cell).replace(",", "."))
        if self._form in ("jd", "jdate", "mjd", "modjdate", "modjulian"):
            # GMAT counts its modified dates from 1941, so ours are below 50,000 there and above it elsewhere.
            by_gmat = self._scale and number < 50_000
            left_out = 0 if self._form.startswith("jd") else _GMAT_MODIFIED_BY if by_gmat else _MODIFIED_BY
            return _to_centiseconds((number + (left_out - _JULIAN_DATE_OF_1970)) * _DAY_S)
        if self._form == "yyyyddd":
            day, clock = f"{number:.6f}".split(".") if isinstance(cell, float) else (*str(cell).split("."), "")[:2]
            clock = clock.ljust(7, "0")
            return dates.seconds(f"{day[:4]}-{day[4:]} {clock[:2]}:{clock[2:4]}:{clock[4:6]}.{clock[6:]}", UTC)
        if self._form in ("yyddd", "yyyymmdd"):
            day = f"20{int(number) // 1000:02}-{int(number) % 1000:03}" if self._form == "yyddd" else str(int(number))
            return _to_centiseconds(dates.seconds(day, UTC) + number % 1 * _DAY_S)
        if self._scale == "gps" and self._form != "g":
            return _GPS_ZERO + number * (1.5 if self._form == "z" else 1)
        if self._epoch is not None and self._form in ("", "epoch") and number < _SINCE_1970_FROM:
            return self._after_epoch(numbers.number(cell))
        return None

    def _after_epoch(self, seconds: float) -> float:
        if self._epoch is None:
            raise UserError(f"its times are elapsed ({self._unit}); say since when with --epoch TIME")
        return self._epoch + round(seconds, 3)


def _to_centiseconds(seconds: float) -> float:
    """Eight decimals of a day miss a whole second by up to a millisecond, which must not cost a window that second."""
    return round(seconds, 2)


def _utc_of_tai(seconds: float) -> float:
    starts, offsets = _leap_seconds()
    return _to_centiseconds(seconds - offsets[max(0, bisect_right(starts, seconds) - 1)])


@cache
def _leap_seconds() -> tuple[list[float], list[float]]:
    """When each of TAI's leads over UTC began, in TAI, and how large it is."""
    from skyfield.api import load

    table = load.timescale(builtin=True)
    offsets = [float(offset) for offset in table.leap_offsets]
    starts = zip(table.leap_dates, offsets, strict=True)
    return [float(day - _JULIAN_DATE_OF_1970) * _DAY_S + offset for day, offset in starts], offsets
