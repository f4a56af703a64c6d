"""Rows of cells from the sheets of a workbook, at a cost that follows the filled cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from relaysched.errors import UserError, warn
from relaysched.phrasing import first_few
from relaysched.sources.layout.cell_formats import as_shown
from relaysched.sources.layout.grids import Grid, grid_of
from relaysched.sources.layout.ods_cells import with_cells_as_shown

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")

Cells = dict[int, dict[int, object]]
"""The filled ones, by row from 1 and column from 0."""
Merge = tuple[int, int, int]
"""A column, and the first and last row that share a cell in it."""


class Sheet(NamedTuple):
    title: str
    cells: Cells
    merges: list[Merge]
    is_hidden: bool
    hidden_rows: Iterable[int] = ()


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def grids_of_workbook(data: bytes, name: str) -> list[Grid]:
    if data.startswith(_COMPOUND_FILE) and "EncryptedPackage".encode("utf-16-le") in data:
        raise UserError(f"{name}: the workbook is password-protected; save it without a password")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            sheets = list(_sheets(data))
    except Exception as error:  # The libraries let the errors of zip and XML parsers through.
        raise UserError(f"{name}: not a readable xlsx, xls or ods workbook: {error}") from None
    for sheet in sheets:
        if sheet.is_hidden and sheet.cells:
            warn(f"{name}, sheet {sheet.title!r} is hidden, so it is not read")
        elif lines := [str(line) for line in sheet.hidden_rows if line in sheet.cells]:
            warn(f"{name}, sheet {sheet.title!r}: hidden rows are read like the others: {first_few(lines, 5)}")
    grids = (_grid(f"{name}, sheet {sheet.title!r}", sheet) for sheet in sheets if not sheet.is_hidden)
    return [grid for grid in grids if grid.rows]


def _sheets(data: bytes) -> Iterator[Sheet]:
    if data.startswith(_COMPOUND_FILE):
        return _xls_sheets(data)
    is_xlsx = "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
    return _xlsx_sheets(data) if is_xlsx else _other_sheets(data)


def _xlsx_sheets(data: bytes) -> Iterator[Sheet]:
    """Not by calamine, which shows #N/A and a formula that was never calculated as an empty cell."""
    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries

    books: list[Any] = [load_workbook(io.BytesIO(data), read_only=True, data_only=cached) for cached in (True, False)]
    for sheet, formulas in zip(*(book.worksheets for book in books), strict=True):
        with sheet._get_source() as source:  # Only the reader that builds every cell offers the merged ones.
            xml = source.read()
        cells = _xlsx_cells(sheet)
        if re.search(rb"<(\w+:)?f[ >]", xml):
            # A formula without a value shows as its text, and so is reported rather than read as empty.
            cells = {number: row | cells.get(number, {}) for number, row in _xlsx_cells(formulas).items()}
        ranges: list[Any] = [range_boundaries(ref.decode()) for ref in _MERGED.findall(xml)]
        merges = [(left - 1, top, bottom) for left, top, _, bottom in ranges]
        yield Sheet(sheet.title, cells, merges, sheet.sheet_state != "visible", _hidden_rows(xml))


def _hidden_rows(xml: bytes) -> list[int]:
    tags = re.findall(rb"<(?:\w+:)?row\s[^>]*hidden=[\"'](?:1|true)[^>]*", xml)
    return [int(number) for tag in tags for number in re.findall(rb"\sr=[\"'](\d+)", tag)]


def _xlsx_cells(sheet: Any) -> Cells:
    sheet.reset_dimensions()  # The size that a sheet declares includes cells that are only formatted.
    return _filled(
        [None if cell.value is None else as_shown(cell.value, cell.number_format) for cell in row]
        for row in sheet.iter_rows()
    )


def _xls_sheets(data: bytes) -> Iterator[Sheet]:
    """Not by calamine, which drops the cells' formats."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    for sheet in book.sheets():
        cells = _filled([_xls_cell(book, cell) for cell in row] for row in sheet.get_rows())
        merges = [(left, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells]
        hidden_rows = [index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden]
        yield Sheet(sheet.name, cells, merges, bool(sheet.visibility), hidden_rows)


def _xls_cell(book: Any, cell: Any) -> object:
    """The cell as an xlsx would give it."""
    import xlrd
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    if isinstance(value := cell.value, str):
        return value
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[value]
    number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_DATE:
        day_zero = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
        try:
            value = from_excel(value, day_zero, timedelta=is_timedelta_format(number_format))
        except (OverflowError, ValueError):
            return "#VALUE!"
    elif value == int(value):
        value = int(value)
    return as_shown(value, number_format)


def _other_sheets(data: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with CalamineWorkbook.from_filelike(io.BytesIO(with_cells_as_shown(data))) as book:
        for about in book.sheets_metadata:
            sheet = book.get_sheet_by_name(about.name)
            merges = [(left, top + 1, bottom + 1) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
            shown = ([as_shown(cell, "") for cell in row] for row in sheet.to_python(skip_empty_area=False))
            yield Sheet(about.name, _filled(shown), merges, about.visible != SheetVisibleEnum.Visible)


def _filled(rows: Iterable[Iterable[object]]) -> Cells:
    numbered = ((number, row) for number, row in enumerate(rows, start=1) if row)
    cells = ((number, {at: cell for at, cell in enumerate(row) if cell not in (None, "")}) for number, row in numbered)
    return {number: row for number, row in cells if row}


def _grid(name: str, sheet: Sheet) -> Grid:
    cells = sheet.cells
    for column, top, bottom in sheet.merges:
        if column in cells.get(top, {}):
            for number in range(top + 1, bottom + 1) if bottom - top < len(cells) else cells:
                if top < number <= bottom and number in cells:
                    cells[number][column] = cells[top][column]
    columns = sorted({at for row in cells.values() for at in row})
    rows = ((number, map(row.get, columns)) for number, row in cells.items())
    return grid_of(name, rows)._replace(captions=(sheet.title,))
