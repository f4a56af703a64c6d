"""What happened lately: each event with its sender, and what it did to each task."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from pydantic import Field

from relaysched.changes.transitions import Journal, Transition, request_fields
from relaysched.events.decisions import OPTIMIZER, TIMER, Answer, Decision, Piece, Reason, Status
from relaysched.events.models import (
    AntennaEvent,
    ChangeSetEvent,
    Event,
    Part,
    WindowEvent,
    series_named_by,
    task_named_by,
)
from relaysched.events.times import Time, iso
from relaysched.phrasing import counted, first_few
from relaysched.scheduler.state.tasks import Task
from relaysched.views.consequences import Effect, effect_of

_NAMES_SHOWN = 3


class TaskChange(Answer):
    """What one event did to one task."""

    task_id: str
    spacecraft: str
    customer: str | None = None
    effect: Effect
    status: Status
    reason: Reason
    before: tuple[Piece, ...]
    after: tuple[Piece, ...]
    fields: dict[str, tuple[Any, Any]] = Field(default={}, description="Of its request: each old and new value.")


class HistoryEntry(Answer):
    at: Time
    id: str = Field(description="The event's id, `optimizer` or `timer`.")
    type: str | None = None
    summary: str = ""
    sent_by: str | None = None
    undoes: tuple[str, ...] = ()
    undone_by: str | None = None
    tasks: tuple[TaskChange, ...]


def history(
    journal: Journal, since: int, spacecraft: Collection[str] = (), customer: str | None = None
) -> tuple[list[HistoryEntry], int]:
    """Oldest first, and the time from which it is complete. Tasks that are served as booked are left out.

    With `spacecraft`, only their tasks, orders and windows. With a `customer`, only its tasks.
    """
    inputs, complete_from = journal.read(since, by_input)
    undone_by = undone_events(steps[0] for steps in inputs)
    entries = []
    for steps in inputs:
        first, event = steps[0], steps[0].record.event
        tasks = tuple(
            change
            for change in _task_changes(steps, customer)
            if (not spacecraft or change.spacecraft in spacecraft)
            and (change.effect, first.cause) != ("completed", TIMER)
        )
        if tasks or (event and not customer and (not spacecraft or _spacecraft_named(first) & {*spacecraft})):
            entry = HistoryEntry(
                at=first.record.at,
                id=first.cause,
                type=event.type if event else None,
                summary=summary_of(event) if event else _without_event(first.cause, tasks),
                sent_by=event.sent_by if event else None,
                undoes=first.undoes,
                undone_by=undone_by.get(first.cause),
                tasks=tasks,
            )
            entries.append(entry)
    return entries, complete_from


def by_input(transitions: Iterable[Transition]) -> list[list[Transition]]:
    """Each input with its further steps."""
    inputs: list[list[Transition]] = []
    of_event: dict[str, list[Transition]] = {}
    for transition in transitions:
        if transition.record.is_further_step and transition.cause in of_event:
            of_event[transition.cause].append(transition)
            continue
        inputs.append([transition])
        if transition.record.event:
            of_event[transition.cause] = inputs[-1]
    return inputs


def undone_events(transitions: Iterable[Transition]) -> dict[str, str]:
    """The id of each event that stands undone, with that of its undo. An undo that is itself undone does not count."""
    undone_by: dict[str, str] = {}
    for transition in reversed(list(transitions)):
        if transition.cause not in undone_by:
            undone_by |= dict.fromkeys(transition.undoes, transition.cause)
    return undone_by


def summary_of(event: Event | Part) -> str:
    """Such as `task_cancel scan`."""
    match event:
        case ChangeSetEvent() if event.undoes:
            return f"undo of {first_few(event.undoes, _NAMES_SHOWN)}"
        case ChangeSetEvent() if len(event.events) <= _NAMES_SHOWN:
            return ", ".join(map(summary_of, event.events))
        case ChangeSetEvent():
            counts = Counter(part.type for part in event.events)
            return "change_set of " + ", ".join(f"{count} {kind}" for kind, count in counts.items())
        case WindowEvent():
            names = list(dict.fromkeys(window.spacecraft for window in event.windows))
            return f"{event.type} {counted(len(event.windows), 'window')} of {first_few(names, _NAMES_SHOWN)}"
        case AntennaEvent():
            repeats = f", every {event.every_s} s" if event.every_s else ""
            return f"{event.type} {event.antenna} {iso(event.start)} to {iso(event.end)}{repeats}"
    return f"{event.type} {task_named_by(event) or series_named_by(event)}"


def _without_event(cause: str, tasks: tuple[TaskChange, ...]) -> str:
    if cause == OPTIMIZER:
        return "the optimizer found a better plan"
    if cause != TIMER:
        return "a further step of an earlier event"
    return "time ran out" if tasks[0].status == "failed" else "work that fell due"


def _task_changes(steps: list[Transition], customer: str | None) -> Iterator[TaskChange]:
    decisions: defaultdict[str, list[Decision]] = defaultdict(list)
    states: dict[str, tuple[Task | None, Task]] = {}
    for step in steps:
        for decision in step.record.decisions:
            decisions[decision.task_id].append(decision)
            before, after = step.tasks[decision.task_id]
            states[decision.task_id] = states.get(decision.task_id, (before,))[0], after
    for task_id, (before, after) in states.items():
        if customer and customer != after.customer:
            continue
        if customer and before and before.customer != customer:
            before = None  # What it was under its last owner is not this customer's to see.
        last = decisions[task_id][-1]
        yield TaskChange(
            task_id=task_id,
            spacecraft=after.spacecraft,
            customer=after.customer,
            effect=effect_of(decisions[task_id]),
            status=last.status,
            reason=last.reason,
            before=before.pieces if before else (),
            after=last.pieces,
            fields=_changed_fields(before, after) if before and before.request != after.request else {},
        )


def _changed_fields(before: Task, after: Task) -> dict[str, tuple[Any, Any]]:
    old, new = request_fields(before), request_fields(after)
    return {name: (old[name], new[name]) for name in old if old[name] != new[name]}


def _spacecraft_named(transition: Transition) -> set[str]:
    windows = (window for part in transition.parts if isinstance(part, WindowEvent) for window in part.windows)
    orders = filter(None, (series for pair in transition.series.values() for series in pair))
    return {window.spacecraft for window in windows} | {series.spacecraft for series in orders}
