"""Reads the times in a table's rows, each in the zone that the file states for it.

The most specific statement counts: the cell's, its header's, the row's `timezone` cell, the header of the span's
other end or of the date, and a title's. Then comes `--timezone`, and without that whatever else the file shows.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from relaysched.errors import warn
from relaysched.sources.layout.grids import Row
from relaysched.sources.tables.columns import DATE, PEAK, REMARK, SPAN_LISTS, SPANS, TIMES
from relaysched.sources.tables.table import Table
from relaysched.sources.values.dates import CLOCK, DateReader, WrittenTime, on_day, time_of_day
from relaysched.sources.values.quantities import NumberReader
from relaysched.sources.values.read_options import ReadOptions
from relaysched.sources.values.time_formats import TimeFormat
from relaysched.sources.values.zone_remarks import RemarkedZones, hint_in_notes
from relaysched.sources.values.zones import NeedsOption, TimeScale, UnclearZone, Zone, zone_in_force, zone_named

Cells = Mapping[str, object]
"""A row's filled cells, by field."""
_CLOCK_ONLY = re.compile(CLOCK, re.IGNORECASE)
_BETWEEN = re.compile(r"(?:between |from )?(.+?:\d\d[ apm.]*?)\s*(?:-|–|—|to|and|\.\.)\s*(.+)", re.IGNORECASE)
_DAY, _SUSPICIOUSLY_LONG = timedelta(days=1), timedelta(hours=22)


