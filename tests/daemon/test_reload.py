"""`reload`, SIGHUP, and daemons whose settings differ."""

import json
import signal
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from harness.elements import write_fleet
from harness.processes import eventually
from relaysched.config.reloading import digests, without_restart
from relaysched.config.settings import Settings
from relaysched.errors import UserError
from relaysched.events.times import iso
from relaysched.store.status import status_of
from tests.builders import T0
from tests.live import checked_history, task, visible


def settings(*, b="S", a="S", user="ann", more=""):
    return f"""
        optimizer.enabled = false
        antennas = {{A.services = ["{a}"], B.services = ["{b}"]}}
        http.users = {{{user} = {{token = "{user}", role = "operator"}}, cy = {{token = "cy", role = "viewer"}}}}
        {more}
    """


def request(daemon, path, token="", method="GET"):
    connection = HTTPConnection(urlsplit(daemon.until("console")["url"]).netloc, timeout=60)
    connection.request(method, path, headers={"authorization": f"Bearer {token}", "connection": "close"})
    return connection.getresponse()


def status_code(*arguments):
    with request(*arguments) as response:
        return response.status


def test_a_reload_takes_effect_everywhere_or_nowhere(serve, server, store, client, cli, tmp_path, keep):
    def write(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.toml").write_text(text)

    leader = serve(name="one", settings=settings(), http="127.0.0.1:0")
    standby = serve(name="two", settings=settings(), until="standing by")
    for event in (visible("A", "B"), task("s", service="S", antennas=["A"]), task("ka", service="Ka")):
        client.send(event)
    eventually(lambda: status_code(leader, "/readyz", "", "HEAD") == 200)
    assert status_code(leader, "/api/decisions", "ann", "HEAD") == 200
    revoked, kept = (keep(request(leader, "/api/decisions", user)) for user in ("ann", "cy"))
    assert kept.headers["x-accel-buffering"] == "no"

    write(one=settings(a="Ka", user="bob"), two=settings(more="rules.setup = 1"))
    refusal = cli("reload", "--redis", server.url, code=2).stderr
    assert "task 's' is booked on 'A'" in refusal
    assert "rules.setup: unknown setting" in refusal
    assert (status_code(leader, "/api/me", "ann"), status_code(leader, "/api/me", "bob")) == (200, 401)

    new = settings(b="Ka", user="bob", more="daemon.lease_s = 2")
    write(one=new, two=new)
    told = cli("reload", "--redis", server.url).stdout
    assert told.count("took the new [antennas], [http]; a restart is needed for daemon.lease_s") == 2
    assert (status_code(leader, "/api/me", "ann"), status_code(leader, "/api/me", "bob")) == (401, 200)
    revoked.read()
    decision = json.loads(next(line for line in kept if line.startswith(b"data"))[5:])
    assert (decision["task_id"], decision["pieces"][0]["antenna"]) == ("ka", "B")
    assert status_of(store, "default").terms == 1
    assert not standby.said("alarm raised")
    checked_history(store, leader)


def test_a_standby_with_other_settings_is_named_and_goes_on_with_the_networks(serve, store, client):
    leader = serve(name="one", settings=settings())
    standby = serve(name="two", settings=settings(a="X", b="Ka"), until="standing by")
    client.send(visible("A", "B")), client.send(task("s", service="S", antennas=["A"]))
    assert "differ from the network's in [antennas]" in eventually(lambda: status_of(store, "default").alarms)[0]
    leader.stop()
    assert client.send(task("ka", service="Ka")).decisions[0].status == "waiting"
    standby.process.send_signal(signal.SIGHUP)
    assert "task 's' is booked" in standby.until("a request was refused")["error"]
    assert status_of(store, "default").alarm_kinds == ["settings"]
    client.send({"type": "task_cancel", "task_id": "s"})
    standby.process.send_signal(signal.SIGHUP)
    eventually(lambda: (status := status_of(store, "default")).tasks["scheduled"] and not status.alarms)
    checked_history(store, standby)


def test_a_reload_can_begin_the_rolling_release(serve, store, tmp_path):
    write_fleet(tmp_path, T0)
    daemon = serve("--start", iso(T0))
    daemon.settings_file.write_text('[orbits]\nrelays = "relays.tle"\nusers = "users.tle"\nhorizon_h = 2')
    daemon.process.send_signal(signal.SIGHUP)
    assert eventually(lambda: status_of(store, "default").windows_until) >= T0 + 7200


def test_a_reload_cannot_leave_a_public_address_without_a_token():
    running = Settings(http={"address": "192.0.2.1:80", "token": "t"})
    with pytest.raises(UserError, match="changes only at a restart"):
        without_restart(running, Settings())


def test_daemons_may_differ_in_addresses_and_folders_but_not_in_tokens():
    def of(port=1, folder="a", token="t"):
        orbits = {"relays": [f"{folder}/r.tle"]}
        return digests(Settings(http={"address": f":{port}", "token": token}, orbits=orbits, daemon={"lease_s": port}))

    assert of() == of(port=2, folder="b") != of(token="u")
