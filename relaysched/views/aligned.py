"""Text in aligned columns."""

from collections.abc import Iterator, Sequence
from unicodedata import combining, east_asian_width


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """A line per row, even where a cell holds a line break."""
    cells = [[cell if cell.isprintable() else repr(cell)[1:-1] for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)).rstrip()


def table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Without the columns that no row fills. No rows give no lines."""
    filled = [at for at in range(len(headers)) if any(row[at] for row in rows)]
    return aligned([[row[at] for at in filled] for row in (headers, *rows)] if rows else [])


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(2 if east_asian_width(char) in "WF" else not combining(char) for char in text)
