"""A plan's own files as rows of bookings: one for each piece, and one for each task without any."""

import re
from typing import Any

from relaysched.events.files import parse_plan
from relaysched.events.handover import FORMULA, request_of, unpacked
from relaysched.sources.collecting.findings import Entry
from relaysched.sources.collecting.source import PossibleKinds, Section, Source

_NAMES = ("id", "spacecraft", "antenna", "customer", "service")
_GUARDED = re.compile(f"'(?={FORMULA.pattern})")


def is_plan(text: str) -> bool:
    return all(re.search(rf'"{key}"\s*:', text) for key in ("freeze_s", "antennas", "tasks"))


def plan_source(text: str, name: str) -> Source:
    plan = parse_plan(text, name)
    entries = [
        Entry({"type": "antenna_outage", "antenna": antenna.name} | dict(outage), f"{name}, antenna {antenna.name!r}")
        for antenna in plan.antennas
        for outage in antenna.outages
    ]
    for task in plan.tasks:
        request = request_of(task) | {"status": task.status}
        pieces = [piece.model_dump(exclude_none=True) for piece in task.pieces]
        entries += [Entry(request | piece, f"{name}, task {task.id!r}") for piece in pieces or [{}]]
    for series in plan.series:
        fields = series.model_dump(mode="json", exclude_defaults=True)
        entries.append(Entry({"type": "series", "series": fields}, f"{name}, series {series.id!r}"))
    section = Section(name, {"antenna", "spacecraft"}, entries=entries)
    return Source(name, "a plan", PossibleKinds("bookings"), lambda content, findings: [section])


def as_exported(fields: dict[str, Any]) -> dict[str, Any]:
    """A row of plan.csv with its whole request, and without the apostrophes that keep names from being formulas."""
    packed = fields.pop("request_json", "")
    unguarded = {key: fields[key][1:] for key in _NAMES if _GUARDED.match(fields.get(key, ""))}
    return unpacked(packed, fields | unguarded)
