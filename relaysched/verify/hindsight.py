"""Judges a plan that was made from the whole log at once, and so has no history."""

from collections.abc import Iterator, Sequence

from relaysched.events.models import Event, ReportEvent
from relaysched.events.plan import PlannedTask
from relaysched.verify.agreements import faults_of_first_booking
from relaysched.verify.auditor import Auditor
from relaysched.verify.delivery import faults_of_delivery
from relaysched.verify.records import TaskRecord
from relaysched.verify.task_rules import faults_of_beam_numbers
from relaysched.verify.tasks import in_order

_FOREVER = 2**62


def faults_with_hindsight(
    auditor: Auditor, events: Sequence[Event], rows: Sequence[PlannedTask | TaskRecord]
) -> Iterator[str]:
    settings, registry = auditor.settings, auditor.registry
    for event in events:
        at = event.at or 0
        _let_occurrences_arrive(auditor, at)
        # A report is about a piece of another plan.
        if not (auditor.is_repeat(event.id, at) or isinstance(event, ReportEvent)) and registry.is_admissible(
            event, at, settings
        ):
            auditor.learn(event, at)
    _let_occurrences_arrive(auditor, _FOREVER)
    planned = [(registry.tasks[row.id], row) for row in rows if row.id in registry.tasks]
    for task, row in planned:
        pieces = in_order(row.pieces)
        for fault in (
            *faults_of_beam_numbers(auditor.network, pieces),
            *faults_of_delivery(task, pieces, now=0),
            *faults_of_first_booking(task, pieces),
        ):
            yield f"{task.id}: {fault}"
        task.take(row.status, pieces, now=0)
        auditor.hold(task)
    for task, _ in planned:
        yield from (f"{task.id}: {fault}" for fault in auditor.check(task))


def _let_occurrences_arrive(auditor: Auditor, until: int) -> None:
    for task_id, due in auditor.registry.orders.overdue(until, auditor.settings.policy.series_ahead_s):
        auditor.registry.task_for(task_id, due, auditor.settings)
