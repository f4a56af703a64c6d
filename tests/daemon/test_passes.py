"""The passes stream. Most tests use a leader whose clock moves only when it is told to."""

import itertools
import json
import sys
import time
from pathlib import Path
from random import Random

import pytest

from harness.pass_checks import pass_problems
from harness.processes import RELAYSCHED, Child, eventually
from harness.stepped import SteppedLeader
from relaysched.daemon.antenna_watch import antenna_alarms
from relaysched.errors import UserError
from relaysched.events.passes import Pass
from relaysched.store.archive import trim
from relaysched.store.archive_files import Archive
from relaysched.store.history import history_of
from relaysched.store.repair import repair
from relaysched.store.restore import restore
from relaysched.store.status import status_of
from relaysched.store.store import Store
from tests import builders, live
from tests.builders import T0, agreed, cancel, change, emergency, outage, release, report, revoke, task

WINDOWS = release(("A", 0, 9000), ("B", 0, 9000))


class Network:
    def __init__(self, store, folder, **settings):
        self.store, self.folder, self.settings = store, folder, builders.settings(**settings)
        self.leader = SteppedLeader(store, folder, self.settings, T0)
        self.leader.send(WINDOWS)
        self._told = 0

    def at(self, time, *events):
        """What is announced up to that time and through these events, as (type, task, time, flags)."""
        self.leader.wait_until(T0 + time)
        self.leader.send(*events)
        news, self._told = self.passes[self._told :], len(self.passes)
        flags = ("late", "withdrawn", "stays_on_link")
        return [(p.type[5:], p.task_id, p.at - T0, *(flag for flag in flags if getattr(p, flag))) for p in news]

    def fail_over(self, time):
        """The leader dies without a last word."""
        self.store.renew(self.leader.term.name, 0)
        self.leader = SteppedLeader(self.store, self.folder, self.settings, T0 + time)

    @property
    def passes(self):
        return [Pass(**entry) for entry in live.entries(self.store, self.store.keys.passes)]

    def problems(self):
        self.leader.term.commit(even_if_empty=True)
        return list(pass_problems(self.passes, history_of(self.store, self.folder, "default").plan))


@pytest.fixture
def network(store, tmp_path):
    return lambda **settings: Network(store, tmp_path, **settings)


def booked(name, start, end, latest=9000):
    return task(name, end - start, start, latest, pieces=agreed(("A", start, end)))


def test_a_piece_is_announced_at_its_three_times_with_its_own_fields(network):
    net = network(services={"Ka": {"rate_bps": 8000}})
    assert net.at(0, task("t", None, 100, 200, service="Ka", volume_bytes=100_000, antennas=["B"])) == []
    assert [net.at(time) for time in (89, 90, 99, 100, 199, 200, 300)] == [
        *([], [("setup", "t", 90)], [], [("start", "t", 100)], [], [("end", "t", 200)], [])
    ]
    own = {"seq": 2, "type": "pass.start", "at": T0 + 100, "task_id": "t", "spacecraft": "S", "service": "Ka"}
    piece = {"antenna": "B", "start": T0 + 100, "end": T0 + 200, "offset_bytes": 0, "length_bytes": 100_000}
    assert net.passes[1] == Pass(**own, **piece)


def test_a_pass_ends_once_whatever_becomes_of_its_piece(network):
    net = network()
    net.at(0, booked("cancelled", 100, 200), task("moved", 100, 300, 9000), booked("cut", 1000, 1100))
    assert net.at(95, cancel("cancelled")) == [("setup", "cancelled", 90), ("end", "cancelled", 95, "withdrawn")]
    assert net.at(295, outage("A", 295, 500)) == [
        *(("setup", "moved", 290), ("end", "moved", 295, "withdrawn"), ("setup", "moved", 295))
    ]
    assert net.at(350, change("moved", duration_s=200)) == [("start", "moved", 305)]
    assert (net.at(504), net.at(505)) == ([], [("end", "moved", 505)])
    assert net.at(1040, cancel("cut"))[2:] == [("end", "cut", 1040)]
    assert (net.passes[-1].end, net.at(2000), net.problems()) == (T0 + 1040, [], [])


