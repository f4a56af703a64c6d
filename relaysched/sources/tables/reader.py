"""Tables of tasks, windows or outages."""

import re
from typing import Any

from relaysched.errors import warn
from relaysched.sources.conventions import ReadOptions
from relaysched.sources.dates import DateReader
from relaysched.sources.findings import Findings
from relaysched.sources.grids import Grid, Row
from relaysched.sources.quantities import NumberReader, flag
from relaysched.sources.tables.columns import (
    DURATIONS,
    IGNORED,
    REQUIRED,
    TIMES,
    Column,
    Kind,
    columns_of,
    header_faults,
    recognise,
    unit_of,
    zone_of,
)

_NUMBERS = ("priority", "max_pieces")
_HEADER_WITHIN_ROWS = 50


def find_header(grid: Grid, options: ReadOptions) -> int | None:
    """The index of the row that names the most fields. Whatever stands above it is a title."""
    counts = [
        len({column.field for column in columns_of(row.cells, options)} - {None, IGNORED})
        for row in grid.rows[:_HEADER_WITHIN_ROWS]
    ]
    return counts.index(max(counts)) if counts and max(counts) >= 2 else None


def read_table(grid: Grid, header_at: int, findings: Findings) -> None:
    header, *body = grid.rows[header_at:]
    kind, columns = recognise(columns_of(header.cells, findings.options))
    if faults := header_faults(kind, columns, findings.options):
        findings.faults += [f"{grid.place(header)}: {fault}" for fault in faults]
        return
    for row in grid.rows[:header_at]:
        if sum(cell != "" for cell in row.cells) >= len(REQUIRED[kind]):
            warn(f"{grid.place(row)}: this row stands above the header, so it is not read")
    body = [row for row in body if row.cells != header.cells and not _is_comment(row)]
    reader = _RowReader(grid, header, kind, columns, body, findings)
    rows = [(fields, grid.place(row)) for row in body if (fields := reader.read(row)) is not None]
    if kind == "windows":
        findings.add_windows(rows, grid.name)
        return
    for fields, place in rows:
        findings.add(_task_event(fields) if kind == "tasks" else {"type": "antenna_outage"} | fields, place)


def _is_comment(row: Row) -> bool:
    return str(row.cells[0]).startswith("#") and all(cell == "" for cell in row.cells[2:])


def _task_event(fields: dict[str, Any]) -> dict[str, Any]:
    kind = fields.pop("type", "task_arrival")
    return {
        "type": "emergency" if fields.pop("emergency", False) else kind,
        "at": fields.pop("at", None),
        "task": fields,
    }


class _RowReader:
    def __init__(
        self, grid: Grid, header: Row, kind: Kind, columns: list[Column], body: list[Row], findings: Findings
    ) -> None:
        self._grid, self._kind, self._findings, self._options = grid, kind, findings, findings.options
        self._named = {column.at for column in columns}
        self._columns = [column for column in columns if column.field not in (IGNORED, "remark")]
        self._dates = DateReader(self._options, self._cells(body, TIMES))
        self._numbers = NumberReader(self._options.decimal, self._cells(body, DURATIONS + _NUMBERS), grid.usual_decimal)
        for column in columns:
            if column.field == "remark":
                warn(f"{grid.place(header)}: column {column.header!r} is not used")
            elif column.field in DURATIONS and unit_of(column) is None:
                warn(f"{grid.place(header)}: column {column.header!r} names no unit, so plain numbers are seconds")

    def read(self, row: Row) -> dict[str, Any] | None:
        fields, faults = {}, []
        for column in self._columns:
            cell = row.cells[column.at] if column.at < len(row.cells) else ""
            try:
                if cell != "":
                    fields[column.field or ""] = self._value(column, cell)
                elif column.field in REQUIRED[self._kind]:
                    faults.append(f"{column.header}: empty")
            except ValueError as error:
                faults.append(f"{column.header}: {error}")
        if strays := [cell for at, cell in enumerate(row.cells) if cell != "" and at not in self._named]:
            faults.append(f"{strays[0]!r:.60} stands in a column without a header")
        if faults:
            self._findings.faults.append(f"{self._grid.place(row)}: {'; '.join(faults)}")
        return None if faults else fields

    def _cells(self, body: list[Row], fields: tuple[str, ...]) -> list[object]:
        places = [column.at for column in self._columns if column.field in fields]
        return [row.cells[at] for row in body for at in places if at < len(row.cells)]

    def _value(self, column: Column, cell: object) -> object:
        if column.field in TIMES:
            return self._dates.seconds(cell, zone_of(column.unit, self._options))
        if column.field in DURATIONS:
            return self._numbers.duration(cell, unit_of(column) or 1)
        if column.field in _NUMBERS:
            return self._numbers.number(cell)
        if column.field in ("splittable", "emergency"):
            return flag(cell)
        text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        if column.field == "antennas":
            return [self._options.name(name.strip()) for name in re.split("[;,|\n]", text) if name.strip()]
        if column.field == "type":
            return text.lower().replace(" ", "_")
        return text if column.field == "id" else self._options.name(text)
