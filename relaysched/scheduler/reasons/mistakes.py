"""Warns of an event that can be taken but looks mistaken. Ask before it takes effect."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import assert_never

from relaysched.errors import closest_name
from relaysched.events.models import (
    AntennaEvent,
    BookingEvent,
    CancelEvent,
    ChangeEvent,
    Part,
    ReportEvent,
    SeriesCancelEvent,
    SeriesEvent,
    TaskEvent,
    Terms,
    UndoEvent,
    WindowEvent,
)
from relaysched.events.why import Why, standing, warnings
from relaysched.scheduler import tuning
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.orders import StandingOrder
from relaysched.scheduler.state.outages import antennas_named
from relaysched.scheduler.state.repeats import OutageRule
from relaysched.scheduler.state.reports import failures_in_a_row, has_failed
from relaysched.scheduler.state.series import occurrences
from relaysched.scheduler.state.spans import overlapping

_EASILY_LEFT_OUT = [
    (name, Terms.model_fields[name].default) for name in ("priority", "service", "customer", "pinned", "protected")
]


def warnings_about(board: Board, event: Part) -> Iterator[Why]:
    match event:
        case TaskEvent():
            yield from _about_task(board, event)
        case ChangeEvent():
            antennas = [*(event.set.get("antennas") or ()), *(event.set.get("prefer") or ())]
            yield from _about_names(board, event.set.get("spacecraft"), antennas, event.set.get("service"))
        case SeriesEvent():
            yield from _about_series(board, event)
        case ReportEvent():
            if board.tasks[event.task_id].status == "cancelled":
                yield warnings.StaysFinal(event.task_id, "cancelled")
        case WindowEvent():
            yield from _about_windows(board, event)
        case AntennaEvent():
            for antenna in antennas_named(board, event.antenna):
                yield from _about_antenna(board, event, antenna)
        case CancelEvent() | SeriesCancelEvent() | BookingEvent() | UndoEvent():
            pass
        case _:
            assert_never(event)


def warnings_after_reports(board: Board, task_ids: Iterable[str]) -> Iterator[Why]:
    for task in map(board.tasks.__getitem__, task_ids):
        if task.status == "failed" and not task.satisfied:
            yield warnings.StaysFinal(task.id, task.status)
        for antenna in dict.fromkeys(
            slot.antenna for slot in task.slots[-tuning.FAILURES_IN_A_ROW :] if has_failed(task, slot)
        ):
            if (passes := failures_in_a_row(board, antenna)) >= tuning.FAILURES_IN_A_ROW:
                yield warnings.AntennaFailing(antenna, passes)


def _about_task(board: Board, event: TaskEvent) -> Iterator[Why]:
    request = event.task
    yield from _about_terms(board, request)
    if request.latest <= board.now:
        yield warnings.ClosedBeforeArrival(request.latest)
    if event.type == "task_update":
        old = board.tasks[request.id]
        # Judged by the value, since a default that is spelt out does not survive being stored.
        reset = [
            name
            for name, default in _EASILY_LEFT_OUT
            if getattr(request, name) == default != getattr(old.request, name)
        ]
        if reset:
            yield warnings.UpdateResets(tuple(reset))


def _about_series(board: Board, event: SeriesEvent) -> Iterator[Why]:
    yield from _about_terms(board, event.series)
    order, latest = StandingOrder(event.series), event.series.latest
    if latest is not None and (unused := order.span(order.last_period + 1))[0] < latest:
        yield warnings.LastPeriodEmpty(unused[0], latest, unused[1])
    if event.series.id in board.series:
        ahead = (task for task in occurrences(board, event.series.id).values() if task.request.earliest > board.now)
        if cancelled := sum(task.status == "cancelled" for task in ahead):
            yield warnings.StayCancelled(cancelled)


def _about_terms(board: Board, terms: Terms) -> Iterator[Why]:
    if terms.windows is not None:
        return _about_names(board, None, None, terms.service)
    return _about_names(board, terms.spacecraft, (*(terms.antennas or ()), *(terms.prefer or ())), terms.service)


def _about_names(
    board: Board, spacecraft: str | None, antennas: Iterable[str] | None, service: str | None
) -> Iterator[Why]:
    if spacecraft and spacecraft not in board.windows and (twin := _lookalike(spacecraft, board.windows)):
        yield standing.UnknownSpacecraft(spacecraft, twin)
    for antenna in antennas or ():
        if (
            antenna not in board.windows.get(spacecraft or "", ())
            and (known := _antennas(board))
            and antenna not in known
        ):
            yield warnings.UnknownAntenna(antenna, closest_name(antenna, known))
    if service and service not in board.settings.services:
        named = {name for antenna in board.settings.antennas.values() for name in antenna.services or ()}
        if service not in named:
            yield warnings.UnknownService(service, closest_name(service, sorted({*named, *board.settings.services})))


def _about_windows(board: Board, event: WindowEvent) -> Iterator[Why]:
    if event.windows and not any(window.end > board.now for window in reversed(event.windows)):
        yield warnings.WindowsOver(board.now)
    elif event.type == "window_revoke":
        known = ((board.windows.get(one.spacecraft, {}).get(one.antenna, []), one) for one in event.windows)
        if event.windows and not any(overlapping(spans, one.start, one.end) for spans, one in known):
            yield warnings.NeverReleased()
    if not (antennas := _antennas(board)):
        return
    for antenna in sorted({window.antenna for window in event.windows}.difference(antennas)):
        if twin := _lookalike(antenna, antennas):
            yield warnings.UnknownAntenna(antenna, twin)
    for spacecraft in sorted({window.spacecraft for window in event.windows}.difference(board.windows)):
        if twin := _lookalike(spacecraft, board.windows):
            yield standing.UnknownSpacecraft(spacecraft, twin)


def _about_antenna(board: Board, event: AntennaEvent, name: str) -> Iterator[Why]:
    is_outage, last_end = event.type == "antenna_outage", OutageRule.of(event, name).last_end
    if is_outage and last_end <= board.now:
        yield warnings.OutageInThePast()
    elif is_outage and event.start < board.now < event.end and _has_served(board, name, event.start):
        yield warnings.OutageCountsFromNow(board.now)
    elif not is_outage and not overlapping(board.outages.get(name, []), max(event.start, board.now), last_end):
        yield warnings.NoOutageToLift(name, None if name in board.outages else closest_name(name, board.outages))
    if is_outage and not board.knows_antenna(name):
        own = {antenna for task in board.tasks.values() for antenna in task.request.own_windows or ()}
        # Before the first window, a network whose settings list no dishes has nothing to compare with.
        if own or board.windows or any(not antenna.members for antenna in board.settings.antennas.values()):
            yield warnings.UnknownAntenna(name, closest_name(name, sorted(own.union(_antennas(board)))))


def _has_served(board: Board, antenna: str, since: int) -> bool:
    slots = (slot for lane in board.claims.all_lanes(antenna) for slot in board.lane(lane).during(since, board.now))
    return any(slot.start < board.now and since < slot.end for slot in slots)


def _antennas(board: Board) -> list[str]:
    return sorted(
        set(board.settings.antennas).union(
            *board.windows.values(), *(one.members for one in board.settings.antennas.values())
        )
    )


def _lookalike(name: str, known: Iterable[str]) -> str | None:
    """A known name that differs only in case or punctuation. One that differs by a digit is probably just new."""
    bare = _bare(name)
    return next((other for other in known if bare and _bare(other) == bare), None)


@lru_cache(maxsize=4096)
def _bare(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
