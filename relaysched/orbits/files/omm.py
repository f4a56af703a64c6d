"""CCSDS orbit mean-elements messages, as KVN, XML, JSON or CSV.

Catalogues leave out or blank fields that the standard demands, so only those that shape the orbit are asked for.
"""

import json
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree
from sgp4 import omm
from sgp4.api import Satrec

from relaysched.errors import UserError, did_you_mean
from relaysched.orbits.files.tle import SGP4_XP, element_set
from relaysched.orbits.satellites import ElementSet, Fault
from relaysched.sources.layout.grids import grid_of_text, tidy_text
from relaysched.sources.values.dates import DateReader
from relaysched.sources.values.quantities import NumberReader
from relaysched.sources.values.read_options import ReadOptions
from relaysched.sources.values.time_formats import TimeFormat

Records = list[tuple[dict[str, Any], int]]
_OMM_NUMBERS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)
# The sgp4 library wants these, but they do not affect the orbit.
_OMM_LABELS = {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": ""} | dict.fromkeys(
    ("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "NORAD_CAT_ID", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), "0"
)
_AS_SGP4_HAS_THEM = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}
_TLE_KEY = re.compile(r"(TLE_?)?(LINE_?)?[012]")
_IN_RADIANS = re.compile(r"[(\[]\s*rad(ian)?s?\b", re.IGNORECASE)
_KVN_LINE = re.compile(r"\s*(\w+)\s*=\s*(.*?)\s*")
_KVN_UNIT = re.compile(r"\s*\[(deg|rev/d(ay)?|1/ER|1/\[?Earth radii\]?|n/a)?\]$", re.IGNORECASE)


def read_omm(text: str, notation: str, name: str, options: ReadOptions) -> Iterator[ElementSet | Fault]:
    place_noun, numbers = "line", NumberReader(options.decimal, usual="point")
    if notation == "KVN":
        records = _from_kvn(text)
    elif notation == "CSV":
        records, numbers = _from_table(text, name, options)
    else:
        records, place_noun = _from_document(text.strip(), notation, name), "object"
    dates = DateReader(ReadOptions(date_order=options.date_order), (fields.get("EPOCH") for fields, _ in records))
    for fields, at in records:
        label = str(fields.get("OBJECT_NAME") or fields.get("NAME") or "").strip()
        # Some catalogues' JSON holds just the lines of a TLE.
        lines = {key[-1]: tidy_text(str(line or "")) for key, line in fields.items() if _TLE_KEY.fullmatch(key)}
        if "MEAN_MOTION" not in fields and lines.get("1") and lines.get("2"):
            title = label or lines.get("0", "").removeprefix("0 ").strip()
            yield from element_set(title, [(at, lines["1"]), (at, lines["2"])], name, place_noun)
            continue
        number = str(fields.get("NORAD_CAT_ID") or "").lstrip("0")
        label = label or number
        try:
            orbit = _orbit(fields, dates, numbers)
            if not label:
                raise ValueError("OBJECT_NAME is missing")
            yield ElementSet(label, number, orbit)
        except ValueError as error:
            yield Fault(label or name, f"{name}, {place_noun} {at}: {label or 'unnamed object'}: {error}")


def _from_kvn(text: str) -> Records:
    """A message ends where one of its keys comes again."""
    records: Records = []
    for number, line in enumerate(text.split("\n"), start=1):
        if (match := _KVN_LINE.fullmatch(line)) and (key := match[1].upper()) != "COMMENT":
            if not records or key in records[-1][0]:
                records.append(({}, number))
            records[-1][0][key] = _KVN_UNIT.sub("", match[2]) if key in _OMM_NUMBERS else match[2]
    return records


def _from_table(text: str, name: str, options: ReadOptions) -> tuple[Records, NumberReader]:
    grid = grid_of_text(text, name)
    for at, header in enumerate(grid.rows):
        if {"EPOCH", "INCLINATION"} & set(map(_plain_key, header.cells)):
            _require_standard_units(header.filled, grid.place(header))
            body = [row for row in grid.rows[at + 1 :] if row.cells != header.cells]
            records = [(_upper_keys(dict(zip(header.cells, row.cells, strict=False))), row.number) for row in body]
            cells = (fields.get(key) for fields, _ in records for key in _OMM_NUMBERS)
            return records, NumberReader(options.decimal, cells, grid.usual_decimal)
    return [], NumberReader(None)


