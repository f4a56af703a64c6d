"""Windows from orbits, start-up, and the console."""

import json
from dataclasses import replace
from typing import Any

from benchmarks.common import LIVE_BUSY, START, Bench, for_days, in_ms, report, run
from harness.browser import browser_page
from harness.elements import write_fleet
from harness.processes import Daemon, RedisServer
from relaysched.replay.workload import generate
from relaysched.store.store import Store
from relaysched.store.submission import await_records, submit

_PAN = """async () => {
  const frame = () => new Promise(requestAnimationFrame);
  const times = [];
  for (let step = 0, last = await frame(); step < 300; step++) {
    timeline.look(timeline.start + timeline.length / 5000, timeline.length);
    const now = await frame();
    times.push((now - last) / 1000);
    last = now;
  }
  return times;
}"""


def orbits(bench: Bench) -> None:
    bench.scratch.mkdir(parents=True, exist_ok=True)
    relays, users = write_fleet(bench.scratch, START, relays=7, users=100)
    hills = "0:5,45:12,90:25,135:8,180:5,270:15"
    flat, hilly = ([f"--station=S{n}={n * 20 - 50},{n * 50}W,0,{mask}" for n in range(7)] for mask in (5, hills))
    sun = "--sun-exclusion=5"
    cases: dict[str, list[Any]] = {
        "7 relays, 100 spacecraft, 7 days": ["--relays", relays],
        "the same, 5 degrees clear of the Sun": ["--relays", relays, sun],
        "7 stations, 100 spacecraft, 7 days": flat,
        "the same, with horizon masks and 5 degrees clear of the Sun": [*hilly, sun],
    }
    for label, options in cases.items():
        done = run("windows", *options, "--users", users, "--start", START, "--hours", 7 * 24)
        windows = sum(len(json.loads(line)["windows"]) for line in done.output.splitlines())
        report(label, f"{windows} windows in {done.seconds:.1f} s")


def startup(bench: Bench) -> None:
    for flag in ("--help", "--version"):
        report(flag, in_ms([run(flag).seconds for _ in range(20)]))


def console(bench: Bench) -> None:
    """Frame times while panning, with software rendering at 1920 by 1080."""
    events = generate(replace(for_days(LIVE_BUSY, 12), live=False, disruptions=0, windows_first=True))
    with (
        RedisServer(bench.scratch) as server,
        Daemon(
            bench.scratch, server.url, "--start", START - 3600, http="127.0.0.1:0", settings="optimizer.enabled = false"
        ) as daemon,
        Store(server.url, "default") as store,
        browser_page() as page,
    ):
        list(await_records(store, submit(store, events, "events"), 60))
        page.goto(daemon.until("console")["url"])
        page.get_by_text("● Live").wait_for()
        pieces = page.evaluate("timeline.rows.flatMap((row) => row.bars).length")
        report(f"{pieces} pieces, six hours in view", in_ms(page.evaluate(_PAN)))
        page.evaluate("timeline.fit()")
        report(f"{pieces} pieces, all in view", in_ms(page.evaluate(_PAN)))
