import json
import time
import zlib

import psutil
import pytest

from harness.elements import as_tle, fleet, write_fleet
from harness.processes import DURABLE, REDIS, VALKEY, RedisServer, eventually
from relaysched.client import Client, Rejected
from relaysched.events.times import iso
from relaysched.store.status import status_of
from relaysched.store.store import Store
from tests import builders
from tests.live import add, checked_history, entries, task, visible


@pytest.mark.parametrize("binary", [REDIS, VALKEY], ids=["redis", "valkey"])
def test_events_in_decisions_out_and_a_restart_carries_on(binary, serve, keep, need, tmp_path):
    server = keep(RedisServer(tmp_path / "redis", *DURABLE, binary=need(binary, "redis-server")))
    store, client = keep(Store(server.url, "default")), keep(Client(server.url))
    daemon = serve(url=server.url)
    client.send(visible())
    (first,) = client.send(task("a") | {"id": "once"}).decisions
    assert daemon.stop() == 0
    assert not daemon.said("appendonly")
    entry = add(store, task("b"))
    daemon.start()
    assert client.send(task("c") | {"id": "once"}).repeat
    stored = entries(store, "relaysched:{default}:decisions")
    assert [(d["seq"], d["cause"], d["task_id"]) for d in stored] == [(1, "once", "a"), (2, entry, "b")]
    assert stored[1]["pieces"][0]["start"] == iso(first.pieces[0].end + 600)
    assert len(checked_history(store, daemon).events) == 3
    client.send(task('"é\\') | {"id": "%s"})
    line = daemon.until("decision", times=2)
    assert line.keys() > daemon.until("leading").keys() - {"daemon", "network", "redis"}
    assert [line[key] for key in ("seq", "task", "status", "cause")] == [3, '"é\\', "scheduled", "%s"]


def test_bad_entries_are_set_aside_whole_and_the_daemon_carries_on(serve, store, client):
    serve()
    typo = json.dumps(task("a", prority=2))
    ids = [
        store.redis.xadd(store.keys.inputs["events"], fields).decode()
        for fields in ({"data": b"\xff{"}, {"dat": "x"}, {"data": typo})
    ]
    assert client.send(task("b")).decisions[0].seq == 1
    rejected = entries(store, "relaysched:{default}:rejected")
    assert [(r["id"], r["text"], r.get("field")) for r in rejected] == list(
        zip(ids, ["\\xff{", "dat=x", typo], [None, "data", "task.prority"], strict=True)
    )
    with pytest.raises(Rejected, match=r"^task.id: task 'b' exists already"):
        client.send(task("b"))


def test_an_urgent_entry_overtakes_a_backlog(serve, store):
    with store.redis.pipeline(transaction=False) as pipeline:
        for number in range(3000):
            pipeline.xadd(store.keys.inputs["events"], {"data": json.dumps(task(f"t{number}"))})
        pipeline.execute()
    add(store, task("first", kind="emergency"), "urgent")
    daemon = serve(until=None)
    eventually(lambda: store.redis.xlen(store.keys.decisions))
    daemon.pause()
    done = store.redis.xlen(store.keys.decisions)
    add(store, task("second", kind="emergency"), "urgent")
    daemon.resume()
    eventually(lambda: store.redis.xlen(store.keys.decisions) == 3002)
    order = [decision["task_id"] for decision in entries(store, store.keys.decisions)]
    assert order[0] == "first"
    assert order.index("second") <= done + 2 * 128


def test_the_same_entry_id_in_both_streams_is_no_repeat(serve, store, client):
    for stream in ("events", "urgent"):
        store.redis.xadd(store.keys.inputs[stream], {"data": json.dumps(task(stream))}, id="5-0")
    serve()
    assert client.send(task("last")).decisions[0].seq == 3


def test_the_clock_completes_tasks_and_downtime_books_nothing_into_the_past(serve, store, client):
    daemon = serve("--start", iso(builders.T0), "--speed", 2000)
    client.send(builders.release(("A", 0, 10**7)))
    client.send(builders.task("a", 600, latest=10**7))
    assert next(client.decisions(after=1)).status == "completed"
    daemon.kill()
    add(store, builders.task("late", 600, latest=10**7))
    time.sleep(0.5)
    down_until = store.head().clock.now()
    daemon.start()
    late = next(client.decisions(after=2))
    assert late.pieces[0].start - 360 >= late.at >= int(down_until)
    checked_history(store, daemon)


