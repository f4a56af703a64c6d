"""Writes into exported requests the defaults that they came with, where the settings have changed since.

A replay with the recording has each day's settings. These values serve whoever reads the log without it.
"""

from collections.abc import Collection, Sequence
from typing import TypeVar, cast

from relaysched.config.scheduling import Scheduling, Service
from relaysched.events.models import (
    ChangeEvent,
    ChangeSetEvent,
    Event,
    Part,
    SeriesEvent,
    TaskEvent,
    Terms,
    parts_of,
    task_named_by,
)

AnyEvent = TypeVar("AnyEvent", bound=Event | Part)


def with_their_defaults(events: Sequence[Event], in_force: Sequence[Scheduling], now: Scheduling) -> list[Event]:
    """`in_force` has the settings under which each event was taken."""
    # Whether a value is a task's own or a default decides what these events do to it, so it must stay as sent.
    as_sent = {task_named_by(part) for event in events for part in parts_of(event) if _restates_defaults(part)}
    return [_with_defaults(event, then, now, as_sent) for event, then in zip(events, in_force, strict=True)]


def _with_defaults(event: AnyEvent, then: Scheduling, now: Scheduling, as_sent: Collection[str | None]) -> AnyEvent:
    changes: dict[str, object] = {}
    if isinstance(event, ChangeSetEvent):
        changes["events"] = tuple(_with_defaults(part, then, now, as_sent) for part in event.events)
    elif isinstance(event, TaskEvent) and event.task.id not in as_sent and (old := _outdated(event.task, then, now)):
        changes["task"] = event.task.model_copy(update=old)
    # An order fixes only its rate. Each occurrence takes the other defaults of the day it arrives.
    elif isinstance(event, SeriesEvent) and (rate := _outdated(event.series, then, now).get("rate_bps")):
        changes["series"] = event.series.model_copy(update={"rate_bps": rate})
    return cast(AnyEvent, event.model_copy(update=changes)) if changes else event


def _restates_defaults(event: Part) -> bool:
    if isinstance(event, ChangeEvent):
        return not event.set.keys().isdisjoint({"service", *Service.model_fields})
    return event.type == "task_update"


def _outdated(terms: Terms, then: Scheduling, now: Scheduling) -> dict[str, float]:
    """The defaults that a request took, and that the present settings would not give it."""
    if then is now:
        return {}
    old, new = _defaults(terms, then), _defaults(terms, now)
    return {name: value for name, value in old.items() if getattr(terms, name) is None and value != new.get(name)}


def _defaults(terms: Terms, settings: Scheduling) -> dict[str, float]:
    service = settings.services.get(terms.service or "", Service())
    fields = set(Terms.model_fields)
    return settings.rules.model_dump(include=fields) | service.model_dump(include=fields, exclude_none=True)
