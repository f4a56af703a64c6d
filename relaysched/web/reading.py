"""The API's questions: the caller's rights, the network and its troubles, one task, free time and windows."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from relaysched.config.scheduling import DAY_S
from relaysched.errors import Rejected, did_you_mean
from relaysched.events.models import Series
from relaysched.events.times import LAST_SECOND, iso
from relaysched.scheduler.queries import current_plan, describe, free_time, free_time_for, visibility
from relaysched.scheduler.state.spans import merged, overlapping
from relaysched.store.history import decisions_about, senders_of
from relaysched.store.journal import Rejection
from relaysched.store.rejections import latest_rejections
from relaysched.store.status import NetworkStatus
from relaysched.views.selection import Selection
from relaysched.web.answers import Alarm, ByAntenna, BySpacecraft, Network, OwnStatus, Rights, TaskStory
from relaysched.web.caller_view import CallerView, services_of
from relaysched.web.callers import FOR_CUSTOMERS, Asking, Forbidden
from relaysched.web.desk import Desk
from relaysched.web.parameters import AskedFree, Moment, time_of
from relaysched.web.rights import rights_of

_LONGEST_NAME = 256


def network_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/me", tags=[FOR_CUSTOMERS])
    async def me(caller: Asking) -> Rights:
        """Who is asking, and what they may do."""
        return rights_of(caller)

    @router.get("/status", tags=[FOR_CUSTOMERS])
    def status(caller: Asking) -> NetworkStatus | OwnStatus:
        """Who leads, the clock, the backlog and the number of tasks by status."""
        return desk.shown(caller, desk.mirror.status())

    @router.get("/alarms")
    def alarms() -> list[Alarm]:
        """What needs an operator now."""
        found = desk.mirror.status()
        return [Alarm(kind=kind, text=text) for kind, text in zip(found.alarm_kinds, found.alarms, strict=True)]

    @router.get("/rejected", response_model_exclude_defaults=True)
    def rejected(limit: Annotated[int, Query(gt=0, le=1000)] = 50) -> list[Rejection]:
        """The latest entries that could not be used, newest first."""
        return latest_rejections(desk.mirror.store, limit)

    @router.get("/network", response_model_exclude_defaults=True, tags=[FOR_CUSTOMERS])
    def network(caller: Asking) -> Network:
        """The antennas, services, rules and customers."""
        with desk.view(caller) as view:
            settings = view.engine.settings
            found = Network(
                antennas=current_plan(view.engine, only=()).antennas,
                services=services_of(settings),
                rules=settings.rules.model_dump(exclude_none=True),
                customers=list(view.names().customer),
            )
            return view.shown(found)

    @router.get("/free", tags=[FOR_CUSTOMERS])
    def free(caller: Asking, asked: AskedFree) -> ByAntenna:
        """Each antenna's time that is neither booked nor out of service. By default, the next 24 hours.

        With `spacecraft`, the periods in which a new task for it could be served without moving another.
        """
        with desk.view(caller) as view:
            start = time_of("start", asked.start, view.engine.now)
            end = time_of("end", asked.end, min(start + DAY_S, LAST_SECOND))
            if not asked.spacecraft:
                return view.shown(free_time(view.board, start, end))
            _require_own(view, asked.spacecraft)
            Selection(spacecraft=[asked.spacecraft]).require_among(view.names())
            _require_service(view, asked.service)
            if end <= start:
                raise Rejected(f"{iso(end)} is not after the start, {iso(start)}", "end")
            return view.shown(free_time_for(view.board, asked.spacecraft, asked.service, asked.duration_s, start, end))

    @router.get("/spacecraft", tags=[FOR_CUSTOMERS])
    def spacecraft(caller: Asking) -> list[str]:
        """The spacecraft that have windows."""
        with desk.view(caller) as view:
            return sorted(filter(view.sees, view.board.windows))

    @router.get("/windows", tags=[FOR_CUSTOMERS])
    def windows(caller: Asking, spacecraft: str, start: Moment = None, end: Moment = None) -> ByAntenna:
        """A spacecraft's released windows."""
        with desk.view(caller) as view:
            _require_own(view, spacecraft)
            known = view.board.windows.get(spacecraft, {})
            return view.shown(visibility(known, time_of("start", start, 0), time_of("end", end, LAST_SECOND)))

    @router.get("/visibility", tags=[FOR_CUSTOMERS])
    def visible(caller: Asking, start: Moment = None, end: Moment = None) -> BySpacecraft:
        """For each spacecraft, the periods in which it has a window on some antenna."""
        first, last = time_of("start", start, 0), time_of("end", end, LAST_SECOND)
        with desk.view(caller) as view:
            on_any_antenna = {
                name: merged([span for spans in by_antenna.values() for span in overlapping(spans, first, last)])
                for name, by_antenna in view.board.windows.items()
                if view.sees(name)
            }
            return view.shown(visibility(on_any_antenna, first, last))

    return router


def _require_own(view: CallerView, spacecraft: str) -> None:
    if not view.sees(spacecraft):
        raise Forbidden("this is not one of yours", "spacecraft")


def _require_service(view: CallerView, service: str | None) -> None:
    """Where the settings name no service, every antenna carries any."""
    known = services_of(view.engine.settings)
    if service and service not in known and (known or len(service) > _LONGEST_NAME):
        hint = did_you_mean(service, known) or (f"; use one of {', '.join(known)}" if known else "")
        raise Rejected(f"{service!r:.80} is not known{hint}", "service")


def task_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/series", response_model_exclude_defaults=True, tags=[FOR_CUSTOMERS])
    def series(caller: Asking) -> tuple[Series, ...]:
        """The standing orders."""
        with desk.view(caller) as view:
            return view.shown(current_plan(view.engine, only=()).series)

    @router.get("/tasks/{task_id:text}", response_model_exclude_defaults=True, tags=[FOR_CUSTOMERS])
    def task(caller: Asking, task_id: str) -> TaskStory:
        """A task as it stands, its decisions, those of the tasks that it displaced, and the windows it draws on."""
        with desk.view(caller) as view:
            board, seq = view.board, view.engine.seq
            if (found := view.task(task_id)) is None:
                raise HTTPException(
                    404, f"no task {task_id!r} is in memory; `relaysched explain` also reads the archive"
                )
            row = describe(board, found)
            windows = visibility(board.windows_of(found), row.earliest - DAY_S, row.latest + DAY_S)
        named, _ = decisions_about(desk.mirror.store, row.id, row.arrived, seq)
        own = [decision for decision in named if decision.task_id == row.id]
        displaced = [decision for decision in named if row.id in decision.displaced_by]
        sent_by = senders_of(desk.mirror.store, own) if caller.name and not caller.customer else {}
        return desk.shown(
            caller, TaskStory(task=row, history=own, displaced=displaced, windows=windows, sent_by=sent_by)
        )

    @router.get("/task", response_model_exclude_defaults=True, tags=[FOR_CUSTOMERS])
    def task_by_query(caller: Asking, task_id: Annotated[str, Query(alias="id")]) -> TaskStory:
        """The same, also for an id such as `..`, which browsers and proxies take out of a path."""
        return task(caller, task_id)

    return router
