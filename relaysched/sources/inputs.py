"""Reads any mix of logs, reports, tables and schedules, and puts their events in one order."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from relaysched.errors import BadInput, UserError, warn
from relaysched.events.models import AntennaEvent, WindowEvent
from relaysched.sources.collecting import suspicions
from relaysched.sources.collecting.default_times import with_default_times
from relaysched.sources.collecting.findings import Findings, Found, named_by_content
from relaysched.sources.collecting.naming import NameFiller, SourceRows
from relaysched.sources.collecting.source import Source, content_of, meant_by_option
from relaysched.sources.collecting.tally import tally
from relaysched.sources.logs import read_log
from relaysched.sources.recognition import LogText, recognise
from relaysched.sources.reports.stk_names import Owners
from relaysched.sources.schedules.bookings import add_bookings, booked_spans
from relaysched.sources.tables.events import add_events
from relaysched.sources.tables.kinds import AS_TASK_FIELD
from relaysched.sources.values.read_options import ReadOptions
from relaysched.text import name_of

# The columns that fill a field of another name.
_FIELD_SET_BY = AS_TASK_FIELD | {"between": "window_s", "until": "latest"}


@dataclass
class _File:
    name: str
    findings: Findings
    sources: list[Source] = field(default_factory=list)
    rows: list[tuple[Source, SourceRows]] = field(default_factory=list)

    @contextmanager
    def collecting_faults(self) -> Iterator[None]:
        try:
            yield
        except UserError as error:
            self.findings.faults.append(str(error))


def read_inputs(paths: Sequence[Path], options: ReadOptions) -> list[Found]:
    """Events in time order, as they stand in the files. Raises `BadInput` with every fault of every file.

    All files go through each stage together, because `--as` and the names that options give are shared among them.
    """
    owners: Owners = defaultdict(set)
    files = [_open(path, options, owners) for path in paths]
    chosen = meant_by_option(options.kind, [source for file in files for source in file.sources])
    for file in files:
        _read_rows(file, chosen)
    filler = NameFiller([rows for file in files for _, rows in file.rows], options)
    if not any(file.findings.faults for file in files):
        filler.check_options()
    for file in files:
        _make_events(file, filler)
    if faults := [fault for file in files for fault in file.findings.faults]:
        raise BadInput(faults)
    found = [item for file in files for item in file.findings.events]
    suspicions.warn_of_near_misses(found)
    suspicions.warn_of_lookalikes(found)
    found.sort(key=_rank)
    # A log with a line that has no `at` keeps the order of its lines.
    if all(item.event.at is not None for item in found if item.line):
        found.sort(key=lambda item: (item.origin == "schedule", item.event.at or 0))
    return found


def as_log(found: list[Found], *, several_files: bool = False, at: int | None = None) -> list[Found]:
    """Give every event an `at` and an id. Rows without a time of their own get `at`, or else a day's notice."""
    if missing := [
        f"{item.place}: at: missing; a log needs it" for item in found if item.line and item.event.at is None
    ]:
        raise BadInput(missing)
    suspicions.warn_of_mistyped_times(found)
    log = []
    seen: Counter[str | None] = Counter()
    for item in with_default_times(found, at):
        event = item.event
        if event.id is None and item.line:
            by_line = item.place[-200:].replace(", line ", ":") if several_files else str(item.line)
            event = event.model_copy(update={"id": by_line})
        elif event.id is None:
            event = named_by_content(event)
            seen[event.id] += 1
            if seen[event.id] > 1 and event.type not in ("task_arrival", "emergency", "window_release"):
                # Such as an outage that is declared, withdrawn and declared again.
                event = event.model_copy(update={"id": f"{event.id}-{seen[event.id]}"})
        log.append(item._replace(event=event))
    return log


def _open(path: Path, options: ReadOptions, owners: Owners) -> _File:
    file = _File(name_of(path), Findings(options))
    with file.collecting_faults():
        content = recognise(path, options, owners)
        if isinstance(content, LogText):
            read_log(content.text, file.name, file.findings)
        else:
            file.sources = content
    return file


def _read_rows(file: _File, chosen: list[Source]) -> None:
    for source in file.sources:
        with file.collecting_faults():
            content = content_of(source, file.findings.options.kind if source in chosen else None)
            is_schedule = source.kinds.default == "bookings"
            sections = source.sections("bookings" if is_schedule else content, file.findings)
            if is_schedule and content == "windows":
                for section in sections:
                    section.entries = booked_spans(section.entries)
            file.rows.append((source, SourceRows(source.name, content, sections)))


def _make_events(file: _File, filler: NameFiller) -> None:
    findings = file.findings
    if findings.events and not findings.faults:
        findings.options.tell(f"{file.name}: read as a log: {tally([item.event for item in findings.events])}")
    for source, rows in file.rows:
        before = len(findings.events)
        with file.collecting_faults():
            if rows.content == "bookings":
                add_bookings(filler.entries(rows), rows.name, findings)
            else:
                add_events(rows.content, filler.entries(rows), rows.name, findings)
                columns = frozenset(_FIELD_SET_BY.get(name, name) for one in rows.sections for name in one.columns)
                findings.events[before:] = [item._replace(columns=columns) for item in findings.events[before:]]
        if not findings.faults:
            events = [item.event for item in findings.events[before:]]
            findings.options.tell(f"{rows.name}: read as {source.form.format(rows.content)}: {tally(events)}")
    if not findings.events and not findings.faults:
        warn(f"{file.name} holds no events")


def _rank(item: Found) -> int:
    """Windows and outages from tables go first, so that they are known when the tasks arrive. Schedules go last."""
    if item.origin == "schedule":
        return 2
    return 0 if item.origin == "table" and isinstance(item.event, WindowEvent | AntennaEvent) else 1
