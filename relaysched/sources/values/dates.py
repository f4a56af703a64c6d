"""Reads times as people and programs spell them, and refuses to guess."""

import calendar
import copy
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Self

from relaysched.sources.values.read_options import DateOrder, ReadOptions, parse_zone

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_CLOCK = re.compile(
    r"(?:(?<=\d)T|[\s,/:_-]+(?:at\s+)?)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>z|(?:utcg?|gmt)?\s*[+-]\d{1,2}(?::?\d\d)?|utcg?|gmt)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.:年]\s?(\d{1,2})[-/.:月]\s?(\d{1,2})日?")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])\s?(\d{1,2})\2\s?(\d{4}|\d\d)(?!\d)")
_DAY_OF_YEAR = re.compile(r"(?P<year>\d{4})[-/:. ]?(?P<day>\d{3})|(?P<stk_day>\d{1,3})/(?P<stk_year>\d{4})")
_DAY_MONTH = re.compile(
    r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})\.?,?[-/ ]?(?P<year>\d{4}|\d\d)", re.I
)
_MONTH_DAY = re.compile(r"(?P<month>[a-z]{3,9})\.?[- ](?P<day>\d{1,2})(?:st|nd|rd|th)?,?[- ](?P<year>\d{4})", re.I)
_SPREADSHEET_DAY_ZERO = datetime.fromisoformat("1899-12-30")
_SPREADSHEET_DAYS = (25_569, 55_000)  # 1970 to 2050; modified Julian dates of our time lie above.
_EPOCH_SECONDS, _EPOCH_MILLISECONDS = (1e8, 1e10), (1e11, 1e13)


class DateReader:
    """For one file: a date such as 31/05/2026 settles the order of day and month for all its others."""

    def __init__(self, options: ReadOptions, cells: Iterable[object] = ()) -> None:
        self._zone = options.zone or UTC
        self._order: str | None = options.date_order or _order_shown_by(cells)

    def in_order(self, order: str) -> Self:
        """For a column whose header spells the order out, as DD/MM/YYYY does."""
        reader = copy.copy(self)
        reader._order = order
        return reader

    def seconds(self, cell: object, zone: tzinfo | None = None) -> float:
        """Seconds since 1970. `zone` is what a column's header says. Raises ValueError with the cause."""
        try:
            moment = self._moment(cell)
        except OverflowError:
            raise ValueError(f"{cell!r:.60} is out of range") from None
        return moment.timestamp() if moment.tzinfo else _localised(moment, zone or self._zone)

    def _moment(self, cell: object) -> datetime:
        if isinstance(cell, datetime):
            return cell
        if isinstance(cell, date):
            return datetime.fromisoformat(cell.isoformat())
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return _from_number(cell)
        text = " ".join(str(cell).split())
        if re.fullmatch(r"\d+([.,]\d+)?", text) and not re.fullmatch(r"20\d{5}", text):
            return _from_number(float(text.replace(",", ".")))
        # Every field of this form has a colon before it, so the date would pass for a clock time.
        text = re.sub(r"^(\d{4}:\d\d:\d\d):", r"\1 ", text)
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            return self._spelt(_WEEKDAY.sub("", text))

    def _spelt(self, text: str) -> datetime:
        clock = _CLOCK.search(text)
        parts = self._date(text[: clock.start()] if clock else text)
        if parts is None:
            raise ValueError(f"{text!r:.60} is not a time; write it like 2026-05-31T04:26:06Z")
        try:
            midnight = datetime(*parts, tzinfo=parse_zone(clock["zone"]) if clock and clock["zone"] else None)
            return midnight + _time_of_day(clock) if clock else midnight
        except ValueError as error:
            raise ValueError(f"{text!r:.60} is not a real time: {error}") from None

    def _date(self, text: str) -> tuple[int, int, int] | None:
        if match := _YEAR_FIRST.fullmatch(text):
            return int(match[1]), int(match[2]), int(match[3])
        if match := _YEAR_LAST.fullmatch(text):
            return self._numbered_date(match)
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

    def _numbered_date(self, match: re.Match[str]) -> tuple[int, int, int]:
        first, second, year = int(match[1]), int(match[3]), _full_year(match[4])
        order = self._order or _order_of(match) or ("dmy" if match[2] == "." else None)
        if order is None and (first != second or len(match[4]) == 2):
            raise ValueError(f"{match[0]!r} can be read in several orders; settle it with --date-order dmy, mdy or ymd")
        if order == "ymd" and len(match[4]) == 2:
            return _full_year(match[1]), second, int(match[4])
        return (year, first, second) if order == "mdy" else (year, second, first)


def could_be_a_spreadsheet_day(cell: object) -> bool:
    return bool(re.fullmatch(r"\d{5}([.,]0*)?", str(cell))) and int(str(cell)[:5]) < _SPREADSHEET_DAYS[1]


def _order_of(match: re.Match[str]) -> DateOrder | None:
    if int(match[3]) > 12:
        return "mdy"
    # 26/05/31 could still begin with its year.
    return "dmy" if int(match[1]) > 12 and len(match[4]) == 4 else None


def _order_shown_by(cells: Iterable[object]) -> DateOrder | None:
    matches = (_YEAR_LAST.match(cell.strip()) for cell in cells if isinstance(cell, str))
    orders = {_order_of(match) for match in matches if match} - {None}
    return orders.pop() if len(orders) == 1 else None


def _full_year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) <= 2 else 0)


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), float((clock["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (hour, minute, second) > ((12, 59, 61) if clock["half"] else (24, 0, 0)):
        raise ValueError("the clock time is out of range")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"][0] in "pP" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _from_number(number: float) -> datetime:
    if number % 1 == 0 and re.fullmatch(r"20\d\d[01]\d[0-3]\d(\d{4}|\d{6})?", digits := str(int(number))):
        return datetime.fromisoformat(f"{digits[:8]}T{digits[8:] or '00'}")
    if _SPREADSHEET_DAYS[0] <= number < _SPREADSHEET_DAYS[1]:
        # A day's fraction never lands exactly on a second.
        return _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(number * 86_400))
    for (low, high), per_second in ((_EPOCH_SECONDS, 1), (_EPOCH_MILLISECONDS, 1000)):
        if low <= number < high:
            return datetime.fromtimestamp(number / per_second, UTC)
    raise ValueError(f"{number:g} is neither seconds since 1970 nor a spreadsheet date; elapsed seconds need --epoch")


def _localised(moment: datetime, zone: tzinfo) -> float:
    first, second = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if first != second:
        problem = "occurs twice" if first < second else "does not occur"
        raise ValueError(
            f"{moment} {problem} in {zone}, as the clocks change; write its offset, or give one as --timezone"
        )
    return first
