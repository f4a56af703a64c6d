"""Works out what a table's headers mean."""

import re
from datetime import tzinfo
from typing import Literal, NamedTuple

from relaysched.errors import did_you_mean
from relaysched.sources.conventions import ReadOptions, parse_zone
from relaysched.sources.quantities import SECONDS_IN

Kind = Literal["tasks", "windows", "outages"]

IGNORED = "-"
TIMES = ("at", "earliest", "latest", "start", "end")
DURATIONS = ("duration_s", "min_duration_s", "min_piece_s", "setup_s", "teardown_s")
_SPELLINGS = {
    "id": "task taskid request requestid name taskname",
    "spacecraft": "satellite user target mission",
    "antenna": "station relay",
    "antennas": "allowedantennas",
    "earliest": "earlieststart notbefore",
    "latest": "latestend deadline",
    "start": "starttime begin from aos",
    "end": "endtime stop stoptime to until los",
    "at": "arrival arrived submitted",
    "priority": "prio",
    "emergency": "urgent",
    "type": "",
    "splittable": "",
    "max_pieces": "",
    "duration_s": "duration",
    "min_duration_s": "minduration minimumduration",
    "min_piece_s": "minpiece",
    "setup_s": "setup",
    "teardown_s": "teardown",
    "remark": "note notes comment comments remarks description reason access",
}
_FIELD_OF = {
    spelling: field for field, others in _SPELLINGS.items() for spelling in (field.replace("_", ""), *others.split())
}
REQUIRED: dict[Kind, tuple[str, ...]] = {
    "tasks": ("id", "spacecraft", "earliest", "latest", "duration_s"),
    "windows": ("antenna", "spacecraft", "start", "end"),
    "outages": ("antenna", "start", "end"),
}
_TASK_ONLY = {"earliest", "latest", "priority", "emergency", "antennas", "splittable", "max_pieces", *DURATIONS[1:]}
_AS_TASK_FIELD = {"start": "earliest", "end": "latest", "antenna": "antennas"}


class Column(NamedTuple):
    at: int
    header: str
    field: str | None
    unit: str


def columns_of(cells: list[object], options: ReadOptions) -> list[Column]:
    mapped = {_squeezed(theirs): ours for theirs, ours in options.columns.items()}
    columns = []
    for at, header in enumerate(map(str, cells)):
        if header:
            ours = mapped.get(_squeezed(header))
            field, unit = (IGNORED, "") if ours == IGNORED else _meaning(ours or header)
            columns.append(Column(at, header, field, unit or _split_unit(header)[1]))
    return columns


def recognise(columns: list[Column]) -> tuple[Kind, list[Column]]:
    """The kind of table, and its columns under that kind's field names."""
    fields = {column.field for column in columns}
    if fields & _TASK_ONLY or {"id", "duration_s", "spacecraft"} <= fields or "antenna" not in fields:
        return "tasks", [
            column._replace(field=_AS_TASK_FIELD.get(column.field or "", column.field)) for column in columns
        ]
    # Beside a span, a duration or a name only describes it.
    columns = [
        column._replace(field="remark") if column.field in ("duration_s", "id") else column for column in columns
    ]
    return ("windows" if "spacecraft" in fields else "outages"), columns


def header_faults(kind: Kind, columns: list[Column], options: ReadOptions) -> list[str]:
    faults = []
    fields = [column.field for column in columns]
    for column in columns:
        if column.field is None:
            hint = did_you_mean(_split_unit(column.header)[0], _SPELLINGS) or ";"
            how = f"--column '{column.header}=FIELD' names its field, --column '{column.header}=-' leaves it out"
            faults.append(f"unknown column {column.header!r}{hint} {how}")
        elif column.field not in (IGNORED, "remark") and fields.count(column.field) > 1:
            faults.append(f"column {column.header!r} is not the only one that gives {column.field}")
        elif column.field in DURATIONS and column.unit and unit_of(column) is None:
            faults.append(f"column {column.header!r}: unknown unit {column.unit!r}; use s, min, h or d")
        elif column.field in TIMES:
            try:
                zone_of(column.unit, options)
            except ValueError as error:
                faults.append(f"column {column.header!r}: {error}")
    if missing := [field for field in REQUIRED[kind] if field not in fields]:
        faults.append(f"a table of {kind} also needs the columns: {', '.join(missing)}")
    return faults


def unit_of(column: Column) -> float | None:
    """The seconds in one unit of a duration column, if its header says."""
    return 1 if ":" in column.unit else SECONDS_IN.get(column.unit.lower())


def zone_of(unit: str, options: ReadOptions) -> tzinfo | None:
    """The zone that a time column's header names."""
    if unit.lower() in ("local", "lclg") and options.zone is None:
        raise ValueError("its times are local; say where with --timezone")
    if unit.lower() in ("", "local", "lclg", "iso", "doy", "s", "epoch", "unix"):
        return None
    return parse_zone(unit)


def _meaning(header: str) -> tuple[str | None, str]:
    name, unit = _split_unit(header)
    in_seconds = _squeezed(name) in map(_squeezed, DURATIONS)
    return _FIELD_OF.get(_squeezed(name)), unit or ("s" if in_seconds else "")


def _split_unit(header: str) -> tuple[str, str]:
    header = header.strip("#*: ")
    if match := re.fullmatch(r"(.+?)\s*[(\[（]\s*(.*?)\s*[)\]）]", header, re.DOTALL):
        return match[1], match[2]
    match = re.fullmatch(r"(.+?)(?:[\s_/,-]+in)?[\s_/,-]+(\w+)", header, re.DOTALL)
    if match and (match[2].lower() in SECONDS_IN or match[2].lower() in ("utc", "utcg", "gmt", "local")):
        return match[1], match[2]
    return header, ""


def _squeezed(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())
