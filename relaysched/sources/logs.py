"""Event logs: JSON lines, or the same events indented or in an array. Times may have any usual spelling."""

import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic_core import from_json

from relaysched.sources.dates import DateReader
from relaysched.sources.findings import Findings
from relaysched.sources.tables.columns import TIMES

_BETWEEN_EVENTS = re.compile(r"(?:[\s,\[\]]|(?:#|//)[^\n]*)*")
_NAMES = ("antenna", "spacecraft")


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
            findings.add(data, place, line)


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
    """The event, its task and its windows. Each is yielded before it is looked into, so that it can be tidied."""
    if isinstance(data, dict):
        yield data
        if isinstance(task := data.get("task"), dict):
            yield task
        for holder in (data, task):
            if isinstance(holder, dict) and isinstance(windows := holder.get("windows"), list):
                yield from (window for window in windows if isinstance(window, dict))


def _tidied(holder: dict[str, Any], findings: Findings) -> dict[str, Any]:
    for key in [key for key in holder if not (key.isidentifier() and key.islower())]:
        plain = re.sub(r"[\s-]+", "_", key.strip().lower())
        if plain not in holder:
            holder[plain] = holder.pop(key)
    if renames := findings.options.renames:
        for key in _NAMES:
            if isinstance(holder.get(key), str):
                holder[key] = renames.get(holder[key], holder[key])
        if isinstance(holder.get("antennas"), list):
            holder["antennas"] = [renames.get(str(name), name) for name in holder["antennas"]]
    return holder
