"""The plan for spreadsheets and calendars."""

import csv
import hashlib
import io
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

from relaysched.events.decisions import Decision, Piece
from relaysched.events.handover import FORMULA, packed, request_of
from relaysched.events.plan import Plan, PlannedTask
from relaysched.events.times import iso

# New columns go to the end, for readers that count them.
_COLUMNS = (
    *("task", "spacecraft", "priority", "emergency", "status", "reason", "piece", "antenna", "start", "end", "seconds"),
    *("detail", "beam", "offset_bytes", "delivered_s", "customer", "service", "firm_at", "request_json"),
    "length_bytes",
)
_CELL_CHARACTERS = 32_767  # The most that Excel keeps.
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029]")
_NEVER_BOOKED = ("no_window", "no_capacity", "over_quota", "deadline_passed")


def plan_as_csv(plan: Plan) -> str:
    """A row per piece, and one for each task without any. The byte-order mark makes Excel read it as UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(_COLUMNS)
    for task in plan.tasks:
        writer.writerows([_without_formula(row.get(column)) for column in _COLUMNS] for row in _rows(task))
    return "\ufeff" + text.getvalue()


def _rows(task: PlannedTask) -> Iterator[dict[str, Any]]:
    request = request_of(task)
    names = {field: request.pop(field, None) for field in ("id", "spacecraft", "customer", "service")}
    row = names | {"task": task.id, "status": task.status, "reason": task.reason, "detail": task.detail}
    row |= {"priority": request.pop("priority"), "emergency": "yes" if request.pop("emergency") else "no"}
    row["firm_at"] = task.firm_at and iso(task.firm_at)
    if len(packed(request, names)) > _CELL_CHARACTERS:
        request["windows"] = [
            piece.model_dump(mode="json", include={"antenna", "start", "end"}) for piece in task.pieces
        ]
    if not task.pieces:
        yield row | {"request_json": packed(request, names)}
    for number, piece in enumerate(task.pieces, start=1):
        rest = packed(request if number == 1 else {}, names | {"antenna": piece.antenna})
        yield (
            row
            | piece.model_dump(mode="json")
            | {"piece": number, "seconds": piece.end - piece.start, "request_json": rest}
        )


def _without_formula(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and FORMULA.match(cell) else cell


def plan_as_icalendar(plan: Plan, network: str = "default", decisions: Iterable[Decision] = ()) -> str:
    """An event per piece. Its UID survives a move, so a calendar updates it instead of adding another.

    A calendar keeps an event that merely goes missing, so pieces that `decisions` once gave stay, as cancelled.
    """
    from icalendar import Calendar, Event

    calendar = Calendar()
    calendar.add("prodid", "-//relaysched//plan//EN")
    calendar.add("version", "2.0")
    once_given: dict[str, tuple[Piece, ...]] = {}
    for decision in decisions:
        once_given[decision.task_id] = decision.pieces + once_given.get(decision.task_id, ())[len(decision.pieces) :]
    for task in plan.tasks:
        gone = once_given[task.id][len(task.pieces) :] if task.id in once_given else _presumably_gone(task)
        status = "TENTATIVE" if task.firm_at and task.firm_at > plan.at else "CONFIRMED"
        for number, piece in enumerate(task.pieces + gone, start=1):
            is_booked = number <= len(task.pieces)
            part = f" ({number}/{len(task.pieces)})" if is_booked and len(task.pieces) > 1 else ""
            event = Event()
            event.add("uid", _uid(network, task.id, number))
            event.add("sequence", plan.seq)
            for name, time in (("dtstamp", plan.at), ("dtstart", piece.start), ("dtend", piece.end)):
                event.add(name, datetime.fromtimestamp(time, UTC))
            event.add("status", status if is_booked else "CANCELLED")
            event.add(
                "summary", _CONTROL.sub(" ", f"{'EMERGENCY ' * task.emergency}{task.id}{part}: {task.spacecraft}")
            )
            event.add("location", _CONTROL.sub(" ", piece.antenna + (f", beam {piece.beam}" if piece.beam else "")))
            event.add("description", f"{task.status}, priority {task.priority:g}")
            calendar.add_component(event)
    text: str = calendar.to_ical().decode()
    return text


def _presumably_gone(task: PlannedTask) -> tuple[Piece, ...]:
    """A stand-in for a booking that the task may have lost. Its time does not matter: the UID withdraws the event."""
    if task.pieces or task.reason in _NEVER_BOOKED:
        return ()
    return (Piece(antenna="", start=task.earliest, end=min(task.latest, task.earliest + task.duration_s)),)


def _uid(network: str, task_id: str, number: int) -> str:
    # The default network has no part of its own, so that calendars filled by earlier releases are still updated.
    host = "relaysched" if network == "default" else f"{_digest(network)}.relaysched"
    return f"{_digest(task_id)}-{number}@{host}"


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:24]
