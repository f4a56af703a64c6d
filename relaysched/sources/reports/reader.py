"""STK access reports, as text or CSV: a section per pair, titled `A-To-B`."""

import re
from typing import Any

from relaysched.sources.dates import DateReader
from relaysched.sources.findings import Findings
from relaysched.sources.grids import Grid, Row
from relaysched.sources.tables.columns import Column, columns_of, zone_of

_TO = re.compile("-To-", re.IGNORECASE)
_OBJECT_CLASS = re.compile(r"^(Satellite|Facility|Place|Target|Sensor|Aircraft|Ship|GroundVehicle)[-/]")
_STATISTICS = re.compile(r"(global |section )?statistics|(min|max|mean|total) duration", re.IGNORECASE)
_NOTHING = re.compile(r"[-=\s]+|no access found\.?|#.*", re.IGNORECASE)


def is_access_report(grid: Grid) -> bool:
    return any(_pair(row) for row in grid.rows[:20])


def grid_of_fixed_width(text: str, name: str) -> Grid:
    lines = enumerate(text.split("\n"), start=1)
    # A day of one digit is padded with a space, but no gap inside a cell is wider than that.
    rows = [Row(number, list(re.split(r"\s*\t\s*|\s{2,}", line.strip()))) for number, line in lines if line.strip()]
    return Grid(name, rows)


def read_access_report(grid: Grid, findings: Findings) -> None:
    options = findings.options
    dates = DateReader(options, (cell for row in grid.rows for cell in row.cells))
    names: dict[str, str] = {}
    span: list[Column] = []
    windows: list[tuple[dict[str, Any], str]] = []
    for row in grid.rows:
        text = " ".join(str(cell) for cell in row.cells if cell != "")
        if pair := _pair(row):
            antenna, spacecraft = pair[::-1] if options.antenna_side == "to" else pair
            names = {"antenna": options.name(antenna), "spacecraft": options.name(spacecraft)}
        elif not text[0].isdigit() and len(found := _span_columns(row, findings)) == 2:
            span = found
        elif not span and not (names and text[0].isdigit()):
            continue  # A title or a date above the first header.
        elif not (_NOTHING.fullmatch(text) or _STATISTICS.search(text)):
            try:
                if not names:
                    raise ValueError("no title of the form A-To-B stands above this row")
                if not span or len(row.cells) <= max(column.at for column in span):
                    raise ValueError(f"{text!r:.60} is not a row with a start and a stop time under their header")
                times = {c.field or "": dates.seconds(row.cells[c.at], zone_of(c.unit, options)) for c in span}
                windows.append((names | times, grid.place(row)))
            except ValueError as error:
                findings.faults.append(f"{grid.place(row)}: {error}")
    findings.add_windows(windows, grid.name)


def _span_columns(row: Row, findings: Findings) -> list[Column]:
    return [column for column in columns_of(row.cells, findings.options) if column.field in ("start", "end")]


def _pair(row: Row) -> tuple[str, str] | None:
    cells = [str(cell) for cell in row.cells if cell != ""]
    if len(cells) != 1 or re.search(r":\s|,", cells[0]) or len(sides := _TO.split(cells[0].strip('"'))) != 2:
        return None
    first, second = (_OBJECT_CLASS.sub("", side.strip()) for side in sides)
    return first, second
