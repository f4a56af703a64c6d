"""Assembles the HTTP application: the API, the probes and the console."""

from importlib.resources import files

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST

from relaysched import __version__
from relaysched.config.settings import Settings
from relaysched.errors import Rejected
from relaysched.events.parsing import EVENT
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.replica import Diverged
from relaysched.web.guard import Guard
from relaysched.web.mirror import Mirror, Unavailable
from relaysched.web.posting import posting_routes
from relaysched.web.reading import reading_routes

_OUTAGES = (*REDIS_ERRORS, Unavailable, Diverged)


def create_app(mirror: Mirror, settings: Settings) -> FastAPI:
    # FastAPI's documentation pages load scripts from the internet, so only the OpenAPI document is served.
    app = FastAPI(title="relaysched", version=__version__, docs_url=None, redoc_url=None)
    app.add_middleware(Guard, http=settings.http)
    app.include_router(reading_routes(mirror))
    app.include_router(posting_routes(mirror, settings.limits))
    _add_probes(app, mirror)
    _add_console(app)
    app.add_exception_handler(Rejected, _unprocessable)
    for outage in _OUTAGES:
        app.add_exception_handler(outage, _unavailable)
    event = EVENT.json_schema(ref_template="#/components/schemas/{model}")
    app.openapi()["components"]["schemas"] |= event.pop("$defs") | {"Event": event}
    return app


def _add_probes(app: FastAPI, mirror: Mirror) -> None:
    @app.get("/healthz")
    async def healthz() -> JSONResponse:
        """200 while this daemon's main loop is turning, whether it leads, stands by or waits for Redis."""
        return JSONResponse({"alive": mirror.daemon_is_alive}, 200 if mirror.daemon_is_alive else 503)

    @app.get("/readyz")
    def readyz() -> JSONResponse:
        """200 while an event posted here would be answered: Redis is there and some daemon leads."""
        leader = mirror.store.leader()
        role = "leader" if leader == mirror.daemon else "standby"
        return JSONResponse({"ready": leader is not None, "role": role}, 200 if leader else 503)

    @app.get("/metrics", response_class=Response)
    def metrics() -> Response:
        """In Prometheus's text format."""
        try:
            status = mirror.status()
            with mirror.engine() as engine:
                mirror.metrics.measure(status, mirror.daemon, engine.board)
        except _OUTAGES:
            return Response(mirror.metrics.render(redis_up=False), media_type=CONTENT_TYPE_LATEST)
        return Response(mirror.metrics.render(redis_up=True), media_type=CONTENT_TYPE_LATEST)


def _add_console(app: FastAPI) -> None:
    page = (files("relaysched.web") / "static" / "index.html").read_text("utf-8")
    app.add_api_route("/", lambda: HTMLResponse(page), include_in_schema=False)
    app.mount("/static", StaticFiles(packages=[("relaysched.web", "static")]))
    app.mount("/assets", StaticFiles(packages=[("relaysched.views", "assets")]))


def _unprocessable(request: Request, error: Exception) -> Response:
    return JSONResponse({"detail": str(error), "field": getattr(error, "field", "")}, 422)


def _unavailable(request: Request, error: Exception) -> Response:
    return JSONResponse({"detail": "Redis cannot be reached, or the state is still loading"}, 503, {"retry-after": "1"})
