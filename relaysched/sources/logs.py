"""Event logs: JSON lines, or the same events indented or in an array. Times may have any usual spelling."""

import json
import re
from collections.abc import Iterator
from itertools import product
from typing import Any

from pydantic_core import from_json

from relaysched.sources.collecting.findings import Findings
from relaysched.sources.collecting.naming import renamed
from relaysched.sources.tables.columns import TIMES
from relaysched.sources.values.dates import DateReader

_BETWEEN_EVENTS = re.compile(r"(?:[\s,\[\]]|(?:#|//)[^\n]*)*")
_NAMES = ("antenna", "antennas", "spacecraft")


def is_log(text: str) -> bool:
    return bool(re.search(r'^[\s\[]*\{\s*["\'}]', text[:5000], re.MULTILINE)) or text.strip() == "[]"


def read_log(text: str, name: str, findings: Findings) -> None:
    documents = list(_documents(text, name, findings))
    holders = [[_tidied(holder, findings) for holder in _holders(data)] for _, data in documents]
    times = (holder.get(key) for group in holders for holder in group for key in TIMES)
    dates = DateReader(findings.options, times)
    for (line, data), group in zip(documents, holders, strict=True):
        place, faults = f"{name}, line {line}", []
        for holder in group:
            for key in TIMES:
                try:
                    if holder.get(key) is not None:
                        holder[key] = dates.seconds(holder[key])
                except ValueError as error:
                    faults.append(f"{place}: {key}: {error}")
        findings.faults += faults
        if not faults:
            findings.add(data, place, line, "log")


def _documents(text: str, name: str, findings: Findings) -> Iterator[tuple[int, Any]]:
    decoder = json.JSONDecoder()
    position, line = 0, 1
    while (start := _skip(text, position)) < len(text):
        line += text.count("\n", position, start)
        position = text.find("\n", start) % (len(text) + 1)
        try:
            data = from_json(text[start:position])
        except ValueError as fault_of_line:
            try:
                data, position = decoder.raw_decode(text, start)
            except (ValueError, RecursionError):
                cause = re.sub(r"line 1 column", "column", str(fault_of_line))
                findings.faults.append(f"{name}, line {line}: not valid JSON: {cause}")
                continue
        yield line, data
        line += text.count("\n", start, position)


def _skip(text: str, position: int) -> int:
    gap = _BETWEEN_EVENTS.match(text, position)
    return gap.end() if gap else position


def _holders(data: Any) -> Iterator[dict[str, Any]]:
    """The event, its request and their spans. Each is yielded before it is looked into, so that it can be tidied."""
    if isinstance(data, dict):
        yield data
        requests = [data[key] for key in ("task", "series", "set") if isinstance(data.get(key), dict)]
        yield from requests
        for holder, key in product([data, *requests], ("windows", "pieces")):
            if isinstance(spans := holder.get(key), list):
                yield from (span for span in spans if isinstance(span, dict))


def _tidied(holder: dict[str, Any], findings: Findings) -> dict[str, Any]:
    for key in [key for key in holder if not (key.isidentifier() and key.islower())]:
        plain = re.sub(r"[\s-]+", "_", key.strip().lower())
        if plain not in holder:
            holder[plain] = holder.pop(key)
    # The spans in it are holders of their own, and must stay the same objects.
    holder |= renamed({key: holder[key] for key in _NAMES if key in holder}, findings.options)
    return holder
