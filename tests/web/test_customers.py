"""Two customers, an operator and a viewer share one daemon. All that is Heron's has "heron" in its name."""

import itertools
import json
import re
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from hashlib import sha256
from types import SimpleNamespace

import httpx
import pytest

from harness.processes import Daemon, RedisServer, eventually
from relaysched.config.http import Http
from relaysched.events.decisions import Decision
from relaysched.events.models import Request, Series
from relaysched.events.parsing import MODEL_OF_TYPE
from relaysched.events.times import epoch_seconds, iso
from relaysched.events.why import Why, faults, standing
from relaysched.store.store import Store
from relaysched.web.answers import Quoted
from relaysched.web.customers.redaction import FIELDS_SHOWN, CustomerView
from tests import builders
from tests.live import HOUR, SOON, add, visible

SETTINGS = f"""
optimizer.enabled = false
services.Ka = {{ rate_bps = 8e6, setup_s = 400 }}
antennas.MA = {{ beams = 2 }}
customers = {{ ibis.hours_per_week = 100, heron.hours_per_week = 90 }}
[http]
token = "secret-root"
requests_per_s = 1e6
[http.users]
ibis = {{ token = "secret-ibis", role = "customer", spacecraft = ["Ibis", "Egret", "Stork"], max_priority = 5 }}
crane = {{ token = "secret-crane", role = "customer", spacecraft = ["Crane"], emergencies = true, max_open_tasks = 9 }}
heron = {{ token = "secret-heron", role = "customer", spacecraft = ["Heron", "Egret heron"], emergencies = true }}
olga = {{ token_sha256 = "{sha256(b"secret-olga").hexdigest()}", role = "operator" }}
wall = {{ token = "secret-wall", role = "viewer" }}
hasty = {{ token = "secret-hasty", role = "viewer", requests_per_s = 0.001 }}
"""
SPACECRAFT = {"ibis": "Ibis", "heron": "Heron", "crane": "Crane"}
PUBLIC = {"/healthz", "/readyz"}
CLOSED_TO_CUSTOMERS = {"/metrics", "/api/alarms", "/api/rejected"}
OPERATORS_POSTS = {"/api/undo": {"event_ids": ["heron/heron-urgent"], "dry_run": True}, "/api/optimize": {}}


class User(httpx.Client):
    def tell(self, event, path="/api/events"):
        answer = self.post(path, json=event)
        assert answer.is_success, answer.text
        return answer.json()

    def read(self, path, **parameters):
        return self.get(path, params=parameters).raise_for_status().json()

    def row(self, task_id):
        return self.read("/api/task", id=task_id)["task"]

    def refusal(self, event):
        """The same as a quote and as an event."""
        quoted, posted = (self.post(path, json=event) for path in ("/api/quote", "/api/events"))
        assert (quoted.status_code, quoted.json()) == (posted.status_code, posted.json())
        return posted.status_code, posted.json().get("field")

    def stream_so_far(self, path="/api/decisions"):
        with self.stream("GET", f"{path}?after=0") as stream:
            stream.raise_for_status()
            return list(itertools.takewhile(lambda line: line != ": waiting", stream.iter_lines()))


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    folder = tmp_path_factory.mktemp("customers")
    with ExitStack() as stack:
        server = stack.enter_context(RedisServer(folder / "redis"))
        daemon = stack.enter_context(Daemon(folder, server.url, settings=SETTINGS, http="127.0.0.1:0"))
        url = daemon.until("console")["url"]
        net = SimpleNamespace(daemon=daemon, store=stack.enter_context(Store(server.url, "default")))
        for name in ("ibis", "heron", "crane", "olga", "wall", "hasty", "root", "stranger"):
            headers = {"Authorization": f"Bearer secret-{name}"}
            user = User(base_url=url, headers=headers, timeout=60, trust_env=False)
            setattr(net, name, stack.enter_context(user))
        eventually(lambda: net.stranger.get("/readyz").is_success)
        for name in ("Ibis", "Heron", "Crane", "Egret heron"):
            net.olga.tell(visible("A", "MA", spacecraft=name, hours=200))
        yield net


