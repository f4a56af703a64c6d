"""Decides who may ask. With tokens, the token does. Without, only this machine's own pages and programs."""

import math
import time
from collections.abc import Callable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from relaysched.config.http import Http, is_loopback
from relaysched.web.callers import CALENDARS, PLAN_AS_CALENDAR, Caller, Callers
from relaysched.web.throttle import Throttle

_PUBLIC_PATHS = ("/", "/healthz", "/readyz")
_PUBLIC_FOLDERS = ("/static/", "/assets/")
_RESPONSE_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "x-content-type-options": "nosniff",
    "cache-control": "no-cache",
}


class Guard:
    """Leaves the `Caller` in the scope as `user`, or None on a public path."""

    def __init__(self, app: ASGIApp, settings: Callable[[], Http]) -> None:
        self._app, self._settings = app, settings
        self._throttles: dict[str | None, Throttle] = {}
        self._take(settings())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_hardened(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_RESPONSE_HEADERS)
            await send(message)

        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if (http := self._settings()) is not self._http:
            self._take(http)
        if scope["method"] == "HEAD":
            # Every GET route then answers it. The server keeps the original scope, and so leaves out the body.
            scope = {**scope, "method": "GET", "is_head": True}
        headers = Headers(scope=scope)
        is_public = scope["path"] in _PUBLIC_PATHS or scope["path"].startswith(_PUBLIC_FOLDERS)
        if is_calendar := scope["path"].startswith(CALENDARS):
            # A calendar program cannot send a token, so a secret address stands for its user, on this one route.
            caller = self._callers.owner_of_calendar(scope["path"])
            scope = {**scope, "path": PLAN_AS_CALENDAR}
        else:
            caller = None if is_public else self._caller(headers)
        scope["user"] = caller
        if caller is None and is_calendar:
            app: ASGIApp = _refusal(404, "there is no such calendar; its address changes with the user's token")
        elif caller is None and not is_public:
            app = _refusal(401, "send the token as: Authorization: Bearer TOKEN", {"www-authenticate": "Bearer"})
        else:
            app = self._foreign(scope["method"], headers) or self._app
        if caller is None or (throttle := self._throttles.get(caller.name)) is None:
            return await app(scope, receive, send_hardened)
        if wait_s := math.ceil(throttle.admit(time.monotonic())):
            app = _refusal(429, f"too many requests; try again in {wait_s} s", {"retry-after": str(wait_s)})
        with throttle.open_request():
            return await app(scope, receive, send_hardened)

    def _take(self, http: Http) -> None:
        """A user whose rate stays keeps its throttle, which counts its open requests."""
        self._http, self._callers, old = http, Callers(http), self._throttles
        self._throttles = {}
        for name, user in http.users.items():
            limits = user.requests_per_s or http.requests_per_s, http.burst
            self._throttles[name] = old[name] if name in old and old[name].limits == limits else Throttle(*limits)

    def _caller(self, headers: Headers) -> Caller | None:
        if not self._callers.need_tokens:
            return Caller()
        scheme, _, token = headers.get("authorization", "").partition(" ")
        return self._callers.holder_of(token.encode("latin-1")) if scheme.lower() == "bearer" else None

    def _foreign(self, method: str, headers: Headers) -> JSONResponse | None:
        """Refuses what another site's page could have sent."""
        host, is_open = headers.get("host", ""), not self._callers.need_tokens
        if is_open and not _names_loopback(host):
            # Another site can point its own name at this machine, and would then count as the same origin.
            return _refusal(403, "without http.token the server answers only to a loopback name such as 127.0.0.1")
        if method == "GET":
            return None
        if is_open and headers.get("origin", f"http://{host}").partition("://")[2] != host:
            return _refusal(403, "another site's page may not post here")
        if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
            return _refusal(415, "send the event with Content-Type: application/json")
        return None


def _refusal(status: int, reason: str, headers: dict[str, str] | None = None) -> JSONResponse:
    return JSONResponse({"detail": reason}, status, headers)


def _names_loopback(host: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False
