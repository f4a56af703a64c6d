"""Reading the past of a network that has run for 100 quiet days."""

import json
import time
from contextlib import suppress

from benchmarks.common import LIVE_DAY, START, Bench, for_days, report, run
from harness.processes import RedisServer
from harness.stepped import SteppedLeader
from relaysched.config.scheduling import DAY_S
from relaysched.daemon.log_lines import configure_logging
from relaysched.events.times import iso
from relaysched.replay.workload import generate
from relaysched.store.store import Store

_DAYS = 100


def hundred_days(bench: Bench) -> None:
    """Each command in a process of its own, start-up included."""
    data_dir, out = bench.scratch / "data", bench.scratch / "out"
    with RedisServer(bench.scratch / "redis") as server, Store(server.url, "default") as store:
        live_through(store, bench)
        megabytes = {
            suffix: sum(path.stat().st_size for path in data_dir.rglob(f"*.{suffix}")) / 2**20
            for suffix in ("jsonl", "checkpoint")
        }
        report("the archive", "{jsonl:.0f} MB of journal, {checkpoint:.1f} MB of checkpoints".format(**megabytes))
        day = "--from", iso(START + _DAYS // 2 * DAY_S), "--to"
        commands = {
            "export of everything": ("export", "--out", out),
            "export of a week": ("export", "--out", out, *day, "+7d"),
            "export of a day": ("export", "--out", out, *day, "+1d"),
            "show of a day": ("show", *day, "+1d"),
            "explain of a forgotten task": ("explain", "T0100"),
            "restore": ("restore", data_dir / "archive", "--network", "restored"),
        }
        target = "--redis", server.url, "--data-dir", data_dir
        for label, command in commands.items():
            done = run(*command, *target)
            report(label, f"{done.seconds:.1f} s, {done.peak_mb:.0f} MB")
        began = time.perf_counter()
        with suppress(RuntimeError):
            run("explain", "TO100", *target)
        report("explain of a mistyped id", f"{time.perf_counter() - began:.1f} s")


def live_through(store: Store, bench: Bench) -> None:
    configure_logging("error")
    workload = for_days(LIVE_DAY, _DAYS)
    events = generate(workload)
    leader = SteppedLeader(store, bench.scratch / "data", workload.settings, events[0].at or 0)
    for event in events:
        # A daemon's clock ends each task at its time, in a batch of its own.
        while (due := leader.engine.next_due()) and due < (event.at or 0):
            leader.wait_until(due)
        leader.wait_until(event.at or 0)
        leader.send(json.loads(event.to_json()))
    leader.stop()
    report(f"{_DAYS} days", f"{len(events)} events, {leader.engine.seq} decisions")
