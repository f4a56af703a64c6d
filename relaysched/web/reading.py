"""The API's questions: the caller's rights, the network, one task, free time and windows."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from relaysched.config.scheduling import Service
from relaysched.events.models import Series
from relaysched.events.times import LAST_SECOND
from relaysched.scheduler.queries import current_plan, describe, free_time, visibility
from relaysched.store.history import decisions_about, senders_of
from relaysched.store.journal import Rejection
from relaysched.store.rejections import rejections_before
from relaysched.store.status import NetworkStatus
from relaysched.web.answers import Alarm, ByAntenna, Network, Rights, TaskStory
from relaysched.web.callers import Asking
from relaysched.web.desk import Desk
from relaysched.web.parameters import Moment, time_of
from relaysched.web.rights import rights_of

_DAY_S = 86_400


def reading_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")
    mirror, http = desk.mirror, desk.settings.http

    @router.get("/me")
    async def me(caller: Asking) -> Rights:
        """Who is asking, and what they may do."""
        return rights_of(caller)

    @router.get("/status")
    def status() -> NetworkStatus:
        """Who leads, the clock, the backlog and the number of tasks by status."""
        return mirror.status()

    @router.get("/network", response_model_exclude_defaults=True)
    def network() -> Network:
        """The antennas, services, rules and customers."""
        with mirror.engine() as engine:
            settings, antennas = engine.settings, current_plan(engine, only=()).antennas
        offered = {name: Service() for antenna in settings.antennas.values() for name in antenna.services or ()}
        services = dict(sorted((offered | settings.services).items()))
        customers = [name for name, user in http.users.items() if user.role == "customer"]
        return Network(antennas=antennas, services=services, rules=settings.rules.model_dump(), customers=customers)

    @router.get("/series", response_model_exclude_defaults=True)
    def series() -> tuple[Series, ...]:
        """The standing orders."""
        with mirror.engine() as engine:
            return current_plan(engine, only=()).series

    @router.get("/tasks/{task_id:text}", response_model_exclude_defaults=True)
    def task(task_id: str) -> TaskStory:
        """A task as it stands, its decisions, those of the tasks that it displaced, and the windows it draws on."""
        with mirror.engine() as engine:
            board, seq = engine.board, engine.seq
            if (found := board.tasks.get(task_id)) is None:
                raise HTTPException(
                    404, f"no task {task_id!r} is in memory; `relaysched explain` also reads the archive"
                )
            row = describe(board, found)
            windows = visibility(board.windows_of(found), row.earliest - _DAY_S, row.latest + _DAY_S)
        named, _ = decisions_about(mirror.store, task_id, row.arrived, seq)
        own = [decision for decision in named if decision.task_id == task_id]
        displaced = [decision for decision in named if task_id in decision.displaced_by]
        sent_by = senders_of(mirror.store, own) if http.users else {}
        return TaskStory(task=row, history=own, displaced=displaced, windows=windows, sent_by=sent_by)

    @router.get("/task", response_model_exclude_defaults=True)
    def task_by_query(task_id: Annotated[str, Query(alias="id")]) -> TaskStory:
        """The same, also for an id such as `..`, which browsers and proxies take out of a path."""
        return task(task_id)

    @router.get("/free")
    def free(start: Moment = None, end: Moment = None) -> ByAntenna:
        """Each antenna's time that is neither booked nor out of service. By default, the next 24 hours."""
        with mirror.engine() as engine:
            first = time_of("start", start, engine.now)
            return free_time(engine.board, first, time_of("end", end, first + _DAY_S))

    @router.get("/spacecraft")
    def spacecraft() -> list[str]:
        """The spacecraft that have windows."""
        with mirror.engine() as engine:
            return sorted(engine.board.windows)

    @router.get("/windows")
    def windows(spacecraft: str, start: Moment = None, end: Moment = None) -> ByAntenna:
        """A spacecraft's released windows."""
        with mirror.engine() as engine:
            known = engine.board.windows.get(spacecraft, {})
            return visibility(known, time_of("start", start, 0), time_of("end", end, LAST_SECOND))

    @router.get("/rejected", response_model_exclude_defaults=True)
    def rejected(limit: Annotated[int, Query(gt=0, le=1000)] = 50) -> list[Rejection]:
        """The latest entries that could not be used, newest first."""
        return rejections_before(mirror.store, count=limit).rejections

    @router.get("/alarms")
    def alarms() -> list[Alarm]:
        """What needs an operator now."""
        found = mirror.status()
        return [Alarm(kind=kind, text=text) for kind, text in zip(found.alarm_kinds, found.alarms, strict=True)]

    return router
