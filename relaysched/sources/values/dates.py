"""Reads times as people and programs spell them, and refuses to guess."""

import calendar
import copy
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from string import ascii_letters
from typing import NamedTuple, Self

from relaysched.errors import warn
from relaysched.sources.values.digit_dates import CERTAIN, LIKELY, POSSIBLE, layout_fitting, read_digits
from relaysched.sources.values.read_options import DateOrder, ReadOptions
from relaysched.sources.values.zones import NeedsOption, Zone, seconds_of, zone_named

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]\.?m\b\.?)?"
    r"\s*[(\[]?(?P<zone>(?:utcg?|gmt)?\s*[+−-]\d{1,2}(?::?(?:00|30|45))?|[a-z]+(?:/[\w+-]+)*(?: time)?)?[)\]]?"
)
"""A time of day, perhaps with AM or PM and a zone."""
_CLOCK_AFTER_A_DATE = re.compile(rf"(?:(?<=\d)T|[\s,/:_-]+(?:at\s+)?){CLOCK}$", re.IGNORECASE)
_ISO = re.compile(r"[\dW-]{8,10}([T _](\d\d(:?\d\d)?|\d\d:?\d\d:?\d\d([.,]\d+)?)(Z|[+-]\d\d(:?(00|30|45))?)?)?")
_WEEKDAY = re.compile(rf"({'|'.join(_WEEKDAYS)})[a-z]*\.?,?(\s+|$)", re.IGNORECASE)
_REWRITTEN = (
    (re.compile(r"^(\d{4}:\d\d:\d\d):"), r"\1 "),  # 2028:03:04:09:00:00, whose date would pass for a clock time
    (re.compile(r"^([A-Za-z]{3} \d\d?) (\d\d:.+) (\d{4})$"), r"\1 \3 \2"),  # Mar 4 09:00:00 UTC 2028
    (re.compile(r"^(.*[+-]\d{4}) \([A-Za-z ]+\)$"), r"\1"),  # +0900 (JST)
)
DIGITS = re.compile(r"(\d+)([.,]\d+)?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.:年]\s?(\d{1,2})[-/.:月]\s?(\d{1,2})日?")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])\s?(\d{1,2})\2\s?(\d{4}|\d\d)(?!\d)")
_DAY_OF_YEAR = re.compile(r"(?P<year>\d{4})[-/:. ]?(?P<day>\d{3})|(?P<stk_day>\d{1,3})/(?P<stk_year>\d{4})")
_DAY_MONTH = re.compile(
    r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})\.?,?[-/ ]?(?P<year>\d{4}|\d\d)", re.I
)
_MONTH_DAY = re.compile(r"(?P<month>[a-z]{3,9})\.?[- ](?P<day>\d{1,2})(?:st|nd|rd|th)?,?[- ](?P<year>\d{4})", re.I)
_SPREADSHEET_DAY_ZERO = datetime.fromisoformat("1899-12-30")
_SPREADSHEET_DAYS = (25_569, 55_000)  # 1970 to 2050; modified Julian dates of our time lie above.
_SPREADSHEET_DAY_OF_2000 = 36_526
SECONDS_SINCE_1970, _MILLISECONDS_SINCE_1970 = (1e8, 1e10), (1e11, 1e13)


class WrittenTime(NamedTuple):
    """A time as its cell shows it, and the zone that the cell itself names."""

    moment: datetime
    zone: Zone | None = None
    is_count: bool = False
    """Seconds or milliseconds since 1970, which say nothing about the zone of other times."""


