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

    def findings(ignored_relays: Sequence[str]) -> Findings:
        auditor = Auditor(settings)
        auditor.network.antennas_seen.update(ignored_relays)
        faults = list(_faults(auditor, events, plan, decisions, recorded, opening))
        warnings = [f"an earlier version left the antennas of {name} at work in its outage" for name in ignored_relays]
        for task in auditor.registry.tasks.values():
            warnings += warnings_of_holes(task)
        return Findings(faults, warnings)

    found = findings(())
    # Earlier versions took a relay's name in an outage for that of an unknown antenna.
    if found.faults and (relays := _relays_named_before_upgrade(settings, events, plan, decisions, recorded)):
        return min(found, findings(relays), key=lambda one: len(one.faults))
    return found


def _faults(
    auditor: Auditor,
    events: Sequence[Event],
    plan: Plan | PlanRecord,
    decisions: Sequence[AnyDecision] | None,
    recording: Sequence[Recorded],
    opening: Opening | None,
) -> Iterator[str]:
    auditor.registry.orders.endless_until = _end_of_windows(events, opening)
    if opening:
        if recording and recording[0].settings and recording[0].at <= opening.at:
            auditor.reconfigure(recording[0].settings, opening.at)
        start_from(opening, auditor)
    if decisions is None:
        yield from faults_with_hindsight(auditor, events, plan.tasks)
    else:
        so_far = [event for event in events if plan.at is None or (event.at or 0) <= plan.at]
        yield from History(auditor, so_far, decisions, recording).faults()
        # A period may end while a daemon that was down is still catching up.
        if plan.at and not opening:
            yield from auditor.missing_occurrences(plan.at)
    # The plan of a period leaves out the tasks that were final throughout.
    unlisted = {known.request.id for known in opening.tasks if known.status in FINAL} if opening else set()
    unlisted -= {decision.task_id for decision in decisions or ()}
    yield from _differences(auditor.registry.tasks, plan, unlisted)


def _relays_named_before_upgrade(
    settings: Scheduling,
    events: Sequence[Event],
    plan: Plan | PlanRecord,
    decisions: Sequence[AnyDecision] | None,
    recording: Sequence[Recorded],
) -> list[str]:
    """The relays that had an outage before anything had a `why`, which earlier versions did not write."""
    if decisions is None and any(map(why_codes, plan.tasks)):
        return []
    upgraded_at = next((decision.at for decision in decisions or () if why_codes(decision)), None)
    every_settings = [settings, *(entry.settings for entry in recording if entry.settings)]
    relays = {antenna.relay for one in every_settings for antenna in one.antennas.values()}
    outages = (event for event in events if isinstance(event, AntennaEvent) and event.every_s is None)
    early = {event.antenna for event in outages if upgraded_at is None or (event.at or 0) < upgraded_at}
    return sorted(name for name in early if name in relays and name not in settings.antennas)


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
