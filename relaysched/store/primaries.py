"""Finds the server that holds a network now: by asking Sentinel, or by its slot in a cluster.

All of a network's keys share a slot. So a cluster needs one plain connection, and its other nodes may be down.
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, ClassVar, NamedTuple

import redis
from redis.crc import key_slot
from redis.exceptions import RedisError

Address = tuple[str, int]
# A sentinel that does not answer is not asked again for this long.
_LEFT_ALONE_S = 10


class View(NamedTuple):
    """What one sentinel says. Each promotion raises the epoch."""

    primary: Address
    epoch: int
    is_failing_over: bool


def is_settled_on(primary: Address, views: list[View]) -> bool:
    """Whether the best informed sentinels name this primary, and none of them is replacing it.

    The sentinel that runs a failover raises its epoch at the promotion, but names the old primary until the end.
    """
    newest = max(view.epoch for view in views)
    naming_it = [view for view in views if view.epoch == newest and view.primary == primary]
    return bool(naming_it) and not any(view.is_failing_over for view in naming_it)


class Sentinels(redis.Sentinel):
    def __init__(self, hosts: list[Address], options: dict[str, Any]) -> None:
        super().__init__(hosts, sentinel_kwargs=options)
        self.sentinels: list[Any]
        self._silent_until: dict[int, float] = {}

    def are_replacing(self, service: str, primary: Address, *, in_a_hurry: bool) -> bool:
        """A planned failover leaves the old primary writable for seconds, and at first only one sentinel knows.

        A caller that is `in_a_hurry` leaves it to others to find out whether a silent sentinel is back.
        """
        views = dict(self._views(service, in_a_hurry))
        if not views:
            return False
        # The next connection asks the first sentinel, which should be the best informed.
        best = max(views, key=lambda sentinel: (views[sentinel].epoch, not views[sentinel].is_failing_over))
        self.sentinels = sorted(self.sentinels, key=lambda sentinel: sentinel is not best)
        return not is_settled_on(primary, list(views.values()))

    def _views(self, service: str, in_a_hurry: bool) -> Iterator[tuple[Any, View]]:
        for sentinel in self.sentinels:
            silent_until = self._silent_until.get(id(sentinel))
            if silent_until and (in_a_hurry or time.monotonic() < silent_until):
                continue
            try:
                state = sentinel.sentinel_masters().get(service)
            except RedisError:
                self._silent_until[id(sentinel)] = time.monotonic() + _LEFT_ALONE_S
                continue
            self._silent_until.pop(id(sentinel), None)
            if state:
                is_failing_over = "failover_in_progress" in state["flags"]
                yield sentinel, View((state["ip"], state["port"]), state["config-epoch"], is_failing_over)


class Cluster:
    """Stands in for the sentinels in redis-py's pool, which asks it at each new connection."""

    # By the nodes that a URL names. A process that has seen the cluster finds it again without them.
    known: ClassVar[dict[tuple[Address, ...], list[Address]]] = {}

    def __init__(self, seeds: list[Address], options: dict[str, Any]) -> None:
        self._seeds, self._options = tuple(seeds), options

    def discover_master(self, key: str) -> Address:
        slot, fault = key_slot(key.encode()), None
        for host, port in dict.fromkeys([*self.known.get(self._seeds, ()), *self._seeds]):
            try:
                with redis.Redis(host, port, **self._options) as node:
                    ranges = node.execute_command("CLUSTER", "SLOTS")
            except RedisError as error:
                fault = fault or error
                continue
            nodes = [(range_[:2], [((n[0] or b"").decode() or host, n[1]) for n in range_[2:]]) for range_ in ranges]
            with suppress(StopIteration):
                holders = next(group for (first, last), group in nodes if first <= slot <= last)
                self.known[self._seeds] = [(host, port), *holders, *(one for _, group in nodes for one in group)]
                return holders[0]
        raise fault or redis.ConnectionError(f"no node of the cluster serves slot {slot}")
