"""Webhooks, the stream of passes and calendars. All that is Heron's has "heron" in its name."""

import itertools
import json
import re
import shutil
import ssl
import subprocess
import threading
import time

import httpx
import pytest

from harness.processes import eventually, free_port
from harness.receivers import SECRET, Receiver
from relaysched.config.settings import load_settings
from relaysched.config.webhooks import Webhook
from relaysched.errors import UserError
from relaysched.store.archive import trim
from relaysched.store.rebuilding import leased
from relaysched.store.status import status_of
from relaysched.store.webhooks import progress_of
from relaysched.web.webhooks import receiver as sending
from relaysched.web.webhooks.courier import retry_delays
from relaysched.web.webhooks.messages import Message
from tests import builders
from tests.builders import T0
from tests.live import entries, task, visible

USERS = """
optimizer.enabled = false
[http.users]
ibis = { token = "secret-ibis", role = "customer", spacecraft = ["Ibis"] }
heron = { token = "secret-heron", role = "customer", spacecraft = ["Heron"], emergencies = true }
olga = { token = "secret-olga", role = "operator" }
"""


def seqs(receiver):
    return [message["data"]["seq"] for message in receiver.messages() if message["type"] == "decision"]


def data_of(receiver, kind):
    return [message["data"] for message in receiver.messages() if message["type"].startswith(kind)]


def test_a_customer_learns_only_of_its_own_by_webhook_stream_and_calendar(serve, store, keep):
    everything, own, setups = (keep(Receiver()) for _ in range(3))
    hooks = everything.settings("all") + own.settings("ibis", user="ibis")
    hooks += setups.settings("setups", user="olga", types=["pass.setup"])
    daemon = serve("--start", T0, "--speed", 500, settings=USERS + hooks, http="127.0.0.1:0")
    anyone = keep(httpx.Client(base_url=daemon.until("console")["url"], timeout=60, trust_env=False))

    def ask(user, path, event=None):
        headers = {"authorization": f"Bearer secret-{user}"}
        return anyone.request("POST" if event else "GET", path, json=event, headers=headers).raise_for_status()

    def passes(user, query=""):
        with anyone.stream("GET", f"/api/passes?{query}", headers={"authorization": f"Bearer secret-{user}"}) as stream:
            lines = itertools.takewhile(lambda line: line != ": waiting", stream.raise_for_status().iter_lines())
            return [json.loads(line[6:]) for line in lines if line.startswith("data: ")]

    eventually(lambda: anyone.get("/readyz").is_success)
    for name in ("Ibis", "Heron"):
        ask("olga", "/api/events", builders.release(("A", 0, 10**6), spacecraft=name))
    ask("ibis", "/api/events", builders.task("scan", 50_000, 0, 10**6, spacecraft="Ibis"))
    now = eventually(lambda: entries(store, store.keys.passes)[1:] and status_of(store, "default").now) - T0
    urgent = builders.emergency("heron-alarm", 100, now, now + 20_000, spacecraft="Heron")
    ask("heron", "/api/events", urgent | {"id": "heron-event"})
    eventually(lambda: len(entries(store, store.keys.passes)) >= 8)
    ask("ibis", "/api/events", builders.cancel("scan"))
    eventually(lambda: all("cancelled" in str(receiver.messages()) for receiver in (everything, own)))

    stored = entries(store, store.keys.passes)
    eventually(lambda: data_of(everything, "pass") == stored)
    assert data_of(everything, "decision") == entries(store, store.keys.decisions)
    assert all(message["timestamp"] == message["data"]["at"] for message in everything.messages())
    eventually(lambda: data_of(setups, "") == [entry for entry in stored if entry["type"] == "pass.setup"])
    assert "heron" in str([one for one in data_of(everything, "decision") if one["task_id"] == "ibis/scan"])
    its_passes = [entry | {"task_id": "scan"} for entry in stored if entry["task_id"] == "ibis/scan"]
    eventually(lambda: data_of(own, "pass") == its_passes)
    assert (passes("olga", "after=0"), passes("ibis", "after=0")) == (stored, its_passes)
    assert (passes("olga", "after=2&antenna=A"), passes("olga", "after=0&antenna=B")) == (stored[2:], [])
    assert passes("olga") == []

    paths = {user: ask(user, "/api/calendar").json()["path"] for user in ("ibis", "olga")}
    calendars = {user: anyone.get(path).raise_for_status().text.replace("\r\n ", "") for user, path in paths.items()}
    assert ("SUMMARY:scan" in calendars["ibis"], "heron-alarm" in calendars["olga"]) == (True, True)
    assert not re.search("heron|ibis/", f"{own.attempts} {calendars['ibis']}", re.I)
    assert anyone.post(paths["olga"], json=builders.cancel("x")).status_code == 405
    assert anyone.get(paths["ibis"].replace(".ics", "0.ics")).status_code == 404
    as_token = {"authorization": "Bearer " + paths["olga"].split("/")[-1].removesuffix(".ics")}
    assert anyone.get("/api/plan", headers=as_token).status_code == 401
    assert 'relaysched_webhook_failing{webhook="ibis"} 0.0' in ask("olga", "/metrics").text
    assert everything.unverified == own.unverified == []


