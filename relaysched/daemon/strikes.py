"""Finds the work that daemons keep dying or stalling on.

Work that a term inherits may be what ended the last one. It gets a strike in Redis before it is tried, and loses
it afterwards. Work that arrives later costs nothing: if it is fatal, the next term inherits it.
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
        """Nothing within may use Redis, whose faults are not the work's."""
        self._write(("HINCRBY", self._key, [work, 1]))
        yield
        self.clear(work)

    def clear(self, work: str) -> None:
        self._inherited.pop(work, None)
        self._write(("HDEL", self._key, [work]))
