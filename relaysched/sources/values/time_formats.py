"""Reads a column of times in the format, and in the zone or on the time scale, that its header names."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from relaysched.sources.values.dates import (
    DIGITS,
    SECONDS_SINCE_1970,
    DateReader,
    WrittenTime,
    time_of_count,
    time_since_1970,
)
from relaysched.sources.values.digit_dates import LAYOUT, read_digits
from relaysched.sources.values.quantities import SECONDS_IN, NumberReader
from relaysched.sources.values.zones import JULIAN_DATE_OF_1970, NeedsOption, TimeScale, Zone, zone_named

_DAY_S = 86_400
_MODIFIED_BY, _GMAT_MODIFIED_BY = 2_400_000.5, 2_430_000
_GPS, _GPS_ZERO = TimeScale("GPS"), 315_964_800
_SINCE_1970_FROM = SECONDS_SINCE_1970[0]
_ELAPSED = SECONDS_IN | {"epsec": 1, "epmin": 60, "ephr": 3600, "epday": _DAY_S, "epyr": 365.25 * _DAY_S, "miselap": 1}
_JULIAN = ("jd", "jdate", "mjd", "modjdate", "modjulian")
_SCALE_AND_FORM = re.compile(
    r"(?P<scale>utc|lcl|local|tai|a1|gps|tt|tdt|tdb)?[- ]?"
    rf"(?P<form>g|gregorian|j|jfour|z|iso|iso-?ym?d|iso[- ]?8601|doy|epoch|unix|{'|'.join(_JULIAN)}|)"
)
_AMOUNT_OF_TIME = re.compile(
    r"(?:(?P<days>\d+)/)?(?P<rest>\d+:\d\d:\d\d(\.\d+)?|-?\d[\d.,' ]*(e[+-]?\d+)?[a-z]*)", re.I
)
# Such as DD/MM/YYYY hh:mm, YYYYDDDhhmmss or hh:mm:ss, with perhaps a zone before or after it.
_PATTERN = re.compile(
    rf"\b(?:(?P<digits>{LAYOUT.pattern})|(?P<first>yy|dd|mm)[ymd]*[-/.:][ymd]+[-/.:][ymd]+([ t:]+hh?[hms:.]*)?"
    r"|hh?:[hms:.]+)\b",
    re.IGNORECASE,
)
_ORDER_BY_FIRST = {"yy": "ymd", "dd": "dmy", "mm": "mdy", "": ""}
_OF_STK = ("YYDDD", "YYYYDDD", "YYYYMMDD")


class TimeFormat:
    """What `unit`, the part of a header in brackets, says about a column's times. Raises ValueError if unknown."""

    def __init__(self, unit: str) -> None:
        name = {"jed": "tt jd", "z": "utc"}.get(unit.lower(), unit.lower())
        self.zone: Zone | None = None
        self._unit, self._form, self._elapsed_s = unit, "", _ELAPSED.get(name)
        if known := _SCALE_AND_FORM.fullmatch(name):
            self._form, self._names_scale = known["form"], bool(known["scale"])
            if known["scale"] or self._form.startswith(("iso-y", *_JULIAN)):
                self.zone = zone_named(known["scale"] or "UTC")
        elif self._elapsed_s is None:
            self._read_pattern_and_zone(unit)

    def _read_pattern_and_zone(self, unit: str) -> None:
        if pattern := _PATTERN.search(unit):
            self._form = (pattern["digits"] or "").upper() or _ORDER_BY_FIRST[(pattern["first"] or "").lower()]
            self.zone = UTC if self._form in _OF_STK else None
        if rest := _PATTERN.sub("", unit).strip(" ,;"):
            self.zone = _zone_in_header(rest)

    @property
    def has_form(self) -> bool:
        """Whether the header says how the times are written, and not only in which zone."""
        return bool(self._form or self._elapsed_s)

    def written(self, cell: object, dates: DateReader, numbers: NumberReader, epoch: int | None) -> WrittenTime:
        text = str(cell)
        if self._elapsed_s and (elapsed := _AMOUNT_OF_TIME.fullmatch(text)):
            # STK writes three decimals, and no thousands marks.
            numbers = numbers if self._unit.lower() in SECONDS_IN else NumberReader(None, [cell], "point")
            amount_s = int(elapsed["days"] or 0) * _DAY_S + numbers.seconds(elapsed["rest"], self._elapsed_s)
            since_1970 = self._unit.lower() in SECONDS_IN and amount_s >= _SINCE_1970_FROM and epoch is None
            return time_since_1970(amount_s) if since_1970 else self._after(epoch, amount_s)
        if DIGITS.fullmatch(text):
            number = float(text.replace(",", "."))
            if time := self._from_number(f"{cell:.6f}" if self._form == "YYYYDDD" and cell == number else text, number):
                return time
            if epoch is not None and self._form in ("", "epoch") and number < _SINCE_1970_FROM:
                return self._after(epoch, numbers.number(cell))
            if self._form in ("unix", "epoch"):
                return time_of_count(number)
        elif self.zone == _GPS and (week := re.fullmatch(r"(\d{3,4}):(\d+(?:\.\d+)?)", text)):
            return _clock_time(_GPS_ZERO + int(week[1]) * 7 * _DAY_S + float(week[2]))
        elif self._form == "j":
            cell = re.sub(r"^(\d{1,3})/(\d\d)\b", lambda match: f"20{match[2]}-{match[1]:0>3}", text)
        return (dates.in_order(self._form) if self._form in ("dmy", "mdy", "ymd") else dates).written(cell)

    def _from_number(self, text: str, number: float) -> WrittenTime | None:
        """None if the header gives a plain number no meaning of its own."""
        if self._form in _JULIAN:
            # GMAT counts its modified dates from 1941, so today's are below 50,000 there and above it elsewhere.
            by_gmat = self._names_scale and number < 50_000
            left_out = 0 if self._form.startswith("jd") else _GMAT_MODIFIED_BY if by_gmat else _MODIFIED_BY
            return _clock_time((number + (left_out - JULIAN_DATE_OF_1970)) * _DAY_S)
        if LAYOUT.fullmatch(layout := self._form):
            if layout == "YYYYDDD":  # STK's has the clock time as its decimals.
                day, _, clock = text.replace(",", ".").partition(".")
                text, layout = f"{day}{clock[:6]:0<6}.{clock[6:]}", "YYYYDDDHHMMSS"
            if not (moment := read_digits(text, layout)):
                raise ValueError(f"{number:.15g} is not a time as {self._form}")
            return WrittenTime(moment)
        if self.zone == _GPS and self._form != "g":
            return _clock_time(_GPS_ZERO + number * (1.5 if self._form == "z" else 1))
        return None

    def _after(self, epoch: int | None, seconds: float) -> WrittenTime:
        if epoch is None:
            raise NeedsOption(f"its times are elapsed ({self._unit}); say since when with --epoch TIME")
        return time_since_1970(epoch + round(seconds, 3))


def _zone_in_header(text: str) -> Zone:
    if text in ("CET", "EET", "WET", "MET", "EST", "MST", "HST"):  # The tz database has zones of these names.
        return ZoneInfo(text)
    with suppress(ValueError):
        return zone_named(text)
    raise ValueError(f"{text!r} is neither a time zone such as UTC+8 nor a time format such as UTCG, EpSec or JDate")


def _clock_time(seconds: float) -> WrittenTime:
    """What the column's clock shows so long after it showed 1970.

    Eight decimals of a day miss a whole second by up to a millisecond, which must not cost a window that second.
    """
    try:
        return WrittenTime(datetime.fromisoformat("1970-01-01") + timedelta(seconds=round(seconds, 2)))
    except OverflowError:
        raise ValueError("the time is out of range") from None