_STARTS = itertools.count(SOON, 6 * HOUR)


@pytest.fixture
def t0():
    """The start of six hours that no other test books."""
    return next(_STARTS)


def terms(name, t0, spacecraft="Ibis", **more):
    """Ten minutes on one antenna that leave no room for another."""
    fields = {"id": name, "spacecraft": spacecraft, "earliest": t0, "latest": t0 + 600, "duration_s": 600}
    return fields | {"antennas": ["A"]} | more


def request(name, t0, spacecraft="Ibis", kind="task_arrival", **more):
    return {"type": kind, "task": terms(name, t0, spacecraft, **more)}


def order(name, t0, spacecraft="Ibis", **more):
    return {"type": "series", "series": terms(name, t0, spacecraft, latest=t0 + 2 * HOUR, every_s=HOUR) | more}


def change(name, **fields):
    return {"type": "task_change", "task_id": name, "set": fields}


def cancel(name):
    return {"type": "task_cancel", "task_id": name}


def booking(name, start):
    return {"type": "task_booking", "task_id": name, "pieces": [{"antenna": "A", "start": start, "end": start + 600}]}


def together(*events, **more):
    return {"type": "change_set", "events": events} | more


@contextmanager
def queue_held(net):
    """Stops the scheduler but not its HTTP server, and gives a way to wait until so many events are queued."""
    net.daemon.pause()
    try:
        yield lambda count: eventually(lambda: net.wall.read("/api/status")["backlog"]["events"] == count)
    finally:
        net.daemon.resume()


def routes(net):
    paths = net.olga.read("/openapi.json")["paths"]
    return {(method.upper(), path) for path, methods in paths.items() for method in methods}


def test_every_route_needs_a_token_and_a_viewer_changes_nothing(net, t0):
    for method, path in routes(net):
        answer = net.stranger.request(method, path, json={})
        assert answer.status_code == (200 if path in PUBLIC else 401), path
    assert net.wall.post("/api/events", json=request("x", t0)).status_code == 403
    assert net.wall.tell(request("x", t0), "/api/quote")["fits"]
    assert all(net.wall.get(path).is_success for path in CLOSED_TO_CUSTOMERS)
    assert [user.read("/api/me")["role"] for user in (net.root, net.olga, net.wall)] == [*["operator"] * 2, "viewer"]
    assert net.wall.read("/api/me")["events"] == []
    assert "secret-" not in net.daemon.output()


