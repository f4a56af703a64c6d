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
from relaysched.verify.delivery import is_news
from relaysched.verify.series import Orders, is_possible
from relaysched.verify.tasks import Task
from relaysched.verify.terms import Terms, changed, terms_of


class Registry:
    def __init__(self) -> None:
        self.tasks: dict[str, Task] = {}
        self.orders = Orders(self.tasks)

    def learn(self, event: Event, at: int, settings: Scheduling) -> list[Task]:
        """Takes in an event that was accepted. Returns the tasks that it is about."""
        if isinstance(event, SeriesEvent):
            return self.orders.place(event.series, at, settings)
        if isinstance(event, SeriesCancelEvent):
            return self.orders.cancel(event.series_id, at, settings) if event.series_id in self.orders else []
        task = self.tasks.get(task_named_by(event) or "")
        if isinstance(event, TaskEvent) and event.type != "task_update":
            if (task and task.status not in FINAL) or (terms := terms_of(event.task, settings)) is None:
                return []
            task = self.tasks[event.task.id] = Task(terms, event.type == "emergency", at)
        elif task and isinstance(event, ReportEvent):
            task.reports[event.start] = event.model_copy(update={"at": at})
        elif task is None or task.cancelled_at is not None:
            return []
        elif isinstance(event, CancelEvent):
            task.cancelled_at = at
        elif terms := _new_terms(task, event, settings):
            task.terms = terms
        return [task]

    def task_for(self, task_id: str, at: int, settings: Scheduling) -> Task | None:
        """The task that a decision names. An occurrence that is due arrives with its first."""
        task = self.tasks.get(task_id)
        return task if task and task.status not in FINAL else self.orders.arrival(task_id, at, settings) or task

    def owes_an_answer(self, event: Event, at: int, settings: Scheduling) -> bool:
        """An update may be refused; an arrival, a cancellation or a report only for a reason that the log shows."""
        task = self.tasks.get(task_named_by(event) or "")
        if event.may_displace is not None or event.as_customer is not None:
            return False
        if isinstance(event, CancelEvent):
            return task is not None and task.status not in FINAL
        if isinstance(event, ReportEvent):
            return bool(task and task.is_remembered(at, settings.retention.memory_s) and is_news(task, event, at))
        if task or not isinstance(event, TaskEvent) or event.type == "task_update":
            return False
        has_room = sum(task.status not in FINAL for task in self.tasks.values()) < settings.limits.open_tasks
        return has_room and self.is_admissible(event, at, settings)

    def would_change_occurrences(self, event: Event, at: int, settings: Scheduling) -> bool:
        if not isinstance(event, SeriesEvent | SeriesCancelEvent):
            return False
        trial = deepcopy(self)
        has_changed = any(task != self.tasks[task.id] for task in trial.learn(event, at, settings))
        return has_changed or any(trial.orders.overdue(at, settings.policy.series_ahead_s))

    def is_admissible(self, event: Event, at: int, settings: Scheduling) -> bool:
        """False if the settings or the ids in use rule an event out, whatever is booked."""
        horizon = at + settings.limits.horizon_s
        if isinstance(event, TaskEvent):
            is_reserved = event.type != "task_update" and self.orders.is_kept_for_an_order(event.task.id)
            return event.task.latest <= horizon and terms_of(event.task, settings) is not None and not is_reserved
        if isinstance(event, SeriesEvent):
            known = self.orders.occurrences(event.series.id, at, settings).values()
            strangers = (task for task in known if task.occurrence is None)
            if any(task.emergency or task.terms.request.spacecraft != event.series.spacecraft for task in strangers):
                return False
            return is_possible(event.series, at, settings)
        if isinstance(event, SeriesCancelEvent):
            return event.series_id in self.orders
        return event.type != "window_release" or all(window.end <= horizon for window in event.windows)


def _new_terms(task: Task, event: Event, settings: Scheduling) -> Terms | None:
    if isinstance(event, ChangeEvent):
        return changed(task.terms, event.set, settings)
    return terms_of(event.task, settings) if isinstance(event, TaskEvent) else None
