"""Decides who may ask. With a token, the token does. Without, only this machine's own pages and programs."""

from secrets import compare_digest
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from relaysched.config.http import Http, is_loopback

_PUBLIC_PATHS = ("/", "/healthz", "/readyz")
_PUBLIC_FOLDERS = ("/static/", "/assets/")
_RESPONSE_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "x-content-type-options": "nosniff",
    "cache-control": "no-cache",
}


class Guard:
    def __init__(self, app: ASGIApp, http: Http) -> None:
        self._app = app
        self._token = http.token.get_secret_value().encode() if http.token else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_hardened(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_RESPONSE_HEADERS)
            await send(message)

        app = self._app
        if scope["type"] == "http" and (refusal := self._refusal(scope["method"], scope["path"], Headers(scope=scope))):
            status, reason = refusal
            app = JSONResponse({"detail": reason}, status, {"www-authenticate": "Bearer"} if status == 401 else None)
        await app(scope, receive, send_hardened)

    def _refusal(self, method: str, path: str, headers: Headers) -> tuple[int, str] | None:
        host = headers.get("host", "")
        if self._token is None and not _names_loopback(host):
            # Another site can point its own name at this machine, and would then count as the same origin.
            return 403, "without http.token the server answers only to a loopback name such as 127.0.0.1"
        is_public = path in _PUBLIC_PATHS or path.startswith(_PUBLIC_FOLDERS)
        scheme, _, given = headers.get("authorization", "").partition(" ")
        if (
            self._token
            and not is_public
            and not (scheme.lower() == "bearer" and compare_digest(given.encode("latin-1"), self._token))
        ):
            return 401, "send the token as: Authorization: Bearer TOKEN"
        if method in ("GET", "HEAD"):
            return None
        if self._token is None and headers.get("origin", f"http://{host}").partition("://")[2] != host:
            return 403, "another site's page may not post here"
        if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
            return 415, "send the event with Content-Type: application/json"
        return None


def _names_loopback(host: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False
