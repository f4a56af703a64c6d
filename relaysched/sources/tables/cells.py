"""Turns the cells of a row into the values of its fields."""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from relaysched.errors import UserError, warn
from relaysched.sources.layout.grids import Row
from relaysched.sources.tables.columns import (
    AMOUNTS_OF_DATA,
    DURATIONS,
    NAME_LISTS,
    PARTS_OF_A_TIME,
    SPAN_LISTS,
    TIMES,
    Column,
)
from relaysched.sources.tables.contradictions import SpanCheck
from relaysched.sources.tables.row_times import Cells, TimeReader
from relaysched.sources.tables.table import Table
from relaysched.sources.values.dates import could_be_a_spreadsheet_day
from relaysched.sources.values.quantities import SECONDS_IN, NumberReader, flag, parts_in
from relaysched.sources.values.read_options import ReadOptions
from relaysched.sources.values.zones import NeedsOption

_NUMBERS = ("priority", "max_pieces", "beam", "piece")
_FLAGS = ("splittable", "emergency", "pinned", "protected")
_SPAN_WITH_SPACES = re.compile(r"(.+?)\s+(\d\S{9,})(?:\s+|/)(\d\S{9,})(?:\s+(\d+))?")
_DURATIONS_IN = re.compile(rf"durations?(?: are| is| given)* in ({'|'.join(SECONDS_IN)})\b", re.IGNORECASE)
_NO_REPEAT = ("no", "none", "never", "once", "-")
_DAY_S = 86_400
_LONGEST_SPAN_IN_WHOLE_DAYS = 100


