"""Turns a request into a task, with the defaults filled in, and a task back into its request."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from relaysched.config.scheduling import Scheduling, Service
from relaysched.events.models import MOST_PIECES, AgreedPiece, Opportunity, Request, Terms
from relaysched.events.parsing import validate_request
from relaysched.events.why import Refused, refusals
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Channel, Gap
from relaysched.scheduler.state.spans import Span, Spans, merged
from relaysched.scheduler.state.tasks import Spacing, Task, TaskRequest
from relaysched.scheduler.state.transfers import seconds_for

_NO_DEFAULTS = Service()
_LONGEST_S = 10**9
_DEFAULTED = ("min_duration_s", "setup_s", "teardown_s", "rate_bps")


def task_for(board: Board, request: Request, *, emergency: bool = False, spacing: Spacing | None = None) -> Task:
    """A task that arrives now. Raises `Rejected` if its volume gives no usable duration."""
    return Task(request.id, with_defaults(request, board.settings, spacing), emergency, board.arrivals, board.now)


def is_id_free(board: Board, task_id: str) -> bool:
    task = board.tasks.get(task_id)
    return task is None or (task.withdrawn and task.status == "cancelled" and not task.slots)


def with_defaults(request: Request, settings: Scheduling, spacing: Spacing | None = None) -> TaskRequest:
    rules, service = settings.rules, settings.services.get(request.service or "", _NO_DEFAULTS)
    duration, rate = duration_and_rate(request, settings, "task")
    setup = service.setup_s if request.setup_s is None else request.setup_s
    teardown = service.teardown_s if request.teardown_s is None else request.teardown_s
    return TaskRequest(
        spacecraft=request.spacecraft,
        priority=float(request.priority),
        earliest=request.earliest,
        latest=request.latest,
        duration=duration,
        min_duration=request.min_duration_s or duration,
        splittable=request.splittable,
        min_piece=max(1, rules.min_piece_s if request.min_piece_s is None else request.min_piece_s),
        max_pieces=min(request.max_pieces or MOST_PIECES, MOST_PIECES),
        setup=rules.setup_s if setup is None else setup,
        teardown=rules.teardown_s if teardown is None else teardown,
        antennas=None if request.antennas is None else sorted(set(request.antennas)),
        own_windows=None if request.windows is None else _by_antenna(request.windows),
        service=request.service,
        customer=request.customer,
        volume=request.volume_bytes,
        rate=rate,
        pinned=request.pinned,
        protected=request.protected,
        prefer=request.prefer or (),
        agreed=as_gaps(request.pieces) if request.pieces else None,
        spacing=spacing,
        stated=tuple([name for name in _DEFAULTED if getattr(request, name) is not None]),
    )


def as_gaps(pieces: Iterable[AgreedPiece]) -> tuple[Gap, ...]:
    return tuple(sorted(Gap(one.start, one.end, Channel(one.antenna, one.beam or 0)) for one in pieces))


def new_version(old: Task, request: TaskRequest) -> Task:
    """It keeps the old one's progress, but none of its slots."""
    return replace(old, request=request, slots=(), stored=None, windows_cache=None, cover_cache=None)


def duration_and_rate(terms: Terms, settings: Scheduling, field: str) -> tuple[int, float | None]:
    rate = terms.rate_bps or settings.services.get(terms.service or "", _NO_DEFAULTS).rate_bps
    if terms.duration_s:
        return terms.duration_s, rate
    if rate is None:
        raise Refused(f"{field}.rate_bps", refusals.VolumeNeedsRate())
    duration = seconds_for(terms.volume_bytes or 0, rate)
    if duration > _LONGEST_S:
        raise Refused(f"{field}.volume_bytes", refusals.VolumeTooLarge(duration, rate))
    if (terms.min_duration_s or 0) > duration:
        raise Refused(f"{field}.min_duration_s", refusals.MinimumAboveVolume(duration))
    return duration, rate


def changed_request(task: Task, changes: dict[str, Any]) -> Request:
    """A value that came from a default stays, unless what it came from is among the changes."""
    given = {
        "id": task.id,
        "spacecraft": task.spacecraft,
        "earliest": task.request.earliest,
        "latest": task.request.latest,
        "priority": task.request.priority,
        "antennas": task.request.antennas,
        "prefer": task.request.prefer or None,
        "splittable": task.request.splittable,
        "min_piece_s": task.request.min_piece,
        "max_pieces": task.request.max_pieces,
        "windows": own_windows_of(task),
        "service": task.request.service,
        "customer": task.customer,
        "pinned": task.request.pinned,
        "protected": task.request.protected,
        "pieces": task.request.agreed
        and [
            {"antenna": one.antenna, "start": one.start, "end": one.end, "beam": one.channel.beam or None}
            for one in task.request.agreed
        ],
    }
    if not (changes.get("duration_s") or changes.get("volume_bytes")):
        given |= {"volume_bytes": task.request.volume} if task.request.volume else {"duration_s": task.request.duration}
    if "min_duration_s" in task.request.stated or task.request.min_duration < task.request.duration:
        given["min_duration_s"] = task.request.min_duration
    same_service = changes.get("service", task.request.service) == task.request.service
    for name, value in (
        ("setup_s", task.request.setup),
        ("teardown_s", task.request.teardown),
        ("rate_bps", task.request.rate),
    ):
        if same_service or name in task.request.stated:
            given[name] = value
    return validate_request({name: value for name, value in (given | changes).items() if value is not None})


def stated_after(task: Task, changes: dict[str, Any]) -> tuple[str, ...]:
    return tuple(name for name in _DEFAULTED if changes.get(name, name in task.request.stated or None) is not None)


def own_windows_of(task: Task) -> tuple[Opportunity, ...] | None:
    if task.request.own_windows is None:
        return None
    spans = ((antenna, span) for antenna, spans in task.request.own_windows.items() for span in spans)
    return tuple(Opportunity(antenna=antenna, start=start, end=end) for antenna, (start, end) in spans)


def _by_antenna(windows: Iterable[Opportunity]) -> dict[str, Spans]:
    by_antenna: dict[str, list[Span]] = {}
    for window in windows:
        by_antenna.setdefault(window.antenna, []).append((window.start, window.end))
    return {antenna: merged(spans) for antenna, spans in by_antenna.items()}
