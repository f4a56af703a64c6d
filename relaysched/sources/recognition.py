"""Tells by its content what a file is."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from relaysched.errors import UserError, warn
from relaysched.sources.collecting.source import Source
from relaysched.sources.layout.grids import Grid, grid_of_aligned_text, grid_of_text
from relaysched.sources.layout.workbooks import grids_of_workbook, is_workbook
from relaysched.sources.logs import is_log
from relaysched.sources.orbit_formats import orbit_format
from relaysched.sources.records import grid_of_json
from relaysched.sources.reports.blocks import header_columns
from relaysched.sources.reports.reader import is_report, report_source
from relaysched.sources.reports.stk_names import Owners
from relaysched.sources.schedules.plan_rows import is_plan, plan_source
from relaysched.sources.schedules.schedule_xml import is_simple_schedule, simple_schedule_source
from relaysched.sources.tables.columns import (
    IGNORED,
    Column,
    columns_of,
    fields_of,
    find_header,
    plain_header,
    with_units_in_header,
)
from relaysched.sources.tables.reader import table_source
from relaysched.sources.values.read_options import ReadOptions
from relaysched.text import decode, name_of, read_bytes

_REPORT_HEADER_WITHIN_ROWS = 5000
_TITLE_ROWS = 50
_SHADOW = re.compile(r"(pen|ant)?umbra|eclipse|shadow|sunli(gh)?t", re.IGNORECASE)
_ECLIPSE_HEADER = re.compile(r"occ(ulting)?body|obstruction|(current|worst)condition")
_ECLIPSE_TITLE = re.compile(
    rf"[#\s]*({_SHADOW.pattern}|lighting)(s\b| times| report| summary| intervals)", re.IGNORECASE
)


class LogText(NamedTuple):
    text: str


def recognise(path: Path, options: ReadOptions, owners: Owners) -> LogText | list[Source]:
    data, name = read_bytes(path), name_of(path)
    if is_workbook(data):
        return _sources_of(grids_of_workbook(data, name), name, options, owners)
    text = decode(data, name, options.encoding)
    if not text.strip():
        return []
    if is_plan(text):
        return [plan_source(text, name)]
    if is_simple_schedule(text):
        return [simple_schedule_source(text, name)]
    if orbits := orbit_format(text):
        raise UserError(f"{name}: orbits ({orbits}), not events; `relaysched windows` turns them into windows")
    if is_log(text) or {".jsonl", ".ndjson", ".json"} & set(path.suffixes):
        records = grid_of_json(text, name, options)
        return _sources_of([records], name, options, owners) if records else LogText(text)
    if text.lstrip().startswith(("<?xml", "BEGIN:VCALENDAR")):
        raise UserError(f"{name}: of XML and calendars, only a CCSDS Simple Schedule such as plan.xml is read")
    grid = grid_of_text(text, name)
    return _sources_of(
        [grid if _first_columns(grid, options) else grid_of_aligned_text(text, name)], name, options, owners
    )


def _sources_of(grids: list[Grid], name: str, options: ReadOptions, owners: Owners) -> list[Source]:
    readers: list[tuple[Grid, Callable[[Grid], Source]]] = []
    unknown = []
    for grid in (with_units_in_header(one, options) for one in grids):
        columns = _first_columns(grid, options)
        _refuse_eclipses(grid, columns, options)
        if is_report(grid, columns):
            readers.append((grid, partial(report_source, options=options, owners=owners)))
        elif (header_at := find_header(grid, options)) is not None:
            readers.append((grid, partial(table_source, header_at=header_at, options=options)))
        else:
            unknown.append(grid)
    if not readers:
        raise UserError(
            f"{name}: not an event log, an STK or GMAT report, a schedule, or a table with headers such as "
            "id, spacecraft, earliest, latest, duration_s; --column 'THEIRS=FIELD' maps other headers"
        )
    for sheet in unknown:
        warn(f"{sheet.name} has no known header, so it is not read")
    # A sheet of notes may say in which zone the others are.
    notes = [", ".join(row.filled) for sheet in unknown for row in sheet.rows[:_TITLE_ROWS] if len(row.filled) <= 2]
    return [read(grid._replace(captions=(*grid.captions, *notes))) for grid, read in readers]


def _refuse_eclipses(grid: Grid, columns: list[Column], options: ReadOptions) -> None:
    """Tools list a spacecraft's time in shadow just as they list its passes."""
    if "antenna" in fields_of(columns) or not fields_of(columns) & {"start", "end"}:
        return
    top = grid.rows[:_TITLE_ROWS]
    in_columns = any(_ECLIPSE_HEADER.fullmatch(plain_header(c.header)) and c.field != IGNORED for c in columns)
    in_cells = any(_SHADOW.fullmatch(str(row.cell(c.at))) for c in columns if c.field == "type" for row in top)
    in_title = any(_ECLIPSE_TITLE.match(row.filled[0]) for row in top if len(row.filled) == 1) and not options.kind
    if in_columns or in_cells or in_title:
        raise UserError(f"{grid.name}: a report of eclipses, not of contacts; export the access or contact report")


def _first_columns(grid: Grid, options: ReadOptions) -> list[Column]:
    if (header_at := find_header(grid, options)) is not None:
        return columns_of(grid.rows[header_at].cells, options)
    # A report may begin with many pairs that have no access.
    headers = map(partial(header_columns, options=options), grid.rows[:_REPORT_HEADER_WITHIN_ROWS])
    return next(filter(None, headers), [])
