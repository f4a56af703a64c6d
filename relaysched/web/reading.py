"""The API's questions: the plan, one task, free time, windows, and the stream of decisions."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from relaysched.errors import Rejected
from relaysched.events.decisions import Decision
from relaysched.events.plan import Period, Plan, PlannedTask
from relaysched.events.times import LAST_SECOND, epoch_seconds
from relaysched.scheduler.queries import current_plan, describe, free_time, visibility
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.history import decisions_about
from relaysched.store.status import NetworkStatus
from relaysched.web.mirror import Mirror, Unavailable

Moment = Annotated[str | None, Query(description="ISO 8601 with an offset.")]
ByAntenna = dict[str, tuple[Period, ...]]
_DAY_S = 86_400
_POLL_S = 0.05
_POLLS_PER_KEEPALIVE = 100


class TaskStory(BaseModel):
    task: PlannedTask
    history: list[Decision]
    displaced: list[Decision]
    windows: ByAntenna


def reading_routes(mirror: Mirror) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/status")
    def status() -> NetworkStatus:
        """Who leads, the clock, the backlog and the number of tasks by status."""
        return mirror.status()

    @router.get("/plan", response_model=Plan)
    def plan(start: Moment = None, end: Moment = None, since: int | None = None) -> Response:
        """The tasks that meet a time range. With `since`, a `seq`, tasks without a later decision may be left out."""
        with mirror.engine() as engine:
            changed = None if since is None else mirror.changed_since(since)
            found = current_plan(engine, _time("start", start, 0), _time("end", end, LAST_SECOND), changed)
        return Response(found.to_json(), media_type="application/json")

    @router.get("/tasks/{task_id:path}", response_model_exclude_defaults=True)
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
        return TaskStory(
            task=row, history=own, displaced=[d for d in named if task_id in d.displaced_by], windows=windows
        )

    @router.get("/free")
    def free(start: Moment = None, end: Moment = None) -> ByAntenna:
        """Each antenna's time that is neither booked nor out of service. By default, the next 24 hours."""
        with mirror.engine() as engine:
            first = _time("start", start, engine.now)
            return free_time(engine.board, first, _time("end", end, first + _DAY_S))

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
            return visibility(known, _time("start", start, 0), _time("end", end, LAST_SECOND))

    @router.get("/decisions", response_class=StreamingResponse)
    def decisions(
        after: Annotated[int | None, Query(ge=0, lt=2**53)] = None,
        last_event_id: Annotated[int | None, Header(ge=0, lt=2**53)] = None,
    ) -> StreamingResponse:
        """Server-sent events, one per decision, with its `seq` as the id. By default, those from now on."""
        with mirror.engine() as engine:
            first = next(seq for seq in (last_event_id, after, engine.seq) if seq is not None)
        return StreamingResponse(_decisions_after(mirror, first), media_type="text/event-stream")

    return router


async def _decisions_after(mirror: Mirror, after: int) -> AsyncIterator[bytes]:
    """Reads from Redis at the client's own pace, so a slow client holds no backlog in memory."""
    idle_polls = 0
    try:
        while True:
            store = mirror.store
            page = (
                await run_in_threadpool(store.read_numbered, store.keys.decisions, after) if after < mirror.seq else []
            )
            if page:
                if page[0][0] > after + 1:
                    yield b'event: gap\ndata: {"from":%d,"through":%d}\n\n' % (after + 1, page[0][0] - 1)
                yield b"".join(b"id: %d\ndata: %s\n\n" % entry for entry in page)
                after = page[-1][0]
                continue
            if idle_polls % _POLLS_PER_KEEPALIVE == 0:
                yield b": waiting\n\n"
            idle_polls += 1
            await asyncio.sleep(_POLL_S)
    except (*REDIS_ERRORS, Unavailable):
        return  # The client resumes from its last id.


def _time(name: str, text: str | None, default: int) -> int:
    try:
        # An unescaped "+" of an offset arrives as a space.
        return default if text is None else int(epoch_seconds(text.replace(" ", "+") if "T" in text else text))
    except ValueError as error:
        raise Rejected(str(error), name) from None
