"""Tells which decisions answer which event of a log, and takes the auditor through both."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from relaysched.events.decisions import OPTIMIZER, TIMER, Recorded
from relaysched.events.models import Event, task_named_by
from relaysched.verify.auditor import Auditor
from relaysched.verify.records import AnyDecision


class History:
    """Merges the events and the steps into the order in which they happened.

    That order is not always known within one second: a window release that led to no decision may have come before or
    after a step of the optimizer. Such a step is taken as early as it can be, and is checked against the windows and
    outages only once the order is certain again.
    """

    def __init__(
        self, auditor: Auditor, events: Sequence[Event], decisions: Iterable[AnyDecision], recording: Iterable[Recorded]
    ) -> None:
        self._auditor = auditor
        self._events = deque(events)
        self._steps = deque(list(step) for _, step in groupby(decisions, lambda one: (one.at, one.cause)))
        self._causes = {(event.at or 0, event.id) for event in events}
        self._new_settings = deque((entry, entry.settings) for entry in recording if entry.settings)
        self._events_done = 0

    def faults(self) -> Iterator[str]:
        while self._events or self._steps:
            event, step = (None, self._steps.popleft()) if self._is_step_next() else self._next_event()
            at = (event.at or 0) if event else step[0].at
            yield from self._take_settings(at)
            self._events_done += event is not None
            if not event and step[0].cause not in (TIMER, OPTIMIZER) and step[0].cause not in self._auditor.taken_at:
                yield f"decision {step[0].seq}: its cause {step[0].cause!r} is no event of the log up to that time"
            yield from self._auditor.step(at, event, step, is_network_known=self._is_order_certain(at))

    def _is_step_next(self) -> bool:
        if not self._steps or not self._events:
            return not self._events
        first, event_at = self._steps[0][0], self._events[0].at or 0
        awaits_its_event = (first.at, first.cause) in self._causes and not self._auditor.is_repeat(
            first.cause, first.at
        )
        return first.at < event_at or (first.at == event_at and not awaits_its_event)

    def _next_event(self) -> tuple[Event, list[AnyDecision]]:
        event = self._events.popleft()
        return event, self._steps.popleft() if self._is_answered(event) else []

    def _is_answered(self, event: Event) -> bool:
        if not self._steps or (self._steps[0][0].at, self._steps[0][0].cause) != (event.at or 0, event.id):
            return False
        # A rejected event may share its id and second with its corrected successor.
        return task_named_by(event) in (None, *(decision.task_id for decision in self._steps[0]))

    def _is_order_certain(self, at: int) -> bool:
        if not self._events or (self._events[0].at or 0) > at:
            return True
        return task_named_by(self._events[0]) is not None and self._is_answered(self._events[0])

    def _take_settings(self, at: int) -> Iterator[str]:
        while self._new_settings:
            entry, settings = self._new_settings[0]
            if entry.after_events > self._events_done or entry.at > at:
                return
            self._new_settings.popleft()
            yield from self._auditor.reconfigure(settings, entry.at)
