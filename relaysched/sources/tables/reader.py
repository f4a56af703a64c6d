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
    REMARK,
    Column,
    column_faults,
    columns_of,
    fields_of,
)
from relaysched.sources.tables.kinds import AS_TASK_FIELD, NEEDED, USED, likelihood_of_table
from relaysched.sources.values.read_options import ReadOptions

_DESCRIBING = (REMARK, OF_A_PASS, "id", "duration_s")
_WORKED_OUT = ("seconds", "offset_bytes", "firm_at")
_CELLS_OF_A_ROW = 3


def table_source(grid: Grid, header_at: int, options: ReadOptions) -> Source:
    columns = columns_of(grid.rows[header_at].cells, options)
    return Source(
        grid.name, "a table of {}", likelihood_of_table(columns, options), partial(_sections, grid, header_at)
    )


def _sections(grid: Grid, header_at: int, content: Content, findings: Findings) -> list[Section]:
    """A repeated header begins a new one."""
    header, *body = grid.rows[header_at:]
    columns = columns_of(header.cells, findings.options)
    if content == "tasks":
        columns = [column._replace(field=AS_TASK_FIELD.get(column.field or "", column.field)) for column in columns]
    used = _used_columns(content, columns)
    if faults := _header_faults(content, columns, used, findings.options):
        findings.faults += [f"{grid.place(header)}: {fault}" for fault in faults]
        return []
    is_plan = content == "bookings" and {"piece", "seconds", "status"} <= fields_of(columns)
    for column in columns:
        if column not in used and column.field not in (IGNORED, OF_A_PASS) and not is_plan:
            warn(f"{grid.place(header)}: column {column.header!r} is not used")
    for row in grid.rows[:header_at]:
        if len(row.filled) >= max(_CELLS_OF_A_ROW, len(used) - 1):
            warn(f"{grid.place(row)}: this row stands above the header, so it is not read")
    reader = RowReader(grid, header, used, body, findings.options)
    sections = [Section(grid.place(header), fields_of(used))]
    for row in body:
        if row.cells == header.cells:
            sections.append(Section(grid.place(row), fields_of(used)))
        elif not (_is_comment(row) or row.is_rule):
            fields, faults = reader.read(row)
            try:
                fields = as_exported(fields) if is_plan else fields
            except ValueError as error:
                faults.append(f"request_json: {error}")
            if faults := faults + _empty_cells(content, used, set(fields)) + _stray_cells(row, columns):
                findings.faults.append(f"{grid.place(row)}: {'; '.join(faults)}")
            else:
                sections[-1].entries.append(Entry(fields, grid.place(row)))
    return sections


def _used_columns(content: Content, columns: list[Column]) -> list[Column]:
    # Beside an end, a window's duration only describes it.
    wanted = USED[content] | ({"duration_s"} if "end" not in fields_of(columns) else set())
    return [column for column in columns if column.field in wanted]


def _header_faults(content: Content, columns: list[Column], used: list[Column], options: ReadOptions) -> list[str]:
    # Pass predictors add all manner of figures. Elsewhere, an unknown column may be a misspelt field.
    is_pass_list = content == "windows" and any(column.tells_of_a_pass for column in columns)
    faults = column_faults(used + [column for column in columns if column.field is None and not is_pass_list], options)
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
    needed = [*NEEDED[content], *[("spacecraft",), ("antenna",)] * (content != "events")]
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


def _is_comment(row: Row) -> bool:
    return str(row.cells[0]).startswith("#") and all(cell == "" for cell in row.cells[2:])