def test_a_clock_that_is_behind_after_a_restart_does_no_harm(serve, store, client):
    ahead = serve("--start", iso(int(time.time()) + 3600), name="ahead")
    first = client.send(task("a")).decisions[0]
    ahead.stop()
    daemon = serve()
    assert client.send(task("b")).decisions[0].at >= first.at
    assert daemon.said("the clock stepped back")
    eventually(lambda: "clock" in status_of(store, "default").alarm_kinds)
    checked_history(store, daemon)


def test_changed_rules_keep_bookings_or_are_refused(serve, store, client):
    loose = serve(settings="[rules]\nspacecraft_exclusive = false", name="loose")
    for event in (visible("A", "B"), task("a", antennas=["A"]), task("b", antennas=["B"])):
        client.send(event)
    loose.stop()
    strict = serve(name="strict", until=None)
    assert strict.process.wait(60) == 2
    assert "'a' and 'b' serve 'S' at the same time" in strict.output()
    slower = serve(settings="[rules]\nspacecraft_exclusive = false\nsetup_s = 3000")
    client.send(task("c", antennas=["A"]))
    history = checked_history(store, slower)
    assert [row.setup_s for row in history.plan.tasks] == [360, 360, 3000]
    assert history.events[1].task.setup_s == 360


def test_networks_are_independent(serve, server, client, keep):
    serve(), serve("--network", "west", name="west")
    assert (
        client.send(task("a")).decisions[0].seq
        == keep(Client(server.url, "west")).send(task("a")).decisions[0].seq
        == 1
    )


def test_proposals_land_and_the_daemon_survives_its_workers_death(serve, store, client):
    def knot(tag, at):
        for name, antennas in (("a", "AB"), ("b", "BC"), ("c", "A")):
            last = client.send(task(name + tag, on=[(antenna, at, at + 600) for antenna in antennas])).decisions[0]
        assert last.status == "waiting"
        return next(d for d in client.decisions(after=last.seq) if d.task_id == last.task_id)

    daemon = serve(settings="[optimizer]\nevery_s = 0.1")
    assert knot("1", 0).cause == "optimizer"
    psutil.Process(daemon.until("helper process started")["pid"]).kill()
    assert knot("2", 9000).cause == "optimizer"
    assert sum(entry.proposal is not None for entry in checked_history(store, daemon).recording) == 2
    worker = psutil.Process(daemon.said("helper process started")[-1]["pid"])
    daemon.kill()
    eventually(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)


def test_rolling_release_publishes_only_differences(serve, store, client, tmp_path):
    write_fleet(tmp_path, builders.T0)
    orbits = '[orbits]\nrelays = "relays.tle"\nusers = "users.tle"\ncheck_every_s = 0.1'
    daemon = serve("--start", iso(builders.T0), settings=orbits)
    daemon.until("windows updated")
    (booked,) = client.send(builders.task("a", 600, 7200, 20_000, spacecraft="Albatross")).decisions
    daemon.stop()
    daemon.start().until("leading")
    (tmp_path / "users.tle").write_text("broken")
    daemon.until("a job failed")
    assert not daemon.said("windows updated")
    (tmp_path / "next.tle").write_text(as_tle(fleet(builders.T0 + 5)[1]))
    (tmp_path / "next.tle").replace(tmp_path / "users.tle")
    daemon.until("windows updated")
    client.send(builders.release())
    history = checked_history(store, daemon)
    _, _, update, _ = history.events
    gained, lost = update.events
    assert (gained.type, lost.type) == ("window_release", "window_revoke")
    assert max(window.end - window.start for window in gained.windows + lost.windows) < 30
    assert abs(history.plan.tasks[0].pieces[0].start - booked.pieces[0].start) < 30


def test_a_newer_record_of_released_windows_is_refused(serve, store, tmp_path):
    write_fleet(tmp_path, builders.T0)
    store.redis.set(store.keys.released, zlib.compress(b'{"format": 99}'))
    daemon = serve("--start", iso(builders.T0), settings='[orbits]\nrelays = "relays.tle"\nusers = "users.tle"')
    assert "format version 99" in daemon.until("a job failed")["error"]
    assert store.redis.xlen(store.keys.inputs["events"]) == 0
