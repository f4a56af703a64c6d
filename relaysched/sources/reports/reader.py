"""Reads the spans in a report's blocks, and finds whose they are."""

import re
from collections import Counter
from functools import partial
from itertools import groupby

from relaysched.errors import UserError, warn
from relaysched.sources.collecting.findings import Entry, Findings
from relaysched.sources.collecting.source import Content, PossibleKinds, Section, Source
from relaysched.sources.layout.grids import Grid, Row
from relaysched.sources.reports import stk_names
from relaysched.sources.reports.blocks import Block, blocks_of, column_headed, label_of, sample_time
from relaysched.sources.reports.stk_names import Owners, Pair, antenna_first, object_at, object_in_title
from relaysched.sources.tables.cells import RowReader
from relaysched.sources.tables.columns import PARTS_OF_A_TIME, Column, column_faults, fields_of, plain_header
from relaysched.sources.tables.table import Table, remarks_of
from relaysched.sources.values.read_options import ReadOptions

_TITLES_WITHIN_ROWS = 20
_OF_A_TABLE = {"earliest", "latest", "priority", "type", "at", "status"}
_OTHER_SPANS = re.compile(r"gap|revisit|eclipse|lighting|outage", re.IGNORECASE)
_SIDES = ("fromobject", "toobject")


def is_report(grid: Grid, columns: list[Column]) -> bool:
    """`columns` are those of its first header. If they name both ends, whatever stands above is only a title."""
    fields, headers = fields_of(columns), {plain_header(column.header) for column in columns}
    if fields & _OF_A_TABLE or fields >= {"antenna", "spacecraft"} or headers & {"antenna", "spacecraft", "id"}:
        return False
    top = grid.rows[:_TITLES_WITHIN_ROWS]
    labels = {name for row in top for name in label_of(row)}
    of_passes = any(column.tells_of_a_pass for column in columns)
    return (
        "spacecraft" in labels or bool(labels and of_passes) or bool(sample_time(columns)) or _is_by_stk(top, columns)
    )


def report_source(grid: Grid, options: ReadOptions, owners: Owners) -> Source:
    """Adds to `owners` at once, since a sensor's name depends on whether any file has another of that name."""
    blocks, prose = blocks_of(grid, options)
    pairs = _pairs_of(blocks, grid)
    from_file_name = stk_names.pair_in_file_name(grid.name)
    row_pairs = [pair for block in blocks for pair in _pairs_in_rows(block)]
    for pair in filter(None, (*pairs, from_file_name, *row_pairs)):
        antenna = antenna_first(pair, options.antenna_side)[0]
        owners[antenna.part].add(antenna.name)
    if _is_by_stk(grid.rows[:_TITLES_WITHIN_ROWS], blocks[0].columns if blocks else []):
        form = "an STK report"
    else:
        form = "a GMAT contact report" if grid.rows[0].filled[0].startswith("Target:") else "a list of passes"
    reader = _Reader(grid, options, owners, from_file_name, [row for block in blocks for row in block.rows], prose)
    return Source(grid.name, form, PossibleKinds("windows"), partial(reader.sections, blocks, pairs))


def _is_by_stk(top: list[Row], columns: list[Column]) -> bool:
    lines = [row.filled[0].strip('"') for row in top if len(row.filled) <= 2]
    has_titles = any(stk_names.title_of(line) or stk_names.heading_of(line) for line in lines)
    return has_titles or any(c.unit.upper() == "UTCG" or plain_header(c.header) in ("access", *_SIDES) for c in columns)


def _pairs_of(blocks: list[Block], grid: Grid) -> list[Pair | None]:
    counts = Counter((id(block.heading), block.title) for block in blocks)
    seen: Counter[object] = Counter()
    pairs: list[Pair | None] = []
    for block in blocks:
        heading, key = block.heading, (id(block.heading), block.title)
        if block.title:
            known = heading.pairs_titled(block.title) if heading else []
            if len(known) > 1 and len(known) != counts[key]:
                raise UserError(
                    f"{grid.place(block.first)}: {len(known)} pairs in the heading have this title, but "
                    f"{counts[key]} sections, so whose they are is unknown; give the sensors names of their own"
                )
            first, second = map(object_in_title, block.title)
            pairs.append(known[seen[key] % len(known)] if known else (first, second))
            seen[key] += 1
        elif heading and len(heading.sources) == len(heading.targets) == 1:
            pairs.append((object_at(heading.sources[0]), object_at(heading.targets[0])))
        else:
            pairs.append(None)
    return pairs


def _pairs_in_rows(block: Block) -> list[Pair | None]:
    """For each row, the objects in its columns `From Object` and `To Object`, if it has them."""
    first, second = (column_headed(block.columns, side) for side in _SIDES)
    return [
        (object_in_title(str(row.cells[first.at])), object_in_title(str(row.cells[second.at])))
        if first and second and len(row.cells) > max(first.at, second.at)
        else None
        for row in block.rows
    ]


