"""The console and the report in a real browser. Most tests share a daemon, and each has a relay and a spacecraft."""

import json
import re
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from harness.browser import CHROMIUM, headless_browser
from harness.processes import Daemon, RedisServer
from relaysched.client import Client
from relaysched.events.times import epoch_seconds, iso
from relaysched.replay.simulation import replay
from relaysched.store.store import Store
from relaysched.views.report import report_html
from relaysched.views.summary import summarize
from tests import builders, live

MARKUP = "<b>x</b></script><img src=x onerror=alert(1)>"
HOUR = 3600
START = int(epoch_seconds("2027-03-14T06:30:00Z"))
NOON = START + 11 * HOUR // 2
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
BOOKED, EMERGENCY, BUSY = "#56b4e9", "#ffa630", "#46515f"
RELAY = """
[antennas."R{n} SA1"]
relay = "R{n}"
services = ["S", "Ka"]
[antennas."R{n} SA2"]
relay = "R{n}"
services = ["S"]
[antennas."R{n} MA"]
relay = "R{n}"
services = ["MA"]
beams = 5
"""
SETTINGS = """
optimizer.enabled = false
rules = {setup_s = 0, teardown_s = 0, spacecraft_exclusive = false}
policy = {firm_s = 43200, series_ahead_s = 86400}
services.Ka.rate_bps = 8e6
antennas.Pair = {relay = "R1", services = ["S"], members = ["R1 SA1", "R1 SA2"]}
http.users.ada = {token = "ada", role = "operator"}
http.users.vic = {token = "vic", role = "viewer"}
http.users.ibis = {token = "ibis", role = "customer", spacecraft = ["Ibis"], max_priority = 3}
customers.ibis.hours_per_week = 0.5
""" + "".join(RELAY.format(n=n) for n in range(1, 11))
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser(need):
    need(CHROMIUM, "chromium")
    with headless_browser() as browser:
        yield browser


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    with ExitStack() as stack:
        server = stack.enter_context(RedisServer(folder))
        daemon = stack.enter_context(
            Daemon(folder, server.url, "--start", START, http="127.0.0.1:0", settings=SETTINGS)
        )
        daemon.until("leading")
        client, store = stack.enter_context(Client(server.url)), stack.enter_context(Store(server.url, "default"))
        yield SimpleNamespace(url=daemon.until("console")["url"], send=client.send, store=store)


@pytest.fixture
def page(browser):
    with browser.new_page(viewport=LAPTOP) as page:
        errors, page.requests = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: page.requests.append(request))
        yield page
        assert errors == []
        assert page.locator("b, img").count() == 0


def task(name, duration, earliest, latest, **fields):
    """Times are seconds after noon."""
    return builders.task(name, duration, earliest, latest, t0=NOON, **fields)


def prepare(network, spacecraft, antennas, *tasks, hours=(-6, 40)):
    spans = [(antenna, hours[0] * HOUR, hours[1] * HOUR) for antenna in antennas]
    network.send(builders.release(*spans, spacecraft=spacecraft, t0=NOON))
    for event in tasks:
        network.send(event | {"task": event["task"] | {"spacecraft": spacecraft}})


def sign_in(page, network, token="ada", address=""):
    page.add_init_script(f"sessionStorage.setItem('token', '{token}')")
    page.goto(network.url + address)
    expect(page.locator("#connection")).to_have_text("● Live")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def fill(page, **texts):
    for name, text in texts.items():
        control = page.locator(f"#form [name={name}]")
        if not control.is_visible():
            page.click("#form summary")
        control.select_option(label=text) if control.evaluate("node => node.options") else control.fill(text)


def quote(page, expected, **texts):
    fill(page, **texts)
    page.click("#quote")
    expect(page.locator("#answer")).to_contain_text(expected)


def send(page, expected):
    page.click("#send")
    expect(page.locator("#notice")).to_contain_text(expected)


def find(page, name):
    page.fill("[name=search]", name)
    page.locator("#list .name").get_by_text(name, exact=True).click()
    expect(page.locator("#selection .name")).to_contain_text(name)


def last_posted(page, route="events"):
    return next(request for request in page.requests[::-1] if request.url.endswith(f"/{route}")).post_data_json


def point(page, antenna, time, beam=None):
    """Near the lower edge of a bar, clear of its label."""
    script = """([antenna, time, beam]) => { timeline.draw();
        const { top, height } = placeIn(timeline.held.get(antenna)[0], beam);
        return { x: timeline.x(time), y: top + height - 1 }; }"""
    return page.evaluate(script, [antenna, time, beam])


