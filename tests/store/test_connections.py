"""Passwords, ACL users, TLS, Sentinel and Cluster, each on real local servers."""

import json
import re
import threading
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest
import redis
import trustme
from redis.crc import key_slot

from harness.failovers import run_failovers
from harness.processes import REDIS, RedisServer, eventually, free_port
from relaysched.client import Client, UserError
from relaysched.config.daemon import Daemon
from relaysched.store.primaries import View, is_settled_on
from relaysched.store.store import Store
from tests.live import checked_history, entries, task

SECRET = "s3cr3t"
OPERATIONS = (Path(__file__).parents[2] / "docs" / "operations.md").read_text("utf-8")


def seq_of(url, name, network=None):
    with Client(url, network) as client:
        return client.send(task(name) | {"id": name}, timeout_s=60).decisions[0].seq


def add_documented_users(admin, url, network="default", extra=""):
    for rule in re.findall(r"^ACL SETUSER .*", OPERATIONS, re.MULTILINE):
        admin.execute_command(*f"{rule} {extra}".replace(">PASSWORD", f">{SECRET}").replace("default", network).split())
    return {user: url.replace("//", f"//{user}:{SECRET}@") for user in ("daemon", "producer", "operator")}


def test_a_password_works_and_never_shows(serve, keep, cli, tmp_path):
    server = keep(RedisServer(tmp_path / "redis", "--requirepass", f"{SECRET}/@"))
    url = f"redis://:{SECRET}%2F%40@127.0.0.1:{server.port}"
    daemon = serve(url=url)
    assert seq_of(url, "a") == 1
    shown = cli("serve", "--http", "off", "--redis", f"redis://:{SECRET}@127.0.0.1:{server.port}", code=2).stderr
    assert "refused" in shown
    server.kill()
    daemon.until("Redis is unavailable")
    for bad in (
        url,
        f"redis://:{SECRET}/@127.0.0.1:{server.port}",
        f"redis://127.0.0.1:{server.port}?password={SECRET}",
        SECRET,
    ):
        shown += cli("status", "--redis", bad, code=2).stderr
    assert SECRET not in shown + daemon.output()


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("redis://host:1/2", "redis://:a%2F%40%23%20b@host:1/2"),
        ("redis+sentinel://me@one,two/main", "redis+sentinel://me:a%2F%40%23%20b@one,two/main"),
        ("redis://:own@host", "redis://:own@host"),
        ("unix:///run/a@b.sock", "unix://:a%2F%40%23%20b@/run/a@b.sock"),
    ],
)
def test_a_password_given_apart_is_escaped(url, expected):
    assert Daemon(redis=url, redis_password="a/@# b").redis.get_secret_value() == expected


def test_the_documented_acls_suffice_and_confine_a_producer(serve, server, store, cli):
    url = add_documented_users(store.redis, server.url)
    daemon = serve(url=url["daemon"], settings="[daemon]\nsnapshot_every_s = 0.1\narchive_every_s = 0.1\nhistory_s = 0")
    assert "1 events sent" in cli("send", "-", "--redis", url["producer"], stdin=json.dumps(task("a"))).stdout
    assert seq_of(url["operator"], "b") == 2
    eventually(lambda: store.redis.xlen(store.keys.decisions) == 0)
    assert "2 waiting" in cli("status", "--redis", url["operator"]).stdout
    assert not daemon.said("failed")
    with redis.from_url(url["producer"]) as producer, pytest.raises(redis.exceptions.NoPermissionError):
        producer.xadd(store.keys.decisions, {"data": "forged"})


def test_tls(serve, keep, need, tmp_path):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem := tmp_path / "server.pem")
    tls = "--tls-port", port, "--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"
    keep(RedisServer(tmp_path / "redis", *tls, binary=need(REDIS, "redis-server")))
    url = f"rediss://127.0.0.1:{port}?ssl_ca_certs={tmp_path / 'ca.pem'}"
    serve(url=url)
    assert seq_of(url, "a") == 1
    with pytest.raises(UserError, match="certificate verify failed"):
        Client(f"rediss://127.0.0.1:{port}")