class DateReader:
    """For one file, whose `cells` settle each other: 31/05/2026 shows the order of day and month for all."""

    def __init__(self, options: ReadOptions, cells: Iterable[object] = (), name: str = "") -> None:
        self._option, self._name, self._cells = options.zone, name, list(cells)
        self._order: str | None = options.date_order or _order_shown_by(self._cells)
        self._layouts: dict[int, str | None] = {}
        # For a warning if the file has both: an "offset" that some time names, and a "bare" time that is taken as UTC.
        self._seen: dict[str, object] = {}

    def in_order(self, order: str) -> Self:
        """For a column whose header spells the order out, as DD/MM/YYYY does."""
        reader = copy.copy(self)
        reader._order = order
        return reader

    def seconds(self, cell: object, stated: Sequence[Zone] = ()) -> float:
        """Seconds since 1970. `stated` are the zones that the file gives for it. Raises ValueError with the cause."""
        return self.seconds_at(self.written(cell), stated)

    def seconds_at(self, time: WrittenTime, stated: Sequence[Zone] = ()) -> float:
        try:
            if isinstance(time.zone, tzinfo):
                if time.zone != UTC:
                    self._note("offset", time.zone)
                return time.moment.replace(tzinfo=time.zone).timestamp()
            if not (time.zone or stated or self._option):
                self._note("bare", time.moment)
            return seconds_of(time.moment, [time.zone, *stated] if time.zone else stated, self._option)
        except OverflowError:
            raise ValueError(f"{time.moment} is out of range") from None

    def written(self, cell: object) -> WrittenTime:
        text = " ".join(str(cell).split())
        try:
            if digits := DIGITS.fullmatch(text):
                return self._from_digits(text, len(digits[1]))
            if _ISO.fullmatch(text):
                with suppress(ValueError):
                    moment = datetime.fromisoformat(text)
                    return WrittenTime(moment.replace(tzinfo=None), moment.tzinfo)
            return self._from_words(text)
        except OverflowError:
            raise ValueError(f"{cell!r:.60} is out of range") from None

    def _note(self, kind: str, example: object) -> None:
        if kind not in self._seen:
            self._seen[kind] = example
            if len(self._seen) == 2:
                warn(
                    f"{self._name}: {self._seen['bare']} names no zone and is taken as UTC, though other times are in "
                    f"{self._seen['offset']}; if that is wrong, use --timezone"
                )

    def _from_digits(self, text: str, length: int) -> WrittenTime:
        text = re.sub(r"[.,]0+$", "", text)
        layout = layout_fitting([text], CERTAIN) or self._layout_of_all(text, length)
        if layout and len(text) > length and not layout.endswith("SS"):
            layout = None  # Its decimals may be a fraction, or the clock time.
        moment = read_digits(text, layout) if layout else None
        return WrittenTime(moment) if moment else time_of_count(float(text.replace(",", ".")))

    def _layout_of_all(self, text: str, length: int) -> str | None:
        """A count rarely looks like a date, so it is taken for one only if all numbers of its length do."""
        if length not in self._layouts:
            matches = filter(None, (DIGITS.fullmatch(str(cell)) for cell in self._cells))
            texts = [text, *(match[0] for match in matches if len(match[1]) == length)]
            layout = layout_fitting(texts, (*LIKELY, *POSSIBLE))
            is_spreadsheet_day = length == 5 and float(text[:5]) >= _SPREADSHEET_DAY_OF_2000
            if layout in POSSIBLE and not is_spreadsheet_day:
                remedy = f"write dates, or put ({layout}) or (unix) in the header"
                raise NeedsOption(f"{text} may be a count or a date as {layout}; {remedy}")
            if layout in LIKELY:
                warn(f"times such as {text} are read as {layout}; if they count from 1970, put (unix) in the header")
            self._layouts[length] = layout if layout in LIKELY else None
        return self._layouts[length]

    def _from_words(self, text: str) -> WrittenTime:
        weekday = _WEEKDAY.match(text)
        rest = text[weekday.end() :] if weekday else text
        for pattern, plainer in _REWRITTEN:
            if match := pattern.match(rest):
                rest = match.expand(plainer) + rest[match.end() :]
        clock = _CLOCK_AFTER_A_DATE.search(rest)
        parts = _date_in(rest[: clock.start()] if clock else rest, self._order)
        if parts is None or (clock and re.fullmatch(r"[+-]\d\d:\d\d", clock[0])):
            problem = "has no date" if re.fullmatch(CLOCK, text, re.IGNORECASE) else "is not a time"
            raise ValueError(f"{text!r:.60} {problem}; write it like 2026-05-31T04:26:06Z")
        try:
            midnight = datetime.combine(date(*parts), datetime.min.time())
            if weekday and weekday_in(text) != midnight.weekday():
                raise ValueError(f"{midnight:%Y-%m-%d} is a {midnight:%A}")
            return on_day(midnight, clock) if clock else WrittenTime(midnight)
        except ValueError as error:
            raise ValueError(f"{text!r:.60} is not a real time: {error}") from None


