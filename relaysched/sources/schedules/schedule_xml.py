"""A CCSDS 902.1 Simple Schedule as rows of bookings."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from relaysched.errors import UserError
from relaysched.events.handover import SCHEDULE_PARAMETER, unpacked
from relaysched.sources.collecting.findings import Entry, Findings
from relaysched.sources.collecting.source import Content, PossibleKinds, Section, Source
from relaysched.sources.values.dates import DateReader
from relaysched.sources.values.read_options import ReadOptions

_TIMES = DateReader(ReadOptions(zone=UTC))
# The standard's names for time that is nobody's, and for time that the provider keeps for itself.
_NOBODY, _PROVIDER = "UNALLOCATED", "PROVIDER-CSSS"


def is_simple_schedule(text: str) -> bool:
    return text.lstrip().startswith("<") and bool(re.search(r"<(\w+:)?simpleSchedule\b", text[:20_000]))


def simple_schedule_source(text: str, name: str) -> Source:
    from defusedxml.ElementTree import fromstring

    try:
        root = fromstring(text.lstrip())
    except (ParseError, ValueError) as error:
        raise UserError(f"{name}: not usable XML: {error}") from None
    return Source(name, "a CCSDS Simple Schedule", PossibleKinds("bookings"), partial(_sections, root, name))


def _sections(root: Element, name: str, content: Content, findings: Findings) -> list[Section]:
    section = Section(name, {"antenna", "spacecraft"})
    packages = root.findall("{*}scheduledPackage")
    requests = Counter(package.get("originatingRequestId") for package in packages)
    for number, package in enumerate(packages, start=1):
        # One request may have many packages, each with a life of its own.
        request_id = package.get("originatingRequestId")
        task_id = request_id if request_id and requests[request_id] == 1 else package.get("scheduledPackageId")
        place = f"{name}, package {task_id or number!r}"
        try:
            section.entries += [Entry(fields, place) for fields in _rows(package, task_id)]
        except ValueError as error:
            findings.faults.append(f"{place}: {error}")
    return [section]


def _rows(package: Element, task_id: str | None) -> Iterator[dict[str, Any]]:
    user, packed_request = _attribute(package, "user"), _parameter(package)
    request = unpacked(packed_request, {"id": task_id or _attribute(package, "scheduledPackageId"), "spacecraft": user})
    # In a plan.xml every user is a spacecraft, even one that bears a name of the standard's.
    role = None if packed_request else user
    activities = package.findall("{*}scheduledActivity")
    if not activities:
        raise ValueError("it has no scheduledActivity")
    for activity in activities:
        start, end = _time(activity, "beginningOfTrack"), _time(activity, "endOfTrack")
        busy_from, busy_to = _time(activity, "beginningOfActivity", start), _time(activity, "endOfActivity", end)
        piece = unpacked(_parameter(activity), {"antenna": _attribute(activity, "apertureRef")})
        status = _attribute(activity, "activityStatus")
        if status not in ("COMMITTED", "TENTATIVE", "AVAILABLE", "UNAVAILABLE"):
            raise ValueError(f"activityStatus: {status!r:.60} is not one of the standard's")
        if status == "UNAVAILABLE" or (role == _PROVIDER and status != "AVAILABLE"):
            yield {"type": "antenna_outage", "antenna": piece["antenna"], "start": busy_from, "end": busy_to}
        elif status != "AVAILABLE" and role != _NOBODY:
            margins = {"setup_s": round(start - busy_from), "teardown_s": round(busy_to - end)}
            yield request | piece | margins | {"start": start, "end": end}


def _parameter(element: Element) -> str:
    parameters = element.findall("{*}stringParameter")
    return next((one.get("value", "") for one in parameters if one.get("name") == SCHEDULE_PARAMETER), "")


def _attribute(element: Element, name: str) -> str:
    if not (value := element.get(name)):
        raise ValueError(f"{name}: missing")
    return value


def _time(activity: Element, name: str, default: float | None = None) -> float:
    if default is not None and name not in activity.attrib:
        return default
    text = _attribute(activity, name)
    try:
        return _TIMES.seconds(text)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