def colour_at(page, *place):
    script = """({x, y}) => [...timeline.canvas.getContext("2d").getImageData(x, y, 1, 1).data].slice(0, 3)"""
    return "#{:02x}{:02x}{:02x}".format(*page.evaluate(script, point(page, *place)))


def look_at_noon(page):
    page.evaluate(f"timeline.look({NOON - HOUR}, {3 * HOUR})")


def overflowing(page, selector):
    """The texts of the elements that reach beyond the screen's sides or their own."""
    script = """nodes => nodes.filter(node => node.getBoundingClientRect().right > innerWidth
        || node.scrollWidth > node.clientWidth + 1).map(node => node.textContent)"""
    return page.locator(selector).evaluate_all(script)


def test_thirty_antennas_fit_a_laptop_with_their_beams_and_arrays(page, network):
    beams = [task(f"beam {n}", 1800, 0, 1800, service="MA") for n in (1, 2)]
    joint, far = task("joint", 1800, 0, 1800, antennas=["Pair"]), task("far", 600, 30 * HOUR, 31 * HOUR, service="MA")
    prepare(network, "Auk", ["R1 MA", "R1 SA1", "Pair"], *beams, joint, far)
    sign_in(page, network, address="#colour=status")
    look_at_noon(page)
    assert [colour_at(page, "R1 MA", NOON + 1500, beam) == BOOKED for beam in (1, 2, 3)] == [True, True, False]
    assert [colour_at(page, member, NOON + 1500) for member in ("R1 SA1", "R1 SA2")] == [BOOKED, BOOKED]
    rows = page.evaluate("timeline.rows.map(row => [row.group.relay, row.label, row.top + row.height])")
    assert [row[:2] for row in rows[::27]] == [["R1", "MA ×5"], ["R10", "MA ×5"]]
    assert len(rows) == 30 and page.locator("canvas").bounding_box()["y"] + rows[-1][2] < LAPTOP["height"]
    assert page.evaluate("document.documentElement.scrollHeight") == LAPTOP["height"]

    page.click("#decisions-tab")
    expect(page.locator("#list")).to_contain_text("R1 MA beam 2, 14 Mar 12:00:00")
    assert overflowing(page, "#list .entry, #list .entry div, .figure, .tabs") == []
    page.locator("canvas").click(position=point(page, "R1 MA", NOON + 1500, 2))
    expect(page.locator("#selection .piece")).to_contain_text("R1 MA beam 2")
    assert page.evaluate("[...timeline.windows.keys()]") == ["R1 MA"]
    page.keyboard.press("Escape")
    page.select_option("#filters [name=status]", "tentative")
    expect(page.locator("#list .entry", has_text="far")).to_contain_text("◌ tentative")
    expect(page.locator("#list")).not_to_contain_text("joint")
    expect(page.locator(".legend")).to_contain_text("tentative")

    page.set_viewport_size(PHONE)
    press(page, "+ Request")
    assert overflowing(page, "body, .panel, .control, button") == []


def test_an_emergency_harms_only_whom_its_quote_named(page, network):
    prepare(network, "Brant", ["R2 SA1"], task("first", 600, 0, 600))
    sign_in(page, network)
    press(page, "▲ Emergency")
    expect(page.locator("#send")).to_be_disabled()
    quote(
        page,
        "Displaces 1 taskfirstBrant · priority 1would wait",
        spacecraft="Brant",
        earliest="12:00",
        latest="+20",
        duration_s="20",
        id="E",
    )
    prepare(network, "Brant", ["R2 SA1"], task("second", 600, 600, 1200))
    press(page, "Book and displace 1")
    expect(page.locator("#answer")).to_contain_text("The plan has changed, so nothing was sent.")
    press(page, "Book and displace 2")
    expect(page.locator("#notice")).to_contain_text("E is scheduled")
    assert sorted(last_posted(page)["may_displace"]) == ["first", "second"]
    expect(page.locator("#selection")).to_contain_text("sent by ada")
    page.locator("#selection").get_by_role("button", name="second (Brant)").click()
    expect(page.locator("#selection > div > .facts > .headline")).to_contain_text("second○ waitingpreempted")


