"""Makes the events that rows stand for."""

import re
from typing import Any

from relaysched.sources.collecting.findings import Entry, Findings
from relaysched.sources.collecting.source import Content
from relaysched.sources.tables.kinds import AS_TASK_FIELD, likelihood_of

_TYPE_OF: dict[Content | None, str] = {
    "tasks": "task_arrival",
    "windows": "window_release",
    "outages": "antenna_outage",
}
_SHORT_TYPES = {
    "task": "task_arrival",
    "arrival": "task_arrival",
    "update": "task_update",
    "change": "task_change",
    "cancel": "task_cancel",
    "cancellation": "task_cancel",
    "report": "service_report",
    "window": "window_release",
    "release": "window_release",
    "revoke": "window_revoke",
    "outage": "antenna_outage",
    "restore": "antenna_restore",
}
_SUBJECTS = ("task_id", "series_id", "id")


def add_events(content: Content, entries: list[Entry], name: str, findings: Findings) -> None:
    windows = []
    for fields, place in entries:
        try:
            kind = _type_of(fields, content)
            if kind in ("window_release", "window_revoke"):
                windows.append(
                    Entry({"type": kind} | _picked(_with_end(fields), "at antenna spacecraft start end"), place)
                )
            else:
                findings.add(_event(kind, dict(fields)), place)
        except ValueError as error:
            findings.faults.append(f"{place}: {error}")
    findings.add_windows(windows, name)


def _type_of(fields: dict[str, Any], content: Content) -> str:
    if "type" in fields:
        kind = re.sub(r"[\s-]+", "_", fields["type"].lower())
        kind = _SHORT_TYPES.get(kind, kind)
    elif fields.keys() & {"delivered_s", "delivered_bytes"} and content == "events":
        kind = "service_report"
    else:
        own = likelihood_of({"id" if field in _SUBJECTS else field for field in fields}).evident
        kind = _TYPE_OF.get(content if content != "events" else own, "")
    if not kind:
        raise ValueError("type: empty, and the row's other cells do not settle it")
    if kind == "task_arrival" and "every_s" in fields:
        return "series"
    return "emergency" if kind == "task_arrival" and fields.get("emergency") else kind


def _event(kind: str, fields: dict[str, Any]) -> dict[str, Any]:
    """A row that cancels, reports or takes an antenna out may still hold its old cells, which are passed over."""
    subjects = [fields.pop(key) for key in _SUBJECTS if key in fields]
    event = {"type": kind, "id": fields.pop("event_id", None) or (subjects[-1] if len(subjects) > 1 else None)}
    event |= {key: fields.pop(key, None) for key in ("at", "may_displace")}
    if kind in ("antenna_outage", "antenna_restore"):
        return event | _picked(_with_end(fields), "antenna start end")
    if not subjects and kind.startswith(("task_", "series", "service_", "emergency")):
        raise ValueError("id: empty")
    subject = subjects[0] if subjects else None
    if kind in ("task_cancel", "series_cancel"):
        return event | {kind.replace("cancel", "id"): subject}
    if kind == "service_report":
        return event | {"task_id": subject} | _picked(fields, "start delivered_s delivered_bytes")
    if fields.get("emergency") and kind in ("series", "task_change"):
        raise ValueError(f"emergency: a {kind} cannot make one")
    request = _request(fields)
    if kind == "task_change":
        return event | {"task_id": subject, "set": request}
    return event | {"series" if kind == "series" else "task": {"id": subject} | request}


def _request(fields: dict[str, Any]) -> dict[str, Any]:
    request = {key: value for key, value in fields.items() if key not in ("type", "emergency")}
    for theirs, ours in AS_TASK_FIELD.items():
        if theirs in request:
            if ours in request:
                raise ValueError(f"{theirs} and {ours} both give a task's {ours}; fill one")
            value = request.pop(theirs)
            request[ours] = re.split(r"\s*[;,|\n]\s*", value) if theirs == "antenna" and value else value
    return request


def _with_end(fields: dict[str, Any]) -> dict[str, Any]:
    if "end" in fields or not {"start", "duration_s"} <= fields.keys():
        return fields
    return fields | {"end": fields["start"] + fields["duration_s"]}


def _picked(fields: dict[str, Any], keys: str) -> dict[str, Any]:
    return {key: fields[key] for key in keys.split() if key in fields}
