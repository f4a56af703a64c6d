"""`/readyz` and the alarms where Redis answers but takes no writes, or does not answer at all."""

import json
from urllib.error import HTTPError
from urllib.request import urlopen

from harness.processes import RedisServer, after_running, eventually
from relaysched.store.server_checks import vitals_of
from relaysched.store.status import status_of


def probe(daemon, path="readyz"):
    try:
        response = urlopen(daemon.until("console")["url"] + path, timeout=60)
    except HTTPError as refusal:
        response = refusal
    with response:
        return response.status, response.read().decode()


def test_ready_means_that_writes_succeed(serve, server, store, keep, tmp_path):
    store.redis.config_set("repl-diskless-sync-delay", 0)
    replica = keep(RedisServer(tmp_path / "replica", "--replicaof", "127.0.0.1", server.port))
    leader = serve(http="127.0.0.1:0")
    misplaced = serve(url=replica.url, name="misplaced", http="127.0.0.1:0", until=None)
    eventually(lambda: vitals_of(store).replicas and probe(leader)[0] == 200)
    eventually(lambda: '"writes"' in (body := probe(misplaced)[1]) and "detail" not in body)
    assert probe(misplaced)[0] == 503

    store.redis.execute_command("ACL", "SETUSER", "default", "-wait")
    eventually(lambda: any("'wait'" in alarm for alarm in status_of(store, "default").alarms))
    assert probe(leader)[0] == 503
    store.redis.execute_command("ACL", "SETUSER", "default", "+wait")
    eventually(lambda: json.loads(probe(leader)[1]) == {"ready": True, "role": "leader", "alarms": []})


def test_a_disk_that_fills_at_once_has_its_alarm_while_redis_is_down_and_after(serve, server, store, tmp_path):
    full = tmp_path / "full"
    prelude = (
        "import os, shutil\n"
        "usage = shutil.disk_usage('.')._replace(total=2**40, free=2**39)\n"
        f"shutil.disk_usage = lambda path: usage._replace(free=0) if os.path.exists({str(full)!r}) else usage"
    )
    daemon = serve(http="127.0.0.1:0", program=after_running(prelude))
    server.kill()
    full.touch()
    eventually(lambda: 'relaysched_alarm{kind="disk"} 1' in probe(daemon, "metrics")[1])
    assert json.loads(probe(daemon)[1])["alarms"] == ["disk"]
    full.unlink()
    daemon.until("alarm cleared")
    server.start()
    daemon.until("leading", times=2)
    store.redis.connection_pool.disconnect()
    assert "has been full" in status_of(store, "default").alarms[0]
