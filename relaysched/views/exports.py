"""The plan for spreadsheets and calendars."""

import csv
import hashlib
import io
from datetime import UTC, datetime

from relaysched.events.plan import Plan
from relaysched.events.times import iso

_COLUMNS = (
    "task",
    "spacecraft",
    "priority",
    "emergency",
    "status",
    "reason",
    "piece",
    "antenna",
    "start",
    "end",
    "seconds",
    "detail",
)


def plan_as_csv(plan: Plan) -> str:
    """A row per piece, and one for each task without any. The byte-order mark makes Excel read it as UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(_COLUMNS)
    for task in plan.tasks:
        head = [task.id, task.spacecraft, task.priority, "yes" if task.emergency else "no", task.status, task.reason]
        pieces = [
            [number, piece.antenna, iso(piece.start), iso(piece.end), piece.end - piece.start]
            for number, piece in enumerate(task.pieces, start=1)
        ]
        writer.writerows(map(_inert, [*head, *piece, task.detail]) for piece in pieces or [[""] * 5])
    return "\ufeff" + text.getvalue()


def _inert(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running a cell as a formula."""
    if isinstance(cell, str) and (cell[:1] in ("\t", "\r", "\n") or cell.lstrip()[:1] in tuple("=+-@＝＋－＠")):
        return "'" + cell
    return cell


def plan_as_icalendar(plan: Plan) -> str:
    """An event per piece. Its UID survives a move, so a calendar updates it instead of adding another."""
    from icalendar import Calendar, Event

    calendar = Calendar()
    calendar.add("prodid", "-//relaysched//plan//EN")
    calendar.add("version", "2.0")
    for task in plan.tasks:
        for number, piece in enumerate(task.pieces, start=1):
            part = f" ({number}/{len(task.pieces)})" if len(task.pieces) > 1 else ""
            event = Event()
            event.add("uid", f"{hashlib.sha256(task.id.encode()).hexdigest()[:24]}-{number}@relaysched")
            event.add("sequence", plan.seq)
            for name, time in (("dtstamp", plan.at), ("dtstart", piece.start), ("dtend", piece.end)):
                event.add(name, datetime.fromtimestamp(time, UTC))
            event.add("summary", f"{'EMERGENCY ' * task.emergency}{task.id}{part}: {task.spacecraft}")
            event.add("location", piece.antenna)
            event.add("description", f"{task.status}, priority {task.priority:g}")
            calendar.add_component(event)
    text: str = calendar.to_ical().decode()
    return text
