"""Makes the events that rows stand for."""

import re
from typing import Any

from relaysched.errors import warn
from relaysched.sources.collecting.findings import Entry, Findings
from relaysched.sources.collecting.source import Content
from relaysched.sources.schedules.bookings import without_withdrawn
from relaysched.sources.tables.kinds import AS_TASK_FIELD, kinds_of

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
_OF_WINDOWS, _OF_ANTENNAS = ("window_release", "window_revoke"), ("antenna_outage", "antenna_restore")
_DAY_S = 86_400


def add_events(content: Content, entries: list[Entry], name: str, findings: Findings) -> None:
    windows = []
    for fields, place in without_withdrawn(entries, name):
        try:
            kind = _type_of(fields, content)
            if kind in _OF_WINDOWS:
                if "every_s" in fields:
                    raise ValueError("every: a window cannot repeat; write a row for each")
                windows.append(
                    Entry({"type": kind} | _picked(_with_end(fields), "at antenna spacecraft start end"), place)
                )
            else:
                findings.add(_event(kind, dict(fields), place), place)
        except ValueError as error:
            findings.faults.append(f"{place}: {error}")
    findings.add_windows(windows, name)


def gives_one_span(fields: dict[str, Any], content: Content) -> bool:
    """Whether the row lasts from its start to its end. A task's are only the limits within which it is served."""
    if content == "bookings":
        return "earliest" not in fields
    try:
        return _type_of(fields, content) in (*_OF_WINDOWS, *_OF_ANTENNAS)
    except ValueError:
        return False


def _type_of(fields: dict[str, Any], content: Content) -> str:
    if "type" in fields:
        kind = re.sub(r"[\s-]+", "_", fields["type"].lower())
        kind = _SHORT_TYPES.get(kind, kind)
    elif fields.keys() & {"delivered_s", "delivered_bytes"} and content == "events":
        kind = "service_report"
    else:
        own = kinds_of({"id" if field in _SUBJECTS else field for field in fields}).default
        kind = _TYPE_OF.get(content if content != "events" else own, "")
    if not kind:
        raise ValueError("type: empty, and the row's other cells do not settle it")
    if kind == "emergency" and fields.get("emergency") is False:
        raise ValueError("the type is emergency, but the column emergency says no")
    if kind == "task_arrival" and "every_s" in fields:
        return "series"
    return "emergency" if kind == "task_arrival" and fields.get("emergency") else kind


def _event(kind: str, fields: dict[str, Any], place: str) -> dict[str, Any]:
    """A row that cancels, reports or takes an antenna out may still hold its old cells, which are passed over."""
    subjects = [fields.pop(key) for key in _SUBJECTS if key in fields]
    event = {"type": kind, "id": fields.pop("event_id", None) or (subjects[-1] if len(subjects) > 1 else None)}
    event |= {key: fields.pop(key, None) for key in ("at", "may_displace")}
    if kind in _OF_ANTENNAS:
        return event | _outage(fields, place)
    if not subjects and kind.startswith(("task_", "series", "service_", "emergency")):
        raise ValueError("id: empty")
    subject = subjects[0] if subjects else None
    if kind in ("task_cancel", "series_cancel"):
        return event | {kind.replace("cancel", "id"): subject}
    if kind == "service_report":
        return event | {"task_id": subject} | _picked(fields, "start delivered_s delivered_bytes")
    if fields.get("emergency") and kind in ("series", "task_change"):
        raise ValueError(f"emergency: a {kind} cannot make one")
    request = _with_until(_request(fields)) if kind == "series" else _request(fields)
    if kind == "task_change":
        return event | {"task_id": subject, "set": request}
    return event | {"series" if kind == "series" else "task": {"id": subject} | request}


def _outage(fields: dict[str, Any], place: str) -> dict[str, Any]:
    if "window_s" in fields:
        raise ValueError("an outage has no window; give its first start and end, and every")
    outage = _picked(_with_end(fields), "antenna start end every_s until")
    if "latest" in fields and "every_s" in fields:
        outage.setdefault("until", fields["latest"])
    if "timezone" in fields and outage.get("every_s", 1) % _DAY_S == 0:
        warn(f"{place}: the outage repeats at the same time in UTC, also if the clocks in {fields['timezone']} change")
    return outage


def _with_until(series: dict[str, Any]) -> dict[str, Any]:
    """A row with both `latest` and `until` reads like an outage's: the first window, and how long it repeats."""
    if "until" not in series:
        return series
    if "latest" in series and "earliest" in series:
        if "window_s" in series:
            raise ValueError("latest and until both end the series; fill one")
        series["window_s"] = round(series["latest"] - series["earliest"])
    series["latest"] = series.pop("until")
    return series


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
