"""Cuts a report into its blocks: a header, the rows under it, and the titles and labels that stand above."""

import re
from dataclasses import dataclass, field

from relaysched.sources.conventions import ReadOptions
from relaysched.sources.grids import Grid, Row
from relaysched.sources.reports.stk_names import Heading, heading_of, title_of
from relaysched.sources.tables.columns import Column, columns_of, fields_of, squeezed

_LABELS = {
    "spacecraft": re.compile(r"(?:(?:target|satellite|spacecraft)\s*:|upcoming passes for)\s*(.+)", re.IGNORECASE),
    "antenna": re.compile(r"(?:observer|(?:ground )?station|antenna)\s*:\s*([^,]+).*", re.IGNORECASE),
}
_NO_ACCESS = re.compile(r"no (access(es)? found|data available)\.?|there are no contact events.*", re.IGNORECASE)
_STATISTICS = re.compile(r"(global |section )?statistics", re.IGNORECASE)
_FIGURE = re.compile(r"(min|max|mean|total) (?P<of_duration>duration)?", re.IGNORECASE)
_ASIDE = re.compile(r"#.*|number of events\s*:.*", re.IGNORECASE)
_COULD_BE_A_HEADER = re.compile(r"start|begin|aos|rise|time|from", re.IGNORECASE)
_ROWS_ABOVE_A_HEADING = 2  # The date of printing, and a licence's banner.


@dataclass
class Block:
    first: Row
    heading: Heading | None = None
    title: tuple[str, str] | None = None
    labels: dict[str, str] = field(default_factory=dict)
    header: Row | None = None
    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    has_ended: bool = False


def blocks_of(grid: Grid, options: ReadOptions) -> list[Block]:
    """Also those of pairs without any access, since sections are counted."""
    blocks: list[Block] = []
    heading, labels, in_statistics = None, dict[str, str](), False

    def begin(row: Row) -> Block:
        blocks.append(Block(row, heading, labels=labels))
        return blocks[-1]

    for row in grid.rows:
        text, block = ", ".join(row.filled).strip('"'), blocks[-1] if blocks else None
        if new_heading := heading_of(_as_one_line(row)):
            heading = new_heading
            if block:
                _drop_banner(block)
                block.has_ended = True
        elif len(row.filled) == 1 and (title := title_of(text)):
            begin(row).title = title
        elif label := label_of(row):
            labels = labels | label
        elif columns := header_columns(row, options):
            # Under a title or a label, a repeated header only begins a new page.
            goes_on = block and not block.has_ended and block.labels is labels
            if not (block and goes_on and (block.title or block.labels)):
                block = begin(row)
            block.header, block.columns, in_statistics = row, columns, False
        elif _NO_ACCESS.fullmatch(text):
            stands_alone = not block or block.rows or block.has_ended
            (begin(row) if stands_alone or not block else block).has_ended = True
        elif _STATISTICS.fullmatch(text):
            in_statistics = True
        elif block and not (row.is_rule or _ASIDE.fullmatch(text) or _is_figure(text, in_statistics)):
            block = block if block.labels is labels else begin(row)
            if not block.header:
                _take_the_last_header(block, blocks)
            if block.header or text[0].isdigit():
                block.rows.append(row)
    return blocks


def label_of(row: Row) -> dict[str, str]:
    """Such as GMAT's `Target: Ibis`."""
    text = _as_one_line(row) if len(row.filled) <= 2 else ""
    return {name: match[1].strip() for name, label in _LABELS.items() if (match := label.fullmatch(text))}


def header_columns(row: Row, options: ReadOptions) -> list[Column]:
    """Of spans, or of a pass's angles from moment to moment. Empty if the row is no header."""
    if not options.columns and not any(map(_COULD_BE_A_HEADER.search, row.filled)):
        return []
    columns = columns_of(row.cells, options)
    fields = fields_of(columns)
    return columns if ("start" in fields and fields & {"end", "duration_s"}) or sample_time(columns) else []


def sample_time(columns: list[Column]) -> Column | None:
    """The column of times in a table of azimuths and elevations."""
    headers = {re.split(r"\s*\(", column.header)[0].casefold(): column for column in columns}
    return headers.get("time") if "elevation" in headers else None


def column_headed(columns: list[Column], header: str) -> Column | None:
    return next((column for column in columns if squeezed(column.header) == header), None)


def _as_one_line(row: Row) -> str:
    """Undoes the cutting into cells, whether at commas or at spaces."""
    return re.sub(r":, ", ": ", ", ".join(row.filled)).strip('"')


def _is_figure(text: str, in_statistics: bool) -> bool:
    figure = _FIGURE.match(text)
    return bool(figure and (in_statistics or figure["of_duration"]))


def _take_the_last_header(block: Block, blocks: list[Block]) -> None:
    if earlier := next((other for other in reversed(blocks) if other.header), None):
        block.header, block.columns = earlier.header, earlier.columns


def _drop_banner(block: Block) -> None:
    for _ in range(_ROWS_ABOVE_A_HEADING):
        if block.rows and len(block.rows[-1].filled) == 1:
            block.rows.pop()
