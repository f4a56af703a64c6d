"""A small client: send an event and wait for its outcome, or follow the decisions."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from relaysched.config.settings import load_settings
from relaysched.errors import Rejected, UserError
from relaysched.events.decisions import Decision
from relaysched.events.models import Event
from relaysched.events.parsing import validate_event
from relaysched.store.connection import explained
from relaysched.store.embedded import EmbeddedServer, find_data_dir
from relaysched.store.keys import Input
from relaysched.store.store import Store
from relaysched.store.submission import Outcome, await_records, outcome_of, stream_for, submit

__all__ = ["Client", "Decision", "Outcome", "Rejected", "UserError"]

_WAIT_MS = 500


class Client:
    """Without a URL it looks where the commands do: RELAYSCHED_REDIS, then the embedded server."""

    def __init__(self, url: str | None = None, network: str | None = None) -> None:
        settings = load_settings(flags={"daemon.redis": url, "daemon.network": network}).daemon
        self._url = settings.redis.get_secret_value() if settings.redis else EmbeddedServer(find_data_dir(settings)).url
        with explained(self._url):
            self._store = Store(self._url, settings.network)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._store.__exit__()

    def send(self, event: Event | Mapping[str, Any], *, timeout_s: float = 10, urgent: bool | None = None) -> Outcome:
        """Raises `Rejected` for an unusable event, and `TimeoutError` if no daemon answers; it then stays queued.

        An event with an `id` can safely be sent again. An emergency takes the urgent stream by default.
        """
        checked = validate_event(dict(event)) if isinstance(event, Mapping) else event
        stream: Input = stream_for([checked]) if urgent is None else "urgent" if urgent else "events"
        with explained(self._url):
            return outcome_of(next(await_records(self._store, submit(self._store, [checked], stream), timeout_s)))

    def decisions(self, after: int | None = None) -> Iterator[Decision]:
        """Every decision with a `seq` above `after`, for ever; by default, those from now on."""
        with explained(self._url):
            head = self._store.head()
        return self._follow((head.seq if head else 0) if after is None else after)

    def _follow(self, after: int) -> Iterator[Decision]:
        while True:
            with explained(self._url):
                page = self._store.read_decisions(after, _WAIT_MS)
            for seq, data in page:
                if seq != after + 1:
                    raise UserError(f"decisions {after + 1} to {seq - 1} are no longer in Redis; export has them")
                after = seq
                yield Decision.model_validate_json(data)