def test_an_antenna_that_stays_on_a_link_has_one_pass_at_a_time(network):
    net = network(rules={"switch_s": 5, "setup_s": 60, "teardown_s": 30})
    net.at(0, booked("first", 100, 200), booked("second", 205, 300))
    assert net.at(199) == [("setup", "first", 40), ("start", "first", 100)]
    assert net.at(200) == [("end", "first", 200, "stays_on_link"), ("setup", "second", 200, "stays_on_link")]
    # The full set-up of this one would have begun before it was asked for.
    assert net.at(290, booked("third", 305, 400)) == [("start", "second", 205)]
    assert net.at(295, cancel("second")) == [
        *(("end", "second", 295, "stays_on_link"), ("setup", "third", 295, "stays_on_link"))
    ]
    assert (net.at(400), net.problems()) == ([("start", "third", 305), ("end", "third", 400)], [])


def test_after_downtime_what_is_over_is_late_even_if_the_engine_forgets_it(network):
    net = network(retention={"memory_s": 60})
    net.at(0, booked("begun", 100, 200), booked("missed", 300, 400), booked("running", 4000, 5000))
    net.at(150)
    net.fail_over(4500)
    assert net.at(4500) == [
        ("end", "begun", 200, "late"),
        *((kind, "missed", time, "late") for kind, time in (("setup", 290), ("start", 300), ("end", 400))),
        *(("setup", "running", 3990), ("start", "running", 4000)),
    ]


def test_a_clock_that_steps_back_repeats_nothing_and_delays_no_cut(network):
    net = network()
    net.at(0, booked("t", 100, 200))
    net.at(150)
    assert (net.at(50), net.at(120, cancel("t")), net.at(300)) == ([], [("end", "t", 150)], [])


def test_a_pass_that_began_under_a_release_without_passes_gets_its_set_up(network, store):
    net = network()
    net.at(0, booked("t", 100, 200))
    net.at(150)
    head = store.head()
    totals = {name: total for name, total in head.totals.items() if name != "passes"}
    net.leader.term.writer.head = head.model_copy(update={"totals": totals})
    store.redis.hset(store.keys.state, "head", net.leader.term.writer.head.to_json())
    store.save_snapshot(net.leader.term.name, net.leader.term.snapshot())
    store.redis.delete(store.keys.passes)
    net.fail_over(160)
    assert [(entry.seq, entry.type) for entry in net.passes] == [(1, "pass.setup"), (2, "pass.start")]


def test_a_restored_network_goes_on_where_the_archive_ends(network, server, keep, tmp_path):
    net = network()
    net.at(0, booked("t", 100, 200))
    net.at(150)
    net.leader.stop()
    net.store = keep(Store(server.url, "copy"))
    restore(net.store, Archive(net.leader.folder), tmp_path, "copy", history_s=3600)
    net.leader = SteppedLeader(net.store, tmp_path, net.settings, T0 + 500, "copy")
    assert (net.at(500), len(net.passes)) == ([("end", "t", 200, "late")], 3)


def test_a_foreign_entry_is_repaired_and_old_passes_are_trimmed(network, store, client):
    net = network()
    net.at(0, booked("t", 100, 200))
    net.at(150)
    before = net.passes
    store.redis.xadd(store.keys.passes, {"data": "by hand"})
    net.leader.stop()
    assert store.keys.passes in repair(store)[0]
    assert net.passes == before
    net.fail_over(150)
    net.leader.archive()
    trim(store, net.leader.term.name, time.time() + 1)
    net.leader.wait_until(T0 + 200)
    assert next(client.passes(after=2)).type == "pass.end"
    with pytest.raises(UserError, match="passes 1 to 2 are no longer in Redis"):
        next(client.passes(after=0))
    with pytest.raises(UserError, match="has only 3 passes, not 9"):
        next(client.passes(after=9))


