"""Rows of cells from delimited or aligned text."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from relaysched.errors import UserError
from relaysched.sources.values.read_options import Decimal

_DELIMITERS = ",;\t|"
_RULE = re.compile(r"[-=:+\s]+")
# A day of one digit is padded with a space, but no gap inside a cell is wider than that.
_GAP = re.compile(r"\s\s+|\t")


class Row:
    __slots__ = ("cells", "filled", "number")

    def __init__(self, number: int, cells: list[object]) -> None:
        self.number, self.cells = number, cells
        self.filled = [str(cell) for cell in cells if cell != ""]

    def cell(self, at: int) -> object:
        return self.cells[at] if at < len(self.cells) else ""

    @property
    def is_rule(self) -> bool:
        """A line of dashes, as under a header."""
        return all(map(_RULE.fullmatch, self.filled))


class Grid(NamedTuple):
    """Empty rows are left out, empty cells are "", and text is trimmed. A cell is text or a number."""

    name: str
    rows: list[Row]
    usual_decimal: Decimal | None = None
    captions: tuple[str, ...] = ()
    """Text about all the rows that stands in none of them, such as a sheet's name."""
    row_noun: str = "line"

    def place(self, row: Row) -> str:
        return f"{self.name}, {self.row_noun} {row.number}" if row.number else self.name


def grid_of_text(text: str, name: str) -> Grid:
    declared = re.match(r'"?sep=(.)"?\n', text)
    head = text[:20_000].split("\n")[:50]
    # A list of antennas or a decimal comma puts other marks in a row, but the header has only the true one.
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda mark: _header_width(head, mark))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, number = [], 1
    try:
        for cells in reader:
            rows.append((number, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise UserError(f"{name}, line {number}: not valid CSV: {error}") from None
    return grid_of(name, rows[1:] if declared else rows, "point" if delimiter == "," else None)


def grid_of_aligned_text(text: str, name: str) -> Grid:
    lines = enumerate(text.split("\n"), start=1)
    return grid_of(name, ((number, _GAP.split(line.strip())) for number, line in lines))


def grid_of(name: str, rows: Iterable[tuple[int, Iterable[object]]], usual_decimal: Decimal | None = None) -> Grid:
    tidied = (Row(number, [_tidy(cell) for cell in cells]) for number, cells in rows)
    return Grid(name, [row for row in tidied if row.filled], usual_decimal)


def _header_width(lines: list[str], delimiter: str) -> int:
    split = (line.split(delimiter) for line in lines)
    return max(sum(bool(re.match(r"\s*\"?[^\W\d]", cell)) for cell in cells) for cells in split)


def tidy_text(text: str) -> str:
    """Without invisible differences: padding, special spaces, and the two ways to encode an accent."""
    return unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\xa0", " ").strip()


def _tidy(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)  # Some formats store every number as a float, and 202803040900.0 would not read as a date.
    if not isinstance(cell, str):
        return "" if cell is None else cell
    text = tidy_text(cell)
    # Written as ="007", a CSV cell keeps its zeros in a spreadsheet.
    return text[2:-1] if text.startswith('="') and text.endswith('"', 2) else text