class RowReader:
    """For one table, whose cells together settle how its dates and numbers are written."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table = table
        # `between` is read last, since it moves the start that the others give.
        in_order = sorted(table.used, key=lambda column: column.field == "between")
        self._columns = {column.field or "": self._with_unit(column) for column in in_order}
        numbers = table.cells(DURATIONS + AMOUNTS_OF_DATA + _NUMBERS + TIMES)
        self._numbers = NumberReader(options.decimal, numbers, table.grid.usual_decimal)
        self._times = TimeReader(table, self._numbers, options)
        self._check = SpanCheck([*self._columns.values(), *table.passed_over], self._times, self._numbers)
        self._readers = {field: self._reader(field, column) for field, column in self._columns.items()}
        bare = {field for field, column in self._columns.items() if not column.unit and options.epoch is None}
        self._spans_without_unit = [span for span in (("start", "end"), ("earliest", "latest")) if bare >= {*span}]
        for column in self._columns.values():
            self._warn_of_assumed_unit(column)

    def read(self, row: Row) -> tuple[dict[str, Any], list[str]]:
        """The fields whose cells are filled, and what is wrong with any of them."""
        cells = self._cells(row)
        self._refuse_seconds_as_days(cells)
        resets = "change" in str(cells.get("type", "")).lower()
        fields: dict[str, Any] = {}
        faults = []
        for field in cells:
            try:
                is_reset = resets and str(cells[field]).lower() == "null"
                fields |= {field: None} if is_reset else self._read_cell(field, cells, row, fields)
            except NeedsOption as error:
                raise UserError(f"{self._table.place}: column {self._columns[field].header!r}: {error}") from None
            except (ValueError, OverflowError) as error:
                fields[field] = None
                cause = f"{cells[field]!r:.60} is out of range" if isinstance(error, OverflowError) else error
                faults.append(f"{self._columns[field].header}: {cause}")
        try:
            if fields.get("every_s") and not faults and (zone := self._times.zone_with_clock_changes(cells, row)):
                fields["timezone"] = zone
        except ValueError as error:
            faults.append(f"timezone: {error}")
        return fields, faults

    def contradictions(self, row: Row, fields: dict[str, Any]) -> list[str]:
        """For a row that `read` found no fault in, and whose start and end are those of one span."""
        return list(self._check.faults(fields, self._cells(row), row)) if self._check.columns else []

    def _cells(self, row: Row) -> Cells:
        cells = {field: cell for field, column in self._columns.items() if (cell := row.cell(column.at)) != ""}
        if "every_s" in cells and str(cells["every_s"]).lower() in _NO_REPEAT:
            del cells["every_s"]
        return cells

    def _read_cell(self, field: str, cells: Cells, row: Row, earlier: dict[str, Any]) -> dict[str, Any]:
        """The fields that one cell gives. The date and the zone give none, since they are part of the times."""
        if field in TIMES:
            return {field: self._times.seconds(field, cells, row)}
        if field in SPAN_LISTS:
            return {field: _spans(cells[field], partial(self._times.seconds_in_list, field, cells=cells, row=row))}
        if field == "between":
            start = next((name for name in ("earliest", "start") if earlier.get(name)), None)
            if start is None or "window_s" in cells:
                raise ValueError("it needs an earliest, and takes the place of a window")
            opens, length_s = self._times.daily_window(cells, row, earlier[start])
            return {start: opens, "window_s": length_s, "every_s": earlier.get("every_s", _DAY_S)}
        if field == "timezone" and not cells.keys() & TIMES:
            return {field: str(cells[field])}
        return {} if field in PARTS_OF_A_TIME else {field: self._readers[field](cells[field])}

    def _with_unit(self, column: Column) -> Column:
        """A title may give the unit that a header lacks, as in "Durations in minutes"."""
        if column.field in DURATIONS and column.field != "every_s" and not column.unit:
            stated = (match[1] for remark in self._table.remarks if (match := _DURATIONS_IN.search(remark.text)))
            return column._replace(unit=next(stated, ""))
        return column

    def _warn_of_assumed_unit(self, column: Column) -> None:
        if column.field is None or column.field not in DURATIONS + AMOUNTS_OF_DATA:
            return
        texts, place = map(str, self._table.cells([column.field])), f"{self._table.place}: column {column.header!r}"
        if column.unit_size is None or ":" in column.unit:
            if any(re.fullmatch(r"[\d.,' ]+", text) for text in texts):
                unit = "seconds" if column.field in DURATIONS else column.field.rpartition("_")[2]
                warn(f"{place} names no unit, so plain numbers are {unit}")
            return
        # A spreadsheet turns a typed 25:30 into 25:30:00.
        suspect = next((text for text in texts if re.fullmatch(r"[1-9]\d+:\d\d:00", text)), None)
        if suspect and column.unit_size == 60:
            warn(f"{place}: {suspect} is read as {suspect.partition(':')[0]} hours, not minutes")

    def _refuse_seconds_as_days(self, cells: Cells) -> None:
        for span in self._spans_without_unit:
            if all(could_be_a_spreadsheet_day(cells.get(field)) for field in span):
                first, last = (int(str(cells[field])[:5]) for field in span)
                if last - first > _LONGEST_SPAN_IN_WHOLE_DAYS:
                    raise UserError(
                        f"{self._table.place}: {first} to {last} may be elapsed seconds or a spreadsheet's days; "
                        "say since when with --epoch TIME, or write dates"
                    )

    def _reader(self, field: str, column: Column) -> Callable[[object], object]:
        if field in DURATIONS:
            return partial(self._numbers.duration, unit_s=column.unit_size or 1, parts_s=parts_in(column.unit))
        if field == "rate_bps":
            return partial(self._numbers.data, unit_bits=column.unit_size or 1, rate=True)
        if field in AMOUNTS_OF_DATA:
            return lambda cell: round(self._numbers.data(cell, column.unit_size or 8, rate=False) / 8)
        if field in _NUMBERS:
            return self._numbers.number
        return flag if field in _FLAGS else _list_of_names if field in NAME_LISTS else str


def _spans(cell: object, seconds: Callable[[object], float]) -> list[dict[str, object]]:
    """JSON as in an event, or `ANTENNA, START, END` and perhaps a beam, with `;` or a line break between spans."""
    spans = _json_list(cell)
    if spans is None:
        spans = [_span_of(text.strip()) for text in re.split("[;\n]", str(cell)) if text.strip()]
    if not all(isinstance(span, dict) for span in spans):
        raise ValueError("must list objects with antenna, start and end")
    return [span | {key: seconds(span[key]) for key in ("start", "end") if key in span} for span in spans]


def _span_of(text: str) -> dict[str, object]:
    spaced = _SPAN_WITH_SPACES.fullmatch(text)
    parts = re.split(r"\s*[,|]\s*", text)
    if len(parts) < 3 and spaced:
        parts = [part for part in spaced.groups() if part]
    if len(parts) not in (3, 4):
        raise ValueError(f"{text!r:.60} is not of the form ANTENNA, START, END")
    return dict(zip(("antenna", "start", "end", "beam"), parts, strict=False))


def _list_of_names(cell: object) -> list[Any]:
    names = _json_list(cell)
    return [name.strip() for name in re.split("[;,|\n]", str(cell)) if name.strip()] if names is None else names


def _json_list(cell: object) -> list[Any] | None:
    if not re.match(r'\[\s*[\]{"]', str(cell)):
        return None
    try:
        return list(json.loads(str(cell)))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not valid JSON: {error}") from None
