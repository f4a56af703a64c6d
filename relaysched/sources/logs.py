"""Event logs: JSON lines, or the same events indented or in an array. Times may have any usual spelling."""

import json
import re
from collections.abc import Iterator
from itertools import product
from typing import Any

from pydantic_core import from_json

from relaysched.sources.collecting.findings import Findings
from relaysched.sources.collecting.naming import renamed
from relaysched.sources.values.dates import SECONDS_SINCE_1970, DateReader
from relaysched.sources.values.zone_remarks import Remark, RemarkedZones
from relaysched.sources.values.zones import Zone, parse_zone

_BETWEEN_EVENTS = re.compile(r"(?:[\s,\[\]]|(?:#|//)[^\n]*)*")
_COMMENT = re.compile(r"[ \t]*(?:#|//)")
_NAMES = ("antenna", "antennas", "prefer", "spacecraft")
_TIMES = ("at", "earliest", "latest", "start", "end", "until")


def is_log(text: str) -> bool:
    return bool(re.search(r'^[\s\[]*\{\s*["\'}]', text[:5000], re.MULTILINE)) or text.strip() == "[]"


def read_log(text: str, name: str, findings: Findings) -> None:
    documents = list(json_documents(text, name, findings.faults))
    objects = [[_with_plain_keys(fields, findings) for fields in _objects_in(data)] for _, data in documents]
    times = (fields[key] for group in objects for fields in group for key in _TIMES if key in fields)
    dates = DateReader(findings.options, times, name)
    comments = (Remark(number, line) for number, line in enumerate(text.split("\n"), start=1) if _COMMENT.match(line))
    remarked = RemarkedZones(comments, [line for line, _ in documents])
    for (line, data), group in zip(documents, objects, strict=True):
        place, faults = f"{name}, line {line}", []
        of_comment = [stated.zone] if (stated := remarked.at(line)) else []
        for fields in group:
            for key in _TIMES:
                try:
                    if _needs_reading(fields.get(key)):
                        fields[key] = dates.seconds(fields[key], _own_zone(fields) + of_comment)
                except ValueError as error:
                    faults.append(f"{place}: {key}: {error}")
        findings.faults += faults
        if not faults:
            findings.add(data, place, line, "log")


def _needs_reading(time: object) -> bool:
    """Seconds since 1970 are how an event gives a time, whatever else their digits may look like."""
    low, high = SECONDS_SINCE_1970
    return time is not None and not (isinstance(time, int | float) and low <= time < high)


def _own_zone(fields: dict[str, Any]) -> list[Zone]:
    """A series's `timezone` is also that of its times."""
    return [parse_zone(fields["timezone"])] if isinstance(fields.get("timezone"), str) else []


def json_documents(text: str, name: str, faults: list[str]) -> Iterator[tuple[int, Any]]:
    """Each with its line. The items of an array count as documents."""
    decoder = json.JSONDecoder()
    position, line = 0, 1
    while (start := _next_document(text, position)) < len(text):
        line += text.count("\n", position, start)
        position = line_end if (line_end := text.find("\n", start)) >= 0 else len(text)
        try:
            data = from_json(text[start:position])
        except ValueError as fault_of_line:
            try:
                data, position = decoder.raw_decode(text, start)
            except (ValueError, RecursionError):
                cause = str(fault_of_line).replace("line 1 column", "column")
                faults.append(f"{name}, line {line}: not valid JSON: {cause}")
                continue
        yield line, data
        line += text.count("\n", start, position)


def _next_document(text: str, position: int) -> int:
    gap = _BETWEEN_EVENTS.match(text, position)
    return gap.end() if gap else position


def _objects_in(data: Any, *, in_a_set: bool = False) -> Iterator[dict[str, Any]]:
    """All that can hold a time or a name. Each is yielded before it is looked into, so that it can be tidied."""
    if isinstance(data, dict):
        yield data
        requests = [data[key] for key in ("task", "series", "set") if isinstance(data.get(key), dict)]
        yield from requests
        for fields, key in product([data, *requests], ("windows", "pieces", "replaces")):
            if isinstance(spans := fields.get(key), list):
                yield from (span for span in spans if isinstance(span, dict))
        if isinstance(parts := data.get("events"), list) and not in_a_set:
            yield from (fields for part in parts for fields in _objects_in(part, in_a_set=True))


def _with_plain_keys(fields: dict[str, Any], findings: Findings) -> dict[str, Any]:
    for key in [key for key in fields if not (key.isidentifier() and key.islower())]:
        plain = re.sub(r"[\s-]+", "_", key.strip().lower())
        if plain not in fields:
            fields[plain] = fields.pop(key)
    # Only its own names: its spans are changed in place when their turn comes.
    fields |= renamed({key: fields[key] for key in _NAMES if key in fields}, findings.options)
    return fields