def test_no_route_tells_a_customer_of_another(net, t0):
    ibis, heron = net.ibis, net.heron
    heron.tell(request("heron-first", t0, "Heron") | {"id": "heron-event"})
    heron.tell(order("heron-daily", t0 + 4 * HOUR, "Heron", antennas=["MA"]))
    net.olga.tell(request("heron; by hand", t0 + 2 * HOUR, "Heron", customer="heron"))
    ibis.tell(request("victim", t0 + HOUR))
    heron.tell(request("heron-alarm", t0 + HOUR, "Heron", "emergency") | {"id": "heron-urgent"})
    ibis.tell(request("holder", t0 + 3 * HOUR))
    heron.tell(request("heron-waits", t0 + 3 * HOUR, "Heron"))
    heron.post("/api/events", json=request("heron-first", t0, "Heron"))
    # Each is blocked by, frees time for, or is spelt like something of Heron's.
    events = [
        request("blocked", t0),
        request("blind", t0, "Egret"),
        change("holder", earliest=t0 + 2 * HOUR, latest=t0 + 2 * HOUR + 600),
        request("agreed", t0, pieces=[{"antenna": "A", "start": t0, "end": t0 + 600}]),
        cancel("holder"),
        together(request("one", t0 + 5 * HOUR), request("two", t0), must_fit=True),
        together(request("one", t0 + 5 * HOUR), booking("blocked", t0)),
    ]
    plan_queries = [{}, {"since": 0}, {"status": "waiting"}, {"spacecraft": "Hero"}, {"customer": "hero"}]
    own_tasks = ("victim", "blocked", "blind", "holder")

    def get(path, *queries):
        return lambda: [ibis.get(path, params=query) for query in queries or [{}]]

    calls = {
        ("POST", "/api/quote"): lambda: [ibis.post("/api/quote", json=event) for event in events],
        ("POST", "/api/events"): lambda: [ibis.post("/api/events", json=event) for event in events],
        ("GET", "/api/tasks/{task_id}"): lambda: [ibis.get(f"/api/tasks/{name}") for name in own_tasks],
        ("GET", "/api/task"): get("/api/task", *({"id": name} for name in own_tasks)),
        ("GET", "/api/windows"): get("/api/windows", {"spacecraft": "Ibis"}, {"spacecraft": "Hero"}),
        ("GET", "/api/decisions"): lambda: [httpx.Response(200, text="\n".join(ibis.stream_so_far()))],
        ("GET", "/api/passes"): lambda: [httpx.Response(200, text="\n".join(ibis.stream_so_far("/api/passes")))],
        ("GET", "/api/calendar"): lambda: [ibis.get(ibis.read("/api/calendar")["path"])],
    }
    calls |= {("GET", f"/api/plan{x}"): get(f"/api/plan{x}", *plan_queries) for x in ("", ".csv", ".ics", ".xml")}
    plain = ("/api/me", "/api/status", "/api/network", "/api/series", "/api/free", "/api/spacecraft", "/api/visibility")
    calls |= {("GET", path): get(path) for path in (*plain, *PUBLIC, *CLOSED_TO_CUSTOMERS)}
    calls[("GET", "/api/history")] = get("/api/history", {}, {"spacecraft": "Ibis"}, {"spacecraft": "Hero"})
    calls[("GET", "/api/usage")] = get("/api/usage", {}, {"customer": "hero"})
    calls |= {
        ("POST", path): lambda path=path: [ibis.post(path, json=OPERATORS_POSTS[path])] for path in OPERATORS_POSTS
    }
    assert calls.keys() == routes(net), "a new route needs a call here"
    for (_, path), call in calls.items():
        answers = call()
        assert answers[0].status_code == (403 if path in {*CLOSED_TO_CUSTOMERS, *OPERATORS_POSTS} else 200), path
        for answer in answers:
            assert answer.status_code < 500
            unfolded = answer.text.replace("\r\n ", "")
            assert not re.search("heron|ibis/", f"{unfolded} {answer.headers}", re.I), path

    # The operator's answers show that there was something to hide, and the customer's still explain.
    whole = {name: net.olga.row(f"ibis/{name}") for name in own_tasks}
    assert all("heron" in whole[name]["detail"] for name in ("victim", "blocked", "blind"))
    assert net.olga.row("heron/heron-waits")["status"] == "scheduled"
    assert ibis.row("blocked")["detail"] == "no free time for its 600 s; other bookings are in the way"
    assert ibis.row("blind")["detail"] == "no window is known for 'Egret'"
    story = ibis.read("/api/task", id="victim")
    assert story["task"]["detail"].startswith("displaced by an emergency; no free time")
    assert [(d["reason"], d["cause"] == "other") for d in story["history"]] == [
        ("inserted", False),
        ("preempted", True),
    ]
    plan = ibis.read("/api/plan", start=iso(t0), end=iso(t0 + 5 * HOUR), since=ibis.read("/api/status")["seq"])
    busy = {antenna["name"]: antenna["busy"] for antenna in plan["antennas"]}
    assert busy["A"][0] == {"start": iso(t0 - 360), "end": iso(t0 + 840)}
    assert busy["MA"][0]["beam"] == 1


