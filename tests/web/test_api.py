import json
import select
import socket
from contextlib import suppress
from urllib.parse import quote as escaped

import httpx
import psutil
import pytest

from harness.processes import eventually
from relaysched.events.times import iso
from tests import builders
from tests.live import HOUR, SOON, task, visible


@pytest.fixture
def connect(serve, keep):
    def connect(**given):
        daemon = serve(http="127.0.0.1:0", **given)
        api = keep(httpx.Client(base_url=daemon.until("console")["url"], timeout=60, trust_env=False))
        api.daemon = daemon
        eventually(lambda: api.get("/readyz").is_success)
        return api

    return connect


def search_under_way(web):
    (search,) = eventually(lambda: [child for child in web.children() if not has_ended(child)])
    eventually(lambda: any("numba" in part.path for part in search.memory_maps()), every_s=0.1)
    return search


def begin_post(api, path, fields):
    """Returns the connection, without waiting for the answer."""
    connection, body = socket.create_connection((api.base_url.host, api.base_url.port)), json.dumps(fields)
    head = f"Host: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: {len(body)}"
    connection.sendall(f"POST {path} HTTP/1.1\r\n{head}\r\n\r\n{body}".encode())
    return connection


def post(api, event, path="/api/events"):
    return api.post(path, json=event).raise_for_status().json()


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_posting_and_reading(connect):
    api = connect()
    post(api, visible())
    name = "a/b <i>?"
    (decision,) = post(api, task(name) | {"id": "first"})["decisions"]
    assert post(api, task(name) | {"id": "first"})["repeat"]
    post(api, task("blind", spacecraft="elsewhere", latest=HOUR))
    assert [row["id"] for row in api.get("/api/plan").json()["tasks"]] == [name, "blind"]
    assert [row["id"] for row in api.get("/api/plan", params={"start": iso(SOON + 1000)}).json()["tasks"]] == ["blind"]
    assert [row["id"] for row in api.get("/api/plan?since=1").json()["tasks"]] == ["blind"]
    story = api.get("/api/tasks/a%2Fb%20%3Ci%3E%3F").json()
    assert (story["task"]["status"], story["history"], list(story["windows"])) == ("scheduled", [decision], ["A"])
    free = api.get("/api/free", params={"start": iso(SOON), "end": iso(SOON + HOUR)}).json()
    assert free == {"A": [{"start": iso(SOON + 840), "end": iso(SOON + HOUR)}]}
    assert api.get("/api/windows?spacecraft=S").json()["A"][0]["start"] == iso(SOON)
    assert api.get("/api/tasks/nobody").status_code == 404
    for refused in (
        api.get("/api/plan?start=soon"),
        api.post("/api/events", json=task("x", prority=1)),
        api.post("/api/events", json=task(name)),
    ):
        assert refused.status_code == 422
        assert refused.json()["field"] in ("start", "task.prority", "task.id")
    document = api.get("/openapi.json").json()
    assert "/api/quote" in document["paths"]
    assert {"Event", "Request", "Decision"} <= document["components"]["schemas"].keys()


def test_free_time_for_a_spacecraft_counts_windows_set_up_and_rights(connect):
    api = connect(
        settings="""
        services.Ka = {setup_s = 300, teardown_s = 100}
        antennas = {A.services = ["S", "Ka"], B.services = ["S"]}
        http.users.ada = {token = "ada", role = "operator"}
        http.users.ibis = {token = "ibis", role = "customer", spacecraft = ["Ibis"]}
        """
    )
    api.headers["Authorization"] = "Bearer ada"
    post(api, visible("A")), post(api, visible("A", "B", spacecraft="Ibis", hours=2))
    post(api, builders.task("holder", 600, 1800, 2400, t0=SOON, service="Ka"))

    def period(start, end):
        return {"start": iso(SOON + start), "end": iso(SOON + end)}

    def free(query):
        return api.get(f"/api/free?start={iso(SOON - HOUR)}&{query}")

    before, after = period(0, 1400), period(2800, 2 * HOUR)
    assert free("spacecraft=Ibis&service=Ka&duration_s=1400").json() == {"A": [before, after]}
    assert free("spacecraft=Ibis&service=Ka&duration_s=1401").json() == {"A": [after]}
    assert free("spacecraft=Ibis&service=S&duration_s=7200").json() == {"B": [period(0, 2 * HOUR)]}
    assert free("spacecraft=&service=&duration_s=").json() == free("").json()
    for query, (field, hint) in {
        "spacecraft=ibis": ("spacecraft", "did you mean 'Ibis'?"),
        "duration_s=60": ("spacecraft", "missing"),
        "spacecraft=Ibis&service=X": ("service", "use one of Ka, S"),
        "spacecraft=Ibis&duration_s=0": ("duration_s", "whole number of seconds"),
        "spacecraft=Ibis&duration_s=40min": ("duration_s", "whole number of seconds"),
        "spacecraft=Ibis&duration=60": ("duration", "did you mean 'duration_s'?"),
        f"spacecraft=Ibis&end={iso(SOON - HOUR)}": ("end", "not after the start"),
    }.items():
        refused = free(query)
        assert (refused.status_code, refused.json()["field"]) == (422, field)
        assert hint in refused.json()["detail"]
    visibility = api.get("/api/visibility", params={"start": iso(SOON + HOUR)}).json()
    assert visibility == {"Ibis": [period(HOUR, 2 * HOUR)], "S": [period(HOUR, 20 * HOUR)]}

    api.headers["Authorization"] = "Bearer ibis"
    assert free("spacecraft=Ibis&service=Ka&duration_s=2400").json() == {"A": [after]}
    assert (free("spacecraft=S").status_code, free("spacecraft=S").text) == (403, free("spacecraft=unheard-of").text)
    assert api.get("/api/visibility").json() == {"Ibis": [period(0, 2 * HOUR)]}


