"""A Redis that is lost or older than the archive is noticed, and the archive alone brings the network back."""

import json
import shutil
from pathlib import Path

import pytest

from harness.processes import eventually
from relaysched.events.files import read_plan
from relaysched.events.times import iso
from relaysched.scheduler.queries import current_plan
from relaysched.store.archive import archived_batches
from relaysched.store.embedded import EmbeddedServer
from relaysched.store.history import history_in, history_of
from relaysched.store.replica import Replica
from relaysched.store.status import status_of
from relaysched.store.store import Store
from tests import live as wall_clock
from tests.builders import T0, cancel, task
from tests.live import add, checked_history, entries
from tests.store.days import contents, day, leader_of, live, state_of
from tests.store.test_formats import rows

SAMPLES = Path(__file__).parent.parent / "samples"


def backup_of(store):
    return {key: store.redis.dump(key) for key in store.redis.scan_iter() if not key.endswith(b":lease")}


def put_back(store, backup):
    store.redis.flushall()
    for key, dump in backup.items():
        store.redis.restore(key, 0, dump)


def stored_state(store):
    return state_of(Replica.load(store).engine)


@pytest.mark.parametrize("restored_in", ["data", "elsewhere"])
def test_a_restored_network_is_the_same_and_goes_on_beside_the_archive(
    on_the_server, run, store, data_dir, restored_in
):
    first = live(leader_of(store, data_dir), range(5))
    first.stop()
    state, told, before = stored_state(store), entries(store, store.keys.decisions), contents(first.folder)
    past = history_of(store, data_dir, "default")
    store.redis.flushall()
    add(store, task("sent meanwhile", 60, day(5), day(6)))

    assert f"decision {state['seq']}" in run(f"restore data/archive --data-dir {restored_in}")
    assert stored_state(store) == state
    assert entries(store, store.keys.decisions)[-5:] == told[-5:]
    second = leader_of(store, data_dir, day(4, 16))
    second.term.turn()
    second.term.intake.audit()
    assert live(second, range(5, 7)).stop() is None
    history = checked_history(store, second)
    assert history.decisions[: len(past.decisions)] == past.decisions
    assert history.decisions[len(past.decisions)].task_id == "sent meanwhile"
    assert (status_of(store, "default").lost, contents(first.folder)) == (0, before)

    # The next loss finds the newer archive by itself.
    state = stored_state(store)
    store.redis.flushall()
    run("restore data")
    assert stored_state(store) == state


def test_until_undoes_a_disaster_and_can_itself_be_undone(on_the_server, run, store, data_dir):
    first = live(leader_of(store, data_dir), range(3))
    sound = stored_state(store)
    first.wait_until(T0 + day(2, 16))
    first.send(cancel("t2"))
    first.wait_until(T0 + day(400))
    first.stop()
    ruined, before, until = stored_state(store), contents(first.folder), iso(T0 + day(2, 15))
    assert "--replace" in run(f"restore data --until {until}", code=2)
    assert "began after" in run(f"restore data --until {iso(T0)} --replace", code=2)
    assert stored_state(store) == ruined

    assert "set aside" in run(f"restore data --until {until} --replace")
    assert stored_state(store) == sound
    second = leader_of(store, data_dir, day(2, 17))
    second.term.turn()
    assert live(second, [3, 4]).stop() is None
    assert {row.id: row.status for row in checked_history(store, second).plan.tasks}["t2"] == "completed"
    assert max(second.folder.iterdir()).name.startswith(iso(T0 + day(4))[:10])
    assert contents(first.folder) == before

    run(f"restore {first.folder} --replace")
    assert stored_state(store) == ruined
    assert leader_of(store, data_dir, day(400)).stop() is None


@pytest.mark.parametrize("loss", ["empty", "older", "older, and then longer", "from before a restore"])
def test_an_archive_that_knows_more_is_left_whole_until_the_remedy(on_the_server, run, store, data_dir, loss):
    first = live(leader_of(store, data_dir), range(2))
    first.archive()
    backup = {} if loss == "empty" else backup_of(store)
    if loss == "from before a restore":
        first.stop()
        run("restore data --replace")
        first = leader_of(store, data_dir, day(2))
    live(first, [2]).stop()
    state, before = stored_state(store), contents(data_dir)
    put_back(store, backup)

    second = live(leader_of(store, data_dir, day(3)), range(3, 7 if "longer" in loss else 3))
    second.send(task("new", 60, day(8), day(9)))
    alarm = second.stop()
    assert f"decision {state['seq']}" in alarm
    assert contents(data_dir) == before
    # Its own history can still be saved first.
    assert checked_history(store, second).decisions[-1].task_id == "new"
    run(alarm.split("`")[1].removeprefix("relaysched "))
    assert stored_state(store) == state
    assert leader_of(store, data_dir, day(3)).stop() is None