def test_anothers_task_is_answered_like_none(net, t0):
    net.heron.tell(request("real", t0, "Heron")), net.heron.tell(order("real", t0 + HOUR, "Heron"))
    net.olga.tell(request("plain", t0 + 4 * HOUR))

    def answers(name):
        events = [cancel(name), change(name, priority=2), request(name, t0, kind="task_update")]
        events += [{"type": "series_cancel", "series_id": name}, together(booking(name, t0))]
        found = [net.ibis.post(path, json=event) for event in events for path in ("/api/quote", "/api/events")]
        found += [net.ibis.get("/api/task", params={"id": name})]
        found += [net.ibis.get(f"/api/{route}", params={"spacecraft": name}) for route in ("plan", "windows")]
        found += [net.ibis.get("/api/plan", params={"customer": name})]
        return [(answer.status_code, answer.text.replace(repr(name), "NAME")) for answer in found]

    expected = answers("nothing")
    assert [status for status, _ in expected] == [*[403] * 10, 404, 422, 403, 422]
    for name in ("real", "heron/real", "/heron/real", "../heron/real", "real.1", "plain", "/plain", "Heron", "heron"):
        assert answers(name) == expected
    assert net.olga.row("heron/real")["status"] == net.olga.row("plain")["status"] == "scheduled"


def test_customers_may_choose_the_same_ids(net, t0):
    for hour, (name, spacecraft) in enumerate(SPACECRAFT.items()):
        user = getattr(net, name)
        event = request("same", t0 + hour * HOUR, spacecraft) | {"id": "e1", "sent_by": "olga"}
        first, again = user.tell(event), user.tell(event)
        (decision,) = first["decisions"]
        assert (decision["task_id"], decision["cause"], decision["status"]) == ("same", "e1", "scheduled")
        assert [(one["event_id"], one["repeat"]) for one in (first, again)] == [("e1", False), ("e1", True)]
        assert f"id: {decision['seq']}" in user.stream_so_far()
        story = net.olga.read(f"/api/tasks/{name}/same")
        assert (story["task"]["customer"], story["sent_by"]) == (name, {f"{name}/e1": name})
        user.tell(order("same", t0 + 4 * HOUR, spacecraft, antennas=["MA"]))
        assert "same" in [series["id"] for series in user.read("/api/series")]
        assert user.row("same.2")["series"] == "same"
    ending = {"type": "series_cancel", "id": "e2", "series_id": "same"}
    assert [net.crane.tell(ending)["repeat"] for _ in range(2)] == [False, True]
    net.root.tell(cancel("crane/same") | {"id": "e1"})
    assert net.wall.read("/api/task", id="crane/same")["sent_by"]["e1"] == "http.token"
    assert [user.row(name)["status"] for user in (net.crane, net.ibis) for name in ("same", "same.1")] == [
        *["cancelled"] * 2,
        *["scheduled"] * 2,
    ]
    assert {row["customer"] for row in net.wall.read("/api/plan", customer="crane")["tasks"]} == {"crane"}
    assert net.ibis.refusal(request("x" * 252, t0)) == (422, "task.id")
    assert "task 'same' exists already" in net.ibis.post("/api/events", json=request("same", t0)).json()["detail"]


def test_a_task_that_an_operator_made_for_a_customer_keeps_its_id(net, t0):
    net.ibis.tell(request("twin", t0))
    for hour, name in enumerate(("gift", "twin"), start=1):
        net.olga.tell(request(name, t0 + hour * HOUR, customer="ibis"))
    listed = net.ibis.read("/api/plan", start=iso(t0), end=iso(t0 + 5 * HOUR))["tasks"]
    assert [row["id"] for row in listed] == ["twin", "gift", "/twin"]
    assert listed[1] == net.olga.read("/api/plan", start=iso(t0 + HOUR), end=iso(t0 + HOUR + 1))["tasks"][0]
    for name in ("gift", "/twin"):
        assert net.ibis.tell(cancel(name))["decisions"][0]["task_id"] == name
    assert [net.olga.row(name)["status"] for name in ("ibis/twin", "twin")] == ["scheduled", "cancelled"]


