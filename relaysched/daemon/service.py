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
from relaysched.daemon.jobs import Jobs
from relaysched.daemon.term import Term
from relaysched.daemon.writer import Writer
from relaysched.errors import UserError
from relaysched.scheduler.snapshot import require_compatible
from relaysched.store.archive import archive, archive_folder
from relaysched.store.clock import Clock
from relaysched.store.connection import REDIS_ERRORS, is_refusal, shown
from relaysched.store.journal import Position
from relaysched.store.keys import INPUTS
from relaysched.store.replica import Diverged, Replica
from relaysched.store.server_checks import server_risks
from relaysched.store.store import LeaseLost, Store

log = structlog.get_logger()
_FIRST_BACKOFF_S, _LONGEST_BACKOFF_S = 0.05, 1.0
_STANDBY_POLL_S = 0.05


class Service:
    def __init__(
        self, settings: Settings, url: str, clock: Clock, revive_server: Callable[[], None] | None = None
    ) -> None:
        self.name = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(3)}"
        self.jobs = Jobs(settings, url, clock.speed)
        self.last_sign_of_life = time.time()
        self._settings, self._url, self._clock, self._revive_server = settings, url, clock, revive_server
        self._stopping = False
        self._terms = count(1)
        self._store: Store | None = None
        self._memory: Replica | Writer | None = None
        self._has_connected = False
        self.jobs.every("check-in", 1, self._check_in)

    def stop(self) -> None:
        """Safe to call from a signal handler. The batch under way is finished first."""
        self._stopping = True

    def run(self) -> None:
        _favour_latency()
        self.jobs.start()
        backoff_s = _FIRST_BACKOFF_S
        try:
            while self._alive():
                began = time.monotonic()
                try:
                    self._serve_one_connection()
                except (LeaseLost, Diverged):
                    log.warning("the lease or the journal has moved on; reloading")
                except REDIS_ERRORS as error:
                    if is_refusal(error) and not self._has_connected:
                        raise UserError(f"Redis at {shown(self._url)} refused the daemon: {error}") from None
                    log.warning("Redis is unavailable; trying again", redis=shown(self._url), error=str(error))
                backoff_s = _FIRST_BACKOFF_S if time.monotonic() - began > 5 else min(2 * backoff_s, _LONGEST_BACKOFF_S)
                self._pause(backoff_s)
        finally:
            self.jobs.stop()
        log.info("stopped")

    def _check_in(self) -> None:
        if store := self._store:
            store.check_in(self.name, time.time())

    def _alive(self) -> bool:
        self.last_sign_of_life = time.time()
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
                self._rescue_if_flushed(store)
                if term := self._stand_by(store, self._load(store)):
                    self._lead(term)
                store.check_out(self.name)
            finally:
                self._store = self.jobs.term = None

    def _load(self, store: Store) -> Replica:
        known = self._memory.head if self._memory else None
        replica = Replica.load(store)
        if known and replica.head is None:
            raise Diverged
        if known and replica.head and (replica.head.generation != known.generation or replica.number < known.number):
            log.error("Redis has lost writes that it had acknowledged", had_seq=known.seq, has_seq=replica.head.seq)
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
                clock = self._clock_after(replica)
                return Term(store, Writer(replica, name, clock), clock)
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
            self.jobs.term = None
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

    def _rescue_if_flushed(self, store: Store) -> None:
        memory = self._memory
        if memory is None or memory.head is None or store.head():
            return
        if isinstance(memory, Replica):
            # The leader knows at least as much, so it gets the first chance.
            self._pause(self._settings.daemon.lease_s + _LONGEST_BACKOFF_S)
            if store.head():
                return
            memory = self._memory = Writer(memory, "", self._clock_after(memory))
        log.error("the database was flushed or has lost its data; writing the schedule back from memory")
        memory.name = f"{self.name}#{next(self._terms)}"
        for stream in INPUTS:
            memory.reposition(stream, Position(entry=memory.positions[stream].entry, passed=None))
        memory.report_loss("events", "the database was flushed; unread input and unarchived history went with it", 0)
        batch = memory.batch()
        store.commit(batch, rescue=memory.snapshot(batch.head), lease_s=self._settings.daemon.lease_s)
        memory.committed(batch)


def _favour_latency() -> None:
    """Jobs share the interpreter with the writer, which should get it back at once and be paused rarely."""
    sys.setswitchinterval(0.0005)
    gc.set_threshold(20_000, 20, 1000)
