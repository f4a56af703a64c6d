"""What the log asks for: every task in its present version, and the standing orders."""

from collections.abc import Container, Sequence

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import FINAL
from relaysched.events.models import (
    CancelEvent,
    ChangeEvent,
    Part,
    ReportEvent,
    SeriesCancelEvent,
    SeriesEvent,
    TaskEvent,
    series_named_by,
    task_named_by,
)
from relaysched.verify.series import Orders, split_id
from relaysched.verify.tasks import Task
from relaysched.verify.terms import Terms, changed, terms_of

ARRIVALS = "task_arrival", "emergency"


class Registry:
    def __init__(self) -> None:
        self.tasks: dict[str, Task] = {}
        self.orders = Orders(self.tasks)

    def copy_for(self, parts: Sequence[Part]) -> "Registry":
        """One that can learn these parts and leave this one as it is."""
        copy, named, orders = Registry(), set(map(task_named_by, parts)), set(map(series_named_by, parts))
        copy.tasks.update(self.tasks)
        for task_id in self.tasks if any(orders) else named:
            if task_id in self.tasks and (task_id in named or split_id(task_id)[0] in orders):
                copy.tasks[task_id] = self.tasks[task_id].copy()
        copy.orders = self.orders.copy_over(copy.tasks)
        return copy

    def learn(self, event: Part, at: int, settings: Scheduling, reset: Container[str] = ()) -> list[Task]:
        """Takes in an event that was accepted. Returns the tasks that it is about."""
        if series_id := series_named_by(event):
            self.orders.let_first_ones_arrive(series_id, at, settings)
        if isinstance(event, SeriesEvent):
            return self.orders.place(event.series, at, settings, reset)
        if isinstance(event, SeriesCancelEvent):
            return self.orders.cancel(event.series_id, at, settings) if event.series_id in self.orders else []
        if (task_id := task_named_by(event)) is None:
            return []
        task = self.tasks.get(task_id)
        if isinstance(event, TaskEvent) and event.type in ARRIVALS:
            is_in_use = task and task.status not in FINAL and not task.is_withdrawn
            if is_in_use or (terms := terms_of(event.task, settings)) is None:
                return []
            self.tasks[task_id] = Task(terms, event.type == "emergency", at)
            self.tasks[task_id].only_shares_the_id = split_id(task_id)[0] in self.orders.ever_placed
            return [self.tasks[task_id]]
        # A change set may name an occurrence of an order that it has just placed.
        task = task or self.orders.arrival(task_id, at, settings)
        if not (task and _apply(event, task, at, settings)):
            return []
        if task.is_withdrawn:
            self.orders.note_withdrawn(task_id)
        return [task]

    def task_for(self, task_id: str, at: int, settings: Scheduling) -> Task | None:
        """The task that a decision names. An occurrence that is due arrives with its first decision."""
        task = self.tasks.get(task_id)
        return task if task and task.status not in FINAL else self.orders.arrival(task_id, at, settings) or task


def new_terms(task: Task, event: Part, settings: Scheduling) -> Terms | None:
    """None if the event is no update or change, or an impossible one."""
    if isinstance(event, ChangeEvent):
        return changed(task.terms, event.set, settings)
    return terms_of(event.task, settings) if isinstance(event, TaskEvent) and event.type == "task_update" else None


def _apply(event: Part, task: Task, at: int, settings: Scheduling) -> bool:
    """False if the event can do nothing to the task."""
    if isinstance(event, ReportEvent):
        task.reports[event.start] = event.model_copy(update={"at": at})
    elif event.type == "task_reopen" and task.cancelled_at is not None:
        task.cancelled_at, task.is_withdrawn = None, False
        task.status = "waiting" if task.status == "cancelled" else task.status
    elif event.type == "task_withdraw":
        task.is_withdrawn = not task.has_started(at)
        if task.status not in FINAL and task.cancelled_at is None:
            task.cancelled_at = at
    elif task.cancelled_at is not None:
        return False
    elif isinstance(event, CancelEvent):
        task.cancelled_at = at
    elif terms := new_terms(task, event, settings):
        task.change(terms, at)
    return True
