"""Finds the work that daemons keep dying or stalling on.

Work that is already waiting when a daemon begins to lead may be what killed the last leader. So it gets a strike in
Redis before it is tried, which is removed when it is done; with two strikes it is given up. Work that arrives later
needs no strike: if it kills this leader, the next one will find it waiting.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from relaysched.store.store import Command, Store

_MOST = 2
WHY = "the daemon died or stalled on it again and again"


class Strikes:
    def __init__(self, store: Store, write: Callable[[Command], None]) -> None:
        self._key, self._write = store.keys.strikes, write
        self._inherited = {work.decode(): int(count) for work, count in store.redis.hgetall(self._key).items()}

    def is_out(self, work: str) -> bool:
        return self._inherited.get(work, 0) >= _MOST

    @contextmanager
    def trying(self, work: str) -> Iterator[None]:
        """The block must not use Redis, or a lost connection would count against the work."""
        self._write(("HINCRBY", self._key, [work, 1]))
        yield
        self.clear(work)

    def clear(self, work: str) -> None:
        self._inherited.pop(work, None)
        self._write(("HDEL", self._key, [work]))
