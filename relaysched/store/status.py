"""How a network stands, from a few cheap reads."""

import time

from pydantic import BaseModel

from relaysched.events.times import Time
from relaysched.store.journal import Head
from relaysched.store.keys import INPUTS
from relaysched.store.store import Store

STATUSES = ("waiting", "scheduled", "completed", "failed", "cancelled")


class NetworkStatus(BaseModel):
    network: str
    leader: str | None
    standbys: list[str]
    now: Time
    speed: float
    seq: int
    tasks: dict[str, int]
    events: int
    backlog: dict[str, int]
    rejected: int
    lost: int
    proposals: int
    proposals_dropped: int


def status_of(store: Store, network: str) -> NetworkStatus:
    head, leader = store.head(), store.leader()
    totals = head.totals if head else {}
    return NetworkStatus(
        network=network,
        leader=leader,
        standbys=[name for name in store.daemons(time.time()) if name != leader],
        now=int(max(head.now, head.clock.now()) if head else time.time()),
        speed=head.clock.speed if head else 1,
        seq=head.seq if head else 0,
        tasks={status: totals.get(status, 0) for status in STATUSES},
        backlog=_backlog(store, head),
        **{name: totals.get(name, 0) for name in ("events", "rejected", "lost", "proposals", "proposals_dropped")},
    )


def _backlog(store: Store, head: Head | None) -> dict[str, int]:
    backlog: dict[str, int] = {}
    for stream in INPUTS:
        position = head.positions[stream] if head else None
        census = store.census(stream, position.entry if position else "0-0")
        passed = (position.passed or 0) if position else 0
        backlog[stream] = max(0, census.added - passed) if census.unread is None else census.unread
    return backlog
