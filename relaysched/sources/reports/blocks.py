"""Cuts a report into its blocks: a header, the rows under it, and the titles and labels that stand above."""

import re
from dataclasses import dataclass, field

from relaysched.sources.layout.grids import Grid, Row
from relaysched.sources.reports.stk_names import Heading, heading_of, title_of
from relaysched.sources.tables.columns import Column, columns_of, fields_of, plain_header
from relaysched.sources.values.read_options import ReadOptions
from relaysched.sources.values.zone_remarks import states_a_zone

_LABELS = {
    "spacecraft": re.compile(r"(?:(?:target|satellite|spacecraft)\s*:|upcoming passes for)\s*(.+)", re.IGNORECASE),
    "antenna": re.compile(r"(?:observer|(?:ground )?station|antenna)\s*:\s*([^,]+).*", re.IGNORECASE),
}
_NO_ACCESS = re.compile(r"no (access(es)? found|data available)\.?|there are no contact events.*", re.IGNORECASE)
_STATISTICS = re.compile(r"(global |section )?statistics", re.IGNORECASE)
_SUMMARY_LINE = re.compile(
    r"(#|number of events\s*:|(min|max|mean|total) duration).*|(orbit|pass) #?\d+:?", re.IGNORECASE
)
_COULD_BE_A_HEADER = re.compile(r"start|begin|aos|rise|time|from")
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


def blocks_of(grid: Grid, options: ReadOptions) -> tuple[list[Block], list[Row]]:
    """The blocks, also of pairs without any access, and the lines that are neither headers nor rows of figures."""
    splitter = _BlockSplitter(options)
    for row in grid.rows:
        splitter.take(row)
    return splitter.blocks, splitter.prose


class _BlockSplitter:
    def __init__(self, options: ReadOptions) -> None:
        self.blocks: list[Block] = []
        self.prose: list[Row] = []
        self._options = options
        self._heading: Heading | None = None
        self._labels: dict[str, str] = {}
        self._open: Block | None = None
        self._with_header: Block | None = None
        self._in_statistics = self._in_angles = False

    def take(self, row: Row) -> None:
        line = _as_one_line(row)
        if heading := heading_of(line):
            self._drop_banner()
            self._heading, self._open = heading, None
        elif title := title_of(line):
            self._begin(row).title = title
        elif label := label_of(row):
            self._labels, self._open = self._labels | label, None
            self.prose.append(row)
        elif _is_header_of_angles(row) and self._has_spans():
            self._in_angles = True
        elif columns := header_columns(row, self._options):
            # Under a title or a label, a repeated header only begins a new page.
            block = self._open if self._open and (self._open.title or self._labels) else self._begin(row)
            block.header, block.columns, self._with_header = row, columns, block
            self._in_angles = False
        elif _NO_ACCESS.fullmatch(line):
            if not self._open or self._open.rows:
                self._begin(row)
            self._open = None
        elif _STATISTICS.fullmatch(line):
            self._open, self._in_statistics = None, True
        elif not row.is_rule:
            self._take_other(row, line)

    def _has_spans(self) -> bool:
        return self._with_header is not None and not sample_time(self._with_header.columns)

    def _take_other(self, row: Row, line: str) -> None:
        if self._is_data(row, line):
            block = self._open or self._begin(row)
            if self._with_header:
                block.header, block.columns = self._with_header.header, self._with_header.columns
            block.rows.append(row)
        elif not self._in_statistics or len(row.filled) == 1:
            self.prose.append(row)

    def _is_data(self, row: Row, line: str) -> bool:
        """Under a header every row is, so that none is lost in silence. Elsewhere it must look like a span."""
        if _SUMMARY_LINE.fullmatch(line) or (len(row.filled) <= 2 and not line[0].isdigit() and states_a_zone(line)):
            return False
        if self._in_angles:
            return len(re.findall(r"\d:\d\d(?::\d\d)?", line)) > 1
        looks_like_a_span = len(row.filled) > 2 and row.filled[0][0].isdigit()
        return looks_like_a_span or bool(self._with_header and not self._in_statistics)

    def _begin(self, row: Row) -> Block:
        self._open, self._in_statistics = Block(row, self._heading, labels=self._labels), False
        self.blocks.append(self._open)
        return self._open

    def _drop_banner(self) -> None:
        """Where reports are joined, the lines above the next heading were taken for rows of the last block."""
        for _ in range(_ROWS_ABOVE_A_HEADING):
            rows = self._open.rows if self._open else []
            if rows and len(rows[-1].filled) == 1 and rows.pop() is self.blocks[-1].first:
                self.blocks.pop()


def label_of(row: Row) -> dict[str, str]:
    """Such as GMAT's `Target: Ibis`."""
    if len(row.filled) > 2:
        return {}
    text = _as_one_line(row)
    return {name: match[1].strip() for name, label in _LABELS.items() if (match := label.fullmatch(text))}


def header_columns(row: Row, options: ReadOptions) -> list[Column]:
    """Of spans, or of a pass's angles from moment to moment. Empty if the row is no header."""
    if len(row.filled) < 2 or not (options.columns or _COULD_BE_A_HEADER.search(" ".join(row.filled).lower())):
        return []
    columns = columns_of(row.cells, options)
    fields = fields_of(columns)
    return columns if ("start" in fields and fields & {"end", "duration_s"}) or sample_time(columns) else []


def sample_time(columns: list[Column]) -> Column | None:
    """The column of times in a table of azimuths and elevations."""
    headers = {column.header.partition("(")[0].rstrip().casefold(): column for column in columns}
    return headers.get("time") if "elevation" in headers else None


def _is_header_of_angles(row: Row) -> bool:
    """Some lists of passes give a table of each pass's angles from moment to moment."""
    if row.filled[0][0].isdigit():
        return False
    words = {word for cell in row.filled for word in re.findall("[a-z]+", cell.lower())}
    is_of_spans = words & {"start", "aos", "rise", "begin", "pass"}
    return bool(words & {"time", "utc"} and words & {"el", "elev", "elevation"} and not is_of_spans)


def column_headed(columns: list[Column], header: str) -> Column | None:
    return next((column for column in columns if plain_header(column.header) == header), None)


def _as_one_line(row: Row) -> str:
    """Undoes the cutting into cells, whether at commas or at spaces."""
    return ", ".join(row.filled).replace(":, ", ": ").strip('"')