def test_a_request_picks_a_service_and_an_antenna_and_takes_an_alternative(page, network):
    prepare(network, "Crane", ["R3 SA1", "R3 SA2"], task("holder", 1800, 0, 1800, antennas=["R3 SA1"], priority=9))
    sign_in(page, network)
    press(page, "+ Request")
    fill(page, spacecraft="Crane", earliest="12:00", latest="12:30", duration_s="0.6 GB", id="dump")
    quote(page, "Would not fit", service="Ka", antennas="R3 SA1 (S, Ka)")
    expect(page.locator("#send")).to_have_text("Let it wait")
    expect(page.locator("#answer .group")).to_contain_text("In the wayholderCrane · priority 9R3 SA1, 14 Mar 12:00:00")
    later = page.locator(".alternatives button", has_text="12:40")
    expect(later).to_contain_text("R3 SA1 from 12:30. Moves nobody.")
    later.click()
    expect(page.locator("#answer")).to_contain_text("✓ Would fit")
    expect(page.locator("#form [name=latest]")).to_have_value("2027-03-14 12:40")
    send(page, "dump is scheduled")
    expect(page.locator("#selection")).to_contain_text("600 MB at 8 Mbps, 10 min · service Ka")
    expect(page.locator("#selection .piece")).to_contain_text("R3 SA1Move14 Mar 12:30:00")


def test_change_pin_report_and_cancel(page, network):
    prepare(network, "Dunlin", ["R4 SA1"], task("pass", 3600, -6 * HOUR, 0, priority=7))
    sign_in(page, network)
    find(page, "pass")
    press(page, "Change")
    quote(page, "Nothing is changed yet.")
    quote(page, "Would fit", latest="13:00")
    send(page, "pass is scheduled")
    assert last_posted(page)["set"] == {"latest": NOON + HOUR}
    expect(page.locator("#selection")).to_contain_text("priority 7")

    press(page, "Pin")
    expect(page.locator("#selection")).to_contain_text("◆ pinned")
    press(page, "Unpin")
    expect(page.locator("#selection")).not_to_contain_text("◆ pinned")

    press(page, "Report")
    fill(page, delivered_s="2 h")
    page.click("#quote")
    expect(page.locator("#form")).to_contain_text("More than the 60 min that were booked.")
    quote(page, "pass would be scheduled", delivered_s="0")
    send(page, "pass is scheduled")
    expect(page.locator("#selection .piece").first).to_contain_text("delivered 0 s")

    press(page, "Cancel task")
    expect(page.locator("#answer")).to_contain_text("pass would be cancelled")
    page.hover("#send")
    page.mouse.down(click_count=2), page.mouse.up(click_count=2)
    assert page.is_enabled("#send") and last_posted(page)["type"] == "service_report"
    send(page, "pass is cancelled")
    expect(page.locator("#selection button")).to_have_count(0)


def test_declare_and_lift_an_outage_and_be_warned_of_one_in_the_past(page, network):
    prepare(network, "Eider", ["R5 SA1"], task("hit", 600, 0, 600))
    sign_in(page, network)
    press(page, "Outage")
    quote(page, "Displaces 1 taskhit", antenna="R5 SA1", start="11:30", end="+1.5 h")
    send(page, "Out of service: R5 SA1, 14 Mar 11:30")
    assert last_posted(page)["may_displace"] == ["hit"]
    page.locator("#list .entry", has_text="R5 SA1").get_by_text("Lift").click()
    quote(page, "Finds time for 1 taskhitEider · priority 1→ R5 SA1, 14 Mar 12:00:00")
    send(page, "Back in service: R5 SA1")
    expect(page.locator("#list")).not_to_contain_text("R5 SA1")

    press(page, "Outage")
    quote(page, "Disturbs nobody.", antenna="All of R5", start="15:00", end="+30", every_s="2 h", until="+3 h")
    assert page.evaluate("timeline.proposal.outages.length") == 6
    send(page, "Out of service: R5, 14 Mar 15:00")
    expect(page.locator("#list .entry", has_text="R5")).to_have_count(6)

    press(page, "Outage")
    quote(page, "⚠", antenna="R5 SA1", start="2027-03-14 01:00", end="02:00")
    send(page, "⚠")


def test_enter_change_and_cancel_a_standing_order(page, network):
    prepare(network, "Fulmar", ["R6 SA1"])
    sign_in(page, network)
    press(page, "Standing order")
    fill(page, spacecraft="Fulmar", earliest="12:00", latest="+1 d", every_s="8 h", min_gap_s="5 h", max_gap_s="11 h")
    quote(page, "3 occurrences: 3 scheduled", duration_s="20 min", id="thrice")
    send(page, "The order thrice stands")
    order = page.locator("#list .entry", has_text="thrice")
    expect(order).to_contain_text("20 min in every 8 h · at least 5 h apart · at most 11 h apart")
    order.get_by_text("Change").click()
    fill(page, window_s="9 h", timezone="Berlin")
    page.click("#quote")
    expect(page.locator("#form")).to_contain_text(re.compile("Longer than the period.*Write a zone such as"))
    quote(page, "3 occurrences", duration_s="25", window_s="2 h", timezone="europe/berlin")
    send(page, "stands")
    expect(order).to_contain_text("25 min in every 8 h · within the first 2 h · Europe/Berlin · at least 5 h")
    order.get_by_text("Cancel order").click()
    expect(page.locator("#answer")).to_contain_text("3 occurrences: 3 cancelled")
    send(page, "The order thrice is cancelled")
    expect(order).to_have_count(0)


