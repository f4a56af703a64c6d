"""The decisions and the passes as server-sent events."""

import asyncio
from collections.abc import AsyncIterator, Collection
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from relaysched.config.http import TOKEN_HOLDER
from relaysched.events.decisions import Decision
from relaysched.events.passes import Pass
from relaysched.store.keys import Output
from relaysched.store.store import Page
from relaysched.web.callers import FOR_CUSTOMERS, Asking, Caller
from relaysched.web.desk import OUTAGES, Desk

_POLL_S = 0.05
_POLLS_PER_KEEPALIVE = 100
# Otherwise nginx holds the stream back until it has filled a buffer.
_HEADERS = {"x-accel-buffering": "no"}
# Framed here: FastAPI's own events put `id` after `data`, and readers by hand rely on this order.
_ENTRY = b"id: %d\ndata: %s\n\n"
_TRIMMED = b'event: gap\ndata: {"from":%d,"through":%d}\n\n'
_REWOUND = b'event: gap\ndata: {"from":%d,"through":%d,"rewound":true}\nid: %d\n\n'
After = Annotated[int | None, Query(ge=0, lt=2**53)]
LastEventId = Annotated[int | None, Header(ge=0, lt=2**53)]


def streaming_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")

    def respond(
        request: Request, caller: Caller, stream: Output, after: int | None, antennas: Collection[str] = ()
    ) -> StreamingResponse:
        with desk.mirror.engine():
            head = desk.mirror.last_seq(stream)
        first = head if after is None else after
        body = () if request.scope.get("is_head") else _entries_after(desk, caller, stream, first, head, antennas)
        return StreamingResponse(body, headers=_HEADERS, media_type="text/event-stream")

    @router.get("/decisions", response_class=StreamingResponse, tags=[FOR_CUSTOMERS])
    def decisions(
        request: Request, caller: Asking, after: After = None, last_event_id: LastEventId = None
    ) -> StreamingResponse:
        """Server-sent events, one per decision, with its `seq` as the id. By default, those from now on."""
        return respond(request, caller, "decisions", after if last_event_id is None else last_event_id)

    @router.get("/passes", response_class=StreamingResponse, tags=[FOR_CUSTOMERS])
    def passes(
        request: Request,
        caller: Asking,
        after: After = None,
        last_event_id: LastEventId = None,
        antenna: Annotated[list[str] | None, Query()] = None,
    ) -> StreamingResponse:
        """The same for each set-up, start and end of a pass, on some antennas or all."""
        return respond(request, caller, "passes", after if last_event_id is None else last_event_id, antenna or ())

    return router


async def _entries_after(
    desk: Desk, caller: Caller, stream: Output, after: int, head: int, antennas: Collection[str]
) -> AsyncIterator[bytes]:
    """Reads from Redis at the client's own pace, so a slow client holds no backlog in memory."""
    idle_polls, access = 0, _access_of(caller, desk)
    try:
        # After a reload has changed the caller's token or rights, it must connect again.
        while _access_of(caller, desk) == access:
            store = desk.mirror.store
            # Just after a failover of Redis, the latest entries may be only staged.
            if after > head and after > (await run_in_threadpool(store.last_seq, stream) or 0):
                yield _REWOUND % (head + 1, after, head)
                after = head
            page = await run_in_threadpool(store.read_output, stream, after) if after < head else []
            if page := [(seq, data) for seq, data in page if seq <= head]:
                if page[0][0] > after + 1:
                    yield _TRIMMED % (after + 1, page[0][0] - 1)
                after = page[-1][0]
                if caller.customer or antennas:
                    page = await run_in_threadpool(_shown, desk, caller, stream, page, antennas)
                yield b"".join(_ENTRY % entry for entry in page)
            else:
                if idle_polls % _POLLS_PER_KEEPALIVE == 0:
                    yield b": waiting\n\n"
                idle_polls += 1
                await asyncio.sleep(_POLL_S)
            head = desk.mirror.last_seq(stream)
    except OUTAGES:
        return  # The client resumes from its last id.


def _access_of(caller: Caller, desk: Desk) -> object:
    holders = desk.settings.http.token_holders
    return bool(holders), holders.get(caller.name or TOKEN_HOLDER)


def _shown(desk: Desk, caller: Caller, stream: Output, page: Page, antennas: Collection[str]) -> Page:
    entries: list[Decision | Pass]
    if stream == "decisions":
        entries = [Decision.model_validate_json(data) for _, data in page]
    else:
        passes = (Pass.model_validate_json(data) for _, data in page)
        entries = [entry for entry in passes if not antennas or entry.antenna in antennas]
    return [(entry.seq, entry.to_json().encode()) for entry in desk.shown(caller, entries)]
