"""How a network stands, from a few cheap reads."""

from typing import Any, get_args

from pydantic import BaseModel, Field
from redis.exceptions import ResponseError

from relaysched.events.decisions import Status
from relaysched.events.times import Time
from relaysched.store.health import Delivery
from relaysched.store.journal import Head
from relaysched.store.keys import INPUTS
from relaysched.store.store import Damaged, Store

STATUSES = get_args(Status)
_TOTALS = ("events", "rejected", "lost", "proposals", "proposals_dropped", "deferred", "set_aside", "terms")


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
    ready: bool = Field(description="An event sent now would be answered.")
    alarms: list[str] = Field(description="Sentences for the operator.")
    alarm_kinds: list[str] = Field(description="The kind of each.")
    deferred: int = Field(description="Tasks that large events have left for further steps.")
    set_aside: int = Field(description="Entries and further steps that the daemon could not get through.")
    terms: int = Field(description="How often a daemon has begun to lead.")
    windows_until: Time | None = Field(default=None, description="How far the rolling release reaches.")
    skipped_objects: int | None = Field(default=None, description="Orbits that the rolling release cannot use.")
    redis_memory_share: float | None = Field(default=None, description="Of its maxmemory, if it has one.")
    webhooks: dict[str, Delivery] | None = Field(default=None, description="By name, if the leader has any.")


def status_of(store: Store, network: str) -> NetworkStatus:
    faults = store.damage()
    try:
        return _read(store, network, [("damaged", str(Damaged(faults)))] if faults else [])
    except (ResponseError, ValueError):
        if faults:
            raise Damaged(faults) from None
        raise


def _read(store: Store, network: str, damage: list[tuple[str, str]]) -> NetworkStatus:
    head, leader, reports = store.head(), store.leader(), store.health()
    totals = head.totals if head else {}
    running = store.check_in_ages()
    standbys = [name for name in running if name != leader]
    raised = (alarm for name in (leader, *standbys) if name in reports for alarm in reports[name].alarms)
    alarms = list(dict.fromkeys([*damage, *raised]))
    figures: dict[str, Any] = dict(reports[leader].figures) if leader in reports else {}
    kinds = [kind for kind, _ in alarms]
    is_full = (figures.get("redis_memory_share") or 0) >= 1
    report = reports.get(leader) if leader in running else None
    is_answering = report is not None and report.is_writing and all(kind != "stuck" for kind, _ in report.alarms)
    return NetworkStatus(
        network=network,
        leader=leader,
        standbys=standbys,
        now=int(max(head.now if head else 0, store.now(head))),
        speed=head.clock.speed if head else 1,
        seq=head.seq if head else 0,
        tasks={status: totals.get(status, 0) for status in STATUSES},
        backlog=_backlog(store, head),
        ready=is_answering and not (damage or is_full),
        alarms=[sentence for _, sentence in alarms],
        alarm_kinds=kinds,
        **figures | {name: totals.get(name, 0) for name in _TOTALS},
    )


def _backlog(store: Store, head: Head | None) -> dict[str, int]:
    backlog: dict[str, int] = {}
    for stream in INPUTS:
        position = head.positions[stream] if head else None
        census = store.census(stream, position.entry if position else "0-0")
        passed = (position.passed or 0) if position else 0
        backlog[stream] = max(0, census.added - passed) if census.unread is None else census.unread
    return backlog
