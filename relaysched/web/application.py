"""Assembles the HTTP application: the API, the probes and the console."""

from importlib.resources import files

from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from relaysched import __version__
from relaysched.errors import Rejected, UserError
from relaysched.events.parsing import EVENT
from relaysched.web.calendars import calendar_routes
from relaysched.web.callers import Forbidden, require_open_route
from relaysched.web.desk import OUTAGES, Desk
from relaysched.web.guard import Guard
from relaysched.web.mirror import UNAVAILABLE
from relaysched.web.plans import plan_routes
from relaysched.web.posting import posting_routes
from relaysched.web.probes import probe_routes
from relaysched.web.reading import network_routes, task_routes
from relaysched.web.steering import steering_routes
from relaysched.web.streaming import streaming_routes

_UNTOLD = "this server cannot answer that now; an operator can see why"


def create_app(desk: Desk) -> FastAPI:
    # FastAPI's documentation pages load scripts from the internet, so only the OpenAPI document is served.
    app = FastAPI(
        title="relaysched",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        dependencies=[Depends(require_open_route)],
    )
    app.add_middleware(Guard, settings=lambda: desk.settings.http)
    reading = network_routes, plan_routes, task_routes, calendar_routes, streaming_routes
    for routes in (*reading, posting_routes, steering_routes):
        app.include_router(routes(desk))
    app.include_router(probe_routes(desk.mirror))
    _add_console(app)
    app.add_exception_handler(Rejected, _refused)
    app.add_exception_handler(UserError, _needs_an_operator)
    for outage in OUTAGES:
        app.add_exception_handler(outage, _unavailable)
    event = EVENT.json_schema(ref_template="#/components/schemas/{model}")
    app.openapi()["components"]["schemas"] |= event.pop("$defs") | {"Event": event}
    return app


def _add_console(app: FastAPI) -> None:
    page = (files("relaysched.web") / "static" / "index.html").read_text("utf-8")
    app.add_api_route("/", lambda: HTMLResponse(page), include_in_schema=False)
    app.mount("/static", StaticFiles(packages=[("relaysched.web", "static")]))
    app.mount("/assets", StaticFiles(packages=[("relaysched.views", "assets")]))


def _refused(request: Request, error: Exception) -> Response:
    status = 403 if isinstance(error, Forbidden) else 422
    return JSONResponse({"detail": str(error), "field": getattr(error, "field", "")}, status)


def _needs_an_operator(request: Request, error: Exception) -> Response:
    """Such as a missing archive. The error may name folders and keys, so customers and probes are not told it."""
    caller = request.scope["user"]
    is_told = caller is not None and not caller.customer
    return JSONResponse({"detail": str(error) if is_told else _UNTOLD}, 503)


def _unavailable(request: Request, error: Exception) -> Response:
    return JSONResponse({"detail": UNAVAILABLE}, 503, {"retry-after": "1"})
