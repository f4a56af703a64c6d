"""Whether the settings and the log so far rule an event out, whatever is booked."""

from collections.abc import Iterator
from typing import Literal

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import FINAL
from relaysched.events.models import (
    ChangeEvent,
    ChangeSetEvent,
    Event,
    Part,
    SeriesCancelEvent,
    SeriesEvent,
    TaskEvent,
    UndoEvent,
    parts_of,
    task_named_by,
)
from relaysched.verify.registry import ARRIVALS, Registry, new_terms
from relaysched.verify.series import is_possible
from relaysched.verify.tasks import Task
from relaysched.verify.terms import terms_of

# An "old" task has been final for so long that the engine may or may not remember it.
_State = Literal["unknown", "open", "finished", "cancelled", "withdrawn", "old"]
_FREE: set[_State] = {"unknown", "old", "withdrawn"}
_KNOWN: set[_State] = {"open", "finished", "cancelled", "withdrawn", "old"}
# R9. Every other type of event needs an open task.
_STATES_FOR: dict[str, set[_State]] = {
    "task_arrival": _FREE,
    "emergency": _FREE,
    "service_report": _KNOWN,
    "task_withdraw": _KNOWN,
    "task_reopen": {"cancelled", "withdrawn", "old"},
}


def is_admissible(event: Event, registry: Registry, at: int, settings: Scheduling) -> bool:
    """For an event that the registry has not learnt yet."""
    return len(parts_of(event)) <= settings.limits.events_per_set and all(
        not _misuse(event, part, so_far, at, settings) and _is_possible(part, so_far, at, settings)
        for part, so_far in parts_in_turn(event, registry, at, settings)
    )


def misused_ids(event: Event, registry: Registry, at: int, settings: Scheduling) -> Iterator[str]:
    """Why the event must be rejected for the tasks that it names."""
    for part, so_far in parts_in_turn(event, registry, at, settings):
        if misuse := _misuse(event, part, so_far, at, settings):
            yield misuse


def parts_in_turn(event: Event, registry: Registry, at: int, settings: Scheduling) -> Iterator[tuple[Part, Registry]]:
    """Each part, with the tasks and orders as the earlier parts leave them. The given registry stays as it is."""
    if not isinstance(event, ChangeSetEvent):
        yield event, registry
        return
    trial = registry.copy_for(event.events)
    for part in event.events:
        task_id = task_named_by(part)
        if task_id and part.type not in ARRIVALS and task_id not in trial.tasks:
            trial.orders.arrival(task_id, at, settings)
        yield part, trial
        for task in trial.learn(part, at, settings):
            if part.type == "service_report" and task.status in ("completed", "failed"):
                task.status = "waiting"  # A shortfall reopens it.
        if isinstance(part, SeriesEvent):
            trial.orders.let_first_ones_arrive(part.series.id, at, settings)


def _misuse(event: Event, part: Part, registry: Registry, at: int, settings: Scheduling) -> str | None:
    if isinstance(part, UndoEvent) and not (isinstance(event, ChangeSetEvent) and event.undoes):
        return f"{part.type} stands in a set without undoes"
    if (task_id := task_named_by(part)) is None:
        return None
    state = _state_of(registry.tasks.get(task_id), at, settings.retention.memory_s)
    is_allowed = state in _STATES_FOR.get(part.type, {"open"})
    return None if is_allowed else f"{part.type} names the task {task_id}, which is {state}"


def _state_of(task: Task | None, now: int, memory_s: int) -> _State:
    if task is None:
        return "unknown"
    if not task.is_remembered(now, memory_s):
        return "old"
    if task.is_withdrawn:
        return "withdrawn"
    if task.cancelled_at is not None:
        return "cancelled"
    return "finished" if task.status in FINAL else "open"


def _is_possible(part: Part, registry: Registry, at: int, settings: Scheduling) -> bool:
    """For a part that misuses no id."""
    horizon, orders = at + settings.limits.horizon_s, registry.orders
    if isinstance(part, TaskEvent):
        is_reserved = part.type in ARRIVALS and orders.is_reserved(part.task.id)
        return terms_of(part.task, settings) is not None and part.task.latest <= horizon and not is_reserved
    if part.type == "task_reopen":
        return not orders.is_reserved(part.task_id)
    if isinstance(part, ChangeEvent):
        terms = new_terms(registry.tasks[part.task_id], part, settings)
        return terms is not None and ("latest" not in part.set or terms.request.latest <= horizon)
    if isinstance(part, SeriesEvent):
        single = (task for task in orders.occurrences(part.series.id, at, settings).values() if not task.occurrence)
        is_taken = any(task.emergency or task.terms.request.spacecraft != part.series.spacecraft for task in single)
        return not is_taken and is_possible(part.series, at, settings)
    if isinstance(part, SeriesCancelEvent):
        return part.series_id in orders
    return part.type != "window_release" or all(window.end <= horizon for window in part.windows)
