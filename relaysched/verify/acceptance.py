"""Which events were accepted, and which had to be. A log holds rejected events too, and does not mark them."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, replace

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import FINAL, Piece
from relaysched.events.models import (
    BookingEvent,
    CancelEvent,
    ChangeSetEvent,
    Event,
    Part,
    ReportEvent,
    SeriesCancelEvent,
    SeriesEvent,
    parts_of,
    task_named_by,
)
from relaysched.verify.admissible import is_admissible, parts_in_turn
from relaysched.verify.delivery import is_hidden_by_restart, is_news, piece_reported
from relaysched.verify.records import AnyDecision
from relaysched.verify.registry import ARRIVALS, Registry, new_terms
from relaysched.verify.series import Update
from relaysched.verify.series_gaps import excessive_gap, is_too_short, neighbours
from relaysched.verify.tasks import Task


@dataclass(frozen=True)
class Acceptance:
    """Judges an event that comes at the time `at`, before the registry has learnt it."""

    registry: Registry
    settings: Scheduling
    at: int

    def was_accepted(self, event: Event, decisions: Sequence[AnyDecision], hit: set[str]) -> bool:
        """`hit` are the tasks that its outages and revocations would hit."""
        if (task_id := task_named_by(event)) is not None:
            return any(decision.task_id == task_id for decision in decisions) or self._is_silent(event)
        if decisions:
            return True
        # Without decisions, it was rejected if there is a possible reason and accepting it would have led to some.
        if not self._is_admissible(event) or any(map(self._needs_a_decision, parts_of(event))):
            return False
        if event.may_displace is not None and any(self.registry.tasks[one].pieces[-1].end > self.at for one in hit):
            return False
        has_conditions = event.may_displace is not None or (isinstance(event, ChangeSetEvent) and event.must_fit)
        parts = parts_in_turn(event, self.registry, self.at, self.settings) if has_conditions else ()
        return not any(replace(self, registry=so_far)._changes_occurrences(part) for part, so_far in parts)

    def owes_a_decision(self, event: Event) -> bool:
        """An update may be refused; an arrival, a cancellation or a report only for a reason that the log shows."""
        task = self._task_of(event)
        if event.may_displace is not None or event.as_customer is not None:
            return False
        if isinstance(event, CancelEvent):
            return task is not None and task.status not in FINAL
        if isinstance(event, ReportEvent):
            piece = self._piece_reported(task, event) if task else None
            return piece is not None and is_news(piece, event)
        if event.type not in ARRIVALS or (task and not task.is_withdrawn):
            return False
        open_tasks = sum(task.status not in FINAL for task in self.registry.tasks.values())
        return open_tasks < self.settings.limits.open_tasks and self._is_admissible(event)

    def _is_admissible(self, event: Event) -> bool:
        return is_admissible(event, self.registry, self.at, self.settings)

    def _needs_a_decision(self, part: Part) -> bool:
        """Whether accepting it would have changed a task, in a way that can also get it rejected."""
        if isinstance(part, SeriesEvent):
            return self._affects_a_booking(self.registry.orders.update_for(part.series, self.at, self.settings))
        if task_named_by(part) is None:
            return False
        if (task := self._task_of(part)) is None or isinstance(part, BookingEvent):
            return True
        if isinstance(part, ReportEvent):
            piece = self._piece_reported(task, part)
            return piece is None or (is_news(piece, part) and not self._is_hidden_report(part))
        if part.type == "task_withdraw":
            return task.status not in FINAL
        terms = new_terms(task, part, self.settings)
        return terms is None or not terms.asks_the_same_as(task.terms)

    def _affects_a_booking(self, update: Update) -> bool:
        """Whether a booked occurrence gets new terms, or gaps that it breaks. It might then have to wait."""
        booked = [change for change in update.changes if change[0].pieces and not update.is_repeat]
        if any(terms and not terms.asks_the_same_as(task.terms) for task, terms, _ in booked):
            return True
        trials = {task.id: replace(task, occurrence=occurrence) for task, terms, occurrence in booked if terms}
        tasks, memory_s = ChainMap(trials, self.registry.tasks), self.settings.retention.memory_s
        return any(
            is_too_short(first, second) or excessive_gap(first, second) > second.stated_gap
            for task in trials.values()
            for first, second in neighbours(tasks, task, self.at, memory_s)
        )

    def _changes_occurrences(self, part: Part) -> bool:
        orders = self.registry.orders
        if isinstance(part, SeriesCancelEvent):
            return bool(orders.not_begun(part.series_id, self.at, self.settings))
        if not isinstance(part, SeriesEvent):
            return False
        update = orders.update_for(part.series, self.at, self.settings)
        due = orders.next_due(update.order, self.settings.policy.series_ahead_s)
        differs = any((task.terms, task.occurrence) != (terms, place) for task, terms, place in update.changes)
        return (differs and not update.is_repeat) or (due is not None and due <= self.at)

    def _is_silent(self, event: Event) -> bool:
        """Whether an event about a task counts without a decision. A change may merely spell out a default."""
        if event.type in ("task_change", "task_update"):
            return self._is_admissible(event) and not self._needs_a_decision(event)
        return self._is_hidden_report(event)

    def _is_hidden_report(self, part: Event | Part) -> bool:
        """Such a report needs no decision, and counts if the restart is taken back."""
        task = self._task_of(part)
        return isinstance(part, ReportEvent) and task is not None and is_hidden_by_restart(task, part, self.at)

    def _piece_reported(self, task: Task, report: ReportEvent) -> Piece | None:
        is_remembered = task.is_remembered(self.at, self.settings.retention.memory_s)
        return piece_reported(task, report, self.at) if is_remembered else None

    def _task_of(self, part: Event | Part) -> Task | None:
        return self.registry.tasks.get(task_named_by(part) or "")
