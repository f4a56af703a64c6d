"""Tells by its content what a file is."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

from relaysched.errors import UserError, warn
from relaysched.sources.collecting.source import Source
from relaysched.sources.layout.grids import Grid, grid_of_aligned_text, grid_of_text
from relaysched.sources.layout.workbooks import grids_of_workbook, is_workbook
from relaysched.sources.logs import is_log
from relaysched.sources.orbit_formats import orbit_format
from relaysched.sources.reports.blocks import header_columns
from relaysched.sources.reports.reader import is_report, report_source
from relaysched.sources.reports.stk_names import Owners
from relaysched.sources.schedules.plan_rows import is_plan, plan_source
from relaysched.sources.schedules.schedule_xml import is_simple_schedule, simple_schedule_source
from relaysched.sources.tables.columns import Column, columns_of, find_header
from relaysched.sources.tables.reader import table_source
from relaysched.sources.values.read_options import ReadOptions
from relaysched.text import decode, name_of, read_bytes

_REPORT_HEADER_WITHIN_ROWS = 5000


class LogText(NamedTuple):
    text: str


def opened(path: Path, options: ReadOptions, owners: Owners) -> LogText | list[Source]:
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
        return LogText(text)
    if text.lstrip().startswith(("<?xml", "BEGIN:VCALENDAR")):
        raise UserError(f"{name}: of XML and calendars, only a CCSDS Simple Schedule such as plan.xml is read")
    grid = grid_of_text(text, name)
    return _sources_of(
        [grid if _first_columns(grid, options) else grid_of_aligned_text(text, name)], name, options, owners
    )


def _sources_of(grids: list[Grid], name: str, options: ReadOptions, owners: Owners) -> list[Source]:
    sources, unknown = [], []
    for grid in grids:
        if is_report(grid, _first_columns(grid, options)):
            sources.append(report_source(grid, options, owners))
        elif (header_at := find_header(grid, options)) is not None:
            sources.append(table_source(grid, header_at, options))
        else:
            unknown.append(grid.name)
    if not sources:
        raise UserError(
            f"{name}: not an event log, an STK or GMAT report, a schedule, or a table with headers such as "
            "id, spacecraft, earliest, latest, duration_s; --column 'THEIRS=FIELD' maps other headers"
        )
    for sheet in unknown:
        warn(f"{sheet} has no known header, so it is not read")
    return sources


def _first_columns(grid: Grid, options: ReadOptions) -> list[Column]:
    if (header_at := find_header(grid, options)) is not None:
        return columns_of(grid.rows[header_at].cells, options)
    # A report may begin with many pairs that have no access.
    headers = map(partial(header_columns, options=options), grid.rows[:_REPORT_HEADER_WITHIN_ROWS])
    return next(filter(None, headers), [])
