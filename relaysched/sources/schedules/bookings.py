"""Gathers rows of bookings into tasks that ask for exactly those pieces."""

import math
import re
from collections import Counter
from typing import Any

from relaysched.errors import warn
from relaysched.events.times import epoch_seconds, iso
from relaysched.sources.findings import Entry, Findings

_OF_A_PIECE = ("antenna", "start", "end", "beam", "piece", "delivered_s", "delivered_bytes", "offset_bytes")
_MARGINS = ("setup_s", "teardown_s")
_STANDING = (
    "scheduled",
    "completed",
    "waiting",
    "committed",
    "confirmed",
    "tentative",
    "booked",
    "planned",
    "accepted",
)
_WITHDRAWN = ("cancelled", "canceled", "failed", "rejected", "denied", "deleted")


def add_bookings(entries: list[Entry], name: str, findings: Findings) -> None:
    """The booked tasks come first, so that none that waits takes their time."""
    tasks: dict[str, list[Entry]] = {}
    left_out: Counter[str] = Counter()
    for fields, place in entries:
        status = str(fields.get("status", "scheduled")).lower()
        if status in _WITHDRAWN:
            left_out[status] += fields.get("piece", 1) == 1
        elif status not in _STANDING:
            findings.faults.append(f"{place}: status: {status!r:.60} is none of {', '.join(_STANDING + _WITHDRAWN)}")
        elif "type" not in fields:
            tasks.setdefault(fields.get("id") or _made_up_id(fields), []).append(Entry(fields, place))
    arrivals = []
    for task_id, rows in tasks.items():
        try:
            if event := _arrival(task_id, [fields for fields, _ in rows], findings.options.now):
                arrivals.append(Entry(event, rows[0].place))
            else:
                left_out["served"] += 1
        except (ValueError, TypeError) as error:
            findings.faults.append(f"{rows[0].place}: {error}")
    typed = [Entry(dict(fields), place) for fields, place in entries if "type" in fields]
    outages = [entry for entry in typed if entry.fields["type"] == "antenna_outage"]
    orders = [Entry({"type": f.pop("type"), "series": f}, place) for f, place in typed if f["type"] == "series"]
    for event, place in outages + sorted(arrivals, key=lambda entry: "pieces" not in entry.fields["task"]) + orders:
        findings.add(event, place, origin="schedule")
    if left_out:
        warn(
            f"{name}: tasks that are over are left out: " + ", ".join(f"{n} {status}" for status, n in left_out.items())
        )


def booked_spans(entries: list[Entry]) -> list[Entry]:
    standing = (entry for entry in entries if str(entry.fields.get("status")).lower() not in _WITHDRAWN)
    return [entry for entry in standing if "start" in entry.fields and "type" not in entry.fields]


def _made_up_id(fields: dict[str, Any]) -> str:
    start = re.sub("[-:]", "", iso(int(fields.get("start", 0))))
    return f"{fields.get('spacecraft')}-{fields.get('antenna')}-{start}"


def _arrival(task_id: str, rows: list[dict[str, Any]], now: int | None) -> dict[str, Any] | None:
    pieces = sorted((_piece(row) for row in rows if "start" in row), key=lambda piece: piece["start"])
    task = _request(rows) | {"id": task_id}
    status, kind = task.pop("status", None), "emergency" if task.pop("emergency", False) else "task_arrival"
    if pieces:
        if "earliest" not in task and "latest" not in task:
            # Nothing is known of the request but this booking, so it allows no other time and no other antenna.
            task.pop("duration_s", None)
            task.setdefault("antennas", list(dict.fromkeys(piece["antenna"] for piece in pieces)))
        task = {"earliest": pieces[0]["start"], "latest": max(piece["end"] for piece in pieces)} | task
        if "volume_bytes" not in task:
            task.setdefault("duration_s", _seconds(pieces))
        if status == "completed":
            task["pinned"] = True  # Else it would be served again wherever its pieces lie in the past.
        begun = [piece for piece in pieces if now is not None and piece["start"] - task.get("setup_s", 0) < now]
        pieces = pieces[len(begun) :]
        if begun and not _lacks_more(task, begun) and not pieces:
            return None
    elif not task.keys() >= {"earliest", "latest"}:
        warn(f"the task {task_id!r} has no booking, and the file does not hold its request, so it is left out")
        return None
    if pieces:
        _allow(task, pieces)
        task["pieces"] = [{key: piece[key] for key in _OF_A_PIECE[:4] if key in piece} for piece in pieces]
    return {"type": kind, "task": task}


def _piece(row: dict[str, Any]) -> dict[str, Any]:
    end = epoch_seconds(row["end"] if "end" in row else row["start"] + row["duration_s"])
    piece = {key: row[key] for key in _OF_A_PIECE if key in row}
    piece |= {"start": math.ceil(epoch_seconds(row["start"])), "end": math.floor(end)}
    if piece["end"] <= piece["start"]:
        raise ValueError(f"end {iso(piece['end'])} is not after start {iso(piece['start'])}")
    return piece


def _request(rows: list[dict[str, Any]]) -> dict[str, Any]:
    request: dict[str, Any] = {}
    for row in rows:
        describes_piece = "earliest" not in row and "start" in row
        for key, value in row.items():
            if key in _OF_A_PIECE or (key == "duration_s" and describes_piece):
                continue
            if key in _MARGINS:
                if request.get(key, value) != value:
                    warn(f"the pieces of {row.get('id')!r} differ in {key}; a task has only one, so the least is taken")
                request[key] = min(value, request.get(key, value))
            elif request.setdefault(key, value) is not value and request[key] != value and key != "status":
                raise ValueError(f"the rows of one task differ in {key}: {request[key]!r:.60} and {value!r:.60}")
    return request


def _lacks_more(task: dict[str, Any], begun: list[dict[str, Any]]) -> bool:
    """Takes the pieces that have begun off what the task asks for."""
    served_s = sum(piece.get("delivered_s", piece["end"] - piece["start"]) for piece in begun)
    if "volume_bytes" in task and "rate_bps" in task:
        task["volume_bytes"] -= math.floor(served_s * task["rate_bps"] / 8)
    for key in task.keys() & {"duration_s", "min_duration_s"}:
        task[key] -= served_s
    lacks: bool = task.get("min_duration_s", task.get("duration_s", task.get("volume_bytes", 0))) > 0
    if "min_duration_s" in task:
        task["min_duration_s"] = max(1, task["min_duration_s"])
    return lacks


def _allow(task: dict[str, Any], pieces: list[dict[str, Any]]) -> None:
    """A task that was cut, or that made up for lost seconds, holds pieces that its request would refuse as new ones."""
    if (
        task.get("rate_bps")
        and "volume_bytes" in task
        and _seconds(pieces) > math.ceil(task["volume_bytes"] * 8 / task["rate_bps"])
    ):
        del task["volume_bytes"]
        task["duration_s"] = 0
    if "duration_s" in task:
        task["duration_s"] = max(task["duration_s"], _seconds(pieces))


def _seconds(pieces: list[dict[str, Any]]) -> int:
    return sum(piece["end"] - piece["start"] for piece in pieces)
