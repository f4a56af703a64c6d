"""The decisions as server-sent events."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from relaysched.config.http import TOKEN_HOLDER
from relaysched.events.decisions import Decision
from relaysched.web.callers import FOR_CUSTOMERS, Asking, Caller
from relaysched.web.desk import OUTAGES, Desk

_POLL_S = 0.05
_POLLS_PER_KEEPALIVE = 100
# Otherwise nginx holds the stream back until it has filled a buffer.
_HEADERS = {"x-accel-buffering": "no"}
# Framed here: FastAPI's own events put `id` after `data`, and readers by hand rely on this order.
_DECISION = b"id: %d\ndata: %s\n\n"
_TRIMMED = b'event: gap\ndata: {"from":%d,"through":%d}\n\n'
_REWOUND = b'event: gap\ndata: {"from":%d,"through":%d,"rewound":true}\nid: %d\n\n'


def streaming_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/decisions", response_class=StreamingResponse, tags=[FOR_CUSTOMERS])
    def decisions(
        request: Request,
        caller: Asking,
        after: Annotated[int | None, Query(ge=0, lt=2**53)] = None,
        last_event_id: Annotated[int | None, Header(ge=0, lt=2**53)] = None,
    ) -> StreamingResponse:
        """Server-sent events, one per decision, with its `seq` as the id. By default, those from now on."""
        with desk.mirror.engine() as engine:
            head = engine.seq
        first = next(seq for seq in (last_event_id, after, head) if seq is not None)
        body = () if request.scope.get("is_head") else _decisions_after(desk, caller, first, head)
        return StreamingResponse(body, headers=_HEADERS, media_type="text/event-stream")

    return router


async def _decisions_after(desk: Desk, caller: Caller, after: int, head: int) -> AsyncIterator[bytes]:
    """Reads from Redis at the client's own pace, so a slow client holds no backlog in memory."""
    idle_polls, access = 0, _access_of(caller, desk)
    try:
        # After a reload has changed the caller's token or rights, it must connect again.
        while _access_of(caller, desk) == access:
            store = desk.mirror.store
            # Just after a failover of Redis, the latest decisions may be only staged.
            if after > head and after > (await run_in_threadpool(store.last_seq) or 0):
                yield _REWOUND % (head + 1, after, head)
                after = head
            page = await run_in_threadpool(store.read_decisions, after) if after < head else []
            if page := [(seq, data) for seq, data in page if seq <= head]:
                if page[0][0] > after + 1:
                    yield _TRIMMED % (after + 1, page[0][0] - 1)
                after = page[-1][0]
                page = await run_in_threadpool(_shown, desk, caller, page) if caller.customer else page
                yield b"".join(_DECISION % entry for entry in page)
            else:
                if idle_polls % _POLLS_PER_KEEPALIVE == 0:
                    yield b": waiting\n\n"
                idle_polls += 1
                await asyncio.sleep(_POLL_S)
            head = desk.mirror.seq
    except OUTAGES:
        return  # The client resumes from its last id.


def _access_of(caller: Caller, desk: Desk) -> object:
    holders = desk.settings.http.token_holders
    return bool(holders), holders.get(caller.name or TOKEN_HOLDER)


def _shown(desk: Desk, caller: Caller, page: list[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
    decisions = desk.shown(caller, [Decision.model_validate_json(data) for _, data in page])
    return [(decision.seq, decision.to_json().encode()) for decision in decisions]