def test_filters_exports_and_ids_of_any_characters(connect):
    api = connect(settings='[services.Ka]\nrate_bps = 1e6\n[antennas.B]\nservices = ["S", "Ka"]')
    post(api, visible("A")), post(api, visible("B", spacecraft="Ibis"))
    names = ["two\nlines", "end\n", "end", "..", "%2F \x00\r\u2028#"]
    for name in names:
        post(api, task(name))
    post(api, task("scan", spacecraft="Ibis")), post(api, task("blind", spacecraft="Heron"))
    for name in names:
        assert api.get("/api/task", params={"id": name}).json()["task"]["id"] == name
        assert api.get("/api/tasks/" + escaped(name, safe="").replace(".", "%2E")).json()["task"]["id"] == name

    def selected(query):
        return [row["id"] for row in api.get("/api/plan?" + query).raise_for_status().json()["tasks"]]

    assert selected("spacecraft=Ibis") == selected("antenna=B") == ["scan"]
    assert selected("spacecraft=Ibis&spacecraft=Heron") == ["scan", "blind"]
    assert selected("status=waiting") == ["blind"]
    assert selected("status=waiting&spacecraft=Ibis") == []
    for query, hint in {
        "spacecaft=Ibis": "did you mean 'spacecraft'?",
        "spacecraft=ibis": "did you mean 'Ibis'?",
        "antenna=C": "use one of A, B",
        "status=": "use one of waiting, ",
        "customer=nobody": "'nobody' is not known",
    }.items():
        refused = api.get("/api/plan?" + query)
        assert (refused.status_code, refused.json()["field"]) == (422, query.partition("=")[0])
        assert hint in refused.json()["detail"]
    for suffix, media_type in {"csv": "text/csv", "ics": "text/calendar", "xml": "application/xml"}.items():
        export = api.get(f"/api/plan.{suffix}?spacecraft=Ibis")
        assert export.headers["content-type"].startswith(media_type)
        assert "scan" in export.text
        assert "lines" not in export.text
    (booked,) = api.get("/api/plan?spacecraft=Ibis").json()["tasks"][0]["pieces"]
    post(api, {"type": "task_cancel", "task_id": "scan"})
    calendar = api.get("/api/plan.ics?spacecraft=Ibis").text
    assert "STATUS:CANCELLED" in calendar
    assert "LOCATION:" + booked["antenna"] in calendar
    assert api.get("/api/network").json()["services"] == {"Ka": {"rate_bps": 1e6}, "S": {}}
    assert api.get("/api/me").json().items() >= {"name": None, "role": "operator", "spacecraft": None}.items()
    api.post("/api/events", json=task("end")), api.post("/api/events", json=task(".."))
    assert ["'..'" in entry["reason"] for entry in api.get("/api/rejected").json()] == [True, False]


def test_a_quote_foretells_and_changes_nothing_and_the_metrics_count(connect):
    api = connect()
    post(api, visible()), post(api, task("a", latest=600))
    urgent = task("E", latest=600, kind="emergency") | {"id": "e"}
    quote = post(api, urgent, "/api/quote")
    assert (quote["fits"], quote["displaces"]) == (True, ["a"])
    assert post(api, task("b", latest=600), "/api/quote")["fits"] is False
    assert [row["status"] for row in api.get("/api/plan").json()["tasks"]] == ["scheduled"]
    assert [d["pieces"] for d in post(api, urgent)["decisions"]] == [d["pieces"] for d in quote["decisions"]]
    (again,) = post(api, builders.change("a", priority=2))["decisions"]
    assert (again["reason"], again["displaced_by"]) == ("preempted", ["E"])
    metrics = api.get("/metrics").text
    for line in (
        "leader 1.0",
        "preemptions_total 1.0",
        'tasks{status="waiting"} 1.0',
        'lag_entries{stream="events"} 0.0',
    ):
        assert f"relaysched_{line}\n" in metrics
    assert 'relaysched_latency_seconds_count{stream="urgent"} 1.0' in metrics
    assert 'relaysched_utilisation_ratio{antenna="A"} 0.05' in metrics


