"""The plan as a CCSDS 902.1 Simple Schedule: a package per booked task, an activity per piece."""

import hashlib
import re
import time
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from relaysched.events.decisions import Piece
from relaysched.events.handover import SCHEDULE_NAMESPACE, SCHEDULE_PARAMETER, packed, request_of
from relaysched.events.plan import Plan, PlannedTask

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# The standard's bands that a service's name can mean without doubt: S, X and Ka each stand for several.
_BANDS = frozenset("HF VHF UHF L S-NE S-DS C X-NE X-DS Ku K Ka-NE Ka-DS Ka-S V W mm O1 O2".split())  # noqa: SIM905


def plan_as_simple_schedule(plan: Plan, network: str = "default") -> str:
    root = Element("simpleSchedule", xmlns=SCHEDULE_NAMESPACE)
    booked = sorted((task for task in plan.tasks if task.pieces), key=lambda task: task.pieces[0].start)
    times = [second for task in booked for piece in task.pieces for second in _activity_span(task, piece)]
    _add(
        root,
        "simpleScheduleHeader",
        originatingOrganization=network,
        generationTime=_time_code(plan.at),
        version=str(plan.seq + 1),
        status="OPERATIONAL",
        inclusionType="OVERLAP_INCLUSION",
        startTime=_time_code(min(times, default=plan.at)),
        endTime=_time_code(max(times, default=plan.at)),
    )
    relays = {antenna.name: antenna.relay for antenna in plan.antennas}
    for task in booked:
        _add_package(root, task, relays, tentative=task.firm_at is not None and task.firm_at > plan.at)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _add_package(root: Element, task: PlannedTask, relays: dict[str, str], *, tentative: bool) -> None:
    # An xsd:ID allows few characters, and a task's id any.
    key = "task-" + hashlib.sha256(task.id.encode()).hexdigest()[:24]
    package = _add(root, "scheduledPackage", scheduledPackageId=key, user=task.spacecraft, originatingRequestId=task.id)
    request = request_of(task) | {"status": task.status}
    names = {field: request.pop(field) for field in ("id", "spacecraft")}
    del request["setup_s"], request["teardown_s"]
    _add_parameter(package, packed(request, names))
    for number, piece in enumerate(task.pieces, start=1):
        busy_from, busy_to = _activity_span(task, piece)
        activity = _add(
            package,
            "scheduledActivity",
            scheduledActivityId=f"{key}-{number}",
            activityStatus="TENTATIVE" if tentative else "COMMITTED",
            siteRef=relays.get(piece.antenna, piece.antenna),
            apertureRef=piece.antenna,
            beginningOfActivity=_time_code(busy_from),
            beginningOfTrack=_time_code(piece.start),
            endOfTrack=_time_code(piece.end),
            endOfActivity=_time_code(busy_to),
        )
        band = task.service if task.service in _BANDS else "OTHER" if task.service else "N/A"
        _add(activity, "serviceInfo", serviceType="TBD", frequencyBand=band)
        more = piece.model_dump(include={"beam", "offset_bytes", "length_bytes", "delivered_s"}, exclude_none=True)
        _add_parameter(activity, packed(more, {"antenna": piece.antenna}))


def _activity_span(task: PlannedTask, piece: Piece) -> tuple[int, int]:
    return piece.start - task.setup_s, piece.end + task.teardown_s


def _add_parameter(parent: Element, value: str) -> None:
    if value:
        _add(parent, "stringParameter", name=SCHEDULE_PARAMETER, value=value)


def _add(parent: Element, tag: str, **attributes: str) -> Element:
    return SubElement(parent, tag, {key: _NOT_XML.sub("\ufffd", value) for key, value in attributes.items()})


def _time_code(seconds: int) -> str:
    return time.strftime("%Y-%jT%H:%M:%SZ", time.gmtime(seconds))