class TimeReader:
    def __init__(self, table: Table, numbers: NumberReader, options: ReadOptions) -> None:
        self._table, self._numbers, self._options = table, numbers, options
        self._dates = DateReader(options, table.cells((*TIMES, DATE)), table.grid.name)
        self._remarked = RemarkedZones(table.remarks, [row.number for row in table.rows])
        self._remarks_told: set[str] = set()
        self._formats: dict[str, TimeFormat] = {}
        for column in (*table.passed_over, *table.used):
            if column.field and column.field in (*TIMES, *SPAN_LISTS, DATE, PEAK, "between"):
                self._formats[column.field] = TimeFormat("")
                with suppress(ValueError):  # Only a column that is passed over can have an unknown format here.
                    self._formats[column.field] = TimeFormat(column.unit)
        self._partners = {field: _partners_of(field, self._formats) for field in self._formats}
        self._zones_of_partners = {
            field: [zone for partner in partners if (zone := self._formats[partner].zone)]
            for field, partners in self._partners.items()
        }
        self._read_as = {field: self._format_to_read(field) for field in self._formats}
        self._elsewhere = self._zone_shown_elsewhere()

    def seconds(self, field: str, cells: Cells, row: Row) -> float:
        """Raises ValueError with the cause."""
        time = self.written(field, cells)
        if field == "until" and not re.search(r"\d:\d", str(cells[field])) and time.moment == _midnight(time):
            time = time._replace(moment=time.moment + _DAY - timedelta(seconds=1))  # The last day counts.
        if field == "end" and DATE in cells and "start" in cells and _CLOCK_ONLY.fullmatch(str(cells[field])):
            start = self.written("start", cells).moment
            if time.moment.date() > start.date() and time.moment - start > _SUSPICIOUSLY_LONG:
                warn(f"{self._table.grid.place(row)}: it ends on the next day; or are its start and end swapped?")
        return self._dates.seconds_at(time, () if isinstance(time.zone, tzinfo) else self._zones(field, cells, row))

    def seconds_in_list(self, field: str, cell: object, cells: Cells, row: Row) -> float:
        """Of a time within a cell that lists spans."""
        return self._dates.seconds(cell, self._zones(field, cells, row))

    def written(self, field: str, cells: Cells) -> WrittenTime:
        clock = _CLOCK_ONLY.fullmatch(str(cells[field])) if DATE in cells and field != DATE else None
        if not clock:
            return self._read_as[field].written(cells[field], self._dates, self._numbers, self._options.epoch)
        if not self.shares_zone_with_date(field):
            raise ValueError("its header and the date's name different zones, so its day is not known")
        day = self.written(DATE, cells)
        time = on_day(_midnight(day), clock)
        time = time._replace(zone=time.zone or day.zone)
        # A span that begins before midnight may go on after it.
        span = next((span for span in SPANS if field in span), (field,))
        first = next(one for one in span if one in cells)
        if first != field and time.moment < self.written(first, cells).moment:
            return time._replace(moment=time.moment + _DAY)
        return time

    def shares_zone_with_date(self, field: str) -> bool:
        return len({self._formats[field].zone, self._formats[DATE].zone} - {None}) < 2

    def daily_window(self, cells: Cells, row: Row, earliest: float) -> tuple[float, int]:
        """For `between` such as 06:00-08:00: when it first opens from `earliest` on, and its length."""
        match = _BETWEEN.fullmatch(str(cells["between"]))
        opens, closes = (_CLOCK_ONLY.fullmatch(text) for text in match.groups()) if match else (None, None)
        if not (opens and closes) or opens["zone"] or closes["zone"] or bool(opens["half"]) != bool(closes["half"]):
            raise ValueError(f"{cells['between']!r:.60} is not two times of day such as 06:00-08:00")
        zones = self._zones("between", cells, row)
        zone = zone_in_force(zones, self._options.zone)
        if isinstance(zone, TimeScale):
            raise ValueError(f"a daily window needs a time zone, not {zone.name}")
        now = datetime.fromtimestamp(earliest, zone).replace(tzinfo=None)
        first = _midnight(WrittenTime(now)) + time_of_day(opens)
        length = (time_of_day(closes) - time_of_day(opens)) % _DAY or _DAY
        return self._dates.seconds_at(WrittenTime(first + _DAY * (first < now)), zones), round(length.total_seconds())

    def zone_with_clock_changes(self, cells: Cells, row: Row) -> str | None:
        """The IANA name of the zone in which the row repeats, if it has one."""
        field = next((field for field in ("between", "earliest", "start") if field in cells), None)
        stated = _zone_of_row(cells) or (self._stated(field, cells, row) if field else [])
        with suppress(NeedsOption):
            zone = zone_in_force(stated, self._options.zone)
            return zone.key if isinstance(zone, ZoneInfo) else None
        return None

    def _format_to_read(self, field: str) -> TimeFormat:
        """The column's own, or else a partner's: `Start (EpSec)` also says how the end is written."""
        formats = (self._formats[one] for one in (field, *self._partners[field]) if one != DATE)
        return next((one for one in formats if one.has_form), self._formats[field])

    def _zones(self, field: str, cells: Cells, row: Row) -> list[Zone]:
        stated = self._stated(field, cells, row)
        if stated or self._options.zone:
            return stated
        for partner in self._partners[field]:
            with suppress(ValueError):
                if partner in cells and (time := self.written(partner, cells)).zone and not time.is_count:
                    return [time.zone]
        return self._elsewhere

    def _stated(self, field: str, cells: Cells, row: Row) -> list[Zone]:
        own = [zone] if (zone := self._formats[field].zone) else []
        try:
            stated = own + _zone_of_row(cells) + self._zones_of_partners[field]
        except ValueError:
            # Beside headers that name their zone, a column "zone" may be about anything.
            if not (stated := own + self._zones_of_partners[field]):
                raise
        if remarked := self._remarked.at(row.number):
            stated.append(remarked.zone)
            quoted = f"{remarked.remark.text!r:.60}"
            if not isinstance(remarked.zone, UnclearZone) and quoted not in self._remarks_told:
                self._remarks_told.add(quoted)
                name = remarked.zone.name if isinstance(remarked.zone, TimeScale) else remarked.zone
                if zone_in_force(stated, self._options.zone) == remarked.zone:
                    self._options.tell(f"{self._table.grid.name}: times are read in {name}, as {quoted} says")
                else:
                    warn(f"{self._table.place}: {quoted} names {name}, but the columns' own zone is used")
        return stated

    def _zone_shown_elsewhere(self) -> list[Zone]:
        """For a time about which nothing is stated, and no option given."""
        zones = {form.zone for form in self._formats.values() if form.zone}
        if len(zones) > 1:
            return [UnclearZone("", "it names no zone, and the other columns differ in theirs")]
        if zones or self._options.zone:
            return [*zones]
        hint = self._remarked.hint or hint_in_notes(self._table.cells([REMARK]))
        return [hint] if hint else []


def _partners_of(field: str, present: Mapping[str, object]) -> list[str]:
    """The columns that share a zone and a format with this one, the nearest first."""
    span = [one for span in SPANS if field in (*span, *SPAN_LISTS) for one in span]
    others = sorted((one for one in span if one != field), key=lambda one: one not in ("start", "end"))
    return [one for one in (*others, DATE) if one in present and one != field]


def _zone_of_row(cells: Cells) -> list[Zone]:
    if "timezone" not in cells:
        return []
    # A column of offsets may give them without a sign.
    return [zone_named(re.sub(r"^(?=\d)", "+", str(cells["timezone"])))]


def _midnight(time: WrittenTime) -> datetime:
    return time.moment.replace(hour=0, minute=0, second=0, microsecond=0)