def test_forms_show_the_date_and_refuse_nonsense(page, network):
    sign_in(page, network)
    press(page, "+ Request")
    for name, text, said in [
        ("earliest", "06:00", "Mon 15 Mar 06:00, tomorrow"),
        ("earliest", "2028-02-29", "Tue 29 Feb 2028 00:00, in 352 days"),
        ("earliest", "2026-02-31 10:00", "2026-02-31 is no date."),
        ("earliest", "24:10", "24:10 is no time of day."),
        ("earliest", "soon", "Write +30, 14:05 or 2027-03-14 14:05."),
        ("earliest", "2027-03-13T23:00Z", "Sat 13 Mar 23:00, yesterday"),
        ("latest", "2027-03-12 08:00", "12 Mar 08:00 is not after the start."),
        ("latest", "01:00", "2027-03-14 01:00 has passed."),
        ("latest", "+1 d", "Sun 14 Mar 23:00, today"),
        ("duration_s", "25 h", "Longer than the 24 h from start to end."),
        ("duration_s", "3 weeks", "“weeks” is no unit of time: write s, min, h or d."),
        ("duration_s", "0", "Must be more than 0."),
        ("duration_s", "1.5h", "1 h 30 min"),
        ("duration_s", "2 GiB", "2,147,483,648 bytes"),
        ("prefer", "r1 sa2, Dish", "No antenna is called Dish."),
        ("prefer", "r1 sa2,R1 SA1", "R1 SA2, then R1 SA1"),
        ("priority", "-1", "Write a number, such as 5."),
    ]:
        fill(page, **{name: text})
        page.press(f"#form [name={name}]", "Enter")
        expect(page.locator(f".control:has([name={name}]) .echo")).to_have_text(said)
    assert [request.url for request in page.requests if request.method == "POST"] == []
    quote(page, "rate", spacecraft="Gull", priority="2")
    quote(page, "Would not fit", duration_s="25 h", min_duration_s="1 h")
    assert last_posted(page, "quote")["task"]["prefer"] == ["R1 SA2", "R1 SA1"]

    table = json.loads((Path(__file__).parents[1] / "samples" / "typed-times.json").read_text())
    read = "([text, now]) => { try { return iso(readTime(text, now, now)); } catch { return null; } }"
    for example in table["examples"]:
        assert page.evaluate(read, [example["text"], epoch_seconds(table["now"])]) == example["console"], example


def test_search_filters_and_rejected_entries(page, network):
    prepare(network, "Heron", ["R7 SA1"], task("ours", 600, 0, 600, customer="acme"), task(MARKUP, 600, 0, 600))
    prepare(network, "Quail", ["R7 SA2"], task("theirs", 600, 0, 600))
    live.add(network.store, {"type": MARKUP})
    sign_in(page, network, address="#colour=status")
    look_at_noon(page)
    names = page.locator("#list .name")
    page.select_option("#filters [name=spacecraft]", "Heron")
    expect(names).to_have_text(["ours", MARKUP])
    page.select_option("#filters [name=status]", "waiting")
    expect(names).to_have_text([MARKUP])
    assert colour_at(page, "R7 SA1", NOON + 500) != BOOKED
    press(page, "Clear")
    assert colour_at(page, "R7 SA1", NOON + 500) == BOOKED
    page.select_option("#filters [name=customer]", "acme")
    expect(names).to_have_text(["ours"])
    press(page, "Clear")
    page.fill("[name=search]", "r7 HERON")
    page.press("[name=search]", "Enter")
    expect(page.locator("#selection .name")).to_have_text("ours")

    page.locator(".figure", has_text="Alarms").click()
    page.locator(".rejected", has_text="onerror").click()
    expect(page.locator(".rejected[open] pre")).to_contain_text(MARKUP)


