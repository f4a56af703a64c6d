"""The daemon's main loop: connect to Redis, load the state, stand by, and lead once it has the lease.

Any error starts the loop over. After a failed write nobody knows whether it was stored, so the daemon never retries
it, but loads the state again: the stored read position says which input is still to be handled. What the daemon
has in memory counts only if Redis has lost everything, and is then written back.
"""

import gc
import os
import secrets
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count

import structlog

from relaysched.daemon.alarms import Alarms
from relaysched.daemon.check_ins import CheckIns
from relaysched.daemon.control import Control
from relaysched.daemon.jobs import Jobs
from relaysched.daemon.live_settings import LiveSettings
from relaysched.daemon.replication import Replication
from relaysched.daemon.term import Term
from relaysched.daemon.timekeeper import Timekeeper
from relaysched.daemon.watchdog import Stalled, Watchdog
from relaysched.daemon.writer import Writer
from relaysched.errors import UserError
from relaysched.scheduler.snapshot import require_compatible
from relaysched.store.archive import archive, archive_folder
from relaysched.store.clock import Clock
from relaysched.store.connection import REDIS_ERRORS, is_outage, is_refusal, require_primary, shown
from relaysched.store.embedded import ServerDown
from relaysched.store.health import Alarm
from relaysched.store.journal import Position
from relaysched.store.keys import INPUTS
from relaysched.store.replica import BrokenJournal, Diverged, Replica
from relaysched.store.server_checks import server_risks
from relaysched.store.store import Damaged, LeaseLost, Store

log = structlog.get_logger()
_FIRST_BACKOFF_S, _LONGEST_BACKOFF_S = 0.05, 1.0
_STANDBY_POLL_S = 0.05


