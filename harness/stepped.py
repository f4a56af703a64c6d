"""A leader on a clock that stands until it is moved, which lives through days in seconds."""

import json
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relaysched.config.scheduling import DAY_S, Scheduling
from relaysched.daemon.term import Term
from relaysched.daemon.timekeeper import Timekeeper
from relaysched.daemon.writer import Writer
from relaysched.scheduler.engine import Engine
from relaysched.store.archive import archive, archive_folder, trim
from relaysched.store.clock import Clock
from relaysched.store.replica import Replica
from relaysched.store.store import Store


class SteppedLeader:
    """It stores what a daemon would. On each new day it takes a snapshot, archives, and trims to the day before."""

    def __init__(self, store: Store, data_dir: Path, settings: Scheduling, now: int, network: str = "default") -> None:
        self.store, self.data_dir, self._network = store, data_dir, network
        name = f"stepped:{secrets.token_hex(3)}#1"
        if not store.acquire(name, 3600):
            raise RuntimeError(f"{store.leader()} leads already")
        self.term = Term(store, Writer(Replica.load(store), name, Timekeeper(Clock(start=now, speed=0))))
        self.term.writer.begin_term(settings)
        self.term.commit()
        self._day_began_at = 0.0

    @property
    def engine(self) -> Engine:
        return self.term.engine

    @property
    def folder(self) -> Path:
        assert self.term.head
        return archive_folder(self.data_dir, self._network, self.term.head)

    def wait_until(self, now: int) -> None:
        """In one step, as after downtime."""
        is_new_day = now // DAY_S > self.engine.now // DAY_S
        self.term.clock.clock = Clock(start=now, speed=0)
        self.term.writer.tick()
        self.term.commit()
        if is_new_day and not self.archive():
            trim(self.store, self.term.name, self._day_began_at)
            self._day_began_at = self.term.clock.utc()

    def send(self, *events: Mapping[str, Any]) -> None:
        for event in events:
            self.store.redis.xadd(self.store.keys.inputs["events"], {"data": json.dumps(event)})
            self.term.turn()
            while self.engine.board.backlog:
                self.term.turn()

    def archive(self) -> str | None:
        """Returns the alarm, if there is one."""
        snapshot = self.term.snapshot()
        self.store.save_snapshot(self.term.name, snapshot)
        return archive(self.store, self.term.name, self.folder, snapshot.head.number)

    def stop(self) -> str | None:
        alarm = self.archive()
        self.store.renew(self.term.name, 0)
        return alarm
