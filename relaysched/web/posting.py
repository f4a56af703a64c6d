"""The API's requests: post an event and get its decisions, or ask what it would get."""

from typing import Any

from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from relaysched.config.scheduling import Limits
from relaysched.events.decisions import HOLDS_SERVICE, Decision
from relaysched.events.models import Event, TaskEvent
from relaysched.events.parsing import parse_event
from relaysched.store.submission import await_records, outcome_of, stream_for, submit
from relaysched.web.mirror import Mirror

_ANSWER_WITHIN_S = 10
# The body is read by the same parser as a stream entry, so its schema is declared by hand.
_EVENT_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Event"}}},
    }
}


class Posted(BaseModel):
    event_id: str
    repeat: bool = Field(description="The id was seen before, so nothing changed.")
    decisions: tuple[Decision, ...]


class Quote(BaseModel):
    fits: bool | None = Field(description="Whether the event's task would be scheduled; null if it has none.")
    displaces: list[str] = Field(description="Other tasks that would lose their service.")
    moves: list[str] = Field(description="Other tasks that would be served elsewhere or anew.")
    decisions: list[Decision]


def posting_routes(mirror: Mirror, limits: Limits) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.post("/events", openapi_extra=_EVENT_BODY, response_model_exclude_defaults=True)
    async def post_event(request: Request) -> Posted:
        """Add an event and wait for its decisions. On 504 it is still queued; with an `id` it can be sent again."""
        return await run_in_threadpool(_post, mirror, await _event_of(request, limits))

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


def _post(mirror: Mirror, event: Event) -> Posted:
    store = mirror.store
    try:
        record = next(await_records(store, submit(store, [event], stream_for([event])), _ANSWER_WITHIN_S))
    except TimeoutError as error:
        raise HTTPException(504, str(error)) from None
    return Posted(**outcome_of(record)._asdict())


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
