"""The periodic work, run by APScheduler. A job leaves chores for the writer and never touches the engine."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from datetime import UTC, datetime
from functools import partial

import structlog
from apscheduler.schedulers.background import BackgroundScheduler

from relaysched.config.settings import Settings
from relaysched.daemon.optimizer import Optimizer
from relaysched.daemon.term import Term
from relaysched.errors import UserError
from relaysched.store.archive import archive, archive_folder, trim
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.journal import Snapshot
from relaysched.store.store import LeaseLost

log = structlog.get_logger()
_TICK_S = 0.25
_CALM_AFTER_S = 0.2
_RENEWALS_PER_LEASE = 5
_SHORTEST_PERIOD_S = 0.1
# Folding an input takes several times as long as loading a task, so a busy journal is snapshotted early.
_INPUTS_BEFORE_SNAPSHOT = 2000
# A writer that is stuck for this long stops being renewed, so that a standby takes over.
_STUCK_AFTER_S = 60


class Jobs:
    def __init__(self, settings: Settings, url: str, speed: float) -> None:
        self.term: Term | None = None
        self._settings = settings
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None})
        self._optimizer = Optimizer(url, settings.daemon.network, settings.daemon.log_level)
        self._snapshot_at, self._snapshot_inputs, self._snapshot_number = time.monotonic(), 0, 0
        self._faults: dict[str, str] = {}
        daemon, orbits = settings.daemon, settings.orbits
        self._as_leader("lease", daemon.lease_s / _RENEWALS_PER_LEASE, self._renew)
        self._as_leader("tick", _TICK_S / speed, lambda term: term.chores.put(term.writer.tick))
        self._as_leader("audit", 1, lambda term: term.chores.put(term.intake.audit))
        self._as_leader("snapshot", min(1, daemon.snapshot_every_s), self._snapshot)
        self._as_leader("archive", daemon.archive_every_s, self._archive)
        if settings.searches:
            self._as_leader("optimizer", settings.optimizer.every_s / speed, self._optimize)
        if orbits.users:
            from relaysched.daemon.rolling import RollingRelease

            release = RollingRelease(settings).run
            self._as_leader(
                "windows", orbits.check_every_s / speed, lambda t: release(t.store, t.name, int(t.clock.now()))
            )

    def every(self, name: str, seconds: float, work: Callable[[], object]) -> None:
        period = max(_SHORTEST_PERIOD_S, seconds)
        first = datetime.now(UTC)
        self._scheduler.add_job(
            partial(self._run, name, work), "interval", seconds=period, id=name, next_run_time=first
        )

    def start(self) -> None:
        self._scheduler.start()

    def begin(self, term: Term) -> None:
        self.term = term
        if self._scheduler.get_job("windows"):
            self._scheduler.modify_job("windows", next_run_time=datetime.now(UTC))

    def stop(self) -> None:
        self.term = None
        self._optimizer.stop()
        self._scheduler.shutdown()

    def _as_leader(self, name: str, seconds: float, work: Callable[[Term], object]) -> None:
        self.every(name, seconds, lambda: (term := self.term) and work(term))

    def _run(self, name: str, work: Callable[[], object]) -> None:
        try:
            work()
        except (*REDIS_ERRORS, LeaseLost, TimeoutError, UserError, OSError) as error:
            if self._faults.get(name) != str(error) and self.term and not isinstance(error, LeaseLost):
                log.error("a job failed and will be tried again", job=name, error=str(error))
            self._faults[name] = str(error)
        else:
            self._faults.pop(name, None)

    def _renew(self, term: Term) -> None:
        is_stuck = time.monotonic() - term.last_turn > _STUCK_AFTER_S
        if is_stuck or not term.store.renew(term.name, self._settings.daemon.lease_s):
            term.chores.put(_step_down)

    def _snapshot(self, term: Term) -> None:
        head = term.head
        if head is None or head.number == self._snapshot_number:
            return
        inputs = head.seq + head.totals.get("events", 0)
        is_old = time.monotonic() - self._snapshot_at >= self._settings.daemon.snapshot_every_s
        open_tasks = head.totals.get("waiting", 0) + head.totals.get("scheduled", 0)
        if not is_old and inputs - self._snapshot_inputs < max(_INPUTS_BEFORE_SNAPSHOT, open_tasks // 3):
            return
        taken: Future[Snapshot] = Future()
        term.chores.put(lambda: taken.set_result(term.snapshot()))
        while self.term is term and not taken.done():
            time.sleep(0.01)
        if taken.done():
            term.store.save_snapshot(term.name, taken.result())
            self._snapshot_at, self._snapshot_inputs = time.monotonic(), inputs
            self._snapshot_number = taken.result().head.number

    def _archive(self, term: Term) -> None:
        daemon = self._settings.daemon
        if head := term.head:
            archive(term.store, term.name, archive_folder(daemon.data_dir, daemon.network, head), head.number)
            trim(term.store, term.name, time.time() - daemon.history_s)

    def _optimize(self, term: Term) -> None:
        totals = term.head.totals if term.head else {}
        # Where seconds count, a booking can grow; otherwise only a task that waits can be a real gain.
        counts_seconds = self._settings.policy.objective in ("time", "fair")
        could_gain = totals.get("waiting") or (counts_seconds and totals.get("scheduled"))
        # During a flood a search would start from a plan that is about to change, and compete for the machine.
        if could_gain and time.monotonic() - term.behind_at > _CALM_AFTER_S:
            for proposal in self._optimizer.search():
                term.chores.put(partial(term.writer.consider, proposal))


def _step_down() -> None:
    raise LeaseLost
