"""Rows of cells from delimited text or a workbook."""

import csv
import io
import re
import unicodedata
import warnings
from typing import NamedTuple

from relaysched.errors import UserError
from relaysched.sources.conventions import Decimal

_DELIMITERS = ",;\t|"


class Row(NamedTuple):
    number: int
    cells: list[object]


class Grid(NamedTuple):
    """Empty rows are left out, empty cells are "", and text is trimmed."""

    name: str
    rows: list[Row]
    usual_decimal: Decimal | None = None

    def place(self, row: Row) -> str:
        return f"{self.name}, line {row.number}"


def grid_of_text(text: str, name: str) -> Grid:
    declared = re.match(r'"?sep=(.)"?\n', text)
    head = text[:20_000].split("\n")[:50]
    # A list of antennas or a decimal comma puts other marks in a row, but the header has only the true one.
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda mark: _header_width(head, mark))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, number = [], 1
    try:
        for cells in reader:
            rows.append(Row(number, [_tidy(cell) for cell in cells]))
            number = reader.line_num + 1
    except csv.Error as error:
        raise UserError(f"{name}, line {number}: not valid CSV: {error}") from None
    return Grid(name, _filled(rows[1:] if declared else rows), "point" if delimiter == "," else None)


def grids_of_workbook(data: bytes, name: str) -> list[Grid]:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            values, formulas = (load_workbook(io.BytesIO(data), data_only=cached) for cached in (True, False))
    except Exception as error:  # openpyxl lets the errors of zip and XML parsers through
        raise UserError(f"{name}: not a readable xlsx workbook: {error}") from None
    grids = []
    for sheet, source in zip(values.worksheets, formulas.worksheets, strict=True):
        for merged in list(sheet.merged_cells.ranges):
            sheet.unmerge_cells(str(merged))
            for below in range(merged.min_row + 1, merged.max_row + 1):
                sheet.cell(below, merged.min_col).value = sheet.cell(merged.min_row, merged.min_col).value
        rows = []
        for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
            # A formula that was never calculated shows as its text, and so is reported rather than read as empty.
            shown = (source.cell(number, at).value if cell is None else cell for at, cell in enumerate(cells, start=1))
            rows.append(Row(number, [_tidy(cell) for cell in shown]))
        if rows := _filled(rows):
            grids.append(Grid(f"{name}, sheet {sheet.title!r}", rows))
    return grids


def _header_width(lines: list[str], delimiter: str) -> int:
    split = (line.split(delimiter) for line in lines)
    return max(sum(bool(re.match(r"\s*\"?[^\W\d]", cell)) for cell in cells) for cells in split)


def tidy_text(text: str) -> str:
    """Without the differences that nobody can see."""
    return unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\xa0", " ").strip()


def _tidy(cell: object) -> object:
    if not isinstance(cell, str):
        return "" if cell is None else cell
    text = tidy_text(cell)
    kept_as_text = re.fullmatch(r'="(.*)"', text)
    return kept_as_text[1] if kept_as_text else text


def _filled(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(cell != "" for cell in row.cells)]
