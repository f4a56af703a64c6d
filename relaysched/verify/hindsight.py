"""Judges a plan that was made from the whole log at once, and so has no history."""

from collections.abc import Iterator, Sequence

from relaysched.events.models import BookingEvent, Event, ReportEvent, parts_of
from relaysched.verify.admissible import is_admissible
from relaysched.verify.agreements import faults_of_first_booking
from relaysched.verify.auditor import Auditor
from relaysched.verify.delivery import faults_of_delivery
from relaysched.verify.quotas import faults_of_reason
from relaysched.verify.records import AnyPlannedTask, why_codes
from relaysched.verify.series_gaps import LONG_GAP
from relaysched.verify.task_rules import faults_of_beam_numbers
from relaysched.verify.tasks import in_order
from relaysched.verify.terms import FOREVER


def faults_with_hindsight(
    auditor: Auditor, events: Sequence[Event], rows: Sequence[AnyPlannedTask], *, is_earlier_version: bool
) -> Iterator[str]:
    settings, registry = auditor.settings, auditor.registry
    registry.orders.has_hindsight = True
    for event in events:
        at = event.at or 0
        _let_occurrences_arrive(auditor, at)
        if isinstance(event, ReportEvent) or auditor.is_repeat(event.id, at):
            continue
        # Reports and bookings are about the pieces of another plan.
        facts = tuple(part for part in parts_of(event) if not isinstance(part, ReportEvent | BookingEvent))
        event = event.model_copy(update={"events": facts}) if event.type == "change_set" else event
        if is_admissible(event, registry, at, settings):
            auditor.learn(event, facts, at, reset=registry.tasks if is_earlier_version else ())
    _let_occurrences_arrive(auditor, FOREVER)
    planned = {row.id: row for row in rows if row.id in registry.tasks}
    for row in planned.values():
        task, pieces = registry.tasks[row.id], in_order(row.pieces)
        for fault in (
            *faults_of_beam_numbers(auditor.network, pieces),
            *faults_of_delivery(task, pieces, now=0),
            *faults_of_first_booking(task, pieces),
            *faults_of_reason(task, row, settings),
        ):
            yield f"{task.id}: {fault}"
        task.take(row.status, pieces, now=0)
        auditor.record(task)
    for task_id in planned:
        faults = auditor.check(registry.tasks[task_id], 0, lambda one: LONG_GAP in why_codes(planned[one]))
        yield from (f"{task_id}: {fault}" for fault in faults)
    yield from auditor.quotas.end_step(settings)


def _let_occurrences_arrive(auditor: Auditor, until: int) -> None:
    for task_id, due in auditor.registry.orders.take_overdue(until, auditor.settings.policy.series_ahead_s):
        auditor.registry.orders.arrival(task_id, due, auditor.settings)