def beyond_the_limits(t0):
    window = {"antenna": "A", "start": t0, "end": t0 + 600}
    fields = {"pinned": True, "protected": True, "windows": [window], "setup_s": 0, "teardown_s": 0}
    fields |= {"customer": "heron", "spacecraft": "Heron", "priority": 5.5}
    cases = [(name, {name: value}) for name, value in fields.items()]
    too_fast = {"service": "Ka", "duration_s": None, "volume_bytes": 10**9, "rate_bps": 9e9}
    return [*cases, ("windows", {"windows": []}), ("rate_bps", too_fast)]


def test_no_field_gets_round_a_limit_in_any_event(net, t0):
    net.ibis.tell(request("mine", t0, priority=5, customer="ibis", pinned=False))
    taken = net.olga.read("/api/status")["events"]
    for field, given in beyond_the_limits(t0):
        assert net.ibis.refusal(request("new", t0, **given)) == (403, f"task.{field}")
        assert net.ibis.refusal(request("mine", t0, kind="task_update", **given)) == (403, f"task.{field}")
        assert net.ibis.refusal(order("new", t0, **given)) == (403, f"series.{field}")
        assert net.ibis.refusal(change("mine", **given)) == (403, f"set.{field}")
        assert net.ibis.refusal(together(request("new", t0), change("new", **given))) == (403, f"events.1.set.{field}")
    assert net.ibis.refusal(change("mine", customer=None)) == (403, "set.customer")
    assert net.crane.refusal(request("new", t0, "Crane", "emergency", protected=True)) == (403, "task.protected")
    assert net.crane.refusal(order("many", t0, "Crane", every_s=600)) == (403, "series")
    span = {"antenna": "A", "start": t0, "end": t0 + 600}
    others = [
        request("new", t0, kind="emergency"),
        {"type": "service_report", "task_id": "mine", "start": t0, "delivered_s": 0},
        *({"type": kind, "windows": [span | {"spacecraft": "Ibis"}]} for kind in ("window_release", "window_revoke")),
        *({"type": kind} | span for kind in ("antenna_outage", "antenna_restore")),
    ]
    assert {net.ibis.refusal(event) for event in others} == {(403, "type")}
    only_in_sets = [{"type": kind, "task_id": "mine"} for kind in ("task_reopen", "task_withdraw")]
    assert {net.ibis.refusal(together(cancel("mine"), one)) for one in others + only_in_sets} == {
        (403, "events.1.type")
    }
    assert net.ibis.refusal(together(cancel("mine"), undoes=["e1"])) == (403, "undoes")
    assert net.olga.read("/api/status")["events"] == taken
    rights = net.ibis.read("/api/me")
    assert {*rights["events"], *(event["type"] for event in others)} == MODEL_OF_TYPE.keys()
    withheld = {*Request.model_fields, *Series.model_fields} - {*rights["fields"]}
    assert withheld == {"pinned", "protected", "windows", "setup_s", "teardown_s"}
    assert net.ibis.tell(change("mine", duration_s=300, priority=None))["decisions"][0]["reason"] == "updated"


def test_what_an_operator_granted_can_be_cancelled_but_not_stretched(net, t0):
    for number, (field, given) in enumerate(beyond_the_limits(t0)):
        if field != "customer":
            name = f"granted-{number}"
            net.olga.tell(request(name, t0, customer="ibis", **given))
            assert net.ibis.refusal(change(name, latest=t0 + HOUR))[0] == 403, field
            assert net.ibis.tell(cancel(name))["decisions"][0]["status"] == "cancelled"
    for name, given in {"alarm": {"kind": "emergency"}, "safe": {"protected": True}}.items():
        net.olga.tell(request(name, t0, customer="ibis", **given))
        assert net.ibis.refusal(request(name, t0, kind="task_update")) == (403, "task.id")
        assert net.ibis.refusal(change(name, duration_s=300)) == (403, "task_id")
    net.ibis.tell(order("routine", t0 + 2 * HOUR))
    net.olga.tell(change("ibis/routine.1", protected=True))
    assert net.ibis.refusal(order("routine", t0 + 2 * HOUR, duration_s=900)) == (403, "series.id")


