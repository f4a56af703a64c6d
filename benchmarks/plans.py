"""How good the plans are. Every result that a command writes must pass `verify`."""

import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median
from typing import Any

from benchmarks.common import LIVE_DAY, START, Bench, for_days, read, report
from benchmarks.contacts import write_week
from benchmarks.stalls import stall_logs
from relaysched.changes.time_limit import for_seconds
from relaysched.config.settings import to_toml
from relaysched.events import files
from relaysched.replay.simulation import replay
from relaysched.replay.workload import Workload
from relaysched.scheduler.batch import load_batch, two_stages
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.improving.proposals import rebook
from relaysched.scheduler.search.bound import plan_value
from relaysched.scheduler.search.replan import replan
from relaysched.scheduler.search.solve import improve
from relaysched.scheduler.search.warmup import compile_search
from relaysched.scheduler.state.board import Board

_SEEDS = range(5)
_POLICIES: dict[str, dict[str, object]] = {
    "tscbt": {"algorithm": "tscbt"},
    "best": {},
    "firm": {"firm_s": 2700},
    "firm-priority": {"firm_s": 2700, "objective": "priority"},
}


def batch(bench: Bench) -> None:
    compile_search()
    for log in bench.logs("paper"):
        plain = bench.result("plan", log, "--algorithm", "tscbt")
        quick, full = (bench.result("plan", log, "--seconds", seconds, "--bound") for seconds in (1, 5))
        tscbt = f"tscbt {plain['done']} in {plain['scheduling_s']:.3f} s"
        report(log.stem, f"{tscbt}, 1 s {quick['done']}, 5 s {full['done']}, bound {full['bound']}")
    for log in bench.logs("paper-c2") + bench.logs("paper-c7"):
        settings, config = read(log)[0], bench.scratch / "switch.toml"
        rules = settings.rules.model_copy(update={"switch_s": 30})
        files.write_text(config, [to_toml(settings.model_copy(update={"rules": rules}))])
        figures = bench.result("plan", log, "--seconds", 5, "--bound", "--config", config)
        report(f"{log.stem}, switch_s = 30", f"5 s {figures['done']}, bound {figures['bound']}")
    for log in bench.logs("afscn") + bench.logs("kramer"):
        figures = bench.result("plan", log, "--seconds", 1, "--bound")
        report(log.stem, f"1 s {figures['done']} of {figures['tasks']}, bound {figures['bound']}")
    for log in bench.logs("dsn") + bench.logs("arrays"):
        most, fair = (
            bench.result("plan", log, "--seconds", 30, "--bound", "--objective", name) for name in ("time", "fair")
        )
        report(f"{log.stem}, time", f"{most['served_h']:.1f} h, bound {most['bound'] / 3600:.1f} h")
        unserved = f"U_rms {fair['u_rms']:.4f}, bound {fair['bound']:.4f}, U_max {fair['u_max']:.3f}"
        report(f"{log.stem}, fair", f"{fair['served_h']:.1f} h, {unserved}")
    fleet = Workload(START, tasks=3000, spacecraft=20, fleet=True)
    for log in bench.logs("fleet") or [bench.write("fleet-day", fleet)]:
        figures = bench.result("plan", log, "--seconds", 10)
        report(log.stem, f"10 s {figures['done']} of {figures['tasks']}, {figures['process_s']:.1f} s in all")


def _planned(log: Path, seconds: float) -> Board:
    board = load_batch(*read(log))[0]
    two_stages(board)
    improve(board, for_seconds(seconds))
    return board


def anew(bench: Bench) -> None:
    """What `optimize` makes of a network that was booked in the order of arrival, beside `plan`."""
    compile_search()
    for log in bench.logs("paper-c4") + bench.logs("paper-c7") + bench.logs("arrays-w30"):
        settings, events = read(log)
        engine, scale = Engine(settings), 3600 if settings.policy.objective == "time" else 1
        for event in events:
            engine.advance(event.at or 0)
            engine.apply(event)
            while engine.board.backlog:
                engine.resume()
        board = engine.board
        values = {"first come": plan_value(board), "plan": plan_value(_planned(log, 5))}
        for label, renegotiate in (("promises kept", False), ("renegotiated", True)):
            groups = replan(board, for_seconds(5), renegotiate=renegotiate)
            with board.step.trial():
                if not all(rebook(board, group) for group in groups):
                    raise RuntimeError(f"a new plan of {log} breaks a rule")
                values[label] = plan_value(board)
        report(f"{log.stem}, 5 s", ", ".join(f"{label} {value / scale:.0f}" for label, value in values.items()))


