"""What the log asks for: every task in its present version, and the standing orders."""

from copy import deepcopy

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import FINAL
from relaysched.events.models import (
    CancelEvent,
    ChangeEvent,
    Event,
    ReportEvent,
    SeriesCancelEvent,
    SeriesEvent,
    TaskEvent,
    task_named_by,
)
from relaysched.verify.cases import Case
from relaysched.verify.delivery import is_news
from relaysched.verify.occurrences import Orders, is_possible
from relaysched.verify.terms import Terms, changed, terms_of


class Docket:
    def __init__(self) -> None:
        self.cases: dict[str, Case] = {}
        self.orders = Orders(self.cases)

    def learn(self, event: Event, at: int, settings: Scheduling) -> list[Case]:
        """Takes in an event that was accepted. Returns the tasks that it is about."""
        if isinstance(event, SeriesEvent):
            return self.orders.place(event.series, at, settings)
        if isinstance(event, SeriesCancelEvent):
            return self.orders.cancel(event.series_id, at, settings) if event.series_id in self.orders else []
        case = self.cases.get(task_named_by(event) or "")
        if isinstance(event, TaskEvent) and event.type != "task_update":
            if (case and case.status not in FINAL) or (terms := terms_of(event.task, settings)) is None:
                return []
            case = self.cases[event.task.id] = Case(terms, event.type == "emergency", at)
        elif case and isinstance(event, ReportEvent):
            case.reports[event.start] = event.model_copy(update={"at": at})
        elif case is None or case.cancelled_at is not None:
            return []
        elif isinstance(event, CancelEvent):
            case.cancelled_at = at
        elif terms := _new_terms(case, event, settings):
            case.terms = terms
        return [case]

    def case_for(self, task_id: str, at: int, settings: Scheduling) -> Case | None:
        """The task that a decision names. An occurrence that is due arrives with its first."""
        case = self.cases.get(task_id)
        return case if case and case.status not in FINAL else self.orders.arrival(task_id, at, settings) or case

    def owes_an_answer(self, event: Event, at: int, settings: Scheduling) -> bool:
        """An update may be refused; an arrival, a cancellation or a report only for a reason that the log shows."""
        case = self.cases.get(task_named_by(event) or "")
        if event.may_displace is not None or event.as_customer is not None:
            return False
        if isinstance(event, CancelEvent):
            return case is not None and case.status not in FINAL
        if isinstance(event, ReportEvent):
            return bool(case and case.is_remembered(at, settings.retention.memory_s) and is_news(case, event, at))
        if case or not isinstance(event, TaskEvent) or event.type == "task_update":
            return False
        has_room = sum(case.status not in FINAL for case in self.cases.values()) < settings.limits.open_tasks
        return has_room and self.is_admissible(event, at, settings)

    def would_change_occurrences(self, event: Event, at: int, settings: Scheduling) -> bool:
        if not isinstance(event, SeriesEvent | SeriesCancelEvent):
            return False
        trial = deepcopy(self)
        has_changed = any(case != self.cases[case.id] for case in trial.learn(event, at, settings))
        return has_changed or any(trial.orders.overdue(at, settings.policy.series_ahead_s))

    def is_admissible(self, event: Event, at: int, settings: Scheduling) -> bool:
        """False if the settings or the ids in use rule an event out, whatever is booked."""
        horizon = at + settings.limits.horizon_s
        if isinstance(event, TaskEvent):
            is_reserved = event.type != "task_update" and self.orders.is_kept_for_an_order(event.task.id)
            return event.task.latest <= horizon and terms_of(event.task, settings) is not None and not is_reserved
        if isinstance(event, SeriesEvent):
            known = self.orders.occurrences(event.series.id, at, settings).values()
            strangers = (case for case in known if case.turn is None)
            if any(case.emergency or case.terms.request.spacecraft != event.series.spacecraft for case in strangers):
                return False
            return is_possible(event.series, at, settings)
        if isinstance(event, SeriesCancelEvent):
            return event.series_id in self.orders
        return event.type != "window_release" or all(window.end <= horizon for window in event.windows)


def _new_terms(case: Case, event: Event, settings: Scheduling) -> Terms | None:
    if isinstance(event, ChangeEvent):
        return changed(case.terms, event.set, settings)
    return terms_of(event.task, settings) if isinstance(event, TaskEvent) else None
