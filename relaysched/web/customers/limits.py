"""What a customer may send. Only the types and fields listed here pass, and each within the customer's limits."""

import secrets
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from relaysched.config.http import User
from relaysched.config.scheduling import Service
from relaysched.errors import Rejected
from relaysched.events.models import (
    BookingEvent,
    CancelEvent,
    ChangeEvent,
    ChangeSetEvent,
    Event,
    Part,
    Request,
    SeriesCancelEvent,
    SeriesEvent,
    TaskEvent,
    Terms,
)
from relaysched.events.parsing import validate_event
from relaysched.scheduler.state.requests import changed_request, stated_after, task_for
from relaysched.scheduler.state.series import occurrences
from relaysched.scheduler.state.tasks import Task
from relaysched.web.callers import Forbidden
from relaysched.web.customers.redaction import CustomerView

_EVENT_TYPES = ("task_arrival", "task_update", "task_change", "task_cancel", "series", "series_cancel", "change_set")
_SET_BY_THE_SERVER = ("id", "at", "sent_by", "as_customer")
_EVENT_FIELDS = {
    "type",
    "may_displace",
    "task",
    "task_id",
    "set",
    "series",
    "series_id",
    "pieces",
    "replaces",
    "must_fit",
}
TASK_FIELDS = (
    *("id", "spacecraft", "customer", "priority", "earliest", "latest", "antennas", "prefer", "service", "pieces"),
    *("duration_s", "min_duration_s", "volume_bytes", "rate_bps", "splittable", "min_piece_s", "max_pieces"),
    *("every_s", "min_gap_s", "max_gap_s", "window_s", "timezone"),
)
_DEFAULTS = {name: field.default for name, field in Terms.model_fields.items() if not field.is_required()}


def event_types(user: User) -> list[str]:
    return [*_EVENT_TYPES, *(["emergency"] if user.emergencies else [])]


def as_stored(event: Event, view: CustomerView) -> Event:
    """The event with the customer's name and stored ids. Raises `Forbidden` if it is beyond the customer's rights.

    The state may change while the event is queued, so the engine checks the owner again, by `as_customer`.
    """
    fields = _Checker(view).stored_fields(event)
    # Even an event without an id gets one, by which the customer knows its decisions.
    fields |= {"id": view.ids_of_events.stored(event.id or secrets.token_hex(8)), "as_customer": view.name}
    fields |= {"sent_by": event.sent_by}
    try:
        return validate_event(fields, view.board.settings.limits)
    except Rejected as too_long:
        raise Rejected(f"{too_long.cause}, counting {view.name + '/'!r} before it", too_long.field) from None


class _Checker:
    """Checks one event. In a change set, each part is judged as the parts before it would leave things."""

    def __init__(self, view: CustomerView) -> None:
        self._view = view
        self._written: dict[str, Task] = {}
        self._added = 0

    def stored_fields(self, event: Event | Part, also_allowed: tuple[str, ...] = ()) -> dict[str, Any]:
        view, types = self._view, [*event_types(self._view.user), *also_allowed]
        if event.type not in types:
            raise Forbidden(f"you may send only {', '.join(types)}", "type")
        fields = event.model_dump(mode="json", exclude_defaults=True, exclude={*_SET_BY_THE_SERVER, "events"})
        for name in fields.keys() - _EVENT_FIELDS:
            raise Forbidden("only an operator may set this", name)
        if event.may_displace:
            fields["may_displace"] = [view.ids_of_tasks.stored(task_id) for task_id in event.may_displace]
        return fields | self._contents(event, fields)

    def _contents(self, event: Event | Part, fields: dict[str, Any]) -> dict[str, Any]:
        view, owner = self._view, {"customer": self._view.name}
        match event:
            case ChangeSetEvent():
                return {"events": [self._part(index, part) for index, part in enumerate(event.events)]}
            case TaskEvent():
                _require_within_limits(fields["task"], "task", view)
                stored_id, is_emergency = view.ids_of_tasks.stored(event.task.id), event.type == "emergency"
                if event.type == "task_update":
                    is_emergency = self._changeable_task(event.task.id, "task.id").emergency
                elif event.type == "task_arrival":
                    self._require_room(1, "task")
                self._note(event.task.model_copy(update=owner | {"id": stored_id}), is_emergency)
                return {"task": fields["task"] | owner | {"id": stored_id}}
            case ChangeEvent():
                task = self._changeable_task(event.task_id, "task_id")
                changes = _checked_changes(task, event.set, view)
                self._note(changed_request(task, changes), task.emergency, stated_after(task, changes))
                return {"task_id": task.id, "set": changes}
            case BookingEvent():
                return {"task_id": self._changeable_task(event.task_id, "task_id").id}
            case CancelEvent():
                return {"task_id": self._own_task(event.task_id, "task_id").id}
            case SeriesEvent():
                _require_within_limits(fields["series"], "series", view)
                self._require_room(_further_occurrences(event, view), "series")
                return {"series": fields["series"] | owner | {"id": view.ids_of_series.stored(event.series.id)}}
            case SeriesCancelEvent() if series := view.series(event.series_id):
                return {"series_id": series.id}
        raise Forbidden(f"you have no series {fields['series_id']!r}", "series_id")

    def _part(self, index: int, part: Part) -> dict[str, Any]:
        try:
            return self.stored_fields(part, also_allowed=("task_booking",))
        except Rejected as rejection:
            kind = Forbidden if isinstance(rejection, Forbidden) else Rejected
            raise kind(rejection.cause, f"events.{index}.{rejection.field}") from None

    def _note(self, request: Request, is_emergency: bool, stated: tuple[str, ...] | None = None) -> None:
        with suppress(Rejected):  # The engine will reject it too, and the whole set with it.
            task = self._written[request.id] = task_for(self._view.board, request, emergency=is_emergency)
            if stated is not None:
                task.request = replace(task.request, stated=stated)

    def _own_task(self, task_id: str, field: str) -> Task:
        """Another's task is refused in the same words as one that does not exist."""
        if task := self._written.get(self._view.ids_of_tasks.stored(task_id)) or self._view.task(task_id):
            return task
        raise Forbidden(f"you have no task {task_id!r}", field)

    def _changeable_task(self, task_id: str, field: str) -> Task:
        _require_changeable(task := self._own_task(task_id, field), field, self._view)
        return task

    @cached_property
    def _open_tasks(self) -> int:
        return sum(task.is_open for task in self._view.tasks)

    def _require_room(self, more: int, field: str) -> None:
        """Keeps one customer from using up `limits.open_tasks` for all."""
        if more > 0:
            self._added += more
            if (count := self._open_tasks + self._added) > (most := self._view.user.max_open_tasks):
                raise Forbidden(f"you would have {count} open tasks, and may have {most}", field)