def test_a_quote_lists_all_its_victims_and_draws_where_they_would_go(page, network):
    stuck = [task(f"stuck {n}", 600, 600 * n, 600 * n + 600, customer="acme") for n in range(6)]
    prepare(network, "Loon", ["R10 SA1"], *stuck)
    prepare(network, "Merlin", ["R10 SA1"], task("free", 600, HOUR, 3 * HOUR, priority=2))
    sign_in(page, network)
    press(page, "Outage")
    quote(page, "Displaces 6 tasks", antenna="R10 SA1", start="12:00", end="14:00")
    victims = page.locator("#answer .harm .concerned:visible")
    expect(victims).to_have_count(3)
    page.get_by_text("and 3 more").click()
    expect(victims).to_have_text([f"stuck {n}Loon · acme · priority 1would wait" for n in range(6)])
    expect(page.locator("#answer")).to_contain_text("Moves 1 taskfreeMerlin · priority 2→ R10 SA1, 14 Mar 14:")
    (moved,) = page.evaluate("timeline.proposal.changes.filter(change => change.kind === 'moved')")
    assert moved["before"][0]["start"] < NOON + 2 * HOUR <= moved["after"][0]["start"]
    press(page, "Close")
    expect(page.locator(".legend")).not_to_contain_text("would move")


def drag(page, source, target):
    """Leaves the button down."""
    box = page.locator("canvas").bounding_box()
    for place in (source, target):
        at = point(page, *place)
        page.mouse.move(box["x"] + at["x"], box["y"] + at["y"], steps=2)
        if place is source:
            page.mouse.down()


def test_a_booking_is_moved_by_a_drag_or_its_form_after_a_quote(page, network):
    mover = task("mover", 900, 0, 2 * HOUR, antennas=["R2 SA2", "R3 SA2"])
    fixed = task("rock", 600, HOUR, HOUR + 600, pinned=True)
    prepare(network, "Petrel", ["R2 SA2"], mover, fixed, hours=(0, 1.5))
    prepare(network, "Petrel", ["R3 SA2"], hours=(0, 1.5))
    sign_in(page, network)
    look_at_noon(page)
    grip = ("R2 SA2", NOON + 300)
    drag(page, grip, ("R3 SA2", NOON + 6000))
    expect(page.locator("#selection .name")).to_have_text("mover")
    assert page.evaluate("[...timeline.windows.keys()]") == ["R2 SA2", "R3 SA2"]
    page.keyboard.press("Escape"), page.mouse.up()
    assert page.evaluate("[timeline.start, timeline.proposal.changes]") == [NOON - HOUR, []]

    drag(page, grip, ("R2 SA2", NOON + HOUR + 300))
    expect(page.locator(".tip")).to_contain_text("rock (Petrel) is booked there.")
    page.mouse.up()
    expect(page.locator("#answer .harm")).to_contain_text("rock")
    expect(page.locator("#send")).to_be_disabled()

    drag(page, grip, ("R3 SA2", NOON + 4830))  # Just beyond the window's end, to which it snaps.
    page.mouse.up()
    expect(page.locator("#answer")).to_contain_text("✓ Would fitR3 SA214 Mar 13:15:00")
    assert not any(request.url.endswith("/events") for request in page.requests)
    send(page, "mover is moved to R3 SA2, 14 Mar 13:15:00")
    expect(page.locator("#selection .piece")).to_contain_text("13:15:00")

    page.locator("#selection").get_by_role("button", name="Move").press("Enter")
    quote(page, "Nothing is changed yet.")
    quote(page, "Would fit", start="12:20", antenna="R2 SA2")
    send(page, "mover is moved to R2 SA2, 14 Mar 12:20:00")
    expect(page.locator("#selection .piece")).to_contain_text("R2 SA2Move14 Mar 12:20:00")


def test_an_undo_first_says_what_it_would_do_and_what_it_cannot_bring_back(page, network):
    hit = [task("back", 600, 0, 600), task("ousted", 600, HOUR, HOUR + 600)]
    prepare(network, "Raven", ["R4 SA2"], *hit)
    network.send({"type": "antenna_outage", "antenna": "R4 SA2", "start": NOON, "end": NOON + 2 * HOUR})
    network.send({"type": "task_cancel", "task_id": "ousted"})
    sign_in(page, network, address="#tab=history")
    page.fill("[name=search]", "outage R4")
    entries = page.locator("#list .entry")
    expect(entries).to_contain_text(["Outage of R4 SA2 14 Mar 12:00 to 14 Mar 14:00Undodisplaced: back, ousted"])
    press(page, "Undo")
    expect(page.locator("#answer")).to_contain_text("Cannot be brought backousted")
    expect(page.locator("#answer")).to_contain_text("Finds time for 1 taskbackRaven · priority 1→ R4 SA2, 14 Mar 12:00")
    assert page.evaluate("[timeline.proposal.outages[0].isLifted, state.tasks.get('back').status]") == [True, "waiting"]

    network.send({"type": "task_cancel", "task_id": "back"})
    page.click("#send")
    expect(page.locator("#answer")).to_contain_text("The plan has changed, so nothing was sent.")
    expect(page.locator("#answer")).to_contain_text("No booking would change.")
    send(page, "Undone: Outage of R4 SA2")
    expect(entries).to_contain_text([re.compile("^Undo: Outage.*sent by ada"), "undone"])
    page.wait_for_function("() => antennaNamed('R4 SA2').outages.length === 0")

    page.fill("[name=search]", "cancellation of back")
    press(page, "Undo")
    expect(page.locator("#answer")).to_contain_text("Finds time for 1 taskback")
    send(page, "Undone: Cancellation of back")
    page.wait_for_function("() => state.tasks.get('back').status === 'scheduled'")