def test_an_emergency_counts_its_victims_without_naming_them(net, t0):
    net.heron.tell(request("heron-victim", t0, "Heron"))
    net.crane.tell(request("own", t0 + 1200, "Crane"))
    urgent = request("E", t0, "Crane", "emergency", duration_s=1800, latest=t0 + 1800)
    quote = net.crane.tell(urgent, "/api/quote")
    assert (quote["fits"], quote["displaces"], quote["others_displaced"]) == (True, ["own"], 1)
    for guess in ([], ["heron/heron-victim"]):
        refused = net.crane.post("/api/events", json=urgent | {"may_displace": ["own", *guess]})
        assert (refused.status_code, refused.json()["field"]) == (422, "may_displace")
        assert "heron" not in refused.text
    outcome = net.crane.tell(urgent)
    assert [(d["task_id"], d.get("displaced_by")) for d in outcome["decisions"]] == [("E", None), ("own", ["E"])]
    assert "heron" not in json.dumps([quote, outcome]).lower()


def test_a_customer_can_take_each_alternative_of_its_quote(net, t0):
    net.heron.tell(request("heron-there", t0, "Heron"))
    alternatives = net.ibis.tell(request("late", t0), "/api/quote")["alternatives"]
    assert alternatives
    for changes in alternatives:
        assert net.ibis.tell(request("late", t0, **changes), "/api/quote")["fits"]


def test_a_customers_set_is_judged_as_its_parts_add_up(net, t0):
    wide = {"latest": t0 + 2 * HOUR}
    taken = net.ibis.tell(
        together(request("p", t0, **wide), request("q", t0, **wide), change("q", priority=2), id="set")
    )
    assert {(one["task_id"], one["cause"]) for one in taken["decisions"]} == {("p", "set"), ("q", "set")}
    p, q = (int(epoch_seconds(net.ibis.row(name)["pieces"][0]["start"])) for name in "pq")
    net.ibis.tell(together(booking("p", q), booking("q", p)))
    assert [net.ibis.row(name)["pieces"][0]["start"] for name in "qp"] == [iso(p), iso(q)]
    net.olga.tell(change("ibis/p", pinned=True))
    assert net.ibis.refusal(together(booking("q", q), booking("p", p))) == (403, "events.1.task_id")
    too_fast = together(request("r", t0), change("r", rate_bps=9e9), change("r", service="Ka"))
    assert net.ibis.refusal(too_fast) == (403, "events.2.set.rate_bps")
    status, field = net.crane.refusal(together(*(request(f"n{n}", t0, "Crane") for n in range(10))))
    assert (status, re.sub(r"\d", "N", field)) == (403, "events.N.task")


def test_an_emergencys_alternative_names_no_one_elses_task():
    http = Http(users={"crane": {"token": "t" * 20, "role": "customer", "spacecraft": ["S"]}})
    view = CustomerView(builders.Network().engine, http, "crane")
    offers = [{"latest": "soon", "may_displace": ids} for ids in (["crane/own"], ["crane/own", "heron/x"], [])]
    shown = view.shown(Quoted(fits=False, displaces=[], moves=[], decisions=[], alternatives=offers))
    assert [one.get("may_displace") for one in shown.alternatives] == [["own"], None, []]


