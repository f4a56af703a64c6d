"""Turns the cells of a row into the values of its fields."""

import json
import re
from collections.abc import Callable
from datetime import datetime, time
from functools import partial
from typing import Any

from relaysched.errors import UserError, warn
from relaysched.sources.layout.grids import Grid, Row
from relaysched.sources.tables.columns import AMOUNTS_OF_DATA, DURATIONS, TIMES, Column
from relaysched.sources.values.dates import DateReader, could_be_a_spreadsheet_day
from relaysched.sources.values.quantities import NumberReader, flag
from relaysched.sources.values.read_options import ReadOptions
from relaysched.sources.values.time_formats import TimeFormat

_NUMBERS = ("priority", "max_pieces", "beam", "piece")
_FLAGS = ("splittable", "emergency", "pinned", "protected")
_CLOCK_ONLY = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?|z|utc)?", re.IGNORECASE)
_SPAN_WITH_SPACES = re.compile(r"(.+?)\s+(\d\S{9,})(?:\s+|/)(\d\S{9,})(?:\s+(\d+))?")
_DAY_S = 86_400
_LONGEST_SPAN_IN_WHOLE_DAYS = 100


class RowReader:
    """For the given columns of `body`, whose cells together settle how its dates and numbers are written."""

    def __init__(self, grid: Grid, header: Row, columns: list[Column], body: list[Row], options: ReadOptions) -> None:
        self._header_place, self._options = grid.place(header), options
        self._columns = {column.field or "": column for column in columns}
        self._dates = DateReader(options, self._cells(body, (*TIMES, "date")))
        numbers = self._cells(body, DURATIONS + AMOUNTS_OF_DATA + _NUMBERS + TIMES)
        self._numbers = NumberReader(options.decimal, numbers, grid.usual_decimal)
        self._readers = {field: self._reader(field, column) for field, column in self._columns.items()}
        for field, column in self._columns.items():
            if field in DURATIONS + AMOUNTS_OF_DATA and column.unit_size is None and self._has_bare_number(body, field):
                unit = "seconds" if field in DURATIONS else field.rpartition("_")[2]
                warn(f"{self._header_place}: column {column.header!r} names no unit, so plain numbers are {unit}")

    def read(self, row: Row) -> tuple[dict[str, Any], list[str]]:
        """The fields whose cells are filled, and what is wrong with any of them."""
        cells = {field: row.cells[c.at] for field, c in self._columns.items() if c.at < len(row.cells)}
        cells = {field: cell for field, cell in cells.items() if cell != ""}
        self._refuse_seconds_as_days(cells)
        day, end = cells.pop("date", None), cells.get("end", cells.get("latest"))
        resets = "change" in str(cells.get("type", "")).lower()
        fields: dict[str, Any] = {}
        faults = []
        for field, cell in cells.items():
            try:
                cell = _on_day(day, cell) if day and field in TIMES else cell
                fields[field] = None if resets and str(cell).lower() == "null" else self._readers[field](cell)
            except ValueError as error:
                fields[field] = None
                faults.append(f"{self._columns[field].header}: {error}")
            except UserError as error:
                raise UserError(f"{self._header_place}: column {self._columns[field].header!r}: {error}") from None
        for first, last in (("start", "end"), ("earliest", "latest")) if day and _is_clock(end) else ():
            if fields.get(first) and fields.get(last) and fields[last] < fields[first]:
                fields[last] += _DAY_S  # It runs over midnight.
        return fields, faults

    def _cells(self, body: list[Row], fields: tuple[str, ...]) -> list[object]:
        places = [column.at for field, column in self._columns.items() if field in fields]
        return [row.cells[at] for row in body for at in places if at < len(row.cells)]

    def _has_bare_number(self, body: list[Row], field: str) -> bool:
        return any(cell != "" and not re.search(r"[a-zA-Z]\s*$|:", str(cell)) for cell in self._cells(body, (field,)))

    def _refuse_seconds_as_days(self, cells: dict[str, object]) -> None:
        for span in (("start", "end"), ("earliest", "latest")) if self._options.epoch is None else ():
            if all(could_be_a_spreadsheet_day(cells.get(field)) and not self._columns[field].unit for field in span):
                first, last = (int(str(cells[field])[:5]) for field in span)
                if last - first > _LONGEST_SPAN_IN_WHOLE_DAYS:
                    raise UserError(
                        f"{self._header_place}: {first} to {last} may be elapsed seconds or a spreadsheet's days; "
                        "say since when with --epoch TIME, or write dates"
                    )

    def _reader(self, field: str, column: Column) -> Callable[[object], object]:
        if field in TIMES:
            return TimeFormat(column.unit, self._options).reader(self._dates, self._numbers)
        if field in DURATIONS:
            return partial(self._numbers.duration, unit_s=column.unit_size or 1)
        if field == "rate_bps":
            return partial(self._numbers.data, unit_bits=column.unit_size or 1, rate=True)
        if field in AMOUNTS_OF_DATA:
            return lambda cell: round(self._numbers.data(cell, column.unit_size or 8, rate=False) / 8)
        if field in _NUMBERS:
            return self._numbers.number
        if field in _FLAGS:
            return flag
        if field in ("antennas", "may_displace"):
            return _list_of_names
        return self._spans if field in ("pieces", "windows") else _text

    def _spans(self, cell: object) -> list[dict[str, object]]:
        """JSON as in an event, or `ANTENNA, START, END` and perhaps a beam, with `;` or a line break between spans."""
        spans = _json_list(cell)
        if spans is None:
            spans = [_span_of(text.strip()) for text in re.split("[;\n]", str(cell)) if text.strip()]
        if not all(isinstance(span, dict) for span in spans):
            raise ValueError("must list objects with antenna, start and end")
        return [
            span | {key: self._dates.seconds(span[key]) for key in ("start", "end") if key in span} for span in spans
        ]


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
    return [name.strip() for name in re.split("[;,|\n]", _text(cell)) if name.strip()] if names is None else names


def _json_list(cell: object) -> list[Any] | None:
    if not re.match(r'\[\s*[\]{"]', str(cell)):
        return None
    try:
        return list(json.loads(str(cell)))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not valid JSON: {error}") from None


def _text(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _is_clock(cell: object) -> bool:
    return isinstance(cell, time) or bool(_CLOCK_ONLY.fullmatch(str(cell)))


def _on_day(day: object, cell: object) -> object:
    return f"{day.date() if isinstance(day, datetime) else day} {cell}" if _is_clock(cell) else cell