def test_failing_receivers_hold_up_nobody_and_get_everything_after_a_failover(serve, server, store, client, cli, keep):
    woken = threading.Event()
    sound, broken, bystander = keep(Receiver()), keep(Receiver(lambda: 500)), keep(Receiver())
    hanging = keep(Receiver(lambda: woken.wait(60) and 200))
    redirecting = keep(Receiver(lambda: 307, location=bystander.url))
    named = {"sound": sound, "broken": broken, "hanging": hanging, "redirecting": redirecting}
    settings = "optimizer.enabled = false" + "".join(one.settings(name) for name, one in named.items())
    settings += sound.settings("absent", url=f"http://127.0.0.1:{free_port()}/part-of-the-url")
    leader = serve(name="one", settings=settings)
    standby = serve(name="two", settings=settings, until="standing by")
    for event in (visible(), task("a"), task("b")):
        client.send(event)

    eventually(lambda: seqs(sound) == [1, 2] and len(broken.attempts) > 1)
    eventually(lambda: status_of(store, "default").alarm_kinds == ["webhook"] * 3)
    status = cli("status", "--redis", server.url).stdout
    assert re.search(r"webhook broken +2 waiting, for up to \d+ s; it answered 500", status)
    assert re.search(r"webhook hanging +2 waiting", status)
    assert "'redirecting' fails, and is tried again: it answered 307, and redirects are not followed" in status
    assert "'absent' fails, and is tried again: cannot connect" in status

    leader.kill()
    broken.answer = lambda: 200
    woken.set()
    client.send(task("c"))
    eventually(lambda: seqs(sound) == seqs(broken) == seqs(hanging) == [1, 2, 3])
    assert len({attempt.id for attempt in broken.attempts}) == 3
    assert bystander.attempts == []
    eventually(lambda: not status_of(store, "default").webhooks["broken"].failure)
    assert not re.search(f"{SECRET[6:20]}|part-of-the-url", leader.output() + standby.output() + status)


def test_receivers_follow_a_reload_and_are_told_of_what_was_trimmed(serve, server, store, client, cli, keep):
    removed, added, down = keep(Receiver()), keep(Receiver()), keep(Receiver(lambda: 503))
    common = "optimizer.enabled = false"
    daemon = serve(settings=common + removed.settings("removed") + down.settings("down"))
    for event in (visible(), task("a"), task("b")):
        client.send(event)
    eventually(lambda: progress_of(store, "removed").decisions == 2)
    daemon.stop()
    with leased(store, "test") as holder:
        trim(store, holder, time.time())
    daemon.start().until("leading")
    client.send(task("c"))
    eventually(lambda: seqs(removed) == [1, 2, 3])

    daemon.settings_file.write_text(common + added.settings("added") + down.settings("down"))
    assert "took the new [webhooks]" in cli("reload", "--redis", server.url).stdout
    down.answer, attempts = lambda: 200, len(removed.attempts)
    eventually(lambda: seqs(down)[-1:] == [3])
    gap, first_kept = down.messages()[:2]
    assert (gap["type"], gap["data"]) == ("gap", {"decisions": {"from": 1, "through": first_kept["data"]["seq"] - 1}})
    client.send(task("d"))
    eventually(lambda: seqs(down)[-2:] == [3, 4] and seqs(added) == [4])
    assert (len(removed.attempts), sorted(store.redis.hkeys(store.keys.webhooks))) == (attempts, [b"added", b"down"])


def test_after_a_restore_a_receiver_gets_what_it_had_missed(serve, server, client, cli, keep):
    receiver = keep(Receiver(lambda: 503))
    daemon = serve(settings="optimizer.enabled = false" + receiver.settings("r"))
    for event in (visible(), task("a")):
        client.send(event)
    eventually(lambda: receiver.attempts)
    daemon.stop()
    cli("restore", daemon.data_dir, "--replace", "--redis", server.url, "--data-dir", daemon.data_dir)
    receiver.answer = lambda: 200
    daemon.start()
    eventually(lambda: seqs(receiver) == [1])
    assert len({attempt.id for attempt in receiver.attempts}) == 1


def test_https_is_checked_against_the_given_certificates(tmp_path, monkeypatch, keep, need):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    command = [need(shutil.which("openssl"), "openssl"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls, receiver = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), Receiver()
    tls.load_cert_chain(certificate, key)
    receiver._server.socket = tls.wrap_socket(receiver._server.socket, server_side=True)
    keep(receiver)

    def failure(host):
        webhook = Webhook(url=receiver.url.replace("http://127.0.0.1", f"https://{host}"), secret=SECRET)
        with (sender := sending.Receiver(webhook))._client:
            return sender.post(Message("id", b"{}"))

    assert "certificate verify failed" in failure("127.0.0.1")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert "not valid for the URL's host" in failure("localhost")
    assert (failure("127.0.0.1"), len(receiver.attempts)) == (None, 1)


def test_retries_begin_after_a_second_and_back_off_to_a_minute():
    assert list(itertools.islice(retry_delays(), 8)) == [1, 2, 4, 8, 16, 32, 60, 60]


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"url": "ftp://hush.invalid/"}, "line 2: webhooks.x.url: must be an address"),
        ({"url": "http://hush.invalid:port/"}, "webhooks.x.url: must be an address"),
        ({"secret": "whsec_hush!"}, "line 3: webhooks.x.secret: must be whsec_ and a key in base64"),
        ({"secret": "whsec_"}, "webhooks.x.secret"),
        ({"types": ["pass.ended"]}, "did you mean 'pass.end'"),
        ({"user": "ibis"}, "'x' is for the user 'ibis', who is not in"),
        ({"secrets": "hush"}, "did you mean 'secret'"),
    ],
)
def test_a_bad_webhook_is_refused_without_showing_its_secrets(fields, complaint, tmp_path):
    values = {"url": "http://hush.invalid/", "secret": "whsec_hush"} | fields
    (file := tmp_path / "s.toml").write_text("[webhooks.x]\n" + "".join(f"{k} = {v!r}\n" for k, v in values.items()))
    with pytest.raises(UserError, match=complaint) as refusal:
        load_settings(file)
    assert "hush" not in str(refusal.value)
