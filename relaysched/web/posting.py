"""The API's requests: post an event and get its decisions, or ask what it would get."""

import time
from typing import Any

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from relaysched.config.scheduling import Limits
from relaysched.events.decisions import HOLDS_SERVICE
from relaysched.events.models import Event, TaskEvent
from relaysched.events.parsing import parse_event
from relaysched.store.keys import INPUTS
from relaysched.store.store import Store
from relaysched.store.submission import Ticket, await_records, outcome_of, stream_for, submit
from relaysched.web.answers import Posted, Quote
from relaysched.web.callers import Asking, Forbidden
from relaysched.web.mirror import Mirror

_ANSWER_WITHIN_S = 10
_LEAST_WAIT_S = 0.1
_WAITING_THREADS_PER_STREAM = 24
# The body is read by the same parser as a stream entry, so its schema is declared by hand.
_EVENT_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Event"}}},
    }
}


def posting_routes(mirror: Mirror, limits: Limits) -> APIRouter:
    router = APIRouter(prefix="/api")
    # Waiting for a leader takes no thread from other requests, and a backlog takes none from emergencies.
    waiting = {stream: CapacityLimiter(_WAITING_THREADS_PER_STREAM) for stream in INPUTS}

    @router.post("/events", openapi_extra=_EVENT_BODY, response_model_exclude_defaults=True)
    async def post_event(request: Request, caller: Asking) -> Posted:
        """Add an event and wait for its decisions. On 504 it is still queued; with an `id` it can be sent again."""
        if caller.role == "viewer":
            raise Forbidden("a viewer may only read and ask for quotes")
        event = (await _event_of(request, limits)).model_copy(update={"sent_by": caller.name})
        store = mirror.store
        ticket = await run_in_threadpool(submit, store, [event], stream_for([event]))
        deadline = time.monotonic() + _ANSWER_WITHIN_S
        return await to_thread.run_sync(_outcome, store, ticket, deadline, limiter=waiting[ticket.stream])

    @router.post("/quote", openapi_extra=_EVENT_BODY, response_model_exclude_defaults=True)
    async def quote(request: Request) -> Quote:
        """What an event would get now. It changes nothing and promises nothing."""
        return await run_in_threadpool(_quote, mirror, await _event_of(request, limits))

    return router


async def _event_of(request: Request, limits: Limits) -> Event:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limits.entry_bytes:
            raise HTTPException(413, f"limits.entry_bytes allows {limits.entry_bytes} bytes")
    return await run_in_threadpool(parse_event, bytes(body), limits)


def _outcome(store: Store, ticket: Ticket, deadline: float) -> Posted:
    try:
        record = next(await_records(store, ticket, max(_LEAST_WAIT_S, deadline - time.monotonic())))
    except TimeoutError:
        raise HTTPException(504, f"no daemon answered within {_ANSWER_WITHIN_S} s; the event stays queued") from None
    return Posted(**outcome_of(record)._asdict(), warnings=record.warnings)


def _quote(mirror: Mirror, event: Event) -> Quote:
    own = event.task.id if isinstance(event, TaskEvent) else None
    with mirror.engine() as engine:
        decisions = engine.quote(event.model_copy(update={"id": event.id or "quote"})).decisions
        standing = engine.board.tasks.get(own or "")
        holds = {
            decision.task_id: decision.status in HOLDS_SERVICE
            for decision in decisions
            if decision.reason != "cancelled"
        }
        fits = None if own is None else holds.pop(own, standing is not None and standing.satisfied)
    displaces = [task_id for task_id, held in holds.items() if not held]
    return Quote(
        fits=fits,
        displaces=displaces,
        moves=[task_id for task_id in holds if holds[task_id]],
        decisions=list(decisions),
    )