def test_a_better_plan_is_drawn_over_the_present_one_before_it_is_taken(page, network):
    start = 3 * HOUR + 1800  # No other test books between 15:30 and 16:00.
    halves = [task(f"half {n}", 600, start + 600 * n, start + 600 * n + 600) for n in (0, 1)]
    prepare(network, "Skua", ["R6 SA2"], task("whole", 1200, start, start + 1200), *halves)
    sign_in(page, network)
    press(page, "Optimize")
    fill(page, to="16:00", seconds="1 s", **{"from": "15:30"})
    press(page, "Search")
    expect(page.locator("#answer")).to_contain_text("No better plan was found.", timeout=120_000)  # It may compile.
    expect(page.locator("#send")).to_be_disabled()
    page.check("[name=renegotiate]")
    quote(page, "A better plan: 2 gained · 1 lostDisplaces 1 taskwhole")
    drawn = page.evaluate("timeline.proposal.changes.map(({ kind, label }) => [kind, label])")
    assert drawn == [["displaced", "whole"], ["proposed", "half 0"], ["proposed", "half 1"]]
    assert page.evaluate(f"timeline.start <= {NOON + start} && {NOON + start + 1200} <= timeline.end")
    assert not any(request.url.endswith("/events") for request in page.requests)
    assert page.evaluate("touchesFrozenTime(timeline.proposal)") is False
    assert page.evaluate(f"(now = () => {NOON + start - 60}, touchesFrozenTime(timeline.proposal))") is True
    page.evaluate(f"() => {{ now = () => {START}; }}")
    press(page, "Take this plan and displace 1")
    expect(page.locator("#list .entry").first).to_contain_text("New bookings")
    page.wait_for_function("() => state.tasks.get('half 1').status === 'scheduled'")


def downloaded(page, label):
    with page.expect_download() as download:
        press(page, label)
    return download.value.path().read_text()


def test_an_address_restores_colours_and_rows_of_spacecraft_and_the_plan_downloads(page, network):
    name = "a&b=#c %"
    early, late = task(name, 600, 0, 600, customer="noddy"), task("late", 600, 3000, 3600, service="S")
    prepare(network, "Noddy", ["R8 SA2"], early, late, hours=(0, 1))
    prepare(network, "Osprey", ["R8 SA2"], task("filtered out", 600, 2 * HOUR, 3 * HOUR))
    sign_in(page, network)
    look_at_noon(page)
    for scheme, key in {"spacecraft": "Noddy", "priority": "priority 1", "customer": "noddy"}.items():
        page.select_option("[name=colour]", scheme)
        swatch = page.locator(".legend .colours span", has_text=key).locator("i")
        channels = map(int, re.findall(r"\d+", swatch.evaluate("node => node.style.backgroundColor")))
        painted = "id => timeline.bars.find(bar => bar.task.id === id).paint.colour"
        assert page.evaluate(painted, name) == "#{:02x}{:02x}{:02x}".format(*channels)
    assert colour_at(page, "R8 SA2", NOON + 3300) not in (
        colour_at(page, "R8 SA2", NOON + time) for time in (300, 1800)
    )
    shortened = page.evaluate("[...shortForms(['Gannet', 'Gull', 'Sentinel 12', '7']).values()]")
    assert shortened == [["Gannet", "Gan", "Ga"], ["Gull", "Gul", "Gu"], ["Sentinel 12", "S12"], ["7"]]

    page.select_option("[name=rows]", "spacecraft")
    page.select_option("#filters [name=spacecraft]", "Noddy")
    page.locator("#list .name").get_by_text(name).click()
    page.click("#share summary")
    press(page, "Copy a link to this view")
    address = page.locator("#notice .address").text_content()
    expect(page).to_have_url(address)
    page.reload()
    expect(page.locator("#selection .name")).to_have_text(name)
    expect(page.locator("#filters [name=spacecraft]")).to_have_value("Noddy")
    assert page.evaluate("[timeline.start, timeline.length, timeline.colouredBy]") == [
        NOON - HOUR,
        3 * HOUR,
        "customer",
    ]
    row = "timeline.rows.find(row => row.name === 'Noddy')"
    page.wait_for_function(f"() => {row}.visible.length > 0")
    assert page.evaluate(f"{row}.visible") == [{"start": NOON, "end": NOON + HOUR}]
    middle = f"(timeline.draw(), {{ x: timeline.x({NOON + 1800}), y: {row}.top + 5 }})"
    page.locator("canvas").hover(position=page.evaluate(middle))
    expect(page.locator(".tip")).to_contain_text("No contact for 40 min")

    page.click("#share summary")
    assert [row["id"] for row in json.loads(downloaded(page, "JSON (.json)"))["tasks"]] == [name, "late"]
    for label in ("Spreadsheet (.csv)", "Calendar (.ics)", "CCSDS schedule (.xml)"):
        page.click("#share summary")
        text = downloaded(page, label)
        assert "Noddy" in text and "Osprey" not in text
    page.evaluate("location.hash = 'task=nobody&rows=moons&from=soon&length_s=x'")
    expect(page.locator("#notice")).to_contain_text("no task 'nobody'")
    assert page.evaluate("[timeline.rowsBy, timeline.following]") == ["antenna", True]