def stream_tasks(url, confirmed, stop):
    for number in count():
        with suppress(UserError, TimeoutError), Client(url) as client:
            while not stop.is_set():
                confirmed += client.send(task(f"t{number}-{len(confirmed)}"), timeout_s=5).decisions
        if stop.wait(0.05):
            return


def test_sentinel_failovers_lose_nothing_that_was_confirmed(serve, keep, tmp_path):
    login = "--requirepass", SECRET, "--masterauth", SECRET, "--repl-diskless-sync-delay", 0
    servers = [keep(RedisServer(tmp_path / "primary", *login))]
    servers += (
        keep(
            RedisServer(
                tmp_path / str(rank), *login, "--replicaof", "127.0.0.1", servers[0].port, "--replica-priority", rank
            )
        )
        for rank in (1, 2)
    )
    first, second, third = (keep(Store(one.url.replace("//", f"//:{SECRET}@"), "default")) for one in servers)
    eventually(lambda: all(copy.redis.info()["master_link_status"] == "up" for copy in (second, third)))
    watch = (
        f"monitor main 127.0.0.1 {servers[0].port} 1",
        f"auth-pass main {SECRET}",
        "down-after-milliseconds main 2000",
    )
    config = "requirepass other\n" + "".join(f"sentinel {line}\n" for line in (*watch, "failover-timeout main 5000"))
    sentinel = keep(RedisServer(tmp_path / "sentinel", "--sentinel", config=config))
    url = f"redis+sentinel://:{SECRET}@127.0.0.1:{free_port()},127.0.0.1:{sentinel.port}/main?sentinel_password=other"
    daemon = serve(url=url)
    assert daemon.said("min-replicas-to-write is 0")
    admin = keep(redis.Redis("127.0.0.1", sentinel.port, password="other"))
    eventually(lambda: [replica["master-link-status"] for replica in admin.sentinel_slaves("main")] == ["ok", "ok"])
    confirmed, stop = [], threading.Event()
    sender = threading.Thread(target=stream_tasks, args=(url, confirmed, stop))
    sender.start()
    try:
        eventually(lambda: len(confirmed) > 10)
        admin.sentinel_failover("main")
        eventually(lambda: "+promoted-slave" in sentinel.output())
        told_by_first = entries(first, first.keys.decisions)
        eventually(lambda: "+switch-master" in sentinel.output() and len(confirmed) > len(told_by_first) + 10)
        servers[0].kill(), servers[1].kill()
        before = len(confirmed)
        eventually(lambda: len(confirmed) > before + 10)
    finally:
        stop.set()
        sender.join()
    assert set(confirmed) <= set(checked_history(third, daemon).decisions)
    assert entries(third, third.keys.decisions)[: len(told_by_first)] == told_by_first


OLD, NEW = ("old", 1), ("new", 1)


@pytest.mark.parametrize(
    ("acting", "other", "settled_on"),
    [
        (View(OLD, 4, False), View(OLD, 4, False), [OLD]),
        (View(OLD, 4, True), View(OLD, 4, False), []),
        (View(OLD, 5, True), View(OLD, 4, False), []),
        (View(OLD, 5, True), View(NEW, 5, False), [NEW]),
        (View(NEW, 5, False), View(OLD, 4, False), [NEW]),
    ],
    ids=["before", "ordered", "just promoted", "the others are told", "one was not told"],
)
def test_no_stage_of_a_failover_lets_the_old_primary_be_used(acting, other, settled_on):
    assert [primary for primary in (OLD, NEW) if is_settled_on(primary, [other, acting])] == settled_on


def test_the_chaos_drivers_failover_with_clients_that_stay_open(tmp_path):
    report = run_failovers(tmp_path, failovers=1, seed=1)
    assert report["problems"] == []
    assert report["booked"] > 20