def _require_changeable(task: Task, field: str, view: CustomerView) -> None:
    name = view.ids_of_tasks.seen(task.id)
    if task.request.pinned or task.request.protected:
        raise Forbidden(f"an operator has pinned {name!r}, so you can only cancel it", field)
    if task.emergency and not view.user.emergencies:
        raise Forbidden(f"{name!r} is an emergency, so you can only cancel it", field)


def _further_occurrences(event: SeriesEvent, view: CustomerView) -> int:
    """How many more tasks would be open. Raises `Forbidden` if it replaces what the customer may not change."""
    old = view.series(event.series.id)
    if old and (old.pinned or old.protected):
        raise Forbidden(f"an operator has pinned {event.series.id!r}, so you can only cancel it", "series.id")
    known = occurrences(view.board, view.ids_of_series.stored(event.series.id)).values()
    replaced = [task for task in known if task.is_open and task.customer == view.name]
    for task in replaced:
        _require_changeable(task, "series.id", view)
    series, ahead_s = event.series, view.board.settings.policy.series_ahead_s
    span_s = ahead_s if series.latest is None else min(ahead_s, series.latest - series.earliest)
    return span_s // series.every_s - len(replaced)


def _checked_changes(task: Task, changes: dict[str, Any], view: CustomerView) -> dict[str, Any]:
    """Judged by the task that would result, so that terms which an operator granted cannot be stretched."""
    _require_own_fields(changes, "set", view)
    request, settings = changed_request(task, changes), view.board.settings
    terms = request.model_dump(exclude_defaults=True)
    service = settings.services.get(request.service or "", Service())
    for name in ("setup_s", "teardown_s"):
        usual = getattr(settings.rules, name) if getattr(service, name) is None else getattr(service, name)
        if terms.get(name, usual) >= usual:
            terms.pop(name, None)
    _require_within_limits(terms, "set", view)
    if changes.keys().isdisjoint(("service", "rate_bps")):
        return changes
    # They were checked as a pair, and another change that is still queued must not part them.
    return changes | {"service": request.service, "rate_bps": request.rate_bps}


def _require_own_fields(terms: dict[str, Any], place: str, view: CustomerView) -> None:
    for name, value in terms.items():
        if name not in TASK_FIELDS and value is not None and value is not _DEFAULTS.get(name):
            raise Forbidden("only an operator may set this, or change a task that has it", f"{place}.{name}")
    if terms.get("customer", view.name) != view.name:
        raise Forbidden(f"must be {view.name!r}, or be left out", f"{place}.customer")


def _require_within_limits(terms: dict[str, Any], place: str, view: CustomerView) -> None:
    user = view.user
    _require_own_fields(terms, place, view)
    if terms["spacecraft"] not in user.spacecraft:
        raise Forbidden(f"you may book only for {', '.join(user.spacecraft)}", f"{place}.spacecraft")
    if user.max_priority and (terms.get("priority") or _DEFAULTS["priority"]) > user.max_priority:
        raise Forbidden(f"yours may be at most {user.max_priority:g}", f"{place}.priority")
    # Too high a rate ends in a shortfall, and a shortfall is booked ahead of waiting tasks.
    service = view.board.settings.services.get(terms.get("service") or "", Service())
    if service.rate_bps and (terms.get("rate_bps") or 0) > service.rate_bps:
        raise Forbidden(f"this service carries at most {service.rate_bps:.0f}", f"{place}.rate_bps")
