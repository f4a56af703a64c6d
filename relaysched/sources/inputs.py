"""Reads any mix of logs, access reports and tables, recognising each by its content."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from relaysched.errors import BadInput, UserError, did_you_mean, warn
from relaysched.events.models import AntennaEvent, Event, TaskEvent, WindowEvent
from relaysched.sources.conventions import ReadOptions
from relaysched.sources.findings import Findings, Found, named_by_content
from relaysched.sources.grids import Grid, grid_of_text, grids_of_workbook
from relaysched.sources.logs import is_log, read_log
from relaysched.sources.reports.reader import grid_of_fixed_width, is_access_report, read_access_report
from relaysched.sources.tables.reader import find_header, read_table
from relaysched.text import decode, name_of, read_bytes

# Events from tables and orbits have no `at` of their own. This much notice leaves time for any set-up.
NOTICE_S = 86_400
_TLE = re.compile(r"^1 .{67}\s*\n2 .{67}", re.MULTILINE)


def read_inputs(paths: Sequence[Path], options: ReadOptions) -> list[Found]:
    """Events in time order, as they stand in the files. Raises `BadInput` with every fault of every file."""
    findings = Findings(options)
    for path in paths:
        before = len(findings.events), len(findings.faults)
        try:
            _read_file(path, findings)
        except UserError as error:
            findings.faults.append(str(error))
        if (len(findings.events), len(findings.faults)) == before:
            warn(f"{name_of(path)} holds no events")
    if findings.faults:
        raise BadInput(findings.faults)
    _hint_at_near_misses(findings.events)
    # Windows and outages from tables go first, so that each task is answered from full knowledge.
    found = sorted(findings.events, key=lambda item: item.line is not None or isinstance(item.event, TaskEvent))
    if all(item.event.at is not None for item in found if item.line):
        found.sort(key=lambda item: item.event.at or 0)
    return found


def as_log(found: list[Found], *, several_files: bool = False, at: int | None = None) -> list[Found]:
    """Give every event an `at` and an id. What comes from a table is known from `at`, or else a day ahead."""
    if missing := [
        f"{item.place}: at: missing; a log needs it" for item in found if item.line and item.event.at is None
    ]:
        raise BadInput(missing)
    if at is None:
        times = [time for item in found if item.event.at is None for time in _starts(item.event)]
        stamps = [item.event.at for item in found if item.event.at is not None]
        at = max(0, min([time - NOTICE_S for time in times] + stamps, default=0))
    log = []
    for event, place, line in found:
        if event.at is None:
            event = event.model_copy(update={"at": at})
        if event.id is None:
            by_line = {"id": place[-200:].replace(", line ", ":") if several_files else str(line)}
            event = event.model_copy(update=by_line) if line else named_by_content(event)
        log.append(Found(event, place, line))
    return sorted(log, key=lambda item: item.event.at or 0)


def _starts(event: Event) -> Iterator[int]:
    if isinstance(event, TaskEvent):
        yield event.task.earliest
    elif isinstance(event, WindowEvent):
        yield from (window.start for window in event.windows)
    elif isinstance(event, AntennaEvent):
        yield event.start


def _read_file(path: Path, findings: Findings) -> None:
    data, name = read_bytes(path), name_of(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UserError(f"{name}: an .xls or password-protected workbook; save it as plain .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        _read_grids(grids_of_workbook(data, name), name, findings)
        return
    text = decode(data, name, findings.options.encoding)
    if not text.strip():
        return
    if is_log(text) or {".jsonl", ".ndjson", ".json"} & set(path.suffixes):
        read_log(text, name, findings)
    elif _TLE.search(text):
        raise UserError(f"{name}: orbital elements, not events; `relaysched windows` turns them into windows")
    else:
        delimited, fixed = grid_of_text(text, name), grid_of_fixed_width(text, name)
        is_text_report = is_access_report(fixed) and find_header(delimited, findings.options) is None
        _read_grids([fixed if is_text_report else delimited], name, findings)


def _read_grids(grids: list[Grid], name: str, findings: Findings) -> None:
    unknown = []
    for grid in grids:
        header_at = find_header(grid, findings.options)
        if is_access_report(grid) and not _names_an_antenna_column(grid, header_at):
            read_access_report(grid, findings)
        elif header_at is not None:
            read_table(grid, header_at, findings)
        else:
            unknown.append(grid.name)
    if len(unknown) == len(grids):
        raise UserError(
            f"{name}: not an event log, an access report with A-To-B titles, or a table with headers such as "
            "id, spacecraft, earliest, latest, duration_s; --column 'THEIRS=FIELD' maps other headers"
        )
    for sheet in unknown:
        warn(f"{sheet} has no known header, so it is not read")


def _names_an_antenna_column(grid: Grid, header_at: int | None) -> bool:
    """Then a line such as "Relay-to-user windows" is only the table's title."""
    cells = [] if header_at is None else grid.rows[header_at].cells
    return any(str(cell).casefold() in ("antenna", "spacecraft") for cell in cells)


def _hint_at_near_misses(found: list[Found]) -> None:
    events = [item.event for item in found]
    known = {window.spacecraft for event in events if isinstance(event, WindowEvent) for window in event.windows}
    hinted = set(known)
    for event, place, _ in found:
        if isinstance(event, TaskEvent) and event.task.windows is None and event.task.spacecraft not in hinted:
            hinted.add(event.task.spacecraft)
            if hint := did_you_mean(event.task.spacecraft, sorted(known)):
                warn(f"{place}: no window is given for {event.task.spacecraft!r}{hint} --rename OLD=NEW maps names")