@pytest.mark.parametrize("demotion", [("REPLICAOF", "127.0.0.1"), ("CONFIG", "SET", "min-replicas-to-write")])
def test_a_client_leaves_a_former_primary_when_its_name_leads_elsewhere(demotion, serve, server, keep, tmp_path):
    former, link = keep(RedisServer(tmp_path / "former", "--unixsocket", "s")), tmp_path / "s"
    keep(RedisServer(tmp_path / "next", "--unixsocket", "s"))
    link.symlink_to(tmp_path / "former" / "s")
    client = keep(Client(f"unix://{link}"))
    with pytest.raises(UserError, match="no daemon"):
        client.plan()
    keep(redis.from_url(former.url)).execute_command(*demotion, server.port)
    link.unlink()
    link.symlink_to(tmp_path / "next" / "s")
    serve(url=f"unix://{link}")
    assert client.send(task("a")).decisions[0].seq == 1


def test_a_hung_sentinel_is_asked_once(server, keep, tmp_path):
    config = f"sentinel monitor main 127.0.0.1 {server.port} 1"
    hung, sound = (keep(RedisServer(tmp_path / name, "--sentinel", config=config)) for name in ("hung", "sound"))
    hung.pause()
    url = f"redis+sentinel://127.0.0.1:{hung.port},127.0.0.1:{sound.port}/main?socket_timeout=0.5"
    store = keep(Store(url, "default"))
    assert store.head() is None
    for client in store.redis.connection_pool.sentinel_manager.sentinels:
        assert client.connection_pool.connection_kwargs["retry"].get_retries() == 0


def test_a_cluster_shards_networks_and_each_needs_only_its_own_node(serve, keep, cli, tmp_path):
    buses, options = (
        [free_port() for _ in range(2)],
        ("--cluster-enabled", "yes", "--cluster-require-full-coverage", "no"),
    )
    nodes = [keep(RedisServer(tmp_path / str(bus), *options, "--cluster-port", bus)) for bus in buses]
    admins = [keep(redis.Redis("127.0.0.1", node.port)) for node in nodes]
    for admin, slots in zip(admins, [(0, 8191), (8192, 16383)], strict=True):
        admin.execute_command("CLUSTER", "ADDSLOTSRANGE", *slots)
    admins[0].execute_command("CLUSTER", "MEET", "127.0.0.1", nodes[1].port, buses[1])
    eventually(lambda: all(len(admin.execute_command("CLUSTER", "SLOTS")) == 2 for admin in admins))
    eventually(lambda: all(admin.execute_command("CLUSTER INFO")["cluster_state"] == "ok" for admin in admins))
    extra = re.search(r"On a cluster, add `(.*?)`", OPERATIONS)[1]
    for network in ("a", "b"):
        urls = [
            add_documented_users(admin, node.url, network, extra) for admin, node in zip(admins, nodes, strict=True)
        ]
        daemon = serve("--network", network, url=urls[0]["daemon"], name=network)
        cli("send", "-", "--redis", urls[0]["producer"], "--network", network, stdin=json.dumps(task("first")))
        assert seq_of(urls[1]["operator"], "second", network) == 2
        checked_history(keep(Store(nodes[0].url, network)), daemon, network)
    assert all(admin.dbsize() for admin in admins)

    client = keep(Client(nodes[0].url, "b"))
    assert client.send(task("third")).decisions[0].seq == 3
    move_slot(key_slot(b"b"), *admins, nodes[1].port)
    assert client.send(task("moved"), timeout_s=60).decisions[0].seq == 4
    # It holds none of the keys now, but it is the one node that the daemon was told of.
    nodes[0].kill()
    admins[1].client_kill_filter(user="daemon")
    assert seq_of(f"{nodes[0].url},127.0.0.1:{nodes[1].port}", "alone", "b") == 5


def move_slot(slot, source, target, port):
    source_id, target_id = (admin.execute_command("CLUSTER", "MYID") for admin in (source, target))
    target.execute_command("CLUSTER", "SETSLOT", slot, "IMPORTING", source_id)
    source.execute_command("CLUSTER", "SETSLOT", slot, "MIGRATING", target_id)
    while keys := source.execute_command("CLUSTER", "GETKEYSINSLOT", slot, 3):
        source.migrate("127.0.0.1", port, keys, 0, 5000)
    for admin in (target, source):
        admin.execute_command("CLUSTER", "SETSLOT", slot, "NODE", target_id)
