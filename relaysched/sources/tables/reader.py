"""Reads the rows under a table's header."""

from functools import partial

from relaysched.errors import warn
from relaysched.sources.collecting.findings import Entry, Findings
from relaysched.sources.collecting.source import Content, Section, Source
from relaysched.sources.layout.grids import Grid, Row
from relaysched.sources.schedules.plan_rows import as_exported
from relaysched.sources.tables.cells import RowReader
from relaysched.sources.tables.columns import (
    IGNORED,
    OF_A_PASS,
    PEAK,
    REMARK,
    Column,
    column_faults,
    columns_of,
    fields_of,
)
from relaysched.sources.tables.events import gives_one_span
from relaysched.sources.tables.kinds import AS_TASK_FIELD, NEEDED, USED, kinds_of_table
from relaysched.sources.tables.table import Table, remarks_of
from relaysched.sources.values.read_options import ReadOptions
from relaysched.sources.values.zone_remarks import Remark, states_a_zone

# Columns that any table may have without using them.
_DESCRIBING = (REMARK, OF_A_PASS, PEAK, "id", "duration_s")
# Columns of plan.csv that follow from the others.
_WORKED_OUT = ("seconds", "offset_bytes", "length_bytes", "firm_at")
_FEWEST_CELLS_OF_A_ROW = 3


def table_source(grid: Grid, header_at: int, options: ReadOptions) -> Source:
    columns = columns_of(grid.rows[header_at].cells, options)
    return Source(grid.name, "a table of {}", kinds_of_table(columns, options), partial(_sections, grid, header_at))


def _sections(grid: Grid, header_at: int, content: Content, findings: Findings) -> list[Section]:
    """A repeated header begins a new section."""
    header = grid.rows[header_at]
    columns = columns_of(header.cells, findings.options)
    if content == "tasks":
        columns = [column._replace(field=AS_TASK_FIELD.get(column.field or "", column.field)) for column in columns]
    used = _used_columns(content, columns, findings.options)
    if faults := _header_faults(content, columns, used, findings.options):
        findings.faults += [f"{grid.place(header)}: {fault}" for fault in faults]
        return []
    is_plan = content == "bookings" and {"piece", "seconds", "status"} <= fields_of(columns)
    passed_over = [column for column in columns if column not in used]
    for column in passed_over:
        if column.field not in (IGNORED, OF_A_PASS, PEAK, "duration_s") and not is_plan:
            warn(f"{grid.place(header)}: column {column.header!r} is not used")
    body, remarks = _rows_and_remarks(grid, header_at, used)
    table = Table(grid, header, used, [row for row in body if row.cells != header.cells], passed_over, remarks)
    reader = RowReader(table, findings.options)
    sections = [Section(grid.place(header), fields_of(used))]
    for row in body:
        if row.cells == header.cells:
            sections.append(Section(grid.place(row), fields_of(used)))
            continue
        fields, faults = reader.read(row)
        disagreements = reader.contradictions(row, fields) if not faults and gives_one_span(fields, content) else []
        if not is_plan:
            faults += disagreements
        else:
            if disagreements:  # Whoever edits a piece's times in plan.csv need not edit its seconds too.
                warn(f"{grid.place(row)}: its seconds do not fit its start and end, and are not used")
            try:
                fields = as_exported(fields)
            except ValueError as error:
                faults.append(f"request_json: {error}")
        if faults := faults + _empty_cells(content, used, set(fields)) + _stray_cells(row, columns):
            findings.faults.append(f"{grid.place(row)}: {'; '.join(faults)}")
        else:
            sections[-1].entries.append(Entry(fields, grid.place(row)))
    return sections


def _rows_and_remarks(grid: Grid, header_at: int, used: list[Column]) -> tuple[list[Row], list[Remark]]:
    """Separates the rows below the header from the titles, comments and totals around them."""
    titles, below = grid.rows[:header_at], grid.rows[header_at + 1 :]
    for row in titles:
        if len(row.filled) >= max(_FEWEST_CELLS_OF_A_ROW, len(used) - 1):
            warn(f"{grid.place(row)}: this row stands above the header, so it is not read")
    rows = [row for row in below if not (_is_remark(row) or row.is_rule)]
    if rows and _is_total(rows[-1], used):
        warn(f"{grid.place(rows.pop())}: a row of totals, so it is not read")
    return rows, remarks_of(grid, titles + [row for row in below if _is_remark(row)])


def _used_columns(content: Content, columns: list[Column], options: ReadOptions) -> list[Column]:
    # Beside an end, a window's duration is only checked.
    wanted = USED[content] | ({"duration_s"} if "end" not in fields_of(columns) else set())
    if options.kind == content and content != "tasks":
        wanted |= {"status"}  # So that cancelled rows can be left out.
    return [column for column in columns if column.field in wanted]


def _header_faults(content: Content, columns: list[Column], used: list[Column], options: ReadOptions) -> list[str]:
    # Pass predictors add all manner of figures. Elsewhere, an unknown column may be a misspelt field.
    is_pass_list = content == "windows" and any(column.tells_of_a_pass for column in columns)
    faults = column_faults(used + [column for column in columns if column.field is None and not is_pass_list])
    for column in columns if options.kind != content else ():
        if column not in used and column.field not in (None, IGNORED, *_DESCRIBING, *_WORKED_OUT):
            faults.append(
                f"column {column.header!r} means nothing in a table of {content}; "
                f"--as says what else it holds, --column '{column.header}=-' leaves the column out"
            )
    if missing := [choice[0] for choice in NEEDED[content] if not fields_of(used).intersection(choice)]:
        faults.append(f"a table of {content} also needs the columns: {', '.join(missing)}")
    return faults


def _empty_cells(content: Content, used: list[Column], filled: set[str]) -> list[str]:
    needed = [] if content == "events" else [*NEEDED[content], ("spacecraft",), ("antenna",)]
    if content == "bookings":
        # A task without a booking has a row too.
        unbooked = not filled & {"antenna", "start", "end"}
        needed = [("id",), *([("spacecraft",)] if unbooked else needed)]
    headers = {column.field: column.header for column in used}
    lacking = ([field for field in choice if field in headers] for choice in needed if not filled.intersection(choice))
    return [f"{headers[fields[0]]}: empty" for fields in lacking if fields]


def _stray_cells(row: Row, columns: list[Column]) -> list[str]:
    named = {column.at for column in columns}
    strays = [cell for at, cell in enumerate(row.cells) if cell != "" and at not in named]
    return [f"{cell!r:.60} stands in a column without a header" for cell in strays[:1]]


def _is_total(row: Row, used: list[Column]) -> bool:
    has_a_time = any(row.cell(column.at) != "" for column in used if column.field in ("start", "earliest", "type"))
    return row.filled[0].lower().rstrip(":") in ("total", "totals", "sum") and not has_a_time


def _is_remark(row: Row) -> bool:
    """A comment, or a line such as "All times in UTC+7" among or below the rows."""
    first = str(row.cells[0])
    # "#12" with a cell beside it is an id.
    is_comment = first.startswith("#") and (len(row.filled) == 1 or " " in first)
    return all(cell == "" for cell in row.cells[2:]) and (is_comment or _is_about_the_zone(row))


def _is_about_the_zone(row: Row) -> bool:
    return (len(row.filled) == 1 or "zone" in row.filled[0].lower()) and states_a_zone(" ".join(row.filled))
