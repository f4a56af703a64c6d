"""Works out what a table's headers mean."""

import re
from functools import lru_cache
from typing import NamedTuple

from relaysched.errors import did_you_mean
from relaysched.sources.layout.grids import Grid
from relaysched.sources.values.quantities import SECONDS_IN, bits_in
from relaysched.sources.values.read_options import ReadOptions
from relaysched.sources.values.time_formats import TimeFormat

IGNORED = "-"
TIMES = ("at", "earliest", "latest", "start", "end")
DURATIONS = (
    *("duration_s", "min_duration_s", "min_piece_s", "setup_s", "teardown_s"),
    *("every_s", "min_gap_s", "max_gap_s", "delivered_s"),
)
AMOUNTS_OF_DATA = ("volume_bytes", "delivered_bytes", "rate_bps")
# What describes a row without changing it. A pass's number or geometry also shows that the row is a pass.
REMARK, OF_A_PASS = "remark", "pass"
_SPELLINGS = {
    "id": "task request requestid name taskname booking bookingid",
    "spacecraft": "satellite user target mission sat sc satname scname satellitename spacecraftname",
    "antenna": "station relay groundstation gs gsname stationname antennaname facility observer site aperture",
    "antennas": "allowedantennas",
    "earliest": "earlieststart notbefore",
    "latest": "latestend deadline",
    "start": "starttime begin from aos aostime rise risetime bot",
    "end": "endtime stop stoptime to until los lostime set settime eot",
    "date": "day",
    "at": "arrival arrived submitted",
    "priority": "prio",
    "emergency": "urgent",
    "type": "eventtype",
    "duration_s": "duration",
    "min_duration_s": "minduration minimumduration",
    "min_piece_s": "minpiece",
    "setup_s": "setup",
    "teardown_s": "teardown",
    "every_s": "every period",
    "min_gap_s": "mingap",
    "max_gap_s": "maxgap",
    "volume_bytes": "volume datavolume",
    "rate_bps": "rate datarate",
    "delivered_s": "delivered",
    "series_id": "series",
    **dict.fromkeys(("splittable", "max_pieces", "service", "customer", "pinned", "protected", "pieces"), ""),
    **dict.fromkeys(("windows", "task_id", "event_id", "may_displace", "delivered_bytes"), ""),
    **dict.fromkeys(("beam", "status", "piece", "seconds", "offset_bytes", "firm_at", "request_json"), ""),
    REMARK: "note notes comment comments remarks description reason detail",
    OF_A_PASS: "access passno passnumber passid orbit orbitnumber rev tca",
}
_FIELD_OF = {
    spelling: field for field, others in _SPELLINGS.items() for spelling in (field.replace("_", ""), *others.split())
}
_GEOMETRY = re.compile(
    r"(aos|los|tca|rise|set|start|stop|end|min|max|maximum|peak|culmination)?"
    r"(el|elev|elevation|az|azimuth|range|rangerate)(time|deg|degrees|km|aos|los|max)?|(tca|culmination|peak)(time)?"
    r"|(from|to)(pass(end)?|parent|(start|stop)(lat|lon|alt))"
)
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
        rise_or_set = self.field in ("start", "end") and _RISE_OR_SET.match(squeezed(self.header))
        return self.field == OF_A_PASS or bool(rise_or_set)

    @property
    def unit_size(self) -> float | None:
        """The seconds or bits in one unit of a column of durations or data, if its header says."""
        if self.field in AMOUNTS_OF_DATA:
            return bits_in(self.unit, rate=self.field == "rate_bps")
        return 1 if ":" in self.unit else SECONDS_IN.get(self.unit.lower())


def find_header(grid: Grid, options: ReadOptions) -> int | None:
    """The index of the row that names the most fields. Whatever stands above it is a title."""
    counts = [len(fields_of(columns_of(row.cells, options))) for row in grid.rows[:_HEADER_WITHIN_ROWS]]
    return counts.index(max(counts)) if counts and max(counts) >= 2 else None


def columns_of(cells: list[object], options: ReadOptions) -> list[Column]:
    mapped = {squeezed(theirs): ours for theirs, ours in options.columns.items()}
    columns = []
    for at, header in enumerate(map(str, cells)):
        if header:
            ours = mapped.get(squeezed(header))
            field, unit = (IGNORED, "") if ours == IGNORED else _meaning(ours or header)
            columns.append(Column(at, header, field, unit or _split_unit(header)[1]))
    if "id" not in fields_of(columns) and not {"task_id", "series_id"} <= fields_of(columns):
        return [
            column._replace(field="id") if column.field in ("task_id", "series_id") else column for column in columns
        ]
    return columns


def fields_of(columns: list[Column]) -> set[str]:
    return {column.field for column in columns if column.field and column.field != IGNORED}


def column_faults(columns: list[Column], options: ReadOptions) -> list[str]:
    faults = []
    fields = [column.field for column in columns]
    for column in columns:
        if column.field is None:
            hint = did_you_mean(_split_unit(column.header)[0], _SPELLINGS) or ";"
            how = f"--column '{column.header}=FIELD' names its field, --column '{column.header}=-' leaves it out"
            faults.append(f"unknown column {column.header!r}{hint} {how}")
        elif column.field not in (IGNORED, REMARK, OF_A_PASS) and fields.count(column.field) > 1:
            faults.append(f"column {column.header!r} is not the only one that gives {column.field}")
        elif column.field == "delivered_s" and not column.unit:
            faults.append(f"column {column.header!r} may be time or data; call it delivered_s or delivered_bytes")
        elif column.field in DURATIONS + AMOUNTS_OF_DATA and column.unit and column.unit_size is None:
            units = "s, min, h or d" if column.field in DURATIONS else "one such as MB, GB, bps or Mbps"
            faults.append(f"column {column.header!r}: unknown unit {column.unit!r}; use {units}")
        elif column.field in TIMES:
            try:
                TimeFormat(column.unit, options)
            except ValueError as error:
                faults.append(f"column {column.header!r}: {error}")
    return faults


@lru_cache(maxsize=1024)
def squeezed(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())


@lru_cache(maxsize=1024)
def _meaning(header: str) -> tuple[str | None, str]:
    name, unit = _split_unit(header)
    field = _FIELD_OF.get(squeezed(name)) or (OF_A_PASS if _GEOMETRY.fullmatch(squeezed(name)) else None)
    if field is None and (field := _FIELD_OF.get(squeezed(header))):
        name, unit = header, ""
    if field == "delivered_s" and bits_in(unit, rate=False):
        field = "delivered_bytes"
    if not unit and field in DURATIONS + AMOUNTS_OF_DATA and squeezed(name) == squeezed(field):
        unit = field.rpartition("_")[2]
    return field, unit


def _split_unit(header: str) -> tuple[str, str]:
    header = header.strip("#*: ")
    if match := re.fullmatch(r"(.+?)\s*[(\[（]\s*(.*?)\s*[)\]）]", header, re.DOTALL):
        return match[1], match[2]
    match = re.fullmatch(r"(.+?)(?:[\s_/,-]+in)?[\s_/,-]+([^\W_]+)", header, re.DOTALL)
    if match and _is_unit(match[2]):
        return match[1], match[2]
    return header, ""


def _is_unit(word: str) -> bool:
    of_data = bits_in(word, rate=False) or bits_in(word, rate=True)
    return word.lower() in SECONDS_IN or word.lower() in _TIME_SUFFIXES or bool(of_data)
