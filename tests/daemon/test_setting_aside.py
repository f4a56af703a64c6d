"""Work that ends or stalls the daemon each time it is tried."""

from contextlib import suppress

import pytest
import redis

from harness.processes import after_running, eventually
from relaysched.events.decisions import Proposal
from relaysched.scheduler.engine import Engine
from relaysched.store.status import status_of
from tests.live import add, checked_history, entries, lead, task


class Death(BaseException):
    pass


def die(*_):
    raise Death


def test_a_fatal_entry_is_set_aside_and_its_neighbours_are_not(store, monkeypatch):
    apply = Engine.apply
    monkeypatch.setattr(Engine, "apply", lambda self, event: (die if event.id == "fatal" else apply)(self, event))
    for name in ("a", "fatal", "b"):
        add(store, task(name) | {"id": name})
    deaths = 0
    while deaths < 10 and (not store.head() or store.head().seq < 2):
        try:
            term = lead(store)
            for _ in range(4):
                term.turn()
        except Death:
            deaths += 1
    (rejection,) = entries(store, store.keys.rejected)
    assert (deaths, rejection["set_aside"], '"id": "fatal"' in rejection["text"]) == (2, True, True)
    assert [event.id for event in checked_history(store).events] == ["a", "b"]
    assert (status_of(store, "default").set_aside, store.redis.exists(store.keys.strikes)) == (1, 0)


def test_an_entry_is_not_blamed_for_an_outage_of_redis(store, monkeypatch):
    def fail(batch, holder):
        raise redis.ConnectionError

    add(store, task("a"))
    for _ in range(4):
        term = lead(store)
        with monkeypatch.context() as patch, pytest.raises(redis.ConnectionError):
            patch.setattr(store, "commit", fail)
            term.turn()
    lead(store).turn()
    assert store.head().seq == 1


def test_fatal_proposals_rest_the_optimizer(store, monkeypatch):
    monkeypatch.setattr(Engine, "consider", die)
    resting = []
    for _ in range(3):
        term = lead(store)
        with suppress(Death):
            term.consider(Proposal(changes=()))
        resting.append(not term.takes_proposals)
    assert resting == [False, False, True]
    assert "optimizer rests" in term.writer.alarms.health().alarms[0][1]


ENDLESS = """
from relaysched.scheduler.engine import Engine
import time
apply = Engine.apply
def endless(self, event):
    while event.id == "endless":
        time.sleep(0.01)
    return apply(self, event)
Engine.apply = endless
"""


def test_a_stuck_writer_is_not_ready_and_its_entry_is_set_aside(serve, store, client):
    daemon = serve(program=after_running(ENDLESS), settings="[daemon]\nstall_s = 1.5")
    add(store, task("a") | {"id": "endless"})
    eventually(lambda: (s := status_of(store, "default")).leader and not s.ready and "stuck" in s.alarm_kinds)
    assert client.send(task("b"), timeout_s=60).decisions[0].seq == 1
    assert "died or stalled" in daemon.until("entry set aside")["reason"]
    eventually(lambda: (s := status_of(store, "default")).ready and s.alarm_kinds == ["set_aside"])
