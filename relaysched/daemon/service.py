"""The daemon's life: connect, follow the journal, lead while the lease holds, and start over on any doubt.

After a failed write nobody knows whether it landed. The daemon never retries it: it reloads from Redis, where
the read position tells. Only if Redis has lost everything does memory count, and then it is written back.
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

from relaysched.config.settings import Settings
from relaysched.daemon.alarms import Alarms
from relaysched.daemon.jobs import Jobs
from relaysched.daemon.replication import Replication
from relaysched.daemon.term import Term
from relaysched.daemon.watchdog import Stalled, Watchdog
from relaysched.daemon.writer import Writer
from relaysched.errors import UserError
from relaysched.scheduler.snapshot import require_compatible
from relaysched.store.archive import archive, archive_folder
from relaysched.store.clock import Clock
from relaysched.store.connection import REDIS_ERRORS, is_outage, is_refusal, require_primary, shown
from relaysched.store.disk import shortage
from relaysched.store.embedded import ServerDown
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
        self, settings: Settings, url: str, clock: Clock, revive_server: Callable[[], None] | None = None
    ) -> None:
        self.name = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(3)}"
        self.alarms = Alarms()
        self.jobs = Jobs(settings, url, clock.speed, self.alarms)
        self.last_sign_of_life = time.monotonic()
        self._settings, self._url, self._clock, self._revive_server = settings, url, clock, revive_server
        self._stopping = False
        self._terms = count(1)
        self._store: Store | None = None
        self._memory: Replica | Writer | None = None
        self._has_connected = False
        self._superseded: tuple[Store, Exception] | None = None
        self.jobs.every("check-in", 0.5, self._check_in)
        self.jobs.every("primary", 0.25, self._watch_the_primary)
        self.jobs.every("disk", 1, self._watch_the_disk)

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
                    log.warning("the lease or the journal has moved on; reloading")
                except Stalled:
                    log.error("a step did not end and was broken off; reloading", stall_s=self._settings.daemon.stall_s)
                    self._memory = None
                except ServerDown as error:
                    log.error("Redis is unavailable; trying again", error=str(error))
                except REDIS_ERRORS as error:
                    if is_refusal(error) and not self._has_connected:
                        raise UserError(f"Redis at {shown(self._url)} refused the daemon: {error}") from None
                    what = "Redis is unavailable" if is_outage(error) else "Redis refuses a command"
                    log.warning(f"{what}; trying again", redis=shown(self._url), error=str(error))
                backoff_s = _FIRST_BACKOFF_S if time.monotonic() - began > 5 else min(2 * backoff_s, _LONGEST_BACKOFF_S)
                self._pause(backoff_s)
        finally:
            self.jobs.stop()
        log.info("stopped")

    def _check_in(self) -> None:
        if store := self._store:
            store.check_in(self.name, time.time(), self.alarms.health())

    def _watch_the_primary(self) -> None:
        """An idle daemon would stay with the old primary for as long as Sentinel lets it."""
        if store := self._store:
            try:
                require_primary(store.redis)
            except REDIS_ERRORS as error:
                self._superseded = store, error

    def _watch_the_disk(self) -> None:
        sentence = shortage(self._settings.daemon.data_dir)
        self.alarms.check("disk", sentence, f"on {socket.gethostname()}, {sentence}")

    def _alive(self) -> bool:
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
                if self._alive() and (term := self._stand_by(store, self._load(store))):
                    self._lead(term)
                store.check_out(self.name)
            finally:
                self._store = None

    def _await_repair(self, store: Store) -> None:
        """Streams that have only lost their head need none: they are continued from memory."""
        keys, said = store.keys, ""
        while self._alive():
            faults = store.damage()
            with suppress(Damaged):
                if faults.keys() <= {keys.journal, keys.decisions, keys.rejected} and not said and not store.head():
                    self._rescue(store, "the database was flushed or has lost its data")
                    faults = store.damage()
            if not faults:
                return
            if said != (said := str(Damaged(faults))):
                log.error("the network's keys in Redis are damaged", error=said)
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
        require_compatible(replica.engine, self._settings)
        self._memory, self._has_connected = replica, True
        return replica

    def _stand_by(self, store: Store, replica: Replica) -> Term | None:
        name = f"{self.name}#{next(self._terms)}"
        for turn in count():
            if not self._alive():
                break
            replica.catch_up(store)
            if store.acquire(name, self._settings.daemon.lease_s):
                replica.catch_up(store)
                if (staged := store.staged()) and replica.is_continued_by(staged):
                    # The last leader may have confirmed it on a primary that is gone.
                    Replication(store, self.alarms).commit(staged, name)
                    replica.take(staged)
                clock = self._clock_after(replica)
                return Term(store, Writer(replica, name, clock, self.alarms), clock, self._settings.daemon)
            if turn == 0:
                log.info("standing by", leader=store.leader(), seq=replica.engine.seq)
            self._pause(_STANDBY_POLL_S)
        return None

    def _clock_after(self, replica: Replica) -> Clock:
        """A rehearsal clock runs on through a restart."""
        stored = replica.head.clock if replica.head else self._clock
        return stored if (stored.start, stored.speed) == (self._clock.start, self._clock.speed) else self._clock

    def _lead(self, term: Term) -> None:
        self._memory = term.writer
        self.jobs.begin(term)
        try:
            term.writer.configure(self._settings.scheduling())
            term.commit()
            daemon = self._settings.daemon
            log.info(
                "leading", daemon=self.name, network=daemon.network, redis=shown(self._url), seq=term.writer.engine.seq
            )
            while self._alive():
                term.turn()
            self._wind_up(term)
        finally:
            self.jobs.end()
            with suppress(*REDIS_ERRORS):
                term.store.renew(term.name, 0)

    def _wind_up(self, term: Term) -> None:
        daemon = self._settings.daemon
        snapshot = term.snapshot()
        term.store.save_snapshot(term.name, snapshot)
        try:
            archive(
                term.store,
                term.name,
                archive_folder(daemon.data_dir, daemon.network, snapshot.head),
                snapshot.head.number,
            )
        except OSError as error:
            log.error("the history could not be archived, so it stays in Redis", error=str(error))

    def _rescue(self, store: Store, what: str) -> None:
        memory, found = self._memory, store.head()
        if memory is None or memory.head is None:
            return
        if isinstance(memory, Replica):
            # The leader knows at least as much, so it gets the first chance.
            self._pause(self._settings.daemon.lease_s + _LONGEST_BACKOFF_S)
            if store.head() != found:
                return
            memory = self._memory = Writer(memory, "", self._clock_after(memory), self.alarms)
        log.error(f"{what}; writing the schedule back from memory")
        memory.name = f"{self.name}#{next(self._terms)}"
        for stream in INPUTS:
            memory.reposition(stream, Position(entry=memory.positions[stream].entry, passed=None))
        memory.report_loss("events", f"{what}; unread input and unarchived history may have gone with it")
        batch = memory.batch()
        store.commit(batch, rescue=memory.snapshot(batch.head), lease_s=self._settings.daemon.lease_s)
        memory.committed(batch)


def _favour_latency() -> None:
    """Jobs share the interpreter with the writer, which should get it back at once and be paused rarely."""
    sys.setswitchinterval(0.0005)
    gc.set_threshold(20_000, 20, 1000)
