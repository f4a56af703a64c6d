"""How good the plans are. Every result must pass `verify`."""

import subprocess
import sys

from benchmarks.common import START, Bench, read, report
from relaysched.config.settings import to_toml
from relaysched.replay.workload import Workload
from relaysched.scheduler.search.warmup import compile_search

_SEEDS = range(5)


def batch(bench: Bench) -> None:
    compile_search()
    for log in bench.logs("paper"):
        plain = bench.result("plan", log, "--algorithm", "tscbt")
        quick, full = (bench.result("plan", log, "--seconds", seconds, "--bound") for seconds in (1, 5))
        tscbt = f"tscbt {plain['done']} in {plain['scheduling_s']:.3f} s"
        report(log.stem, f"{tscbt}, 1 s {quick['done']}, 5 s {full['done']}, bound {full['bound']}")
    for log in bench.logs("dsn"):
        most, fair = (
            bench.result("plan", log, "--seconds", 30, "--bound", "--objective", name) for name in ("time", "fair")
        )
        report(f"{log.stem}, time", f"{most['served_h']:.1f} h, bound {most['bound'] / 3600:.1f} h")
        report(f"{log.stem}, fair", f"{fair['served_h']:.1f} h, rms {fair['u_rms']:.4f}, bound {fair['bound']:.4f}")


def cp_sat(bench: Bench) -> None:
    for log in bench.logs("paper") + bench.logs("dsn"):
        report(
            f"{log.stem}, 60 s",
            subprocess.check_output([sys.executable, "-m", "benchmarks.cpsat", log, "60"], text=True).strip(),
        )


def live(bench: Bench) -> None:
    compile_search()
    for log in bench.logs("live"):
        settings, firm = read(log)[0], bench.scratch / "firm.toml"
        bench.scratch.mkdir(parents=True, exist_ok=True)
        firm.write_text(
            to_toml(settings.model_copy(update={"policy": settings.policy.model_copy(update={"firm_s": 2700})}))
        )
        for label, options in (
            ("tscbt", ["--algorithm", "tscbt"]),
            ("best", []),
            ("best, firm_s 2700", ["--config", str(firm)]),
        ):
            runs = [
                bench.result("replay", log, *options, "--seed", seed) for seed in (_SEEDS if label != "tscbt" else [0])
            ]
            first, done = runs[0], [figures["done"] for figures in runs]
            emergencies = f"emergencies {first['emergencies_done']}/{first['emergencies']}"
            served = f"{first['done']} done (by seed: {done}), {emergencies}"
            report(
                f"{log.stem}, {label}",
                f"{served}, {first['moves'] / first['tasks']:.2f} moves a task, {first['process_s']:.1f} s",
            )


def large(bench: Bench) -> None:
    compile_search()
    log = bench.write("large", Workload(START, tasks=8000, relays=30, spacecraft=100, hours=48))
    for label, options in (("tscbt", ["--algorithm", "tscbt"]), ("best, 20 s", ["--seconds", "20"])):
        figures = bench.result("plan", log, *options)
        report(
            f"8,000 tasks, 30 antennas, {label}",
            f"{figures['done']} done, {figures['process_s']:.1f} s, {figures['peak_mb']:.0f} MB",
        )