def test_a_customer_sees_its_own_usage_and_history(net, t0):
    def booked_s():
        weeks = net.ibis.read("/api/usage")
        assert {(week["customer"], week["quota_s"]) for week in weeks} == {("ibis", 100 * HOUR)}
        assert all(week["used_s"] + week["booked_s"] + week["left_s"] == 100 * HOUR for week in weeks)
        return sum(week["booked_s"] for week in weeks)

    before = booked_s()
    net.ibis.tell(request("counted", t0) | {"id": "mine"})
    assert booked_s() == before + 360 + 600 + 240
    assert {week["customer"] for week in net.wall.read("/api/usage")} >= {"ibis", "heron"}
    net.olga.tell(change("ibis/counted", priority=3))
    own, by_olga = net.ibis.read("/api/history")[-2:]
    assert (own["id"], by_olga["id"], by_olga["tasks"][0]["fields"]) == ("mine", "other", {"priority": [1, 3]})
    assert net.wall.read("/api/history", spacecraft="Ibis")[-1]["sent_by"] == "olga"


def test_an_operator_undoes_over_http_and_a_viewer_may_only_look(net, t0):
    net.ibis.tell(request("regretted", t0))
    net.ibis.tell(cancel("regretted") | {"id": "slip"})
    asked = {"event_ids": ["ibis/slip"]}
    assert [
        net.wall.post(path, json=body).status_code for path, body in (("/api/undo", asked), ("/api/optimize", {}))
    ] == [403] * 2
    tried = net.wall.tell(asked | {"dry_run": True}, "/api/undo")
    assert (tried["event_id"], net.ibis.row("regretted")["status"]) == (None, "cancelled")
    done = net.olga.tell(asked, "/api/undo")
    assert done["decisions"][0]["pieces"] == tried["decisions"][0]["pieces"] == net.ibis.row("regretted")["pieces"]
    assert [(one.get("undone_by"), one["sent_by"]) for one in net.olga.read("/api/history")[-2:]] == [
        (done["event_id"], "ibis"),
        (None, "olga"),
    ]
    for body in (asked, {"event_ids": ["nothing"]}, {"event_ids": []}, {"ids": ["x"]}):
        assert net.olga.post("/api/undo", json=body).status_code == 422


def test_a_search_over_http_applies_nothing_and_holds_up_nobody(net, t0):
    net.olga.tell(request("long", t0, duration_s=3600, latest=t0 + HOUR))
    for number in range(2):
        net.olga.tell(request(f"short-{number}", t0 + 1800 * number))
    asked = {"from": iso(t0 - HOUR), "to": iso(t0 + 2 * HOUR), "seconds": 0.3, "renegotiate": True}
    with ThreadPoolExecutor() as pool:
        searches = [pool.submit(net.olga.post, "/api/optimize", json=asked, timeout=300) for _ in range(2)]
        assert next(as_completed(searches)).result().status_code == 429
        assert net.olga.row("long")["status"] == "scheduled"
        assert not all(search.done() for search in searches)
    (plan,) = (search.result().json() for search in searches if search.result().is_success)
    assert (sorted(plan["gained"]), plan["lost"], net.olga.row("long")["status"]) == (
        ["short-0", "short-1"],
        ["long"],
        "scheduled",
    )
    net.olga.tell(plan["change_set"])
    assert [net.olga.row(name)["status"] for name in ("long", "short-1")] == ["waiting", "scheduled"]


def test_rights_hold_against_an_operators_event_that_is_still_queued(net, t0):
    names = ("sold", "held")
    for hour, name in enumerate(names):
        net.ibis.tell(request(name, t0 + hour * HOUR))
    with ThreadPoolExecutor() as pool, queue_held(net) as queued:
        add(net.store, change("ibis/sold", customer="heron")), add(net.store, change("ibis/held", protected=True))
        events = [cancel("sold"), request("held", t0 + 2 * HOUR, kind="task_update")]
        posts = [pool.submit(net.ibis.post, "/api/events", json=event) for event in events]
        queued(4)
    assert [post.result().json()["detail"] for post in posts] == [
        "task_id: it belongs to another customer",
        "task.id: an operator has pinned it",
    ]
    sold, held = (net.olga.row(f"ibis/{name}") for name in names)
    assert (sold["status"], held["protected"], held["earliest"]) == ("scheduled", True, iso(t0 + HOUR))
    assert net.ibis.get("/api/tasks/sold").status_code == 404


