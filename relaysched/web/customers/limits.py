"""What a customer may send. Only the types and fields listed here pass, and each within the customer's limits."""

import secrets
from typing import Any

from relaysched.config.http import User
from relaysched.config.scheduling import Service
from relaysched.errors import Rejected
from relaysched.events.models import (
    CancelEvent,
    ChangeEvent,
    Event,
    SeriesCancelEvent,
    SeriesEvent,
    TaskEvent,
    Terms,
)
from relaysched.events.parsing import validate_event
from relaysched.scheduler.state.requests import changed_request
from relaysched.scheduler.state.series import occurrences
from relaysched.scheduler.state.tasks import Task
from relaysched.web.callers import Forbidden
from relaysched.web.customers.redaction import CustomerSight

_EVENT_TYPES = ("task_arrival", "task_update", "task_change", "task_cancel", "series", "series_cancel")
_EVENT_FIELDS = ("type", "id", "at", "may_displace", "sent_by", "as_customer")
_CONTENTS = ("task", "task_id", "set", "series", "series_id")
TASK_FIELDS = (
    *("id", "spacecraft", "customer", "priority", "earliest", "latest", "antennas", "prefer", "service", "pieces"),
    *("duration_s", "min_duration_s", "volume_bytes", "rate_bps", "splittable", "min_piece_s", "max_pieces"),
    *("every_s", "min_gap_s", "max_gap_s", "window_s", "timezone"),
)
_DEFAULTS = {name: field.default for name, field in Terms.model_fields.items() if not field.is_required()}


def event_types(user: User) -> list[str]:
    return [*_EVENT_TYPES, *(["emergency"] if user.emergencies else [])]


def as_stored(event: Event, view: CustomerSight) -> Event:
    """The event with the customer's name and stored ids. Raises `Forbidden` if it is beyond the customer's rights.

    The state may change while the event is queued, so the engine checks the owner again, by `as_customer`.
    """
    if event.type not in event_types(view.user):
        raise Forbidden(f"you may send only {', '.join(event_types(view.user))}", "type")
    fields = event.model_dump(mode="json", exclude_defaults=True)
    for name in fields.keys() - {*_EVENT_FIELDS, *_CONTENTS}:
        raise Forbidden("only an operator may set this", name)
    # Even an event without an id gets one, by which the customer knows its decisions.
    fields |= {"id": view.ids_of_events.stored(event.id or secrets.token_hex(8)), "as_customer": view.name}
    if event.may_displace:
        fields["may_displace"] = [view.ids_of_tasks.stored(task_id) for task_id in event.may_displace]
    fields |= _contents(event, fields, view)
    try:
        return validate_event(fields, view.board.settings.limits)
    except Rejected as too_long:
        raise Rejected(f"{too_long.cause}, counting {view.name + '/'!r} before it", too_long.field) from None


def _contents(event: Event, fields: dict[str, Any], view: CustomerSight) -> dict[str, Any]:
    owner = {"customer": view.name}
    match event:
        case TaskEvent():
            _require_within_limits(fields["task"], "task", view)
            if event.type == "task_update":
                _require_changeable(_own_task(event.task.id, "task.id", view), "task.id", view)
            elif event.type == "task_arrival":
                _require_room(1, "task", view)
            return {"task": fields["task"] | owner | {"id": view.ids_of_tasks.stored(event.task.id)}}
        case ChangeEvent():
            task = _own_task(event.task_id, "task_id", view)
            _require_changeable(task, "task_id", view)
            return {"task_id": task.id, "set": _checked_changes(task, event.set, view)}
        case CancelEvent():
            return {"task_id": _own_task(event.task_id, "task_id", view).id}
        case SeriesEvent():
            _require_within_limits(fields["series"], "series", view)
            _require_replaceable(event, view)
            return {"series": fields["series"] | owner | {"id": view.ids_of_series.stored(event.series.id)}}
        case SeriesCancelEvent() if series := view.series(event.series_id):
            return {"series_id": series.id}
    raise Forbidden(f"you have no series {fields['series_id']!r}", "series_id")


def _own_task(task_id: str, field: str, view: CustomerSight) -> Task:
    """Another's task is refused in the same words as one that does not exist."""
    if (task := view.task(task_id)) is None:
        raise Forbidden(f"you have no task {task_id!r}", field)
    return task


def _require_changeable(task: Task, field: str, view: CustomerSight) -> None:
    name = view.ids_of_tasks.seen(task.id)
    if task.request.pinned or task.request.protected:
        raise Forbidden(f"an operator has pinned {name!r}, so you can only cancel it", field)
    if task.emergency and not view.user.emergencies:
        raise Forbidden(f"{name!r} is an emergency, so you can only cancel it", field)


def _require_replaceable(event: SeriesEvent, view: CustomerSight) -> None:
    old = view.series(event.series.id)
    if old and (old.pinned or old.protected):
        raise Forbidden(f"an operator has pinned {event.series.id!r}, so you can only cancel it", "series.id")
    known = occurrences(view.board, view.ids_of_series.stored(event.series.id)).values()
    replaced = [task for task in known if task.is_open and task.customer == view.name]
    for task in replaced:
        _require_changeable(task, "series.id", view)
    series, ahead_s = event.series, view.board.settings.policy.series_ahead_s
    span_s = ahead_s if series.latest is None else min(ahead_s, series.latest - series.earliest)
    _require_room(span_s // series.every_s - len(replaced), "series", view)


def _require_room(more: int, field: str, view: CustomerSight) -> None:
    """Keeps one customer from using up `limits.open_tasks` for all."""
    most = view.user.max_open_tasks
    if more > 0 and (count := sum(task.is_open for task in view.tasks) + more) > most:
        raise Forbidden(f"you would have {count} open tasks, and may have {most}", field)


def _checked_changes(task: Task, changes: dict[str, Any], view: CustomerSight) -> dict[str, Any]:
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


def _require_own_fields(terms: dict[str, Any], place: str, view: CustomerSight) -> None:
    for name, value in terms.items():
        if name not in TASK_FIELDS and value is not None and value is not _DEFAULTS.get(name):
            raise Forbidden("only an operator may set this, or change a task that has it", f"{place}.{name}")
    if terms.get("customer", view.name) != view.name:
        raise Forbidden(f"must be {view.name!r}, or be left out", f"{place}.customer")


def _require_within_limits(terms: dict[str, Any], place: str, view: CustomerSight) -> None:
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
