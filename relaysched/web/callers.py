"""Who is asking, and which routes are open to them."""

import hmac
from secrets import compare_digest
from typing import Annotated, NamedTuple

from fastapi import Depends, Request

from relaysched.config.http import Http, Role, User, digest_of
from relaysched.errors import Rejected

# A route is closed to customers unless it has this tag.
FOR_CUSTOMERS = "open to customers"
CALENDARS, PLAN_AS_CALENDAR = "/calendars/", "/api/plan.ics"


class Forbidden(Rejected):
    """A request beyond its caller's rights."""


class Caller(NamedTuple):
    """Without `[http.users]` everyone is an operator and has no name."""

    name: str | None = None
    user: User | None = None

    @property
    def role(self) -> Role:
        return self.user.role if self.user else "operator"

    @property
    def customer(self) -> str | None:
        return self.name if self.role == "customer" else None


def calendar_path(user: User) -> str:
    """The same on every daemon. It changes with the user's token, and cannot be used in its place."""
    return f"{CALENDARS}{hmac.digest(user.digest, b'relaysched calendar', 'sha256').hex()[:40]}.ics"


class Callers:
    def __init__(self, http: Http) -> None:
        holders = [(user, Caller(name, user) if http.users else Caller()) for name, user in http.token_holders.items()]
        self._by_token = [(user.digest, caller) for user, caller in holders]
        self._by_calendar = [(digest_of(calendar_path(user).encode()), caller) for user, caller in holders]

    @property
    def need_tokens(self) -> bool:
        return bool(self._by_token)

    def holder_of(self, token: bytes) -> Caller | None:
        return _matching(token, self._by_token)

    def owner_of_calendar(self, path: str) -> Caller | None:
        return _matching(path.encode(errors="replace"), self._by_calendar)


def _matching(secret: bytes, known: list[tuple[bytes, Caller]]) -> Caller | None:
    """Compares digests, and all of them, so that its time tells nothing of any secret or its length."""
    given = digest_of(secret)
    matches = [caller for digest, caller in known if compare_digest(digest, given)]
    return matches[0] if matches else None


async def _caller(request: Request) -> Caller:
    caller: Caller = request.scope["user"]
    return caller


Asking = Annotated[Caller, Depends(_caller)]


async def require_open_route(request: Request) -> None:
    """Every route depends on this."""
    caller = request.scope["user"]
    if caller and caller.customer and FOR_CUSTOMERS not in request.scope["route"].tags:
        raise Forbidden("this is for operators and viewers")
