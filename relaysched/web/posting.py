"""The API's requests: post an event and get its decisions, or ask what it would get."""

import time
from collections import defaultdict
from typing import Any

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from relaysched.config.scheduling import Limits
from relaysched.errors import Rejected
from relaysched.events.models import Event
from relaysched.events.parsing import parse_event
from relaysched.events.why import Refused
from relaysched.scheduler.quoting import quote
from relaysched.store.keys import INPUTS
from relaysched.store.submission import Ticket, await_records, outcome_of, stream_for, submit
from relaysched.web.answers import Posted, Quoted
from relaysched.web.callers import FOR_CUSTOMERS, Asking, Caller, Forbidden
from relaysched.web.customers.limits import as_stored
from relaysched.web.customers.redaction import CustomerView
from relaysched.web.desk import Desk

ANSWER_WITHIN_S = 10
_LEAST_WAIT_S = 0.1
_WAITING_THREADS_PER_STREAM = 24
# The body is read by the same parser as a stream entry, so its schema is declared by hand.
_EVENT_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Event"}}},
    }
}


def posting_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")
    # Waiting for a leader takes no thread from other requests, and a backlog takes none from emergencies.
    waiting = {stream: CapacityLimiter(_WAITING_THREADS_PER_STREAM) for stream in INPUTS}
    # Quotes hold the engine, so each user's stand in a line of their own.
    quoting: defaultdict[str | None, CapacityLimiter] = defaultdict(lambda: CapacityLimiter(1))

    @router.post("/events", openapi_extra=_EVENT_BODY, response_model_exclude_defaults=True, tags=[FOR_CUSTOMERS])
    async def post_event(request: Request, caller: Asking) -> Posted:
        """Add an event and wait for its decisions. On 504 it is still queued; with an `id` it can be sent again."""
        if caller.role == "viewer":
            raise Forbidden("a viewer may only read and ask for quotes")
        event = await _event_of(request, caller, desk.settings.limits)
        ticket = await run_in_threadpool(_submit, desk, caller, event)
        if isinstance(ticket, Posted):
            return ticket
        deadline = time.monotonic() + ANSWER_WITHIN_S
        return await to_thread.run_sync(_outcome, desk, caller, ticket, deadline, limiter=waiting[ticket.stream])

    @router.post("/quote", openapi_extra=_EVENT_BODY, response_model_exclude_defaults=True, tags=[FOR_CUSTOMERS])
    async def post_quote(request: Request, caller: Asking) -> Quoted:
        """What an event would get now. It changes nothing and promises nothing."""
        event = await _event_of(request, caller, desk.settings.limits)
        return await to_thread.run_sync(_quote, desk, caller, event, limiter=quoting[caller.name])

    return router


async def _event_of(request: Request, caller: Caller, limits: Limits) -> Event:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limits.entry_bytes:
            raise HTTPException(413, f"limits.entry_bytes allows {limits.entry_bytes} bytes")
    event = await run_in_threadpool(parse_event, bytes(body), limits)
    return event.model_copy(update={"sent_by": caller.name})


def _submit(desk: Desk, caller: Caller, event: Event) -> Ticket | Posted:
    if caller.customer:
        with desk.view(caller) as view:
            assert isinstance(view, CustomerView)
            # What it did the first time may have put it beyond the customer's rights.
            if event.id and view.engine.memory.has_seen(view.ids_of_events.stored(event.id)):
                return Posted(event_id=event.id, repeat=True, decisions=())
            event = as_stored(event, view)
    return submit(desk.mirror.store, [event], stream_for([event]))


def _outcome(desk: Desk, caller: Caller, ticket: Ticket, deadline: float) -> Posted:
    try:
        record = next(await_records(desk.mirror.store, ticket, max(_LEAST_WAIT_S, deadline - time.monotonic())))
        outcome = outcome_of(record)
    except TimeoutError as error:
        fate = "send the event again with the same id" if caller.customer else str(error).partition("; ")[2]
        raise HTTPException(504, f"no whole answer came within {ANSWER_WITHIN_S} s; {fate}") from None
    except Rejected as rejection:
        why = record.rejection.why if record.rejection else ()
        raise desk.shown(caller, Refused(rejection.field, *why) if why else rejection) from None
    return desk.shown(caller, Posted(**outcome._asdict(), warnings=outcome.warnings, warned=record.warned))


def _quote(desk: Desk, caller: Caller, event: Event) -> Quoted:
    with desk.view(caller) as view:
        event = as_stored(event, view) if isinstance(view, CustomerView) else event
        try:
            whole = Quoted(**dict(quote(view.engine, event)))
        except Rejected as rejection:
            raise view.shown(rejection) from None
        part = view.shown(whole)
    unnamed = {
        "others_displaced": len(whole.displaces) - len(part.displaces),
        "others_moved": len(whole.moves) - len(part.moves),
    }
    return part.model_copy(update=unnamed)
