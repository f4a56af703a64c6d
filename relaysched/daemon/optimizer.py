"""The live search, in a process of its own. It follows the journal, so the writer never stops to copy a plan."""

import math
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from relaysched.daemon.alarms import Alarms
from relaysched.daemon.sidecar import PROCESSES, Sidecar
from relaysched.errors import UserError
from relaysched.events.decisions import Proposal
from relaysched.scheduler.search.pace import SearchPace
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.replica import Diverged, Replica
from relaysched.store.store import Store

_HANDOVER_S = 0.3
_LONGEST_LEAD_S = 5
# Long enough for the first compilation on a busy machine.
_HUNG_AFTER_S = 600


class Optimizer:
    def __init__(self, url: str, network: str, log_level: str, alarms: Alarms) -> None:
        self._address = url, network
        self._sidecar = Sidecar("optimizer", log_level, alarms)
        self._pipe: Connection | None = None

    def search(self) -> list[Proposal]:
        """Blocks for one search. If the worker dies there are no proposals, and the next call has a new one."""
        if self._pipe is None or not self._sidecar.is_alive:
            self._pipe, theirs = PROCESSES.Pipe()
            with theirs:
                self._sidecar.start(_work, theirs, *self._address)
        with suppress(EOFError, OSError):
            self._pipe.send(None)
            if self._pipe.poll(_HUNG_AFTER_S):
                proposals: list[Proposal] = self._pipe.recv()
                return proposals
        self._pipe = None
        return []

    def stop(self) -> None:
        self._sidecar.stop()


def _work(pipe: Connection, url: str, network: str) -> None:
    with suppress(EOFError, BrokenPipeError, ConnectionResetError):
        while True:
            pipe.recv()
            with suppress(*REDIS_ERRORS, Diverged, UserError), Store(url, network) as store:
                _answer_requests(pipe, store)
            pipe.send([])


def _answer_requests(pipe: Connection, store: Store) -> None:
    replica, pace, took_s = Replica.load(store), SearchPace(), 0.0
    while True:
        replica.catch_up(store)
        proposals = []
        if replica.head and not replica.engine.board.backlog and pace.is_due(replica.engine):
            now, began = store.now(replica.head), time.monotonic()
            arrives = now + replica.head.clock.speed * (min(took_s, _LONGEST_LEAD_S) + _HANDOVER_S)
            proposals = pace.propose(replica.engine.board, landing_at=math.ceil(arrives))
            took_s = time.monotonic() - began
        pipe.send(proposals)
        pipe.recv()
