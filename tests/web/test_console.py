"""The console and the report in a real browser."""

import pytest
from playwright.sync_api import expect

from harness.browser import CHROMIUM, browser_page
from relaysched.events.times import iso
from tests import builders
from tests.live import SOON, task, visible

MARKUP = "<b>x</b></script><img src=x onerror=alert(1)>"
expect.set_options(timeout=30_000)


@pytest.fixture
def page(need):
    need(CHROMIUM, "chromium")
    with browser_page() as page:
        errors, page.requested = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: page.requested.append(request.url))
        yield page
        assert errors == []
        assert page.locator("b, img").count() == 0


def colour_at(page, time, row=0):
    script = """([time, row]) => { timeline.draw();
        const [x, y] = [timeline.x(time), timeline.top(row) + timeline.rowHeight / 2 + timeline.barHeight / 2 - 2];
        return [...timeline.canvas.getContext("2d").getImageData(x, y, 1, 1).data].slice(0, 3); }"""
    return "#{:02x}{:02x}{:02x}".format(*page.evaluate(script, [time, row]))


def test_watch_select_quote_submit_and_lose_the_daemon(page, serve, client):
    daemon = serve(http="127.0.0.1:0")
    url = daemon.until("console")["url"]
    client.send(visible(MARKUP))
    page.goto(url)
    expect(page.locator("#connection")).to_have_text("● Live")
    client.send(task("booked", latest=600)), client.send(task(MARKUP, latest=600))
    expect(page.locator("#waiting .name")).to_have_text([MARKUP])
    expect(page.locator("#waiting")).to_contain_text("in the way: booked")
    expect(page.locator("#feed .name")).to_have_text([MARKUP, "booked"])

    page.get_by_label("Show everything").click()
    assert colour_at(page, SOON + 300) == "#56b4e9"
    canvas = page.locator("canvas")
    canvas.click(position=page.evaluate(f"({{x: timeline.x({SOON + 300}), y: timeline.top(0) + 30}})"))
    expect(page.locator("#selection .name")).to_have_text("booked")
    assert page.evaluate("[...timeline.windows.keys()]") == [MARKUP]
    start, length = page.evaluate("[timeline.start, timeline.length]")
    canvas.press("ArrowRight")
    assert page.evaluate("timeline.start") > start
    canvas.press("-")
    assert page.evaluate("timeline.length") > length

    page.select_option("[name=type]", "emergency")
    for name, value in {"spacecraft": "S", "earliest": iso(SOON), "latest": "+10", "task": "E"}.items():
        page.fill(f"[name={name}]", value)
    expect(page.locator("#submit")).to_be_disabled()
    page.click("#quote")
    expect(page.locator("#answer")).to_contain_text("Displaces booked")
    page.click("#submit")
    expect(page.locator("#answer")).to_contain_text("E is scheduled")
    expect(page.locator("#waiting .name")).to_have_count(2)
    assert colour_at(page, SOON + 300) == "#ffa630"

    daemon.kill()
    expect(page.locator("#connection")).to_contain_text("Lost the daemon")
    assert all(request.startswith(url) for request in page.requested)


def test_the_console_asks_for_the_token(page, serve):
    page.goto(serve(http="127.0.0.1:0", settings='[http]\ntoken = "sesame"').until("console")["url"])
    expect(page.locator("#connection")).to_contain_text("A token is needed")
    page.fill("#token", "sesame")
    page.press("#token", "Enter")
    expect(page.locator("#connection")).to_have_text("● Live")


def test_the_report_stands_alone_and_names_stay_text(page, cli, tmp_path):
    events = builders.log_of(
        builders.release(("A", 1000, 1600)), builders.task("a", 600, 0, 2000), builders.task(MARKUP, 600, 0, 2000)
    )
    cli("plan", "-", "--out", "out", "--algorithm", "tscbt", stdin="\n".join(event.to_json() for event in events))
    page.goto((tmp_path / "out" / "report.html").as_uri())
    expect(page.locator("#figures")).to_contain_text("1 of 2 tasks")
    expect(page.locator("#by-spacecraft")).to_have_text("S1 of 2")
    expect(page.locator("#unserved tr")).to_contain_text([MARKUP])
    expect(page.locator("#unserved")).to_contain_text("in the way: a")
    assert colour_at(page, builders.T0 + 1300) == "#56b4e9"
    assert len(page.requested) == 1