def test_the_stream_resumes_and_a_stalled_or_killed_server_harms_nothing(connect, client, keep):
    api = connect(settings="optimizer.enabled = false")
    post(api, task("a")), post(api, task("b"))
    with api.stream("GET", "/api/decisions", headers={"Last-Event-ID": "1"}) as stream:
        data = (json.loads(line[6:]) for line in stream.iter_lines() if line.startswith("data: "))
        assert next(data)["task_id"] == "b"
        web = psutil.Process(api.daemon.until("helper process started")["pid"])
        web.suspend()
        assert client.send(task("c")).decisions[0].seq == 3
        web.resume()
        assert next(data)["task_id"] == "c"
    with api.stream("GET", "/api/decisions", headers={"Last-Event-ID": "9"}) as stream:
        lines = (line for line in stream.iter_lines() if line and not line.startswith(":"))
        assert [next(lines) for _ in range(3)] == ["event: gap", 'data: {"from":4,"through":9,"rewound":true}', "id: 3"]
        client.send(task("d"))
        assert next(lines) == "id: 4"
    post(api, visible()), post(api, task("booked", latest=600)), post(api, task("waiting", latest=600))
    with begin_post(api, "/api/optimize", {"seconds": 90}):
        abandoned = search_under_way(web)
    eventually(lambda: api.post("/api/optimize", json={"seconds": 0.01, "to": 1}).is_success, 20, every_s=0.1)
    assert has_ended(abandoned)
    keep(begin_post(api, "/api/optimize", {"seconds": 90}))
    search = search_under_way(web)
    web.kill()
    api.daemon.until("helper process started", times=2)
    assert api.get("/healthz").is_success
    eventually(lambda: has_ended(search), patience_s=20)


def test_posts_that_wait_for_the_leader_starve_nothing(connect, store, keep):
    api = connect()
    api.daemon.pause()
    posts = [keep(begin_post(api, "/api/events", task(f"t{number}"))) for number in range(110)]
    eventually(lambda: store.redis.xlen(store.keys.inputs["events"]) == len(posts))
    assert "ready" in api.get("/readyz").json()
    assert 'relaysched_lag_entries{stream="events"} 110.0' in api.get("/metrics").text
    assert api.get("/api/plan").is_success
    assert select.select(posts, [], [], 0)[0] == []
    api.daemon.resume()
    assert {connection.recv(12) for connection in posts} <= {b"HTTP/1.1 200", b"HTTP/1.1 504"}
    eventually(lambda: api.get("/api/status").json()["events"] == len(posts))


def test_another_sites_page_cannot_post(connect):
    api = connect()
    body, as_json = json.dumps(task("a")), {"Content-Type": "application/json"}
    attempts = [
        {"Origin": "http://other.example"} | as_json,
        {"Origin": "null"} | as_json,
        {"Host": "other.example"} | as_json,
        {"Content-Type": "text/plain"},
    ]
    assert [api.post("/api/events", content=body, headers=headers).status_code for headers in attempts] == [
        403,
        403,
        403,
        415,
    ]
    assert api.get("/api/status").json()["events"] == 0
    assert api.post("/api/events", content=body, headers={"Origin": str(api.base_url).rstrip("/")} | as_json).is_success


def test_a_token_guards_all_but_the_probes_and_the_page(connect):
    api = connect(settings='[http]\ntoken = "sesame"\n[limits]\nentry_bytes = 500')
    assert [api.get(path).status_code for path in ("/", "/healthz", "/api/plan", "/metrics")] == [200, 200, 401, 401]
    assert api.post("/api/events", json=task("a"), headers={"Authorization": "Bearer wrong"}).status_code == 401
    api.headers["Authorization"] = "Bearer sesame"
    assert post(api, task("a"))["decisions"]
    assert api.post("/api/events", json=visible(*"ABCDEFGHIJ")).status_code == 413


def test_without_a_usable_redis_it_is_alive_but_not_ready(connect, server, store):
    api = connect()
    api.daemon.pause()
    store.redis.hset(store.keys.state, "head", '{"format": 99, "number": 1, "seq": 0}')
    assert "upgrade relaysched" in api.get("/api/status").text
    assert "upgrade relaysched" not in api.get("/readyz").text
    assert [api.get(path).status_code for path in ("/readyz", "/api/plan")] == [503, 503]
    server.kill()
    assert [api.get(path).status_code for path in ("/healthz", "/readyz", "/api/plan")] == [200, 503, 503]
    assert "relaysched_redis_up 0.0" in api.get("/metrics").text


def test_a_port_that_is_taken_is_an_error(cli, server):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert (
            "in use"
            in cli("serve", "--redis", server.url, "--http", f"127.0.0.1:{taken.getsockname()[1]}", code=1).stderr
        )
