"""Where a route gets the engine, as its caller may see it."""

from collections.abc import Iterator
from contextlib import contextmanager

from relaysched.config.settings import Settings
from relaysched.web.callers import Caller
from relaysched.web.mirror import Mirror
from relaysched.web.sight import Shown, Sight


class Desk:
    def __init__(self, mirror: Mirror, settings: Settings) -> None:
        self.mirror, self.settings = mirror, settings

    @contextmanager
    def sight(self, caller: Caller) -> Iterator[Sight]:
        """It includes every batch stored before the call."""
        with self.mirror.engine() as engine:
            yield Sight(engine, self.settings.http)

    def shown(self, caller: Caller, answer: Shown) -> Shown:
        """For an answer that was put together without the engine."""
        if caller.role != "customer":
            return answer
        with self.sight(caller) as sight:
            return sight.shown(answer)
