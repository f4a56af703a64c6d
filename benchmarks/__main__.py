import argparse
import tempfile
from pathlib import Path

from benchmarks import daemon, engine, history, plans, reading, repairs, stalls, tools
from benchmarks.common import Bench

SUITES = {
    "engine": engine.time_per_event,
    "scaling": engine.scaling,
    "steps": stalls.short_steps,
    "harm": engine.harm_against_the_optimum,
    "latency": daemon.latency,
    "flood": daemon.flood,
    "behind-a-stall": daemon.emergency_behind_a_stall,
    "restart": daemon.restart_and_failover,
    "memory": daemon.memory,
    "plans": plans.batch,
    "cpsat": plans.cp_sat,
    "anew": plans.anew,
    "repairs": repairs.repairs,
    "live": plans.live,
    "replays": plans.replays,
    "series": plans.series,
    "large": plans.large,
    "history": history.hundred_days,
    "orbits": tools.orbits,
    "files": reading.files,
    "startup": tools.startup,
    "console": tools.console,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Measure relaysched.")
parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}; default: all")
parser.add_argument("--logs", type=Path, help="a folder of the logs in docs/benchmarks.md; default: generated ones")
parser.add_argument("--keep", type=Path, help="keep the results in this folder")
arguments = parser.parse_args()
if unknown := set(arguments.suites) - set(SUITES):
    parser.error(f"unknown suites: {', '.join(unknown)}")
for name in arguments.suites or SUITES:
    print(f"\n# {name}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        SUITES[name](Bench(arguments.keep / name if arguments.keep else Path(scratch), arguments.logs))
