"""Health, readiness and metrics. They have threads of their own, so that no load on the API can silence them."""

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST

from relaysched.web.desk import OUTAGES
from relaysched.web.mirror import Mirror

_THREADS_PER_PROBE = 4


def probe_routes(mirror: Mirror) -> APIRouter:
    router = APIRouter()
    for_readiness, for_metrics = CapacityLimiter(_THREADS_PER_PROBE), CapacityLimiter(_THREADS_PER_PROBE)

    @router.get("/healthz")
    async def healthz() -> JSONResponse:
        """200 while this daemon's main loop is turning, whether it leads, stands by or waits for Redis."""
        return JSONResponse({"alive": mirror.daemon_is_alive}, 200 if mirror.daemon_is_alive else 503)

    @router.get("/readyz")
    async def readyz() -> JSONResponse:
        """200 while an event posted here would be answered: Redis is there and some daemon leads."""
        return await to_thread.run_sync(_readiness, mirror, limiter=for_readiness)

    @router.get("/metrics", response_class=Response)
    async def metrics() -> Response:
        """In Prometheus's text format."""
        return Response(await to_thread.run_sync(_metrics, mirror, limiter=for_metrics), media_type=CONTENT_TYPE_LATEST)

    return router


def _readiness(mirror: Mirror) -> JSONResponse:
    readiness = mirror.readiness()
    return JSONResponse(readiness.model_dump(), 200 if readiness.ready else 503)


def _metrics(mirror: Mirror) -> bytes:
    try:
        status = mirror.status()
        with mirror.engine() as engine:
            mirror.metrics.measure(status, mirror.daemon, engine.board)
    except OUTAGES:
        return mirror.metrics.render(redis_up=False)
    return mirror.metrics.render(redis_up=True)
