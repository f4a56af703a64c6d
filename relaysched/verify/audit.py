"""Checks a plan, and its history if it has one, against the log."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import FINAL, Piece, Recorded
from relaysched.events.models import AntennaEvent, Event, Opportunity, SeriesEvent, WindowEvent, parts_of
from relaysched.events.opening import Opening
from relaysched.events.plan import Plan
from relaysched.verify.auditor import Auditor
from relaysched.verify.hindsight import faults_with_hindsight
from relaysched.verify.history import History
from relaysched.verify.opening import start_from
from relaysched.verify.records import AnyDecision, AnyPlannedTask, PlanRecord, why_codes
from relaysched.verify.tasks import Task, in_order, slots_of
from relaysched.verify.terms import FOREVER
from relaysched.verify.volumes import warnings_of_holes


class Findings(NamedTuple):
    faults: list[str]
    # What an earlier version did within its rules, and today's rules forbid.
    warnings: list[str]


def audit(
    settings: Scheduling,
    events: Sequence[Event],
    plan: Plan | PlanRecord,
    decisions: Sequence[AnyDecision] | None = None,
    recording: Iterable[Recorded] = (),
    opening: Opening | None = None,
) -> list[str]:
    """Every broken rule."""
    return examine(settings, events, plan, decisions, recording, opening).faults


def examine(
    settings: Scheduling,
    events: Sequence[Event],
    plan: Plan | PlanRecord,
    decisions: Sequence[AnyDecision] | None = None,
    recording: Iterable[Recorded] = (),
    opening: Opening | None = None,
) -> Findings:
    """Without decisions, the plan is judged as made with hindsight. `opening` is for the export of a period."""
    recorded = list(recording)

    def findings(*, is_earlier_version: bool) -> Findings:
        auditor, warnings = Auditor(settings), []
        if is_earlier_version:
            # Those took a relay's name in an outage for that of an unknown antenna.
            for relay in _relays_down_before(_first_why(plan, decisions), settings, events, recorded):
                auditor.network.antennas_seen.add(relay)
                warnings.append(f"an earlier version left the antennas of {relay} at work in its outage")
        _prepare(auditor, events, recorded, opening)
        if decisions is None:
            faults = list(faults_with_hindsight(auditor, events, plan.tasks, is_earlier_version=is_earlier_version))
        else:
            so_far = [event for event in events if plan.at is None or (event.at or 0) <= plan.at]
            faults = list(History(auditor, so_far, decisions, recorded).faults())
            # A period may end while a daemon that was down is still catching up.
            faults += auditor.missing_occurrences(plan.at) if plan.at and not opening else []
        faults += _differences(auditor.registry.tasks, plan, _final_throughout(opening, decisions or ()))
        for task in auditor.registry.tasks.values():
            warnings += warnings_of_holes(task)
        return Findings(faults, warnings)

    found = findings(is_earlier_version=False)
    if not found.faults or _first_why(plan, decisions) == 0:
        return found
    # A result does not name the version that wrote it, so one that fails is also read as an earlier one meant it.
    return min(found, findings(is_earlier_version=True), key=lambda one: len(one.faults))


def _prepare(auditor: Auditor, events: Sequence[Event], recording: Sequence[Recorded], opening: Opening | None) -> None:
    auditor.registry.orders.endless_until = _end_of_windows(events, opening)
    if opening:
        if recording and recording[0].settings and recording[0].at <= opening.at:
            auditor.reconfigure(recording[0].settings, opening.at)
        start_from(opening, auditor)


def _first_why(plan: Plan | PlanRecord, decisions: Sequence[AnyDecision] | None) -> int:
    """The time from which the result is surely of a version that writes `why`. It is 0 for a whole plan."""
    if decisions is None:
        return 0 if any(map(why_codes, plan.tasks)) else FOREVER
    return next((decision.at for decision in decisions if why_codes(decision)), FOREVER)


def _relays_down_before(
    time: int, settings: Scheduling, events: Sequence[Event], recording: Sequence[Recorded]
) -> list[str]:
    every_settings = [settings, *(entry.settings for entry in recording if entry.settings)]
    relays = {antenna.relay for one in every_settings for antenna in one.antennas.values()}
    outages = (event for event in events if isinstance(event, AntennaEvent) and event.every_s is None)
    early = {event.antenna for event in outages if (event.at or 0) < time}
    return sorted(name for name in early if name in relays and name not in settings.antennas)


def _final_throughout(opening: Opening | None, decisions: Sequence[AnyDecision]) -> set[str]:
    """The plan of a period leaves these tasks out."""
    final = {known.request.id for known in opening.tasks if known.status in FINAL} if opening else set()
    return final - {decision.task_id for decision in decisions}


def _end_of_windows(events: Sequence[Event], opening: Opening | None) -> int:
    windows: list[Opportunity] = []
    if opening:
        windows += [*opening.windows, *(window for order in opening.orders for window in order.series.windows or ())]
    for part in (part for event in events for part in parts_of(event)):
        if isinstance(part, WindowEvent) and part.type == "window_release":
            windows += part.windows
        elif isinstance(part, SeriesEvent):
            windows += part.series.windows or ()
    return max((window.end for window in windows), default=0)


def _differences(tasks: dict[str, Task], plan: Plan | PlanRecord, unlisted: set[str]) -> Iterator[str]:
    rows: dict[str, AnyPlannedTask] = {row.id: row for row in plan.tasks}
    for task_id in sorted((tasks.keys() ^ rows.keys()) - unlisted):
        yield f"{task_id}: in the log or in the plan, not in both"
    if len(rows) < len(plan.tasks):
        yield "the plan lists a task twice"
    for task_id in sorted(tasks.keys() & rows.keys()):
        task, row = tasks[task_id], rows[task_id]
        if task.status != row.status or not _are_as_decided(in_order(row.pieces), task.pieces):
            yield f"{task_id}: the plan differs from its last decision"


def _are_as_decided(planned: Sequence[Piece], decided: Sequence[Piece]) -> bool:
    def delivery(piece: Piece) -> object:
        return piece.delivered_s, piece.offset_bytes, piece.length_bytes

    # A newer version works out byte ranges for the pieces that an earlier one booked.
    return slots_of(planned) == slots_of(decided) and all(
        new.delivered_s == old.delivered_s
        if old.length_bytes is None and new.length_bytes is not None
        else delivery(new) == delivery(old)
        for new, old in zip(planned, decided, strict=True)
    )
