"""The periodic work. A job leaves chores for the writer and never touches the engine."""

import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import structlog
from redis.exceptions import ResponseError

from relaysched.config.settings import Settings
from relaysched.daemon.alarms import Alarms
from relaysched.daemon.antenna_watch import watch_antennas
from relaysched.daemon.live_settings import LiveSettings
from relaysched.daemon.optimizer import Optimizer
from relaysched.daemon.term import Term
from relaysched.daemon.timetable import Period, Timetable
from relaysched.daemon.upkeep import Upkeep
from relaysched.errors import UserError
from relaysched.store.connection import REDIS_ERRORS, is_from_former_primary, is_outage
from relaysched.store.health import Alarm, Condition, Figures
from relaysched.store.server_checks import vitals_of
from relaysched.store.store import Damaged, LeaseLost

if TYPE_CHECKING:
    from relaysched.daemon.rolling import RollingRelease

log = structlog.get_logger()
_TICK_S = 0.25
_CALM_AFTER_S = 0.2
_RENEWALS_PER_LEASE = 5
_FILLING_UP_FROM = 0.8
_FILLING_UP = (
    f"Redis has used over {_FILLING_UP_FROM:.0%} of its maxmemory. History is archived and trimmed early; "
    "when it is full, events are refused"
)
_CLOCK_BEHIND = "the leader's clock has stepped back; the schedule's time holds until it catches up"


class Jobs:
    def __init__(self, settings: LiveSettings, url: str, speed: float, alarms: Alarms) -> None:
        self.term: Term | None = None
        # Each is called before a term's first batch.
        self.term_listeners: list[Callable[[Term], None]] = []
        self._settings, self._alarms = settings, alarms
        self._timetable, self._upkeep = Timetable(), Upkeep(settings.daemon)
        self._optimizer = Optimizer(url, settings.daemon.network, settings.daemon.log_level, alarms)
        self._leaders_jobs: list[str] = []
        self._faults: dict[str, str] = {}
        self._rolling: tuple[Settings, RollingRelease] | None = None
        daemon = settings.daemon
        self._as_leader("lease", daemon.lease_s / _RENEWALS_PER_LEASE, Term.keep_lease)
        self._as_leader("time stamp", 0.5, self._stamp_time)
        self._as_leader("tick", _TICK_S / speed, self._tick, "clock")
        self._as_leader("audit", 1, self._audit)
        self._as_leader("antennas", 1, watch_antennas, "antenna")
        self._as_leader("vitals", 0.5, self._take_vitals, "memory")
        self._as_leader("snapshot", min(1, daemon.snapshot_every_s), self._upkeep.snapshot)
        self._as_leader("archive", min(1, daemon.archive_every_s), self._upkeep.archive, "archive")
        self._as_leader("optimizer", lambda: settings.current.optimizer.every_s / speed, self._optimize)
        self._as_leader("windows", lambda: settings.current.orbits.check_every_s / speed, self._release, "windows")
        settings.listeners.append(partial(self._timetable.run_now, "windows"))

    def every(self, name: str, period: Period, work: Callable[[], object], kind: Alarm = "job") -> None:
        """A `Condition` that the work returns is published, and so is its failure, as alarms of this kind."""
        self._timetable.every(name, period, partial(self._run, name, work, kind))

    def start(self) -> None:
        self._timetable.start()

    def begin(self, term: Term) -> None:
        for listener in self.term_listeners:
            listener(term)
        self.term = term
        self._timetable.run_now("windows")

    def end(self) -> None:
        """Withdraws the alarms of the leader's jobs. The next leader raises those that still hold."""
        if term := self.term:
            self.term, term.is_over = None, True
        for name in self._leaders_jobs:
            self._alarms.withdraw(name)
            self._alarms.withdraw(f"{name} failed")

    def stop(self) -> None:
        self.end()
        self._optimizer.stop()
        self._timetable.stop()

    def _as_leader(self, name: str, period: Period, work: Callable[[Term], object], kind: Alarm = "job") -> None:
        def in_term() -> object:
            found = (term := self.term) and work(term)
            return found if term is self.term else None

        self._leaders_jobs.append(name)
        self.every(name, period, in_term, kind)

    def _run(self, name: str, work: Callable[[], object], kind: Alarm) -> None:
        try:
            if isinstance(found := work(), Condition):
                self._alarms.state(name, kind, found)
        except Exception as error:
            # The main loop runs into these errors too, and logs them.
            if not (isinstance(error, LeaseLost) or is_outage(error) or is_from_former_primary(error)):
                self._report(name, kind, error)
        else:
            self._faults.pop(name, None)
            self._alarms.state(f"{name} failed", kind, Condition())

    def _report(self, name: str, kind: Alarm, error: Exception) -> None:
        if self._faults.get(name) != str(error):
            trace = {} if isinstance(error, (*REDIS_ERRORS, UserError, OSError)) else {"exc_info": error}
            log.error("a job failed and will be tried again", job=name, error=str(error), **trace)
        self._faults[name] = str(error)
        self._alarms.state(f"{name} failed", kind, Condition(alarms=(f"the {name} job fails: {error}",)))

    def _tick(self, term: Term) -> Condition:
        term.chores.put(term.writer.tick)
        return Condition(alarms=(_CLOCK_BEHIND,) if term.writer.clock_is_behind else ())

    def _stamp_time(self, term: Term) -> None:
        try:
            term.stamp_time()
        except ResponseError as refusal:
            # An idle leader would otherwise stay on a server that has become a replica.
            term.end_with(refusal)

    def _release(self, term: Term) -> Condition:
        settings = self._settings.current
        if not settings.orbits.users:
            return Condition()
        if self._rolling is None or self._rolling[0] is not settings:
            # Imported late, since the libraries for orbits are slow to load.
            from relaysched.daemon.rolling import RollingRelease

            self._rolling = settings, RollingRelease(settings)
        return self._rolling[1].run(term.store, term.name, int(term.clock.now()))

    def _audit(self, term: Term) -> None:
        if faults := term.store.damage():
            term.end_with(Damaged(faults))
        else:
            term.chores.put(term.intake.audit)

    def _take_vitals(self, term: Term) -> Condition:
        replicas, share = vitals_of(term.store)
        term.replication.notice(replicas)
        self._upkeep.is_redis_filling_up = is_filling_up = (share or 0) >= _FILLING_UP_FROM
        return Condition(alarms=(_FILLING_UP,) if is_filling_up else (), figures=Figures(redis_memory_share=share))

    def _optimize(self, term: Term) -> None:
        totals = term.head.totals if term.head else {}
        # A search pays only if a task waits, or if the objective rewards longer bookings.
        counts_seconds = self._settings.current.policy.objective in ("time", "fair")
        could_gain = totals.get("waiting") or (counts_seconds and totals.get("scheduled"))
        # During a flood or further steps a search would start from a plan that is about to change.
        is_calm = time.monotonic() - term.behind_at > _CALM_AFTER_S
        if self._settings.current.searches and could_gain and is_calm and term.takes_proposals:
            for proposal in self._optimizer.search():
                term.chores.put(partial(term.consider, proposal))