class Service:
    def __init__(
        self, settings: LiveSettings, url: str, clock: Clock, revive_server: Callable[[], None] | None = None
    ) -> None:
        self.name = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(3)}"
        self.alarms = Alarms()
        self.jobs = Jobs(settings, url, clock.speed, self.alarms)
        self.last_sign_of_life = time.monotonic()
        self.control = Control(self.name, settings)
        self._settings, self._url, self._revive_server = settings, url, revive_server
        self._clock = Timekeeper(clock, settings.daemon.clock_step_s)
        self._check_ins = CheckIns(self.name, settings, self._clock, self.alarms)
        # Only a daemon that starts alone brings its settings and its clock. Any other goes on with the network's.
        self._is_starting_alone = True
        self._stopping = False
        self._terms = count(1)
        self._store: Store | None = None
        self._memory: Replica | Writer | None = None
        self._has_connected = False
        self._superseded: tuple[Store, Exception] | None = None
        check_ins, jobs = self._check_ins, self.jobs
        self._while_connected("check-in", 0.5, lambda store: check_ins.check_in(store, jobs.term))
        self._while_connected("primary", 0.25, self._watch_the_primary)
        self._while_connected("requests", 0.25, self.control.take_requests)
        self._while_connected("settings", 0.5, check_ins.watch_settings, "settings")
        self._while_connected("clock", 0.25, lambda store: check_ins.watch_clock(store, jobs.term), "clock")
        jobs.every("disk", 1, check_ins.watch_disk, "disk")

    def stop(self) -> None:
        """Safe to call from a signal handler. The batch under way is finished first."""
        self._stopping = True

    def run(self) -> None:
        _favour_latency()
        Watchdog(self.jobs, self.alarms, self.name, self._settings.daemon.stall_s).start()
        self.jobs.start()
        backoff_s = _FIRST_BACKOFF_S
        try:
            while self._alive():
                began = time.monotonic()
                try:
                    self._serve_one_connection()
                except (LeaseLost, Diverged, Damaged):
                    log.warning("the lease was lost or the journal has changed; loading the state again")
                except Stalled:
                    log.error("a step did not end and was broken off; loading the state again")
                    self._memory = None
                except ServerDown as error:
                    log.error("Redis is unavailable; trying again", error=str(error))
                except REDIS_ERRORS as error:
                    if is_refusal(error) and not self._has_connected:
                        raise UserError(f"Redis at {shown(self._url)} refused the daemon: {error}") from None
                    what = "Redis is unavailable" if is_outage(error) else "Redis refuses a command"
                    log.warning(f"{what}; trying again", redis=shown(self._url), error=str(error))
                    if not is_outage(error):
                        self.alarms.set("writes", f"Redis refuses a command of {self.name}: {error}")
                backoff_s = _FIRST_BACKOFF_S if time.monotonic() - began > 5 else min(2 * backoff_s, _LONGEST_BACKOFF_S)
                self._pause(backoff_s)
        finally:
            self.control.stop()
            self.jobs.stop()
        log.info("stopped")

    def _while_connected(self, name: str, seconds: float, work: Callable[[Store], object], kind: Alarm = "job") -> None:
        self.jobs.every(name, seconds, lambda: (store := self._store) and work(store), kind)

    def _watch_the_primary(self, store: Store) -> None:
        """An idle daemon would stay with the old primary for as long as Sentinel lets it."""
        try:
            require_primary(store.redis)
        except REDIS_ERRORS as error:
            self._superseded = store, error

    def _alive(self) -> bool:
        """Whether to go on. Every loop asks, so this also notes the sign of life and leaves a replaced primary."""
        self.last_sign_of_life = time.monotonic()
        if (superseded := self._superseded) and superseded[0] is self._store:
            raise superseded[1]
        return not self._stopping

    def _pause(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self._alive() and time.monotonic() < deadline:
            time.sleep(min(seconds, _STANDBY_POLL_S))

    def _serve_one_connection(self) -> None:
        if self._revive_server:
            self._revive_server()
        with Store(self._url, self._settings.daemon.network) as store:
            try:
                self._store = store
                if not self._has_connected:
                    for risk in server_risks(store):
                        log.warning(risk)
                self._await_repair(store)
                if self._alive():
                    self._check_ins.check_in(store, None)
                    replica = self._load(store)
                    if name := self._stand_by(store, replica):
                        self._lead(store, replica, name)
                store.check_out(self.name)
            finally:
                self._store = None

    def _await_repair(self, store: Store) -> None:
        """Waits while keys are damaged. If only the stored state is gone, it is written back from memory."""
        streams, logged = set(store.keys.written_streams), ""
        while self._alive():
            faults = store.damage()
            with suppress(Damaged):
                if faults.keys() <= streams and not logged and not store.head():
                    self._rescue(store, "the database was flushed or has lost its data")
                    faults = store.damage()
            if not faults:
                return
            if (message := str(Damaged(faults))) != logged:
                log.error("the network's keys in Redis are damaged", error=message)
                logged = message
            self._pause(_LONGEST_BACKOFF_S / 2)

    def _load(self, store: Store) -> Replica:
        known = self._memory.head if self._memory else None
        try:
            replica = Replica.load(store)
        except BrokenJournal:
            if known is None or known != store.head():
                raise
            self._rescue(store, "the journal was deleted")
            replica = Replica.load(store)
        if known and replica.head is None:
            raise Diverged
        if known and replica.head and store.has_lost(known):
            log.error("Redis has lost writes that it had acknowledged", had_seq=known.seq, has_seq=replica.head.seq)
            self.alarms.note("lost_writes", f"Redis went back from decision {known.seq} to {replica.head.seq}")
        if not self._has_connected:
            require_compatible(replica.engine, self._settings.own)
            self._clock.start(store.time_stamp(), replica.head)
        self._memory, self._has_connected = replica, True
        return replica

    def _stand_by(self, store: Store, replica: Replica) -> str | None:
        """Follows the journal until it has the lease, and returns the name of its term."""
        name, has_seen_leader = f"{self.name}#{next(self._terms)}", False
        while self._alive():
            replica.catch_up(store)
            if store.acquire(name, self._settings.daemon.lease_s):
                return name
            if has_seen_leader:
                self._adopt_from(replica)
            elif has_seen_leader := self._check_ins.has_heard_from_leader(store):
                self._is_starting_alone = False
                self.alarms.set("writes", None)
                log.info("standing by", leader=store.leader(), seq=replica.engine.seq)
            self.control.work_off(replica)
            self._pause(_STANDBY_POLL_S)
        return None

    def _adopt_from(self, replica: Replica) -> None:
        """Takes over the network's clock and settings, unless this daemon may bring its own."""
        self._clock.choose_clock(replica.head, may_change=self._is_starting_alone)
        if replica.head and not self._is_starting_alone:
            self._settings.follow(replica.engine.settings)

    def _lead(self, store: Store, replica: Replica, name: str) -> None:
        try:
            term = self._begin_term(store, replica, name)
            while self._alive():
                term.turn()
                self.control.work_off(term)
            self._wind_up(term)
        finally:
            self.jobs.end()
            with suppress(*REDIS_ERRORS):
                store.renew(name, 0)

    def _begin_term(self, store: Store, replica: Replica, name: str) -> Term:
        replica.catch_up(store)
        if (staged := store.staged()) and replica.is_continued_by(staged):
            # The last leader may have confirmed it on a primary that is gone.
            Replication(store, self.alarms).commit(staged, name)
            replica.take(staged)
        self._adopt_from(replica)
        daemon = self._settings.daemon
        term = Term(store, Writer(replica, name, self._clock, self.alarms), daemon)
        self._memory = term.writer
        self.jobs.begin(term)
        brings_its_own = self._is_starting_alone or replica.head is None
        term.writer.begin_term(self._settings.own.scheduling() if brings_its_own else term.engine.settings)
        term.commit()
        self._is_starting_alone = False
        self._settings.follow(term.engine.settings)
        term.stamp_time()
        self.alarms.set("writes", None)
        self._check_ins.check_in(store, term)
        log.info("leading", daemon=self.name, network=daemon.network, redis=shown(self._url), seq=term.engine.seq)
        return term

    def _wind_up(self, term: Term) -> None:
        """A last snapshot makes the next start quick."""
        daemon = self._settings.daemon
        snapshot = term.snapshot()
        term.store.save_snapshot(term.name, snapshot)
        try:
            refusal = archive(
                term.store,
                term.name,
                archive_folder(daemon.data_dir, daemon.network, snapshot.head),
                snapshot.head.number,
            )
        except OSError as error:
            refusal = str(error)
        if refusal:
            log.error("the history could not be archived, so it stays in Redis", error=refusal)

    def _rescue(self, store: Store, what: str) -> None:
        """Writes the schedule from memory into a Redis that has lost it."""
        memory, found = self._memory, store.head()
        if memory is None or memory.head is None:
            return
        if isinstance(memory, Replica):
            # The leader knows at least as much, so it gets the first chance.
            self._pause(self._settings.daemon.lease_s + _LONGEST_BACKOFF_S)
            if store.head() != found:
                return
            self._adopt_from(memory)
            memory = self._memory = Writer(memory, "", self._clock, self.alarms)
        log.error(f"{what}; writing the schedule back from memory")
        memory.name = f"{self.name}#{next(self._terms)}"
        for stream in INPUTS:
            memory.reposition(stream, Position(entry=memory.positions[stream].entry, passed=None))
        memory.report_loss("events", f"{what}; unread input and unarchived history may have gone with it")
        batch = memory.batch()
        store.commit(batch, rescue=memory.snapshot(batch.head), lease_s=self._settings.daemon.lease_s)
        memory.committed(batch)


def _favour_latency() -> None:
    """The jobs' threads give way to the writer after half a millisecond, and the garbage collector runs rarely."""
    sys.setswitchinterval(0.0005)
    gc.set_threshold(20_000, 20, 1000)
