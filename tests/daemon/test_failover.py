import os
import signal

import psutil
import pytest

from harness.chaos import run_chaos
from harness.processes import RedisServer, eventually
from harness.release import has_release
from relaysched.client import Client
from relaysched.daemon import replication
from relaysched.store.server_checks import vitals_of
from relaysched.store.store import Store
from tests.live import add, checked_history, entries, lead, take, task, visible


def test_a_standby_takes_over_and_a_woken_leader_cannot_write(serve, store, client):
    first = serve(name="first")
    second = serve(name="second", until="standing by")
    client.send(visible()), client.send(task("a"))
    first.pause()
    # The paused leader has been handed this entry, and will handle it when it wakes.
    add(store, task("b"))
    second.until("leading")
    assert client.send(task("c")).decisions[0].seq == 3
    first.resume()
    first.until("standing by")
    second.kill()
    assert client.send(task("d")).decisions[0].seq == 4
    assert [decision.task_id for decision in checked_history(store, first).decisions] == list("abcd")


def test_a_redis_restart_is_ridden_out(serve, server, store, client, keep):
    daemon = serve()
    client.send(task("a"))
    server.kill()
    daemon.until("Redis is unavailable")
    server.start()
    daemon.until("leading", times=2)
    assert keep(Client(server.url)).send(task("b")).decisions[0].seq == 2


def test_a_flushed_database_is_reported_and_written_back(serve, store, client, cli, server):
    daemon = serve()
    serve(name="standby", until="standing by")
    client.send(visible())
    (first,) = client.send(task("a")).decisions
    store.redis.flushall()
    eventually(lambda: any("flushed" in entry["reason"] for entry in entries(store, store.keys.rejected)))
    # The audit may have reported the empty stream just before.
    assert store.head().totals["lost"] in (1, 2)
    daemon.kill()
    (second,) = client.send(task("b")).decisions
    assert (second.seq, second.pieces[0].start) == (2, first.pieces[0].end + 600)
    assert "2 tasks" in cli("export", "--redis", server.url, "--out", "out").stdout


def test_nothing_shows_before_the_replica_has_it_and_the_promoted_one_completes_it(serve, keep, tmp_path, monkeypatch):
    primary = keep(RedisServer(tmp_path / "primary", "--repl-diskless-sync-delay", 0))
    replica = keep(RedisServer(tmp_path / "replica", "--replicaof", "127.0.0.1", primary.port))
    store, copy = (keep(Store(server.url, "default")) for server in (primary, replica))
    eventually(lambda: vitals_of(store).replicas and copy.redis.info()["master_link_status"] == "up")
    term, commit = lead(store), store.commit
    store.renew(term.name, 0.5)

    def promote_then_commit(batch, holder):
        assert store.head().seq == 0
        copy.redis.replicaof("NO", "ONE")
        commit(batch, holder=holder)

    with monkeypatch.context() as patch:
        patch.setattr(store, "commit", promote_then_commit)
        take(term, task("a"))
    assert (store.head().seq, copy.head().seq) == (1, 0)
    serve(url=replica.url)
    assert copy.redis.xrange(copy.keys.journal)[1] == store.redis.xrange(store.keys.journal)[1]
    assert entries(copy, copy.keys.decisions) == entries(store, store.keys.decisions)

    # With no sentinel to say otherwise, the old primary takes its replica for dead.
    monkeypatch.setattr(replication, "_PATIENCE_S", 0.05)
    take(term, task("b"))
    assert (store.head().seq, term.writer.alarms.health().alarms[0][0]) == (2, "replica")


def test_a_server_that_forgets_or_evicts_gets_a_warning(serve, keep, tmp_path):
    daemon = serve(url=keep(RedisServer(tmp_path / "risky", "--maxmemory-policy", "allkeys-lru")).url)
    assert daemon.said("does not persist")
    assert daemon.said("may evict")


@pytest.fixture
def embedded_pid(tmp_path):
    """Ends the server if a failing test leaves it behind."""
    file = tmp_path / "data" / "redis" / "server.pid"
    yield lambda: int(file.read_text())
    if file.exists() and psutil.pid_exists(pid := int(file.read_text())):
        os.kill(pid, signal.SIGKILL)


def test_the_embedded_server_is_found_reused_revived_and_stopped(embedded_pid, serve, cli):
    def seq_of(name):
        with Client() as client:
            return client.send(task(name)).decisions[0].seq

    daemon = serve(url=None)
    assert seq_of("a") == 1
    first = psutil.Process(embedded_pid())
    assert first.net_connections("inet") == []
    daemon.kill()
    daemon.start().until("leading")
    assert (seq_of("b"), embedded_pid()) == (2, first.pid)
    first.kill()
    daemon.until("leading", times=2)
    assert seq_of("c") == 3
    second = psutil.Process(embedded_pid())
    assert daemon.stop() == 0
    assert not second.is_running()
    assert "3 waiting" in cli("status").stdout


def test_a_short_run_of_chaos(tmp_path):
    report = run_chaos(tmp_path, faults=10, seed=2)
    assert report["problems"] == []
    assert report["acknowledged"] > 100
    assert report["occurrences"] and report["further_steps"] and report["faults"]["kill leader"]


def test_an_upgrade_from_the_released_commit_under_load(tmp_path):
    if not has_release():
        pytest.skip("the released commit is not in this copy's history")
    report = run_chaos(tmp_path, faults=2, seed=1, upgrade=True)
    assert report["problems"] == []
    assert report["acknowledged"] > 50
