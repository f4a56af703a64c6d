"""What all routes share: the present settings, and the engine as a caller may see it."""

from collections.abc import Iterator
from contextlib import contextmanager

from relaysched.config.settings import Settings
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.replica import Diverged
from relaysched.web.caller_view import CallerView, Shown
from relaysched.web.callers import Caller
from relaysched.web.customers.redaction import CustomerView
from relaysched.web.mirror import Mirror, Unavailable

OUTAGES = (*REDIS_ERRORS, Unavailable, Diverged)


class Desk:
    def __init__(self, mirror: Mirror, settings: Settings) -> None:
        self.mirror, self.settings = mirror, settings

    @contextmanager
    def view(self, caller: Caller) -> Iterator[CallerView]:
        """It includes every batch stored before the call."""
        with self.mirror.engine() as engine:
            http = self.settings.http
            yield CustomerView(engine, http, caller.customer) if caller.customer else CallerView(engine, http)

    def shown(self, caller: Caller, answer: Shown) -> Shown:
        """For an answer that was put together without the engine."""
        if not caller.customer:
            return answer
        with self.view(caller) as view:
            return view.shown(answer)
