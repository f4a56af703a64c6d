"""A small client: send an event or have it quoted, read the plan, or follow the decisions and passes."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, Any, Self, TypeVar

from relaysched.config.settings import load_settings
from relaysched.errors import Rejected, UserError
from relaysched.events.decisions import Decision
from relaysched.events.models import Event
from relaysched.events.parsing import validate_event
from relaysched.events.passes import Pass
from relaysched.events.plan import Plan
from relaysched.events.quotes import Quote
from relaysched.events.times import LAST_SECOND
from relaysched.store.connection import explained, leave_old_primary
from relaysched.store.embedded import EmbeddedServer, find_data_dir
from relaysched.store.following import follow_decisions, follow_passes
from relaysched.store.keys import Input
from relaysched.store.store import Store
from relaysched.store.submission import Outcome, await_records, outcome_of, stream_for, submit

if TYPE_CHECKING:
    from relaysched.scheduler.engine import Engine
    from relaysched.store.replica import Replica

__all__ = ["Client", "Decision", "Outcome", "Pass", "Plan", "Quote", "Rejected", "UserError"]

_Entry = TypeVar("_Entry")


class Client:
    """Without a URL it looks where the commands do: RELAYSCHED_REDIS, then the embedded server."""

    def __init__(self, url: str | None = None, network: str | None = None) -> None:
        settings = load_settings(flags={"daemon.redis": url, "daemon.network": network}).daemon
        self._url = settings.redis.get_secret_value() if settings.redis else EmbeddedServer(find_data_dir(settings)).url
        with explained(self._url):
            self._store = Store(self._url, settings.network)
        self._replica: Replica | None = None
        self._replica_lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._store.close()

    def send(self, event: Event | Mapping[str, Any], *, timeout_s: float = 10, urgent: bool | None = None) -> Outcome:
        """Raises `Rejected` for an unusable event, and `TimeoutError` if no daemon answers; it then stays queued.

        An event with an `id` can safely be sent again. An emergency takes the urgent stream by default.
        """
        checked = _checked(event)
        stream: Input = stream_for([checked]) if urgent is None else "urgent" if urgent else "events"
        with self._primary():
            return outcome_of(next(await_records(self._store, submit(self._store, [checked], stream), timeout_s)))

    def quote(self, event: Event | Mapping[str, Any]) -> Quote:
        """What the event would get now. It changes nothing and promises nothing. Raises `Rejected` as `send` would."""
        from relaysched.scheduler.quoting import quote

        checked = _checked(event)
        with self._engine() as engine:
            return quote(engine, checked)

    def plan(
        self,
        start: datetime | str | float | None = None,
        end: datetime | str | float | None = None,
        *,
        spacecraft: str | Iterable[str] = (),
        antenna: str | Iterable[str] = (),
        customer: str | Iterable[str] = (),
        status: str | Iterable[str] = (),
    ) -> Plan:
        """The tasks in memory that meet a time range and the filters. Raises `Rejected` for an unknown name."""
        from relaysched.views.selection import Selection, known_names, selected_plan, time_limit

        filters = (spacecraft, antenna, customer, status)
        selection = Selection(*([names] if isinstance(names, str) else list(names) for names in filters))
        first, last = time_limit("start", start, 0), time_limit("end", end, LAST_SECOND)
        with self._engine() as engine:
            selection.require_among(known_names(engine.board))
            return selected_plan(engine, selection, first, last)

    def decisions(self, after: int | None = None) -> Iterator[Decision]:
        """Every decision with a `seq` above `after`, for ever; by default, those from now on.

        Raises `UserError` if some are no longer in Redis, or if the network has gone back to before `after`.
        """
        with self._primary():
            return self._explaining(follow_decisions(self._store, after))

    def passes(self, after: int | None = None, *, antenna: str | Iterable[str] = ()) -> Iterator[Pass]:
        """Each set-up, start and end of a pass, on some antennas or all. `after` works as for `decisions`."""
        antennas = {antenna} if isinstance(antenna, str) else set(antenna)
        with self._primary():
            return self._explaining(follow_passes(self._store, after, antennas))

    @contextmanager
    def _primary(self) -> Iterator[None]:
        """There may have been a failover since the last call."""
        with explained(self._url):
            leave_old_primary(self._store.redis, in_a_hurry=True)
            yield

    @contextmanager
    def _engine(self) -> Iterator["Engine"]:
        """Imported and loaded at first use, so that a program that only sends pays for neither."""
        from relaysched.store.replica import Diverged, Replica

        with self._replica_lock, self._primary():
            # A replica that fails halfway through a batch must not be used again.
            replica, self._replica = self._replica or Replica.load(self._store), None
            try:
                replica.catch_up(self._store)
            except Diverged:
                replica = Replica.load(self._store)
            if replica.head is None:
                raise UserError("no daemon has served this network on this server")
            self._replica = replica
            with replica.engine.board.as_of(int(self._store.now(replica.head))):
                yield replica.engine

    def _explaining(self, entries: Iterator[_Entry]) -> Iterator[_Entry]:
        with explained(self._url):
            yield from entries


def _checked(event: Event | Mapping[str, Any]) -> Event:
    return validate_event(dict(event)) if isinstance(event, Mapping) else event