@lru_cache(maxsize=1024)
def _date_in(text: str, order: str | None) -> tuple[int, int, int] | None:
    """Year, month and day. Many rows of a file share their date."""
    if match := _YEAR_FIRST.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return int(match[1]), int(match[2]), int(match[3])
    if match := _YEAR_LAST.fullmatch(text):
        return _numbered_date(match, order)
    if match := _DAY_OF_YEAR.fullmatch(text):
        year, day = int(match["year"] or match["stk_year"]), int(match["day"] or match["stk_day"])
        if not 1 <= day <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {day}")
        found = date(year, 1, 1) + timedelta(days=day - 1)
        return found.year, found.month, found.day
    if match := _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text):
        for number, name in enumerate(_MONTHS, start=1):
            if name.startswith(match["month"].lower()):
                return _full_year(match["year"]), number, int(match["day"])
    return None


def _numbered_date(match: re.Match[str], order: str | None) -> tuple[int, int, int]:
    first, second, year = int(match[1]), int(match[3]), _full_year(match[4])
    order = order or _order_of(match) or ("dmy" if match[2] == "." else None)
    if order is None and (first != second or len(match[4]) == 2):
        raise ValueError(f"{match[0]!r} can be read in several orders; settle it with --date-order dmy, mdy or ymd")
    if order == "ymd" and len(match[4]) == 2:
        return _full_year(match[1]), second, int(match[4])
    return (year, first, second) if order == "mdy" else (year, second, first)


def on_day(midnight: datetime, clock: re.Match[str]) -> WrittenTime:
    """`clock` is a match of `CLOCK`."""
    return WrittenTime(midnight + time_of_day(clock), zone_named(clock["zone"].strip()) if clock["zone"] else None)


def weekday_in(text: str) -> int | None:
    """The weekday that the text begins with, from 0 for Monday."""
    return _WEEKDAYS.index(match[1].lower()) if (match := _WEEKDAY.match(text)) else None


def could_be_a_spreadsheet_day(cell: object) -> bool:
    return bool(re.fullmatch(r"\d{5}([.,]0*)?", str(cell))) and int(str(cell)[:5]) < _SPREADSHEET_DAYS[1]


def _order_of(match: re.Match[str]) -> DateOrder | None:
    if int(match[3]) > 12:
        return "mdy"
    # 26/05/31 could still begin with its year.
    return "dmy" if int(match[1]) > 12 and len(match[4]) == 4 else None


def _order_shown_by(cells: Iterable[object]) -> DateOrder | None:
    matches = (_YEAR_LAST.match(cell.lstrip(ascii_letters + " ,.")) for cell in cells if isinstance(cell, str))
    orders = {_order_of(match) for match in matches if match} - {None}
    return orders.pop() if len(orders) == 1 else None


def _full_year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) <= 2 else 0)


def time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), float((clock["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (hour, minute, second) > ((12, 59, 61) if clock["half"] else (24, 0, 0)):
        raise ValueError("the clock time is out of range")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"][0] in "pP" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def time_of_count(number: float) -> WrittenTime:
    """Its size tells whether it counts a spreadsheet's days, or seconds or milliseconds since 1970."""
    if _SPREADSHEET_DAYS[0] <= number < _SPREADSHEET_DAYS[1]:
        # A day's fraction never lands exactly on a second.
        return WrittenTime(_SPREADSHEET_DAY_ZERO + timedelta(seconds=round(number * 86_400)))
    for (low, high), per_second in ((SECONDS_SINCE_1970, 1), (_MILLISECONDS_SINCE_1970, 1000)):
        if low <= number < high:
            return time_since_1970(number / per_second)
    raise ValueError(f"{number:g} is neither seconds since 1970 nor a spreadsheet date; elapsed seconds need --epoch")


def time_since_1970(seconds: float) -> WrittenTime:
    try:
        return WrittenTime(datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None), UTC, is_count=True)
    except (OverflowError, OSError, ValueError):
        raise ValueError(f"{seconds:g} s after 1970 is out of range") from None
