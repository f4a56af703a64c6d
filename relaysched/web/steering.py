"""The API's routes for history, undo, a new plan, and customers' usage."""

import asyncio
import os
import threading
import time
from collections import defaultdict
from functools import cache, partial

from anyio import CancelScope, CapacityLimiter, to_process, to_thread
from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, ConfigDict, Field

from relaysched.changes.history import HistoryEntry, history
from relaysched.changes.replanning import Replanned, propose
from relaysched.changes.transitions import Journal
from relaysched.changes.undo.result import Undone, undone
from relaysched.config.scheduling import DAY_S
from relaysched.errors import Rejected
from relaysched.events.models import Name
from relaysched.events.plan import WeekUsage
from relaysched.events.times import LAST_SECOND, Time, iso
from relaysched.store.store import Store
from relaysched.views.selection import Selection, selected_usage
from relaysched.web.callers import FOR_CUSTOMERS, Asking, Caller, Forbidden
from relaysched.web.desk import Desk
from relaysched.web.parameters import AnyOf, Moment, time_of
from relaysched.web.posting import ANSWER_WITHIN_S

_LONGEST_SEARCH_S = 600
_SEARCH_NICENESS = 10


class UndoRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    event_ids: list[Name] = Field(min_length=1, max_length=20_000)
    dry_run: bool = False


class OptimizeRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    start: Time = Field(default=0, alias="from")
    end: Time = Field(default=LAST_SECOND, alias="to")
    seconds: float = Field(default=5, gt=0, le=_LONGEST_SEARCH_S)
    renegotiate: bool = False


def steering_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")
    # Each of these works on a copy of its own, so that it holds up no other request.
    reading: defaultdict[str | None, CapacityLimiter] = defaultdict(lambda: CapacityLimiter(1))
    undoing, searching = CapacityLimiter(1), CapacityLimiter(1)

    @router.get("/usage", tags=[FOR_CUSTOMERS])
    def get_usage(caller: Asking, customer: AnyOf) -> list[WeekUsage]:
        """Each customer's antenna time and quota, from this week on."""
        with desk.view(caller) as view:
            return view.shown(selected_usage(view.board, customer, view.names()))

    @router.get("/history", response_model_exclude_defaults=True, tags=[FOR_CUSTOMERS])
    async def get_history(caller: Asking, spacecraft: AnyOf, since: Moment = None) -> list[HistoryEntry]:
        """The events of the last 24 hours, or `since` a time in memory, with what each did. Oldest first."""
        return await to_thread.run_sync(_history, desk, caller, since, spacecraft, limiter=reading[caller.name])

    @router.post("/undo", response_model_exclude_defaults=True)
    async def post_undo(caller: Asking, asked: UndoRequest) -> Undone:
        """Take events back, or with `dry_run` see what that would do."""
        if caller.role != "operator" and not asked.dry_run:
            raise Forbidden("a viewer may only try an undo, with dry_run")
        return await to_thread.run_sync(_undo, desk, caller, asked, limiter=undoing)

    @router.post("/optimize", response_model_exclude_defaults=True)
    async def post_optimize(caller: Asking, asked: OptimizeRequest, request: Request) -> Replanned:
        """Search for a better plan. Nothing is applied until its `change_set` is posted as an event."""
        if caller.role != "operator":
            raise Forbidden("only an operator may start a search")
        if asked.end <= asked.start:
            raise Rejected(f"must be after {iso(asked.start)}", "to")
        if not searching.available_tokens:
            raise HTTPException(429, "another search is under way", {"retry-after": "5"})
        search = partial(_search, os.getpid(), desk.mirror.url, desk.settings.daemon.network, asked)
        # The body has been read, so the next message can only say that the caller has gone.
        caller_gone = asyncio.ensure_future(request.receive())
        with CancelScope() as scope:
            caller_gone.add_done_callback(lambda _: scope.cancel())
            return await to_process.run_sync(search, cancellable=True, limiter=searching)
        raise HTTPException(400, "the connection was closed during the search")

    return router


def _journal(desk: Desk) -> Journal:
    settings = desk.settings.daemon
    return Journal(desk.mirror.store, settings.data_dir, settings.network)


def _history(desk: Desk, caller: Caller, since: str | None, spacecraft: list[str]) -> list[HistoryEntry]:
    with desk.view(caller) as view:
        Selection(spacecraft).require_among(view.names())
        start = max(time_of("since", since, view.engine.now - DAY_S), view.board.memory_start)
    return desk.shown(caller, history(_journal(desk), start, spacecraft, caller.customer)[0])


def _undo(desk: Desk, caller: Caller, asked: UndoRequest) -> Undone:
    try:
        return undone(
            _journal(desk), asked.event_ids, dry_run=asked.dry_run, timeout_s=ANSWER_WITHIN_S, sent_by=caller.name
        )
    except TimeoutError as error:
        raise HTTPException(504, str(error)) from None


def _search(server_pid: int, url: str, network: str, asked: OptimizeRequest) -> Replanned:
    """Runs in a process of its own, which gives way to the scheduler and the server."""
    _end_with(server_pid)
    os.setpriority(os.PRIO_PROCESS, 0, max(_SEARCH_NICENESS, os.getpriority(os.PRIO_PROCESS, 0)))
    with Store(url, network) as store:
        return propose(store, (asked.start, asked.end), asked.seconds, renegotiate=asked.renegotiate)


@cache
def _end_with(parent_pid: int) -> None:
    """The server is stopped by a kill, which a search would outlive by minutes. Cached, since the process is reused."""

    def watch() -> None:
        while os.getppid() == parent_pid:
            time.sleep(0.2)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
