"""Wrong clocks: the daemon's, a standby's and Redis's."""

import time
from types import SimpleNamespace

import pytest

from harness.processes import WrongClock, eventually
from relaysched.daemon import timekeeper
from relaysched.daemon.timekeeper import Timekeeper
from relaysched.events.times import iso
from relaysched.store.clock import Clock, TimeStamp
from relaysched.store.status import status_of
from tests.live import HOUR, checked_history, take, task, visible

DAY = 24 * HOUR
TRUE = 1_900_000_000


def clock_alarms(store):
    status = status_of(store, "default")
    return [alarm for alarm, kind in zip(status.alarms, status.alarm_kinds, strict=True) if kind == "clock"]


def test_a_jump_is_held_through_a_takeover_until_it_is_confirmed(serve, store, server, client, cli, tmp_path):
    first, second = WrongClock(tmp_path / "first"), WrongClock(tmp_path / "second", DAY)
    leader = serve(name="first", program=first.program)
    standby = serve(name="second", program=second.program, until=None)
    client.send(visible()), client.send(task("a"))
    standby.until("standing by")
    first.set(DAY)
    eventually(lambda: len(clock_alarms(store)) == 2)
    assert all("24.0 h ahead" in alarm for alarm in clock_alarms(store))
    assert client.send(task("E1", kind="emergency")).decisions[0].status == "scheduled"
    first.set(0)
    eventually(lambda: len(clock_alarms(store)) == 1)
    leader.stop()
    assert client.send(task("E2", kind="emergency")).decisions[0].status == "scheduled"
    assert status_of(store, "default").tasks["completed"] == 0
    assert "is now" in cli("confirm-clock", "--redis", server.url).stdout
    assert status_of(store, "default").tasks["completed"] == 3
    assert abs(status_of(store, "default").now - time.time() - DAY) < 60
    checked_history(store, standby)


def test_a_rehearsals_clock_on_a_real_network_is_held(serve, term, store, server, client, cli):
    take(term, visible(), task("a"))
    store.renew(term.name, 0)
    serve("--start", iso(int(time.time()) + 2 * DAY))
    assert client.send(task("b")).decisions[0].status == "scheduled"
    assert "was started with --start" in eventually(lambda: clock_alarms(store))[0]
    cli("confirm-clock", "--redis", server.url)
    assert (status_of(store, "default").tasks["completed"], store.head().clock.is_rehearsal) == (2, True)


@pytest.fixture
def machine(monkeypatch):
    """Its clock is `error` seconds ahead of the true time, of which `steady` seconds have passed."""
    machine = SimpleNamespace(steady=0, error=0)
    monkeypatch.setattr(timekeeper, "_steady", lambda: machine.steady)
    monkeypatch.setattr(timekeeper, "time", SimpleNamespace(time=lambda: TRUE + machine.steady + machine.error))
    return machine


def started(machine, error, redis_error, down_s, redis_error_before=0):
    machine.error = error
    clock = Timekeeper(Clock())
    clock.note_redis_time(TRUE + redis_error)
    clock.start(TimeStamp(TRUE - down_s, down_s + redis_error - redis_error_before), None)
    return clock


@pytest.mark.parametrize(
    ("errors", "expected", "alarms"),
    [
        pytest.param((0, 0, 9 * DAY), 0, 0, id="real downtime"),
        pytest.param((DAY, 0, HOUR), 0, 1, id="the machine is ahead"),
        pytest.param((0, DAY, HOUR), 0, 1, id="Redis is ahead"),
        pytest.param((-DAY, 0, HOUR), 0, 1, id="the machine is behind"),
        pytest.param((0, -DAY, HOUR), 0, 1, id="Redis is behind"),
        pytest.param((-HOUR, -HOUR, 300), -300, 2, id="both are behind"),
        pytest.param((DAY, DAY, 300, DAY), 0, 2, id="a restart while a jump of both is held"),
        pytest.param((0, 0, 300, DAY), 0, 0, id="a restart after its correction"),
    ],
)
def test_the_time_at_start_up(machine, errors, expected, alarms):
    clock = started(machine, *errors)
    assert (clock.utc() - TRUE, len(clock.faults("d"))) == (expected, alarms)
    machine.error = 0
    clock.note_redis_time(TRUE)
    clock.check()
    assert (clock.utc(), clock.faults("d")) == (TRUE, [])


@pytest.mark.parametrize(("step", "followed"), [(30, 30), (-30, -30), (DAY, 0), (-HOUR, 0)])
def test_a_pause_and_a_small_step_are_followed_but_no_jump_that_redis_shares(machine, step, followed):
    clock = started(machine, 0, 0, 300)
    machine.steady, machine.error = 3 * DAY, step
    clock.note_redis_time(TRUE + 3 * DAY + step)
    clock.check()
    assert clock.utc() == TRUE + 3 * DAY + followed


def test_a_dead_leaders_lease_lapses_though_the_servers_clock_went_back(store):
    assert store.acquire("dead#1", 0.2)
    store.redis.pexpire(store.keys.lease, 1000 * HOUR)
    assert not status_of(store, "default").ready
    eventually(lambda: store.acquire("next#1", 30), patience_s=20)
    assert not store.acquire("hasty#1", 0.2)
    assert store.redis.pttl(store.keys.lease) > 10_000
