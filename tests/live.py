"""Events for a daemon on the wall clock, and checks on what it stored."""

import json
import time
from itertools import count
from pathlib import Path

from relaysched.config.scheduling import Scheduling
from relaysched.daemon.term import Term
from relaysched.daemon.timekeeper import Timekeeper
from relaysched.daemon.writer import Writer
from relaysched.replay.simulation import replay
from relaysched.store.clock import Clock
from relaysched.store.history import history_of
from relaysched.store.replica import Replica
from relaysched.verify.audit import audit
from tests import builders

HOUR = 3600
SOON = int(time.time()) + 5 * HOUR
_TERMS = count(1)


def task(name, duration=600, latest=20 * HOUR, **fields):
    """It starts hours from now, so that the real clock does not matter."""
    return builders.task(name, duration, 0, latest, t0=SOON, **fields)


def visible(*antennas, spacecraft="S", hours=20):
    return builders.release(*((name, 0, hours * HOUR) for name in antennas or "A"), spacecraft=spacecraft, t0=SOON)


def add(store, event, stream="events"):
    return store.redis.xadd(store.keys.inputs[stream], {"data": json.dumps(event)}).decode()


def lead(store, settings=None, clock=None):
    """A new term, as after a restart."""
    name, clock = f"one#{next(_TERMS)}", clock or Clock()
    assert store.acquire(name, 60)
    term = Term(store, Writer(Replica.load(store), name, Timekeeper(clock)))
    term.writer.begin_term(settings or Scheduling())
    term.commit()
    return term


def take(term, *events):
    for event in events:
        add(term.store, event)
        term.turn()


def entries(store, key):
    return [json.loads(fields[b"data"]) for _, fields in store.redis.xrange(key)]


def checked_history(store, daemon=None, network="default"):
    history = history_of(store, daemon.data_dir if daemon else Path("no archive"), network)
    assert audit(history.settings, history.events, history.plan, history.decisions, history.recording) == []
    again = replay(history.settings, history.events, until=history.plan.at, recording=history.recording)
    assert again.decisions == history.decisions
    return history