def test_two_queued_changes_cannot_add_up_to_too_high_a_rate(net, t0):
    net.ibis.tell(request("bulk", t0, duration_s=None, volume_bytes=10**6, rate_bps=1e6))
    with ThreadPoolExecutor() as pool, queue_held(net) as queued:
        for count, fields in enumerate([{"rate_bps": 9e9}, {"service": "Ka"}], start=1):
            pool.submit(net.ibis.tell, change("bulk", **fields))
            queued(count)
    assert len(net.ibis.read("/api/task", id="bulk")["history"]) == 3
    assert net.ibis.row("bulk").items() >= {"service": "Ka", "rate_bps": 1e6}.items()


def test_warnings_reach_a_customer_without_others_names(net, t0):
    net.olga.tell(visible(spacecraft="STORK"))
    event = request("slip", t0, "Stork", antennas=["a"])
    assert "'STORK'" in net.olga.tell(event, "/api/quote")["warnings"][0]
    told = ["no window is known for 'Stork'", "one of its antennas is not known; did you mean 'A'?"]
    assert net.ibis.tell(event, "/api/quote")["warnings"] == net.ibis.tell(event)["warnings"] == told


def test_one_users_flood_limits_only_that_user(net):
    answers = [net.hasty.get("/api/me") for _ in range(202)]
    assert [answer.status_code for answer in answers] == [200] * 200 + [429] * 2
    assert int(answers[-1].headers["retry-after"]) > 0
    assert net.wall.get("/api/me").is_success


def test_each_field_of_an_answer_is_shown_or_withheld_on_purpose():
    withheld = {
        (model.__name__, name) for model, shown in FIELDS_SHOWN.items() for name in model.model_fields - shown.keys()
    }
    reworded = {("Decision", "detail"), ("PlannedTask", "detail"), ("Posted", "warnings"), ("Quoted", "warnings")}
    of_others = {("HistoryEntry", name) for name in ("type", "summary", "sent_by", "undoes", "undone_by")}
    assert withheld == reworded | of_others | {
        ("TaskStory", "sent_by"),
        ("Quoted", "others_displaced"),
        ("Quoted", "others_moved"),
    }


def test_a_customer_gets_only_the_fields_of_a_reason_that_it_may_see_and_no_stored_sentence():
    http = Http(users={"ibis": {"token": "t" * 20, "role": "customer", "spacecraft": ["S"]}})
    view = CustomerView(builders.Network(builders.release(("A", 0, 100))).engine, http, "ibis")
    why = (
        standing.InTheWay(("ibis/x", "heron"), 3),
        standing.ProtectedInTheWay(1),
        standing.UnknownSpacecraft("S", "Heron"),
        standing.UnknownSpacecraft("Heron"),
        faults.Clash(0, "heron"),
        faults.Clash(0, "ibis/x; y"),
        Why.from_wire({"code": "of_tomorrow", "task": "heron"}),
    )
    fields = {"seq": 1, "at": 0, "cause": "e", "task_id": "ibis/x", "status": "waiting", "reason": "no_capacity"}
    shown = view.shown(Decision(**fields, pieces=(), why=why, detail="heron"))
    assert "heron" not in shown.to_json().lower()
    assert [one.code for one in shown.why] == ["in_the_way", "unknown_spacecraft", "clash", "clash"]
    assert shown.detail.endswith("clashes with 'x; y'")
    stored_by_an_earlier_release = view.shown(Decision(**fields, pieces=(), detail="in the way: heron"))
    assert (stored_by_an_earlier_release.reason, stored_by_an_earlier_release.detail) == ("no_capacity", "")
