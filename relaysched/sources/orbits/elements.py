"""Orbital elements from TLE files (two or three lines) and OMM files (JSON, CSV, XML)."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException, ElementTree
from sgp4 import omm
from sgp4.api import Satrec
from sgp4.earth_gravity import wgs72
from sgp4.io import compute_checksum, twoline2rv

from relaysched.errors import BadInput, UserError, did_you_mean, warn
from relaysched.sources.conventions import ReadOptions
from relaysched.sources.dates import DateReader
from relaysched.sources.grids import grid_of_text
from relaysched.sources.quantities import NumberReader
from relaysched.text import name_of, read_text

UNIX_EPOCH_JD = 2440587.5
_TLE_LINE = re.compile(r"[12] [ \dA-Z][ \d]{3}\d[A-Z ] ")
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


class Satellite(NamedTuple):
    name: str
    number: str
    orbit: Any

    @property
    def epoch(self) -> float:
        return float(self.orbit.jdsatepoch - UNIX_EPOCH_JD + self.orbit.jdsatepochF) * 86_400


def read_elements(paths: Sequence[Path], options: ReadOptions) -> list[Satellite]:
    """One satellite per object, with its newest elements. Raises `BadInput` with every fault."""
    faults: list[str] = []
    newest: dict[str, Satellite] = {}
    for path in paths:
        known_faults = len(faults)
        found = list(_read(read_text(path, options.encoding), name_of(path), options, faults))
        if not found and len(faults) == known_faults:
            faults.append(f"{name_of(path)}: holds no TLE or OMM elements")
        for satellite in found:
            if satellite.number not in newest or satellite.epoch > newest[satellite.number].epoch:
                newest[satellite.number] = satellite._replace(name=options.name(satellite.name))
    if faults:
        raise BadInput(faults)
    uses = Counter(satellite.name for satellite in newest.values())
    for name in (name for name, count in uses.items() if count > 1):
        warn(f"several objects are named {name!r}, so each gets its catalogue number added")
    return [s._replace(name=f"{s.name} {s.number}") if uses[s.name] > 1 else s for s in newest.values()]


def _read(text: str, name: str, options: ReadOptions, faults: list[str]) -> Iterator[Satellite]:
    if any(_TLE_LINE.match(line.strip()) for line in text.split("\n")):
        yield from _from_tle(text, name, faults)
        return
    records, numbers = _omm_records(text.strip(), name, options)
    dates = DateReader(ReadOptions(date_order=options.date_order), (fields.get("EPOCH") for fields, _ in records))
    for fields, place in records:
        try:
            yield _from_omm(fields, dates, numbers)
        except ValueError as error:
            faults.append(f"{place}: {fields.get('OBJECT_NAME') or 'unnamed object'}: {error}")


def _from_tle(text: str, name: str, faults: list[str]) -> Iterator[Satellite]:
    lines = [(number, line.replace("\xa0", " ").strip()) for number, line in enumerate(text.split("\n"), start=1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith("#")]
    title = ""
    while lines:
        number, line = lines.pop(0)
        if not (_TLE_LINE.match(line) or (line[:2] in ("1 ", "2 ") and len(line) > 50)):
            if title and number > 3:
                warn(f"{name}, line {number}: {title!r} before this line has no elements")
            title = line.removeprefix("0 ").strip()
            continue
        catalogue = line[2:7].strip().lstrip("0")
        label, title = title or catalogue, ""
        if line[0] != "1" or not lines or not lines[0][1].startswith("2 "):
            faults.append(f"{name}, line {number}: {label}: line {3 - int(line[0])} of its elements is missing")
            continue
        pair = [(number, line), lines.pop(0)]
        if found := [f"{name}, line {at}: {label}: {fault}" for at, fault in _tle_faults(pair)]:
            faults += found
        else:
            yield Satellite(label, catalogue, Satrec.twoline2rv(line, pair[1][1]))
    if title:
        warn(f"{name}: {title!r} at the end has no elements")


def _tle_faults(pair: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    for number, line in pair:
        if len(line) < 69 or not line.isascii():
            yield number, f"a TLE line has 69 plain characters, and this has {len(line)}"
            return
        if line[68] != str(compute_checksum(line)):
            yield number, f"bad checksum: the line ends in {line[68]} but adds up to {compute_checksum(line)}"
    try:
        # The fast parser takes anything; this one checks the columns.
        twoline2rv(pair[0][1], pair[1][1], wgs72)
    except (ValueError, ArithmeticError, TypeError) as error:
        yield pair[0][0], "not valid elements: " + str(error).strip().split("\n")[0]


def _omm_records(text: str, name: str, options: ReadOptions) -> tuple[list[tuple[dict[str, Any], str]], NumberReader]:
    if text.startswith(("<", "[", "{")):
        try:
            objects = _from_xml(text) if text[0] == "<" else _from_json(text)
        except (ValueError, ParseError, DefusedXmlException, RecursionError) as error:
            raise UserError(f"{name}: not valid {'XML' if text[0] == '<' else 'JSON'}: {error}") from None
        records = [(_upper_keys(fields), f"{name}, object {at}") for at, fields in enumerate(objects, start=1)]
        return records, NumberReader(options.decimal, usual="point")
    grid = grid_of_text(text, name)
    for at, header in enumerate(grid.rows):
        if {"EPOCH", "INCLINATION"} & _upper_keys(dict.fromkeys(header.cells)).keys():
            body = [row for row in grid.rows[at + 1 :] if row.cells != header.cells]
            records = [(_upper_keys(dict(zip(header.cells, row.cells, strict=False))), grid.place(row)) for row in body]
            cells = (fields.get(key) for fields, _ in records for key in _OMM_NUMBERS)
            return records, NumberReader(options.decimal, cells, grid.usual_decimal)
    return [], NumberReader(None)


def _from_xml(text: str) -> list[dict[Any, Any]]:
    root = ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text))
    segments = (element for element in root.iter() if element.tag.rpartition("}")[2] == "segment")
    return [{leaf.tag.rpartition("}")[2]: (leaf.text or "").strip() for leaf in segment.iter()} for segment in segments]


def _from_json(text: str) -> list[dict[Any, Any]]:
    is_lines = text.startswith("{") and re.search(r"\}\s*\n\{", text)
    data = [json.loads(line) for line in text.split("\n") if line.strip()] if is_lines else json.loads(text)
    return [fields if isinstance(fields, dict) else {} for fields in (data if isinstance(data, list) else [data])]


def _upper_keys(fields: dict[Any, Any]) -> dict[str, Any]:
    plain = (re.sub(r"\s*[(\[].*", "", str(key)).strip() for key in fields)
    return {re.sub(r"[\s-]+", "_", key).upper(): value for key, value in zip(plain, fields.values(), strict=True)}


def _from_omm(fields: dict[str, Any], dates: DateReader, numbers: NumberReader) -> Satellite:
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
    if "SGP" not in (theory := str(fields.get("MEAN_ELEMENT_THEORY") or "SGP4").upper()) or "XP" in theory:
        raise ValueError(f"its elements are for {theory}, and only SGP4 is supported")
    values["EPOCH"] = datetime.fromtimestamp(values["EPOCH"], UTC).strftime("%Y-%m-%dT%H:%M:%S.%f")
    orbit = Satrec()
    omm.initialize(orbit, values)
    number = str(fields.get("NORAD_CAT_ID") or "").lstrip("0")
    if not (label := str(fields.get("OBJECT_NAME") or number).strip()):
        raise ValueError("OBJECT_NAME is missing")
    return Satellite(label, number or label, orbit)