def _cp_sat(log: Path, seconds: int) -> Any:
    return json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks.cpsat", log, str(seconds)]))


def cp_sat(bench: Bench) -> None:
    for log in bench.logs("paper") + bench.logs("afscn") + bench.logs("dsn"):
        scale, unit = (3600, "h") if read(log)[0].policy.objective == "time" else (1, "tasks")
        found = _cp_sat(log, 60)
        report(f"{log.stem}, 60 s", f"{found['value'] / scale:.0f} {unit}, bound {found['bound'] / scale:.0f}")


def series(bench: Bench) -> None:
    """In the rolling weeks each occurrence arrives one day ahead, and passes come a day before that.

    CP-SAT and the plan keep every gap. A replay also counts the contacts that it books after too long a gap.
    """
    compile_search()
    for spacecraft in (1, 6, 16, 24):
        log = write_week(bench.scratch, spacecraft)
        found, planned = _cp_sat(log, 30), _planned(log, 2)
        ways = (None, None), (1, None), (None, 3600)
        replays = (bench.result("replay", write_week(bench.scratch, spacecraft, *way)) for way in ways)
        report(
            f"{spacecraft} spacecraft, {len(planned.tasks)} contacts",
            f"CP-SAT {found['value']:.0f} (bound {found['bound']:.0f}), plan {plan_value(planned):.0f}, "
            f"replay at once, rolling and with firm_s {[figures['done'] for figures in replays]}",
        )


def live(bench: Bench) -> None:
    compile_search()
    bench.scratch.mkdir(parents=True, exist_ok=True)
    for log in bench.logs("live"):
        settings = read(log)[0]
        for label, changes in _POLICIES.items():
            config, policy = bench.scratch / f"{label}.toml", settings.policy.model_copy(update=changes)
            config.write_text(to_toml(settings.model_copy(update={"policy": policy})))
            runs = [bench.result("replay", log, "--config", config, "--seed", seed) for seed in _SEEDS]
            _report_days(f"{log.stem}, {label}", runs)


def _report_days(label: str, runs: list[dict[str, Any]]) -> None:
    def each(name: str) -> list[Any]:
        return [figures[name] for figures in runs]

    highest, lowest = (
        fmean(groups[end]["done"] / groups[end]["tasks"] for groups in each("by_priority")) for end in (0, -1)
    )
    report(label, f"done {each('done')}, emergencies {each('emergencies_done')} of {runs[0]['emergencies']}")
    delay_s, worst_s = fmean(each("emergency_delay_mean_s")), max(each("emergency_delay_max_s"))
    report("", f"delay: mean {delay_s:.0f} s, worst {worst_s} s")
    report("", f"done at the highest priority {highest:.0%}, at the lowest {lowest:.0%}")
    report("", f"{fmean(each('moves')) / runs[0]['tasks']:.2f} moves a task, {median(each('process_s')):.1f} s")


def replays(bench: Bench) -> None:
    """Long and crowded logs under `best`."""
    compile_search()
    figures = bench.result("replay", bench.write("month", for_days(replace(LIVE_DAY, tasks=300), 30)))
    report("300 tasks a day for 30 days", f"{figures['done']} done, {figures['process_s'] / 30:.2f} s a day")
    for log in bench.logs("dsn-w10"):
        figures = bench.result("replay", log)
        report(log.stem, f"{figures['served_h']:.1f} h, {figures['process_s']:.1f} s")
    for name, (settings, events) in stall_logs(bench).items():
        began = time.perf_counter()
        done = sum(task.status == "completed" for task in replay(settings, events).plan.tasks)
        report(name, f"{done} done, {time.perf_counter() - began:.0f} s")


def large(bench: Bench) -> None:
    compile_search()
    log = bench.write("large", Workload(START, tasks=8000, relays=30, spacecraft=100, hours=48))
    for label, options in (("tscbt", ["--algorithm", "tscbt"]), ("best, 20 s", ["--seconds", "20"])):
        figures = bench.result("plan", log, *options)
        report(
            f"8,000 tasks, 30 antennas, {label}",
            f"{figures['done']} done, {figures['process_s']:.1f} s, {figures['peak_mb']:.0f} MB",
        )
