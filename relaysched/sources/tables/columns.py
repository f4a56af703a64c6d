"""Works out what a table's headers mean."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from relaysched.errors import did_you_mean
from relaysched.sources.layout.grids import Grid, Row
from relaysched.sources.values.quantities import SECONDS_IN, bits_in, parts_in
from relaysched.sources.values.read_options import ReadOptions
from relaysched.sources.values.time_formats import TimeFormat
from relaysched.sources.values.zones import ABBREVIATIONS

IGNORED = "-"
# Columns that describe a row without changing it. A pass's number, geometry or peak also shows that it is a pass.
REMARK, OF_A_PASS, PEAK = "remark", "pass", "peak"
DATE = "date"
PARTS_OF_A_TIME = {DATE, "timezone"}
# The times that belong together, in their order.
SPANS = (("setup_start", "start", PEAK, "end", "teardown_end", "until"), ("earliest", "latest", "between"))
TIMES = ("at", "earliest", "latest", "setup_start", "start", "end", "teardown_end", "until")
SPAN_LISTS = ("pieces", "windows")
NAME_LISTS = ("antennas", "prefer", "may_displace")
DURATIONS = (
    *("duration_s", "min_duration_s", "min_piece_s", "setup_s", "teardown_s"),
    *("every_s", "window_s", "min_gap_s", "max_gap_s", "delivered_s"),
)
AMOUNTS_OF_DATA = ("volume_bytes", "delivered_bytes", "rate_bps")
_TRACK_START, _TRACK_END = "bot beginningoftrack trackstart", "eot endoftrack trackend"
# Each field with the other headers that mean it, as `plain_header` spells them.
_SPELLINGS = {
    "id": "task request requestid name taskname booking bookingid",
    "spacecraft": "satellite user target mission sat sc satname scname satellitename spacecraftname",
    "antenna": "station relay groundstation gs gsname stationname antennaname facility observer site aperture",
    "antennas": "allowedantennas",
    "prefer": "preferred preferredantenna preferredantennas",
    "earliest": "earlieststart notbefore",
    "latest": "latestend deadline",
    "start": "starttime begin from aos aostime rise risetime " + _TRACK_START,
    "end": "endtime stop stoptime to los lostime set settime " + _TRACK_END,
    "setup_start": "boa beginningofactivity activitystart",
    "teardown_end": "eoa endofactivity activityend",
    "until": "repeatuntil",
    "between": "dailybetween timeofday",
    "timezone": "tz zone stationtimezone localtimezone utcoffset localoffset timesystem timescale",
    DATE: "day",
    "at": "arrival arrived submitted",
    "priority": "prio",
    "emergency": "urgent",
    "type": "eventtype",
    "duration_s": "duration dur length minutes passduration contactduration accessduration",
    "min_duration_s": "minduration minimumduration",
    "min_piece_s": "minpiece",
    "setup_s": "setup",
    "teardown_s": "teardown",
    "every_s": "every period repeat repeatevery",
    "window_s": "window",
    "min_gap_s": "mingap",
    "max_gap_s": "maxgap",
    "volume_bytes": "volume datavolume",
    "rate_bps": "rate datarate",
    "delivered_s": "delivered",
    "series_id": "series",
    **dict.fromkeys(("splittable", "max_pieces", "service", "customer", "pinned", "protected", "pieces"), ""),
    **dict.fromkeys(("windows", "task_id", "event_id", "may_displace", "delivered_bytes"), ""),
    **dict.fromkeys(("beam", "status", "piece", "seconds", "firm_at", "request_json"), ""),
    **dict.fromkeys(("offset_bytes", "length_bytes"), ""),
    REMARK: "note notes comment comments remarks description reason detail",
    OF_A_PASS: "access passno passnumber passid orbit orbitnumber rev",
}
_FIELD_OF = {
    spelling: field for field, others in _SPELLINGS.items() for spelling in (field.replace("_", ""), *others.split())
}
_GEOMETRY = re.compile(
    r"(aos|los|tca|rise|set|start|stop|end|min|max|maximum|peak|culmination)?"
    r"(el|elev|elevation|az|azimuth|range|rangerate)(time|deg|degrees|km|aos|los|max)?"
    r"|(from|to)(pass(end)?|parent|(start|stop)(lat|lon|alt))"
)
_PEAK = re.compile(r"(tca|culmination|peak)(time)?|(max|maximum|peak)(el|elev|elevation)time")
_RISE_OR_SET = re.compile(r"aos|los|rise|set")
_TIME_SUFFIXES = ("utc", "utcg", "gmt", "local", "iso", "unix", "tai", "gps", "jd", "mjd", "epsec")
_HEADER_WITHIN_ROWS = 50


class Column(NamedTuple):
    at: int
    header: str
    field: str | None
    unit: str

    @property
    def tells_of_a_pass(self) -> bool:
        rise_or_set = self.field in ("start", "end") and _RISE_OR_SET.match(plain_header(self.header))
        return self.field in (OF_A_PASS, PEAK) or bool(rise_or_set)

    @property
    def unit_size(self) -> float | None:
        """The seconds or bits in one unit of a column of durations or data, if its header says."""
        if self.field in AMOUNTS_OF_DATA:
            return bits_in(self.unit, rate=self.field == "rate_bps")
        return SECONDS_IN.get(self.unit.lower()) or (1 if parts_in(self.unit) else None)


def find_header(grid: Grid, options: ReadOptions) -> int | None:
    """The index of the row that names the most fields. Whatever stands above it is a title."""
    counts = [len(fields_of(columns_of(row.cells, options))) for row in grid.rows[:_HEADER_WITHIN_ROWS]]
    return counts.index(max(counts)) if counts and max(counts) >= 2 else None


def with_units_in_header(grid: Grid, options: ReadOptions) -> Grid:
    """Some tables give their units and zones in a row of their own, below the header."""
    at = find_header(grid, options)
    if at is None or at + 1 == len(grid.rows):
        return grid
    header, below = grid.rows[at : at + 2]
    units = {c: str(below.cell(c.at)).strip("()[]- ") for c in columns_of(header.cells, options)}
    measured = [unit for c, unit in units.items() if unit and c.field in (*TIMES, DATE, *DURATIONS, *AMOUNTS_OF_DATA)]
    has_a_name = any(unit for column, unit in units.items() if column.field in ("id", "type", "antenna", "spacecraft"))
    if has_a_name or not measured or not all(map(_is_unit_or_time_format, measured)):
        return grid
    cells = list(header.cells)
    for column, unit in units.items():
        if unit and column.unit and unit.lower() != column.unit.lower():
            return grid  # The row is then refused, since either could be right.
        cells[column.at] = f"{column.header} ({unit})" if unit and not column.unit else column.header
    return grid._replace(rows=[*grid.rows[:at], Row(header.number, cells), *grid.rows[at + 2 :]])


def columns_of(cells: list[object], options: ReadOptions) -> list[Column]:
    mapped = {plain_header(theirs): ours for theirs, ours in options.columns.items()}
    columns = []
    for at, header in enumerate(map(str, cells)):
        if header:
            ours = mapped.get(plain_header(header))
            field, unit = (IGNORED, "") if ours == IGNORED else _meaning(ours or header)
            columns.append(Column(at, header, field, unit or _split_unit(header)[1]))
    return _settled_by_the_others(columns)


def _settled_by_the_others(columns: list[Column]) -> list[Column]:
    """Some headers mean one thing or another, depending on what else the table has."""
    fields, meanings = fields_of(columns), dict[str | None, str | None]()
    if "id" not in fields and not {"task_id", "series_id"} <= fields:
        meanings |= {"task_id": "id", "series_id": "id"}
    repeats = bool(fields & {"every_s", "between"})
    has_its_length = fields & {"end", "latest", "between", "window_s"} or (
        "duration_s" in fields and not fields & {"id", "task_id", "series_id"}
    )
    if "start" in fields and not repeats:
        meanings["window_s"] = None  # The number of a pass.
    if fields & {"start", "earliest"} and not (repeats and has_its_length):
        meanings["until"] = "end"
    columns = [column._replace(field=meanings.get(column.field, column.field)) for column in columns]
    # Beside the beginning and end of the track, another start and end include set-up and teardown.
    for field, outer, of_track in (("start", "setup_start", _TRACK_START), ("end", "teardown_end", _TRACK_END)):
        names = {c.at: plain_header(_split_unit(c.header)[0]) for c in columns if c.field == field}
        others = [at for at, name in names.items() if name not in of_track.split() and not _RISE_OR_SET.match(name)]
        if set(names.values()) & set(of_track.split()):
            columns = [column._replace(field=outer) if column.at in others else column for column in columns]
    return columns


def fields_of(columns: list[Column]) -> set[str]:
    return {column.field for column in columns if column.field and column.field != IGNORED}


def column_faults(columns: list[Column]) -> list[str]:
    faults = []
    fields = [column.field for column in columns]
    for column in columns:
        if column.field is None:
            hint = did_you_mean(_split_unit(column.header)[0], _SPELLINGS) or ";"
            how = f"--column '{column.header}=FIELD' names its field, --column '{column.header}=-' leaves it out"
            faults.append(f"unknown column {column.header!r}{hint} {how}")
        elif column.field not in (IGNORED, REMARK, OF_A_PASS, PEAK) and fields.count(column.field) > 1:
            how = f"--column '{column.header}=-' leaves it out"
            faults.append(f"column {column.header!r} is not the only one that gives {column.field}; {how}")
        elif column.field == "delivered_s" and not column.unit:
            faults.append(f"column {column.header!r} may be time or data; call it delivered_s or delivered_bytes")
        elif column.field in DURATIONS + AMOUNTS_OF_DATA and column.unit and column.unit_size is None:
            units = "s, min, h or d" if column.field in DURATIONS else "one such as MB, GB, bps or Mbps"
            faults.append(f"column {column.header!r}: unknown unit {column.unit!r}; use {units}")
        elif column.field in (*TIMES, *SPAN_LISTS, DATE, "between"):
            try:
                TimeFormat(column.unit)
            except ValueError as error:
                faults.append(f"column {column.header!r}: {error}")
    return faults


@lru_cache(maxsize=1024)
def plain_header(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())


@lru_cache(maxsize=1024)
def _meaning(header: str) -> tuple[str | None, str]:
    name, unit = _split_unit(header)
    field = PEAK if _PEAK.fullmatch(plain_header(name)) else _FIELD_OF.get(plain_header(name))
    if field is None and _GEOMETRY.fullmatch(plain_header(name)):
        field = OF_A_PASS
    # "length_bytes" is a field of its own, and no length of time in bytes.
    if plain_header(header) in _FIELD_OF and (field is None or (field == "duration_s" and bits_in(unit, rate=False))):
        field, name, unit = _FIELD_OF[plain_header(header)], header, ""
    if field == "delivered_s" and bits_in(unit, rate=False):
        field = "delivered_bytes"
    if not unit and field in DURATIONS + AMOUNTS_OF_DATA and plain_header(name) == plain_header(field):
        unit = field.rpartition("_")[2]
    return field, unit or ("min" if plain_header(name) == "minutes" else "")


def _split_unit(header: str) -> tuple[str, str]:
    header = header.strip("#*: ")
    if match := re.fullmatch(r"(.+?)\s*[(\[（]\s*(.*?)\s*[)\]）]", header, re.DOTALL):
        return match[1], match[2]
    if match := re.fullmatch(r"(.+?)[\s_,]+((?:UTC|GMT) ?[+-][\d:]+|local time)", header, re.DOTALL | re.IGNORECASE):
        return match[1], match[2]
    match = re.fullmatch(r"(.+?)(?:[\s_/,-]+in)?[\s_/,-]+([^\W_]+)", header, re.DOTALL)
    if match and _is_unit(match[2]):
        return match[1], match[2]
    return header, ""


def _is_unit(word: str) -> bool:
    of_data = bits_in(word, rate=False) or bits_in(word, rate=True)
    return word.lower() in (*SECONDS_IN, *_TIME_SUFFIXES) or word.upper() in ABBREVIATIONS or bool(of_data)


def _is_unit_or_time_format(text: str) -> bool:
    with suppress(ValueError):
        return _is_unit(text) or bool(parts_in(text) or TimeFormat(text))
    return False