def _require_standard_units(headers: Iterable[str], place: str) -> None:
    for header in headers:
        if _IN_RADIANS.search(header) and _plain_key(header) in _OMM_NUMBERS:
            raise UserError(f"{place}: {header!r}: elements must be in degrees and revolutions a day")
        if (match := re.fullmatch(r"EPOCH\s*[(\[](.*)[)\]]", header, re.IGNORECASE)) and _names_another_zone(match[1]):
            raise UserError(f"{place}: column {header!r}: the epochs of elements must be in UTC")


def _names_another_zone(unit: str) -> bool:
    try:
        return TimeFormat(unit).zone not in (None, UTC)
    except ValueError:
        return False


def _from_document(text: str, notation: str, name: str) -> Records:
    try:
        objects = _from_xml(text) if notation == "XML" else _from_json(text)
    except (ValueError, ParseError, DefusedXmlException, RecursionError) as error:
        raise UserError(f"{name}: not valid {notation}: {error}") from None
    _require_standard_units({key for fields in objects for key in fields}, name)
    return [(_upper_keys(fields), at) for at, fields in enumerate(objects, start=1)]


def _from_xml(text: str) -> list[dict[Any, Any]]:
    root = ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text))
    segments = (element for element in root.iter() if element.tag.rpartition("}")[2] == "segment")
    return [{_header(leaf): (leaf.text or "").strip() for leaf in segment.iter()} for segment in segments]


def _header(leaf: Element) -> str:
    """As a table would have it, such as `INCLINATION [deg]`."""
    return f"{leaf.tag.rpartition('}')[2]} [{leaf.get('units', '')}]"


def _from_json(text: str) -> list[dict[Any, Any]]:
    is_lines = text.startswith("{") and re.search(r"\}\s*\n\{", text)
    data = [json.loads(line) for line in text.split("\n") if line.strip()] if is_lines else json.loads(text)
    return [fields if isinstance(fields, dict) else {} for fields in (data if isinstance(data, list) else [data])]


def _upper_keys(fields: dict[Any, Any]) -> dict[str, Any]:
    return {_plain_key(key): value for key, value in fields.items()}


def _plain_key(header: object) -> str:
    """`Mean motion (rev/day)` is MEAN_MOTION."""
    return re.sub(r"[\s-]+", "_", re.sub(r"\s*[(\[].*", "", str(header)).strip()).upper()


def _orbit(fields: dict[str, Any], dates: DateReader, numbers: NumberReader) -> Any:
    theory = "SGP4-XP" if str(fields.get("EPHEMERIS_TYPE")) == SGP4_XP else fields.get("MEAN_ELEMENT_THEORY") or "SGP4"
    if not re.search("SGP|SDP4|TLE", theory := str(theory).upper()) or "XP" in theory:
        raise ValueError(f"its elements are for {theory}, and only SGP4 is supported")
    for key, needed in _AS_SGP4_HAS_THEM.items():
        if not (given := str(fields.get(key) or needed).strip().upper()).startswith(needed):
            raise ValueError(f"{key} is {given}, but elements for SGP4 have {needed}")
    values: dict[str, Any] = dict(_OMM_LABELS)
    for key in ("EPOCH", *_OMM_NUMBERS):
        if fields.get(key) in (None, ""):
            raise ValueError(
                f"{key} is missing" + did_you_mean(key, fields.keys() - {key, *_OMM_NUMBERS, *_OMM_LABELS})
            )
        try:
            values[key] = dates.seconds(fields[key]) if key == "EPOCH" else numbers.number(fields[key])
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    values["EPOCH"] = datetime.fromtimestamp(values["EPOCH"], UTC).strftime("%Y-%m-%dT%H:%M:%S.%f")
    orbit = Satrec()
    omm.initialize(orbit, values)
    return orbit
