"""Turns the rows of one booked task into an arrival that asks for the same pieces."""

import math
from typing import Any

from relaysched.errors import warn
from relaysched.events.times import epoch_seconds, iso

# The fields of a piece in a request.
_AGREED = ("antenna", "start", "end", "beam")
_OF_A_PIECE = (*_AGREED, "piece", "delivered_s", "delivered_bytes", "offset_bytes", "length_bytes")
_MARGINS = ("setup_s", "teardown_s")


def arrival_of(rows: list[dict[str, Any]], now: int | None) -> dict[str, Any] | None:
    """None if the task has had its service by `now`. Raises ValueError with the cause."""
    rows = [_with_margins(row) for row in rows]
    pieces = sorted((_piece(row) for row in rows if "start" in row), key=lambda piece: piece["start"])
    task = _request(rows)
    status, kind = task.pop("status", None), "emergency" if task.pop("emergency", False) else "task_arrival"
    if pieces:
        _fill_in_request(task, pieces)
    if status == "completed":
        task["pinned"] = True  # Else it would be served again wherever its pieces lie in the past.
    begun = [piece for piece in pieces if now is not None and piece["start"] - task.get("setup_s", 0) < now]
    to_come = pieces[len(begun) :]
    if begun and not _subtract_served(task, begun) and not to_come:
        return None
    if to_come:
        _widen_to_fit(task, to_come)
        task["pieces"] = [{key: piece[key] for key in _AGREED if key in piece} for piece in to_come]
    return {"type": kind, "task": task}


def _fill_in_request(task: dict[str, Any], pieces: list[dict[str, Any]]) -> None:
    if "earliest" not in task and "latest" not in task:
        # Nothing is known of the request but this booking, so it allows no other time and no other antenna.
        task.setdefault("antennas", list(dict.fromkeys(piece["antenna"] for piece in pieces)))
    task.setdefault("earliest", pieces[0]["start"])
    task.setdefault("latest", max(piece["end"] for piece in pieces))
    if "volume_bytes" not in task:
        task.setdefault("duration_s", _seconds(pieces))


def _with_margins(row: dict[str, Any]) -> dict[str, Any]:
    """A schedule may say when set-up begins and teardown ends, instead of how long they take."""
    row = dict(row)
    if "start" in row and "end" not in row:
        row["end"] = row["start"] + row["duration_s"]
    for margin, outer, inner, sign in (
        ("setup_s", "setup_start", "start", -1),
        ("teardown_s", "teardown_end", "end", 1),
    ):
        if (time := row.pop(outer, None)) is not None and inner in row:
            seconds = round(sign * (time - row[inner]))
            if seconds < 0:
                raise ValueError(f"{outer} {iso(int(time))} is on the wrong side of the track")
            if row.setdefault(margin, seconds) != seconds:
                raise ValueError(f"{margin} is {row[margin]}, but {outer} makes it {seconds}")
    return row


def _piece(row: dict[str, Any]) -> dict[str, Any]:
    piece = {key: row[key] for key in _OF_A_PIECE if key in row}
    piece |= {"start": math.ceil(epoch_seconds(row["start"])), "end": math.floor(epoch_seconds(row["end"]))}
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
            # `is not` lets a NaN through, to be refused with its proper cause later.
            elif request.setdefault(key, value) is not value and request[key] != value and key != "status":
                raise ValueError(f"the rows of one task differ in {key}: {request[key]!r:.60} and {value!r:.60}")
    return request


def _subtract_served(task: dict[str, Any], begun: list[dict[str, Any]]) -> bool:
    """Takes the pieces that have begun off what the task asks for, and says whether it needs more."""
    served_s = sum(piece.get("delivered_s", piece["end"] - piece["start"]) for piece in begun)
    if "volume_bytes" in task and "rate_bps" in task:
        task["volume_bytes"] -= math.floor(served_s * task["rate_bps"] / 8)
    for key in task.keys() & {"duration_s", "min_duration_s"}:
        task[key] -= served_s
    needs_more: bool = task.get("min_duration_s", task.get("duration_s", task.get("volume_bytes", 0))) > 0
    if "min_duration_s" in task:
        task["min_duration_s"] = max(1, task["min_duration_s"])
    return needs_more


def _widen_to_fit(task: dict[str, Any], pieces: list[dict[str, Any]]) -> None:
    """Loosens the request until it allows these pieces. A task that was cut may hold more or shorter ones."""
    booked_s = _seconds(pieces)
    if "volume_bytes" in task and task.get("rate_bps"):
        if booked_s > math.ceil(task["volume_bytes"] * 8 / task["rate_bps"]):
            del task["volume_bytes"]
            task["duration_s"] = booked_s
    elif "duration_s" in task:
        task["duration_s"] = max(task["duration_s"], booked_s)
    if len(pieces) > 1:
        shortest_s = min(piece["end"] - piece["start"] for piece in pieces)
        task |= {"splittable": True, "min_piece_s": min(task.get("min_piece_s", shortest_s), shortest_s)}
        if "max_pieces" in task:
            task["max_pieces"] = max(task["max_pieces"], len(pieces))


def _seconds(pieces: list[dict[str, Any]]) -> int:
    return sum(piece["end"] - piece["start"] for piece in pieces)