class _Reader:
    def __init__(
        self,
        grid: Grid,
        options: ReadOptions,
        owners: Owners,
        from_file_name: Pair | None,
        rows: list[Row],
        prose: list[Row],
    ) -> None:
        self._rows, self._remarks = rows, remarks_of(grid, prose)
        self._grid, self._options, self._owners = grid, options, owners
        self._from_file_name = self._names(from_file_name)
        self._readers: dict[tuple[Column, ...], RowReader] = {}

    def sections(
        self, blocks: list[Block], pairs: list[Pair | None], content: Content, findings: Findings
    ) -> list[Section]:
        if content == "tasks":
            raise UserError(f"{self._grid.name}: a report of spans holds no tasks")
        sections = []
        for block, pair in zip(blocks, pairs, strict=True):
            heading, place = block.heading, self._grid.place(block.first)
            if heading and _OTHER_SPANS.search(heading.report) and not self._options.kind:
                raise UserError(f"{place}: the spans of {heading.report!r} are not access; say what they are with --as")
            columns = self._used_columns(block)
            section = Section(place, fields_of(columns), block.labels | self._names(pair), self._from_file_name)
            if all(column_headed(block.columns, side) for side in _SIDES):
                section.columns |= {"antenna", "spacecraft"}
            elif heading and len(heading.sources) == 1 and not heading.targets and "spacecraft" in section.columns:
                deck_owner = object_at(heading.sources[0])
                section.names["antenna"] = stk_names.antenna_name(deck_owner, self._owners)
            section.entries = self._entries(block, columns, findings)
            sections.append(section)
        return sections

    def _names(self, pair: Pair | None) -> dict[str, str]:
        if pair is None:
            return {}
        antenna, spacecraft = antenna_first(pair, self._options.antenna_side)
        return {"antenna": stk_names.antenna_name(antenna, self._owners), "spacecraft": spacecraft.name}

    def _used_columns(self, block: Block) -> list[Column]:
        """A report's style may add any figure, so an unknown column is no fault here."""
        if block.header is None:
            return []
        place, fields = self._grid.place(block.header), fields_of(block.columns)
        columns = block.columns
        if time := sample_time(columns):
            if not (number := column_headed(columns, "passnumber")):
                raise UserError(f"{place}: angles from moment to moment, not spans; write the Access report instead")
            # The pass's number is read as `piece`, and groups the samples.
            columns = [c for c in columns if c.field == "antenna"] + [
                time._replace(field="start"),
                number._replace(field="piece"),
            ]
        elif "spacecraft" not in fields and not block.title:
            columns = [c._replace(field="spacecraft") if plain_header(c.header) == "name" else c for c in columns]
        wanted = {"antenna", "spacecraft", "start", "end" if "end" in fields else "duration_s", "piece"}
        for column in columns:
            if column.field is None and plain_header(column.header) not in _SIDES:
                warn(f"{self._grid.name}: column {column.header!r} is not used")
        used = [column for column in columns if column.field in wanted | PARTS_OF_A_TIME]
        if faults := column_faults(used):
            raise UserError(f"{place}: {faults[0]}")
        return used

    def _entries(self, block: Block, columns: list[Column], findings: Findings) -> list[Entry]:
        entries = []
        reader = self._reader_for(block.header, block.columns, columns) if block.header and block.rows else None
        needed = fields_of(columns) - PARTS_OF_A_TIME
        for row, pair in zip(block.rows, _pairs_in_rows(block), strict=True):
            fields, faults = reader.read(row) if reader else ({}, [])
            if not reader or len(fields) < len(needed):
                faults = [f"{' '.join(row.filled)!r:.60} is not a row with a start and a stop time under their header"]
            elif not faults:
                faults = reader.contradictions(row, fields)
            if faults:
                findings.faults.append(f"{self._grid.place(row)}: {'; '.join(faults)}")
            else:
                entries.append(Entry(fields | self._names(pair), self._grid.place(row)))
        return _passes_of_samples(entries) if sample_time(block.columns) else entries

    def _reader_for(self, header: Row, columns: list[Column], used: list[Column]) -> RowReader:
        if (key := (*columns, *used)) not in self._readers:
            passed_over = [column for column in columns if column.at not in [one.at for one in used]]
            table = Table(self._grid, header, used, self._rows, passed_over, self._remarks)
            self._readers[key] = RowReader(table, self._options)
        return self._readers[key]


def _passes_of_samples(samples: list[Entry]) -> list[Entry]:
    """GMAT's first and last sample of a pass lie on its very ends."""
    passes = (list(group) for _, group in groupby(samples, lambda s: (s.fields.pop("piece"), s.fields.get("antenna"))))
    return [Entry(group[0].fields | {"end": group[-1].fields["start"]}, group[0].place) for group in passes]