def test_a_daemon_raises_the_alarm_until_the_archive_is_moved_away(serve, store, client, tmp_path):
    daemon = serve()
    client.send(wall_clock.task("a"))
    daemon.stop()
    (folder,) = (daemon.data_dir / "archive" / "default").iterdir()
    store.redis.flushall()
    daemon.start()
    assert f"relaysched restore {folder}" in eventually(lambda: status_of(store, "default").alarms)[0]
    client.send(wall_clock.task("b"))
    folder.rename(tmp_path / "old")
    eventually(lambda: not status_of(store, "default").alarms)
    daemon.stop()
    assert [[d.task_id for d in history_in(one).decisions] for one in (tmp_path / "old", daemon.data_dir)] == [
        ["a"],
        ["b"],
    ]


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("format-*")), ids=lambda path: path.name)
def test_the_archive_of_every_format_restores(on_the_server, run, store, data_dir, sample):
    before, expected = contents(sample), read_plan(sample / "plan.json")
    run(f"restore {sample / 'archive'}")
    engine = Replica.load(store).engine
    plan = current_plan(engine)
    assert rows(plan) == rows(expected)
    assert (plan.seq, plan.series) == (expected.seq, expected.series)
    leader = leader_of(store, data_dir, engine.now - T0, engine.settings)
    leader.send(task("new", 60, day(1), day(2)))
    assert leader.stop() is None
    assert [decision.seq for decision in history_in(data_dir).decisions] == list(range(1, leader.engine.seq + 1))
    assert contents(sample) == before


@pytest.mark.parametrize(
    "trouble", ["a clock that was a year ahead", "batches archived twice", "a Redis that went back"]
)
def test_an_earlier_releases_archive_with_its_files_out_of_order_restores(on_the_server, run, store, data_dir, trouble):
    leader = live(leader_of(store, data_dir), range(3))
    leader.stop()
    state, lines = stored_state(store), list(archived_batches(leader.folder).values())
    undone = [line.replace(b"stepped:", b"undone:") for line in lines]
    days = {
        "a clock that was a year ahead": [lines[:5] + lines[8:12], lines[12:], lines[5:8]],
        "batches archived twice": [lines[:10], lines[6:15], lines[15:] + lines[15:]],
        "a Redis that went back": [lines[:6] + undone[6:10], undone[10:12] + lines[6:15], lines[15:]],
    }
    shutil.rmtree(leader.folder)
    leader.folder.mkdir()
    for name, batches in zip(("2026-01-01", "2026-01-02", "2027-01-01"), days[trouble], strict=True):
        (leader.folder / f"{name}.jsonl").write_bytes(b"".join(batches))
    run("restore data --replace")
    assert stored_state(store) == state
    second = live(leader_of(store, data_dir, day(3)), [3, 4])
    assert second.stop() is None
    assert checked_history(store, second).decisions[0].seq == 1


def test_a_gap_is_bridged_by_a_checkpoint_or_named(on_the_server, run, server, store, data_dir):
    leader = live(leader_of(store, data_dir), range(5))
    leader.stop()
    state = stored_state(store)
    (leader.folder / f"{iso(T0 + day(3))[:10]}.jsonl").write_bytes(b"\0" * 900 + b"\n")
    assert "line 1: not a batch" in run("restore data --network bridged")
    with Store(server.url, "bridged") as bridged:
        assert stored_state(bridged) == state
    for path in sorted(leader.folder.glob("*.checkpoint"))[2:]:
        path.write_bytes(path.read_bytes()[:400])
    hint = f"--until {iso(T0 + day(2, 15))}"
    assert hint in run(f"restore {leader.folder} --network short", code=2)
    run(f"restore {leader.folder} --network short {hint}")
    assert "several archives" in run("restore data --network other", code=2)
    assert "is not a folder" in run("restore nowhere", code=2)


def test_history_that_a_flush_took_does_not_keep_the_rest_from_being_restored(on_the_server, run, store, data_dir):
    leader = live(leader_of(store, data_dir), range(2))
    store.redis.flushall()
    writer = leader.term.writer
    batch = writer.batch()
    store.commit(batch, rescue=writer.snapshot(batch.head), lease_s=60)
    writer.committed(batch)
    leader.send(task("after", 60, day(2), day(3)))
    assert leader.stop() is None
    state = stored_state(store)
    run("restore data --replace")
    assert stored_state(store) == state


@pytest.mark.parametrize(
    "tail",
    [b"\0" * 4096, b"*1\r\n$5\r\nMULTI\r\n*3\r\n$4\r\nXADD\r\n$90\r\nrelay" + b"\0" * 500],
    ids=["zeros", "half"],
)
def test_the_embedded_server_is_restored_into_and_its_torn_log_is_mended(run, store, data_dir, tmp_path, tail):
    live(leader_of(store, data_dir), range(2)).stop()
    run("restore data --data-dir new")
    shown = run("show --json --data-dir new")
    assert len(json.loads(shown)["tasks"]) > 4
    (log,) = (tmp_path / "new" / "redis" / "appendonlydir").glob("*.incr.aof")
    log.write_bytes(log.read_bytes() + tail)
    remedy = run("status --data-dir new", code=2).split("`")[1]
    assert f"cut {len(tail)} unreadable bytes" in run(remedy.removeprefix("relaysched "))
    assert run("show --json --data-dir new") == shown
    assert not EmbeddedServer(tmp_path / "new").is_listening


def test_embedded_data_beyond_mending_is_kept_and_the_archive_is_named(run, store, data_dir, tmp_path):
    live(leader_of(store, data_dir), range(2)).stop()
    run("restore data --data-dir new")
    folder = tmp_path / "new" / "redis" / "appendonlydir"
    (base,) = folder.glob("*.base.*")
    base.write_bytes(base.read_bytes()[:30] + b"\0" * 30)
    before = contents(folder)
    assert "relaysched restore" in run("repair --data-dir new", code=2)
    assert contents(folder) == before
    shutil.rmtree(folder)
    run("restore new --data-dir new")
    assert "t1" in run("show --data-dir new")