def test_a_viewer_signs_in_and_can_only_look(page, network):
    prepare(network, "Jaeger", ["R8 SA1"], task("seen", 600, 0, 600))
    page.goto(network.url)
    for token, said in [("", "A token is needed"), ("wrong", "That token is not known")]:
        expect(page.locator("#connection")).to_contain_text(said)
        page.fill("#token", "vic" if token else "wrong")
        press(page, "Sign in")
    expect(page.locator("#user")).to_have_text("vic · viewer")
    find(page, "seen")
    expect(page.locator("#actions button, #selection button")).to_have_count(0)
    press(page, "Sign out")
    expect(page.locator("#token")).to_be_visible()


def test_a_customer_acts_within_its_rights_among_nameless_bookings(page, network):
    prepare(network, "Kestrel", ["R9 SA1"], task("secret", 1800, 0, 1800, customer="rival", priority=9))
    prepare(network, "Ibis", ["R9 SA1"])
    sign_in(page, network, "ibis")
    look_at_noon(page)
    assert colour_at(page, "R9 SA1", NOON + 1500) == BUSY
    expect(page.locator("#actions button")).to_have_text(["+ Request", "Standing order"])
    expect(page.locator("#alarms-tab")).to_be_hidden()
    press(page, "+ Request")
    expect(page.locator("#form [name=spacecraft] option")).to_have_text(["Ibis"])
    expect(page.locator("#form").locator("[name=pinned], [name=protected], [name=customer]")).to_have_count(0)
    quote(page, "", priority="4")
    expect(page.locator("#form")).to_contain_text("You may ask for at most 3.")
    quote(page, "Would fit", priority="3", earliest="12:00", id="scan")
    send(page, "scan is scheduled")
    expect(page.locator("#selection button")).to_have_text(["Move", "Change", "Cancel task"])
    press(page, "Move")
    quote(page, "✕", start="12:10")
    assert not re.search("secret|Kestrel|rival", page.content())
    quote(page, "Would fit", start="13:00")
    send(page, "scan is moved to R9 SA1, 14 Mar 13:00:00")
    page.select_option("[name=rows]", "spacecraft")
    page.wait_for_function("() => timeline.visibility.size > 0")
    assert page.evaluate("timeline.rows.map(row => row.name)") == ["Ibis"]

    assert not re.search("secret|Kestrel|rival", page.content())
    page.locator(".figure", has_text="Quota left0.33 hof 0.5 h this week").click()
    expect(page.locator("#list .entry")).to_contain_text(
        ["week from 8 Mar0.33 h left of 0.5 h0 h used · 0.17 h booked"]
    )
    page.click("#history-tab")
    expect(page.locator("#list .entry")).to_contain_text(["moved: scan", "booked: scan"])
    expect(page.locator("#list button")).to_have_count(0)
    page.click("#share summary")
    press(page, "Subscribe in a calendar")
    expect(page.locator("#notice")).to_contain_text("Keep it secret")
    calendar = page.request.get(page.locator("#notice .address").text_content()).text()
    assert "scan" in calendar and "Kestrel" not in calendar
    assert not re.search("Kestrel|rival", page.content())


