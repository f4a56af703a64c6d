"""Who is asking, and which routes are open to them."""

from secrets import compare_digest
from typing import Annotated, NamedTuple

from fastapi import Depends, Request

from relaysched.config.http import Http, Role, User, digest_of
from relaysched.errors import Rejected

# A route is closed to customers unless it has this tag.
FOR_CUSTOMERS = "open to customers"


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


class Callers:
    def __init__(self, http: Http) -> None:
        self._known = [
            (user.digest, Caller(name, user) if http.users else Caller()) for name, user in http.token_holders.items()
        ]

    @property
    def need_tokens(self) -> bool:
        return bool(self._known)

    def holder_of(self, token: bytes) -> Caller | None:
        """Compares digests, and all of them, so that its time tells nothing of any token or its length."""
        given = digest_of(token)
        matches = [caller for digest, caller in self._known if compare_digest(digest, given)]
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
