"""Prometheus metrics. They come from the journal, so a standby reports the same as the leader."""

from collections.abc import Iterable
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest

from relaysched.events.decisions import Piece
from relaysched.events.why.standing import Preempted
from relaysched.scheduler.queries import antenna_names, booked_share
from relaysched.scheduler.state.board import Board
from relaysched.store.health import Alarm, Delivery
from relaysched.store.journal import Batch, Head, Record
from relaysched.store.keys import entry_order
from relaysched.store.status import NetworkStatus

_LATENCY_BUCKETS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1, 5, 30)
_UTILISATION_AHEAD_S = 6 * 3600


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        latency = "From an entry's arrival in Redis to the write of its decisions."
        self._latency = Histogram(
            "relaysched_latency_seconds", latency, ["stream"], buckets=_LATENCY_BUCKETS, registry=self._registry
        )
        self._events = self._counter("events", "Entries read, by type or as rejected or repeat.", "type")
        self._decisions = self._counter("decisions", "Decisions made.", "reason")
        self._preemptions = self._counter("preemptions", "Tasks displaced or cut by an emergency.")
        self._gain = self._counter("optimizer_gain_tasks", "Tasks that the optimizer added to the plan, net.")
        self._gain_seconds = self._counter("optimizer_gain_seconds", "Service that the optimizer added to the plan.")
        self._lag = self._gauge("lag_entries", "Entries not yet handled.", "stream")
        self._lost = self._gauge("lost_entries", "Entries lost unread. A loss of unknown size counts as one.")
        self._tasks = self._gauge("tasks", "Open tasks now, and final tasks since the network began.", "status")
        self._utilisation = self._gauge("utilisation_ratio", "The booked share of the next six hours.", "antenna")
        self._leader = self._gauge("leader", "1 if this daemon leads.")
        self._has_leader = self._gauge("has_leader", "1 if any daemon leads.")
        self._up = self._gauge("redis_up", "1 if Redis answers.")
        self._ready = self._gauge("ready", "1 if an event sent now would be answered.")
        self._alarm = self._gauge("alarm", "1 while `status` shows an alarm of this kind.", "kind")
        self._standbys = self._gauge("standbys", "Daemons that stand by.")
        self._terms = self._gauge("terms", "How often a daemon has begun to lead.")
        self._deferred = self._gauge("deferred_tasks", "Tasks that large events have left for further steps.")
        self._set_aside = self._gauge("set_aside_entries", "Entries that the daemon could not get through.")
        self._windows_ahead = self._gauge("windows_ahead_seconds", "How far the rolling release reaches; else NaN.")
        self._skipped = self._gauge("skipped_objects", "Orbits that the rolling release cannot use.")
        self._memory = self._gauge("redis_memory_ratio", "The used share of maxmemory; 0 without one.")
        self._webhook_waiting = self._gauge("webhook_waiting_messages", "Not yet delivered.", "webhook")
        self._webhook_behind = self._gauge("webhook_behind_seconds", "How long the oldest has waited.", "webhook")
        self._webhook_failing = self._gauge("webhook_failing", "1 if the latest attempt failed.", "webhook")
        # A total that began at 0 would seem to rise when it is first read.
        for total in (self._lost, self._set_aside, self._terms):
            total.set(float("nan"))

    def count(self, batch: Batch, board: Board) -> None:
        """`board` is as it was before the batch."""
        for record in batch.records:
            self._count_record(record, batch.head)
        self._preemptions.inc(_preemptions_in(batch, board))

    def measure(self, status: NetworkStatus, daemon: str, board: Board) -> None:
        self._up.set(1)
        self._leader.set(status.leader == daemon)
        self._has_leader.set(status.leader is not None)
        self._lost.set(status.lost)
        self._ready.set(status.ready)
        self._standbys.set(len(status.standbys))
        self._terms.set(status.terms)
        self._deferred.set(status.deferred)
        self._set_aside.set(status.set_aside)
        self._windows_ahead.set(status.windows_until - status.now if status.windows_until else float("nan"))
        self._skipped.set(status.skipped_objects or 0)
        self._memory.set(status.redis_memory_share or 0)
        self._show_alarms(status.alarm_kinds)
        for gauge, values in ((self._lag, status.backlog), (self._tasks, status.tasks)):
            for label, value in values.items():
                gauge.labels(label).set(value)
        self._show_webhooks(status.webhooks or {})
        start, end = board.now, board.now + _UTILISATION_AHEAD_S
        self._utilisation.clear()
        for antenna in antenna_names(board):
            self._utilisation.labels(antenna).set(booked_share(board, antenna, start, end))

    def measure_without_redis(self, own_alarm_kinds: list[str]) -> None:
        for gauge in (self._up, self._leader, self._ready):
            gauge.set(0)
        self._show_alarms(own_alarm_kinds)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def _count_record(self, record: Record, head: Head) -> None:
        if record.entry and record.stream:
            kind = record.event.type if record.event else "rejected" if record.rejection else "repeat"
            self._events.labels(kind).inc()
            self._latency.labels(record.stream).observe(max(0, head.written_at - entry_order(record.entry)[0] / 1000))
        for decision in record.decisions:
            self._decisions.labels(decision.reason).inc()
        if record.proposal:
            changes = record.proposal.changes
            self._gain.inc(max(0, sum(bool(change.after) - bool(change.before) for change in changes)))
            self._gain_seconds.inc(max(0, sum(_seconds(change.after) - _seconds(change.before) for change in changes)))

    def _show_alarms(self, raised: list[str]) -> None:
        for kind in get_args(Alarm):
            self._alarm.labels(kind).set(kind in raised)

    def _show_webhooks(self, deliveries: dict[str, Delivery]) -> None:
        for gauge in (self._webhook_waiting, self._webhook_behind, self._webhook_failing):
            gauge.clear()
        for name, delivery in deliveries.items():
            self._webhook_waiting.labels(name).set(delivery.waiting)
            self._webhook_behind.labels(name).set(delivery.behind_s)
            self._webhook_failing.labels(name).set(delivery.failure is not None)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"relaysched_{name}", meaning, labels, registry=self._registry)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"relaysched_{name}", meaning, labels, registry=self._registry)


def _preemptions_in(batch: Batch, board: Board) -> int:
    """While a displaced task waits, each of its decisions names the emergency again. Only the first counts."""
    count, latest = 0, dict[str, tuple[str, ...]]()
    for decision in (decision for record in batch.records for decision in record.decisions):
        task = board.tasks.get(decision.task_id)
        before = latest.get(decision.task_id, task.displaced_by if task else ())
        if decision.displaced_by != before and any(isinstance(why, Preempted) for why in decision.why):
            count += 1
        latest[decision.task_id] = decision.displaced_by
    return count


def _seconds(pieces: Iterable[Piece]) -> int:
    return sum(piece.end - piece.start for piece in pieces)
