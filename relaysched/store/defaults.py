"""Writes into exported requests the defaults that they came with, where the settings have changed since.

A replay with the recording has each day's settings. These values serve whoever reads the log without it.
"""

from collections.abc import Sequence

from relaysched.config.scheduling import Scheduling, Service
from relaysched.events.models import ChangeEvent, Event, SeriesEvent, TaskEvent, Terms, task_named_by


def with_their_defaults(events: Sequence[Event], in_force: Sequence[Scheduling], now: Scheduling) -> list[Event]:
    # Whether a value is a task's own or a default decides what these events do to it, so it must stay as sent.
    as_sent = {task_named_by(event) for event in events if _restates_defaults(event)}
    written = []
    for event, then in zip(events, in_force, strict=True):
        if isinstance(event, TaskEvent) and event.task.id not in as_sent and (lost := _lost(event.task, then, now)):
            event = event.model_copy(update={"task": event.task.model_copy(update=lost)})
        # An order fixes only its rate. Each occurrence takes the other defaults of the day it arrives.
        elif isinstance(event, SeriesEvent) and (rate := _lost(event.series, then, now).get("rate_bps")):
            event = event.model_copy(update={"series": event.series.model_copy(update={"rate_bps": rate})})
        written.append(event)
    return written


def _restates_defaults(event: Event) -> bool:
    if isinstance(event, ChangeEvent):
        return not event.set.keys().isdisjoint({"service", *Service.model_fields})
    return event.type == "task_update"


def _lost(terms: Terms, then: Scheduling, now: Scheduling) -> dict[str, float]:
    if then is now:
        return {}
    old, new = _defaults(terms, then), _defaults(terms, now)
    return {name: value for name, value in old.items() if getattr(terms, name) is None and value != new.get(name)}


def _defaults(terms: Terms, settings: Scheduling) -> dict[str, float]:
    service = settings.services.get(terms.service or "", Service())
    return settings.rules.model_dump(exclude={"spacecraft_exclusive"}) | service.model_dump(exclude_none=True)