@pytest.mark.parametrize("seed", range(2))
def test_random_days_with_failovers_announce_exactly_what_was_served(network, seed):
    antennas = {"A": {}, "C": {}, "B": {"beams": 2}, "AC": {"members": ["A", "C"]}}
    rules = {"spacecraft_exclusive": False} | ({"switch_s": 2} if seed else {})
    net, random, now = network(rules=rules, antennas=antennas, freeze_s=0), Random(seed), 0
    net.at(0, release(("AC", 0, 9000)))
    for number in range(150):
        now += random.choice([0, 0, 1, 5, 30])
        if random.random() < 0.1:
            net.fail_over(now := now + random.choice([0, 1, 100]))
        slots = [slot for one in net.leader.engine.board.tasks.values() for slot in one.slots if slot.end >= T0 + now]
        name, start = random.choice([(slot.task_id, slot.start) for slot in sorted(slots)[:4]] or [("none", T0)])
        new = (f"t{number}", random.randint(5, 90), now, now + 300)
        events = [task(*new), task(*new), task(*new), emergency(*new), cancel(name)]
        events += [change(name, duration_s=random.randint(5, 150)), report(name, start - T0, delivered_s=0)]
        events.append(outage(random.choice("ABC"), now + random.randrange(20), now + 40))
        net.leader.wait_until(T0 + now)
        net.leader.send(random.choice(events))
    assert net.problems() == []
    assert any(entry.withdrawn for entry in net.passes)
    assert any(entry.stays_on_link for entry in net.passes) == bool(seed)


def test_three_failed_passes_raise_an_alarm_until_one_works_or_the_antenna_is_taken_out(network):
    net = network()
    net.at(0, *(booked(f"t{n}", 200 * n, 200 * n + 100, latest=200 * n + 100) for n in range(1, 5)))

    def alarms(time, *events):
        net.at(time, *events)
        return antenna_alarms(net.leader.engine.board)

    assert alarms(550, report("t1", 200, delivered_s=0), report("t2", 400, delivered_s=0)) == ()
    (alarm,) = alarms(650, report("t3", 600, delivered_s=0))
    assert "3 passes on the antenna 'A'" in alarm
    assert "relaysched outage A" in alarm
    assert (alarms(700, outage("A", 700, 720)), alarms(720), alarms(900)) == ((), (alarm,), ())


def test_the_example_controller_and_follow_hear_a_live_daemon(serve, server, store, client, keep, tmp_path):
    example = Path(__file__).parents[2] / "examples" / "antenna_controller.py"
    flags = ["--redis", server.url, "--after", 0, "--antenna", "A"]
    controller = keep(Child([sys.executable, example, *flags, "--failing", 1, "--speed", 1000], tmp_path / "a.log"))
    follower = keep(Child([*RELAYSCHED, "follow", *flags], tmp_path / "follow.log"))
    serve("--start", T0, "--speed", 1000, settings="optimizer.enabled = false")
    client.send(release(("A", 0, 10**6)))
    client.send(release(("B", 0, 10**6), spacecraft="T"))
    client.send(
        task("transfer", None, 0, 10**6, volume_bytes=3 * 10**7, rate_bps=80_000, antennas=["A"], splittable=True)
    )
    for number in range(3):
        assert client.send(task(f"t{number}", 10, 0, 10**6, antennas=["B"], spacecraft="T")).decisions[0].pieces
    ends = list(itertools.islice((entry for entry in client.passes(0, antenna="B") if entry.type == "pass.end"), 3))
    # Otherwise they would be tried again there, and that pass would clear the alarm.
    client.send(revoke(("B", ends[-1].end - T0, 10**6), spacecraft="T"))
    for end in ends:
        client.send(report(end.task_id, end.start - T0, delivered_s=0))
    eventually(lambda: "antenna 'B'" in str(status_of(store, "default").alarms))
    eventually(lambda: any(entry.get("offset_bytes") for entry in live.entries(store, store.keys.passes)))
    assert "link lost" in controller.output()
    eventually(lambda: "pass.end" in follower.output())
    printed = [json.loads(line) for line in follower.output().split("\n")[:-1] if line[0] == "{"]
    assert printed == [e for e in live.entries(store, store.keys.passes) if e["antenna"] == "A"][: len(printed)]
