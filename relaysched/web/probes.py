"""Health, readiness and metrics. They have threads of their own, so that no load on the API can silence them."""

from typing import Literal

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, Field

from relaysched.web.desk import OUTAGES
from relaysched.web.mirror import UNAVAILABLE, Mirror

_THREADS_PER_PROBE = 4


class Readiness(BaseModel):
    ready: bool = Field(description="An event posted here would be answered.")
    role: Literal["leader", "standby"]
    alarms: list[str] = Field(description="Their kinds only, since a probe needs no token.")


def probe_routes(mirror: Mirror) -> APIRouter:
    router = APIRouter()
    for_readiness, for_metrics = CapacityLimiter(_THREADS_PER_PROBE), CapacityLimiter(_THREADS_PER_PROBE)

    @router.get("/healthz")
    async def healthz() -> JSONResponse:
        """200 while this daemon's main loop is turning, whether it leads, stands by or waits for Redis."""
        return JSONResponse({"alive": mirror.daemon_is_alive}, 200 if mirror.daemon_is_alive else 503)

    @router.get("/readyz")
    async def readyz() -> JSONResponse:
        """200 while an event posted here would be answered: Redis takes writes, and the leader has just written."""
        return await to_thread.run_sync(_readiness, mirror, limiter=for_readiness)

    @router.get("/metrics", response_class=Response)
    async def metrics() -> Response:
        """In Prometheus's text format."""
        return Response(await to_thread.run_sync(_metrics, mirror, limiter=for_metrics), media_type=CONTENT_TYPE_LATEST)

    return router


def _readiness(mirror: Mirror) -> JSONResponse:
    try:
        status = mirror.status_here()
    except OUTAGES:
        body = Readiness(ready=False, role="standby", alarms=sorted(set(mirror.own_alarm_kinds))).model_dump()
        return JSONResponse(body | {"detail": UNAVAILABLE}, 503, {"retry-after": "1"})
    role: Literal["leader", "standby"] = "leader" if status.leader == mirror.daemon else "standby"
    readiness = Readiness(ready=status.ready, role=role, alarms=status.alarm_kinds)
    return JSONResponse(readiness.model_dump(), 200 if readiness.ready else 503)


def _metrics(mirror: Mirror) -> bytes:
    try:
        status = mirror.status_here()
        with mirror.engine() as engine:
            mirror.metrics.measure(status, mirror.daemon, engine.board)
    except OUTAGES:
        mirror.metrics.measure_without_redis(mirror.own_alarm_kinds)
    return mirror.metrics.render()