def test_without_users_watch_select_pan_and_lose_the_daemon(page, serve, client):
    daemon = serve(http="127.0.0.1:0")
    url = daemon.until("console")["url"]
    client.send(live.visible(MARKUP))
    page.goto(url)
    expect(page.locator("#actions button")).to_have_count(5)
    client.send(live.task("booked", latest=600)), client.send(live.task(MARKUP, latest=600))
    expect(page.locator("#list .name")).to_have_text([MARKUP])
    expect(page.locator("#list")).to_contain_text("in the way: booked")

    page.get_by_label("Show everything").click()
    assert colour_at(page, MARKUP, live.SOON + 300) == BOOKED
    canvas = page.locator("canvas")
    canvas.click(position=point(page, MARKUP, live.SOON + 300))
    expect(page.locator("#selection .name")).to_have_text("booked")
    assert page.evaluate("[...timeline.windows.keys()]") == [MARKUP]
    start, length = page.evaluate("[timeline.start, timeline.length]")
    canvas.press("ArrowRight")
    assert page.evaluate("timeline.start") > start
    canvas.press("-")
    assert page.evaluate("timeline.length") > length

    daemon.kill()
    expect(page.locator("#connection")).to_contain_text("Lost the daemon")
    assert all(request.url.startswith(url) for request in page.requests)


def test_pieces_on_one_link_are_one_contact_and_share_their_padding(page, network):
    sign_in(page, network)
    script = """(second) => {
        const task = (start, more) => ({ id: `at ${start}`, spacecraft: "S", service: "Ka",
            setup_s: 300, teardown_s: 100, pieces: [{ antenna: "A", start, end: start + 600 }], ...more });
        const antennas = [antennaInSeconds({ name: "A", relay: "A", outages: [] })];
        const layout = new AntennaLayout(antennas, [task(1000), task(second.start, second)]);
        const gaps = new SpacecraftLayout(layout, new Map()).rows.flatMap(row => row.gaps);
        const padding = layout.rows[0].bars.map(bar =>
            [bar.start - bar.busyFrom, bar.staysOnLink ? 0 : bar.busyTo - bar.end]);
        return [padding, gaps.length, Math.round(bookedShare(layout.rows, 0) * LOOK_AHEAD)]; }"""
    assert page.evaluate(script, {"start": 1630}) == [[[300, 0], [0, 100]], 0, 300 + 1230 + 100]
    assert page.evaluate(script, {"start": 2000}) == [[[300, 100], [300, 100]], 1, 2000]
    # A piece that was cut may be followed closely by another link's.
    assert page.evaluate(script, {"start": 1900, "service": "S"}) == [[[300, 100], [300, 100]], 1, 1900]


def test_the_report_stands_alone_fits_a_phone_and_keeps_names_as_text(page, tmp_path):
    own = [("A", 1000, 1600), ("A", 77_777, 77_778)]
    refused = [builders.task(f"late {n}", 600, 0, 2000, on=own, customer="kite") for n in range(60)]
    events = builders.log_of(
        builders.release(("A", 1000, 1600)),
        builders.task("a", 600, 0, 2000, kind="emergency", customer=MARKUP),
        builders.task(MARKUP, 600, 0, 2000, priority=9),
        *refused,
    )
    outcome = replay(builders.settings(), events)
    html = report_html("Day", outcome.plan, summarize(outcome.plan, outcome.decisions))
    assert iso(builders.T0 + 77_777) not in html
    (tmp_path / "report.html").write_text(html)
    page.set_viewport_size(PHONE)
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#figures")).to_contain_text("1 of 62 tasks")
    expect(page.locator("#figures")).to_contain_text("mean 16 min 40 s, worst 16 min 40 s")
    expect(page.locator("#by-priority")).to_have_text("90 of 110 of 60")
    expect(page.locator("#customers tr").first).to_have_text(f"{MARKUP}1 of 10.2 h0.2 h0.2 h")
    expect(page.locator("#unserved tr").first).to_contain_text(MARKUP)
    page.select_option("[name=colour]", "customer")
    expect(page.locator(".legend .colours")).to_have_text(MARKUP)
    page.select_option("[name=colour]", "status")
    assert colour_at(page, "A", builders.T0 + 1300) == EMERGENCY
    assert overflowing(page, "body, #unserved td:last-child") == []
    assert page.evaluate("document.documentElement.scrollHeight") < 5 * PHONE["height"]
    press(page, "Next")
    expect(page.locator("#pages")).to_contain_text("11 to 20 of 61")
    page.fill("#search", "LATE 59")
    expect(page.locator("#unserved .name")).to_have_text(["late 59"])
    assert len(page.requests) == 1
