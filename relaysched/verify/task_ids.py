"""R9: which events may name a task, by the state that it is in."""

from collections.abc import Iterator
from typing import Literal

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import FINAL
from relaysched.events.models import ChangeSetEvent, Event, UndoEvent, parts_of, series_named_by, task_named_by
from relaysched.verify.tasks import Task

# An "old" task has been final for so long that the engine may or may not remember it.
_State = Literal["unknown", "open", "finished", "cancelled", "withdrawn", "old"]
_FREE: set[_State] = {"unknown", "old", "withdrawn"}
_KNOWN: set[_State] = {"open", "finished", "cancelled", "withdrawn", "old"}
# Every other type of event needs an open task.
_STATES_FOR: dict[str, set[_State]] = {
    "task_arrival": _FREE,
    "emergency": _FREE,
    "service_report": _KNOWN,
    "task_withdraw": _KNOWN,
    "task_reopen": {"cancelled", "withdrawn", "old"},
}
_STATE_AFTER: dict[str, _State] = {
    "task_arrival": "open",
    "emergency": "open",
    "task_reopen": "open",
    "task_cancel": "cancelled",
    "task_withdraw": "withdrawn",
}


def misused_ids(event: Event, tasks: dict[str, Task], at: int, settings: Scheduling) -> Iterator[str]:
    """Why the event must be rejected for the tasks that it names. Each part finds what the earlier ones left."""
    is_undo = isinstance(event, ChangeSetEvent) and bool(event.undoes)
    states: dict[str, _State] = {}
    # The standing orders that earlier parts named. The state of their occurrences is not followed.
    orders: set[str] = set()
    for part in parts_of(event):
        if series_id := series_named_by(part):
            orders.add(series_id)
        if isinstance(part, UndoEvent) and not is_undo:
            yield f"{part.type} stands in a set without undoes"
        if (task_id := task_named_by(part)) is None or task_id.rpartition(".")[0] in orders:
            continue
        task = tasks.get(task_id)
        state = states.get(task_id) or _state_of(task, at, settings.retention.memory_s)
        if state not in _STATES_FOR.get(part.type, {"open"}):
            yield f"{part.type} names the task {task_id}, which is {state}"
        if part.type == "task_withdraw" and task is not None and task.has_started(at):
            states[task_id] = "cancelled"
        elif part.type == "service_report" and state == "finished":
            # A shortfall reopens it.
            states[task_id] = "open"
        else:
            states[task_id] = _STATE_AFTER.get(part.type, state)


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
