"""Passwords, ACL users, TLS, Sentinel and Cluster, each on real local servers."""

import json
import re
from pathlib import Path

import pytest
import redis
import trustme

from harness.processes import REDIS, RedisServer, eventually, free_port
from relaysched.client import Client, UserError
from relaysched.store.store import Store
from tests.live import checked_history, task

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


def test_sentinel_failover(serve, keep, tmp_path):
    login = "--requirepass", SECRET, "--masterauth", SECRET, "--repl-diskless-sync-delay", 0
    primary = keep(RedisServer(tmp_path / "primary", *login))
    replica = keep(RedisServer(tmp_path / "replica", *login, "--replicaof", "127.0.0.1", primary.port))
    copy = keep(Store(replica.url.replace("//", f"//:{SECRET}@"), "default"))
    eventually(lambda: copy.redis.info()["master_link_status"] == "up")
    watch = f"monitor main 127.0.0.1 {primary.port} 1", f"auth-pass main {SECRET}", "down-after-milliseconds main 1000"
    config = "requirepass other\n" + "".join(f"sentinel {line}\n" for line in (*watch, "failover-timeout main 3000"))
    sentinel = keep(RedisServer(tmp_path / "sentinel", "--sentinel", config=config))
    url = f"redis+sentinel://:{SECRET}@127.0.0.1:{free_port()},127.0.0.1:{sentinel.port}/main?sentinel_password=other"
    daemon = serve(url=url)
    assert seq_of(url, "a") == 1
    eventually(lambda: "+slave" in sentinel.output() and copy.head() and copy.head().seq == 1)
    terms = len(daemon.said("leading"))
    primary.kill()
    daemon.until("leading", times=terms + 1)
    assert seq_of(url, "b") == 2
    checked_history(copy, daemon)


def test_cluster_shards_networks_by_their_hash_tag(serve, keep, cli, tmp_path):
    buses = [free_port() for _ in range(2)]
    nodes = [keep(RedisServer(tmp_path / str(bus), "--cluster-enabled", "yes", "--cluster-port", bus)) for bus in buses]
    admins = [keep(redis.Redis("127.0.0.1", node.port)) for node in nodes]
    for admin, slots in zip(admins, [(0, 8191), (8192, 16383)], strict=True):
        admin.execute_command("CLUSTER", "ADDSLOTSRANGE", *slots)
    admins[0].execute_command("CLUSTER", "MEET", "127.0.0.1", nodes[1].port, buses[1])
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
