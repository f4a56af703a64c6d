"""Turns a request into a task, with the defaults filled in, and a task back into its request."""

import math
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from relaysched.config.scheduling import Scheduling, Service
from relaysched.errors import Rejected
from relaysched.events.models import MOST_PIECES, Opportunity, Request, Terms
from relaysched.events.parsing import validate_request
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import Span, Spans, merged
from relaysched.scheduler.state.tasks import Channel, Gap, Task
from relaysched.scheduler.state.transfers import seconds_for

_FIELDS = [field.name for field in fields(Task)]
REQUEST_FIELDS = _FIELDS[: _FIELDS.index("slots")]
STANDING_FIELDS = ["cut", "transfers", "missed", "status", "reason", "displaced_by", "decided_at", "harmed", "firm"]
_NO_DEFAULTS = Service()
_LONGEST_S = 10**9
_DEFAULTED = ("min_duration_s", "setup_s", "teardown_s", "rate_bps")


def task_for(request: Request, settings: Scheduling, *, emergency: bool, order: int, arrived: int) -> Task:
    """Raises `Rejected` if its volume gives no usable duration."""
    rules, service = settings.rules, settings.services.get(request.service or "", _NO_DEFAULTS)
    duration, rate = duration_and_rate(request, settings, "task")
    agreed = (Gap(one.start, one.end, Channel(one.antenna, one.beam or 0)) for one in request.pieces or ())
    return Task(
        id=request.id,
        spacecraft=request.spacecraft,
        priority=float(request.priority),
        emergency=emergency,
        order=order,
        arrived=arrived,
        earliest=request.earliest,
        latest=request.latest,
        duration=duration,
        min_duration=request.min_duration_s or duration,
        splittable=request.splittable,
        min_piece=max(1, rules.min_piece_s if request.min_piece_s is None else request.min_piece_s),
        max_pieces=min(request.max_pieces or MOST_PIECES, MOST_PIECES),
        setup=_first_given(request.setup_s, service.setup_s, rules.setup_s),
        teardown=_first_given(request.teardown_s, service.teardown_s, rules.teardown_s),
        antennas=None if request.antennas is None else sorted(set(request.antennas)),
        own_windows=None if request.windows is None else _by_antenna(request.windows),
        service=request.service,
        customer=request.customer,
        volume=request.volume_bytes,
        rate=rate,
        pinned=request.pinned,
        protected=request.protected,
        agreed=tuple(sorted(agreed)) if request.pieces else None,
        stated=tuple([name for name in _DEFAULTED if getattr(request, name) is not None]),
    )


def new_version(board: Board, old: Task, request: Request) -> Task:
    """It keeps the old one's standing, but none of its slots."""
    new = task_for(request, board.settings, emergency=old.emergency, order=old.order, arrived=old.arrived)
    for name in ("spacing", *STANDING_FIELDS):
        setattr(new, name, getattr(old, name))
    return new


def same_request(one: Task, other: Task) -> bool:
    return all(getattr(one, name) == getattr(other, name) for name in REQUEST_FIELDS)


def duration_and_rate(terms: Terms, settings: Scheduling, field: str) -> tuple[int, float | None]:
    rate = terms.rate_bps or settings.services.get(terms.service or "", _NO_DEFAULTS).rate_bps
    if terms.duration_s:
        return terms.duration_s, rate
    if rate is None:
        raise Rejected("missing; volume_bytes needs a rate, from the task or from its service", f"{field}.rate_bps")
    duration = math.ceil(seconds_for(terms.volume_bytes or 0, rate))
    if duration > _LONGEST_S:
        raise Rejected(f"it would take {duration} s at {rate:g} bit/s", f"{field}.volume_bytes")
    if (terms.min_duration_s or 0) > duration:
        raise Rejected(f"more than the {duration} s that the volume takes", f"{field}.min_duration_s")
    return duration, rate


def changed_request(task: Task, changes: dict[str, Any]) -> Request:
    """A value that came from a default stays, unless what it came from is among the changes."""
    given = {
        "id": task.id,
        "spacecraft": task.spacecraft,
        "earliest": task.earliest,
        "latest": task.latest,
        "priority": task.priority,
        "antennas": task.antennas,
        "splittable": task.splittable,
        "min_piece_s": task.min_piece,
        "max_pieces": task.max_pieces,
        "windows": own_windows_of(task),
        "service": task.service,
        "customer": task.customer,
        "pinned": task.pinned,
        "protected": task.protected,
        "pieces": task.agreed
        and [
            {"antenna": one.antenna, "start": one.start, "end": one.end, "beam": one.channel.beam or None}
            for one in task.agreed
        ],
    }
    if not (changes.get("duration_s") or changes.get("volume_bytes")):
        given |= {"volume_bytes": task.volume} if task.volume else {"duration_s": task.duration}
    if "min_duration_s" in task.stated or task.min_duration < task.duration:
        given["min_duration_s"] = task.min_duration
    same_service = changes.get("service", task.service) == task.service
    for name, value in (("setup_s", task.setup), ("teardown_s", task.teardown), ("rate_bps", task.rate)):
        if same_service or name in task.stated:
            given[name] = value
    return validate_request({name: value for name, value in (given | changes).items() if value is not None})


def stated_after(task: Task, changes: dict[str, Any]) -> tuple[str, ...]:
    return tuple(name for name in _DEFAULTED if changes.get(name, name in task.stated or None) is not None)


def own_windows_of(task: Task) -> tuple[Opportunity, ...] | None:
    if task.own_windows is None:
        return None
    spans = ((antenna, span) for antenna, spans in task.own_windows.items() for span in spans)
    return tuple(Opportunity(antenna=antenna, start=start, end=end) for antenna, (start, end) in spans)


def _first_given(*values: int | None) -> int:
    return next(value for value in values if value is not None)


def _by_antenna(windows: Iterable[Opportunity]) -> dict[str, Spans]:
    by_antenna: dict[str, list[Span]] = {}
    for window in windows:
        by_antenna.setdefault(window.antenna, []).append((window.start, window.end))
    return {antenna: merged(spans) for antenna, spans in by_antenna.items()}
