"""Gathers rows of bookings into tasks that ask for exactly those pieces."""

import re
from collections import Counter
from typing import Any

from relaysched.errors import warn
from relaysched.events.times import iso
from relaysched.phrasing import counted, first_few
from relaysched.sources.collecting.findings import Entry, Findings
from relaysched.sources.schedules.booked_task import arrival_of

_ACTIVE = ("scheduled", "completed", "waiting", "committed", "confirmed", "tentative", "booked", "planned")
_WITHDRAWN = ("cancelled", "canceled", "failed", "rejected", "denied", "deleted")


def add_bookings(entries: list[Entry], name: str, findings: Findings) -> None:
    """Booked tasks go before waiting ones, which could take their time. Standing orders follow their occurrences."""
    left_out: Counter[str] = Counter()
    arrivals = []
    for rows in _by_task([entry for entry in entries if "type" not in entry.fields], left_out, findings):
        try:
            if event := arrival_of([row.fields for row in rows], findings.options.now()):
                arrivals.append(Entry(event, rows[0].place))
            else:
                left_out["served"] += 1
        except (ValueError, TypeError) as error:
            findings.faults.append(f"{rows[0].place}: {error}")
    arrivals.sort(key=lambda entry: "pieces" not in entry.fields["task"])
    outages, orders = ([e for e in entries if e.fields.get("type") == kind] for kind in ("antenna_outage", "series"))
    for event, place in (*outages, *arrivals, *orders):
        findings.add(event, place, origin="schedule")
    if left_out:
        warn(f"{name}: tasks that are left out: " + ", ".join(f"{count} {why}" for why, count in left_out.items()))


def _by_task(entries: list[Entry], left_out: Counter[str], findings: Findings) -> list[list[Entry]]:
    tasks: dict[str, list[Entry]] = {}
    for fields, place in entries:
        status = str(fields.get("status", "scheduled")).lower()
        if status in _WITHDRAWN:
            left_out[status] += fields.get("piece", 1) == 1
        elif status not in _ACTIVE:
            findings.faults.append(f"{place}: status: {status!r:.60} is none of {', '.join(_ACTIVE + _WITHDRAWN)}")
        elif not fields.keys() & {"start", "earliest"}:
            left_out["with neither a booking nor a request"] += 1
        else:
            task_id = fields.get("id") or _made_up_id(fields)
            tasks.setdefault(task_id, []).append(Entry(fields | {"id": task_id}, place))
    return list(tasks.values())


def without_withdrawn(entries: list[Entry], name: str) -> list[Entry]:
    """A row whose status is cancelled or the like is no window and no outage either."""
    active = [entry for entry in entries if str(entry.fields.get("status")).lower() not in _WITHDRAWN]
    if len(active) < len(entries):
        warn(f"{name}: left out as cancelled or failed: {counted(len(entries) - len(active), 'row')}")
    if unknown := {str(entry.fields.get("status", "booked")).lower() for entry in active}.difference(_ACTIVE):
        warn(f"{name}: rows with the status {first_few([*map(repr, sorted(unknown))], 3)} are read like the others")
    return active


def booked_spans(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if "start" in entry.fields and "type" not in entry.fields]


def _made_up_id(fields: dict[str, Any]) -> str:
    start = re.sub("[-:]", "", iso(int(fields.get("start", 0))))
    return f"{fields.get('spacecraft')}-{fields.get('antenna')}-{start}"
