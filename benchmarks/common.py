"""The logs to measure on, and ways to run a command and report figures."""

import json
import math
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from harness.processes import RELAYSCHED
from relaysched.config.scheduling import Scheduling
from relaysched.config.settings import load_settings, to_toml
from relaysched.events import files
from relaysched.events.models import Event
from relaysched.events.parsing import parse_event
from relaysched.replay.experiments import CASES
from relaysched.replay.workload import Workload, generate

_SAMPLE_EVERY_S = 0.1
START = 1_893_456_000  # 1 January 2030
LIVE_DAY = Workload(START, live=True, tasks=240, emergencies=20, disruptions=9)
LIVE_BUSY = Workload(START, live=True, tasks=700, relays=7, spacecraft=20, emergencies=58, disruptions=20)
_GENERATED = {f"paper-c{case}": CASES[case] for case in (1, 2, 4, 7, 19, 30)} | {
    "live-day": LIVE_DAY,
    "live-busy": LIVE_BUSY,
}


class Run(NamedTuple):
    output: str
    seconds: float
    peak_mb: float


@dataclass
class Bench:
    scratch: Path
    given_logs: Path | None

    def logs(self, prefix: str) -> list[Path]:
        if self.given_logs:
            return sorted(self.given_logs.glob(f"{prefix}*.jsonl"), key=lambda path: (len(path.name), path.name))
        return [self.write(name, workload) for name, workload in _GENERATED.items() if name.startswith(prefix)]

    def write(self, name: str, workload: Workload) -> Path:
        log = self.scratch / f"{name}.jsonl"
        files.write_lines(log, generate(workload))
        files.write_text(files.settings_beside(log), [to_toml(workload.settings)])
        return log

    def result(self, command: str, log: Path, *options: object) -> dict[str, Any]:
        """The figures of a `plan` or a `replay`, which must pass `verify`."""
        out = self.scratch / "_".join([log.stem, *(str(option).lstrip("-").rpartition("/")[2] for option in options)])
        done = run(command, log, "--out", out, "--json", *options)
        config = options[options.index("--config") :][:2] if "--config" in options else ()
        run("verify", log, out, *config)
        figures: dict[str, Any] = json.loads(done.output)
        return figures | {"process_s": done.seconds, "peak_mb": done.peak_mb}


def run(*arguments: object) -> Run:
    """Memory is sampled, since the peak that the system reports for a child includes its parent's."""
    began, peak, output = time.perf_counter(), 0, None
    command = [*RELAYSCHED, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        while output is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, psutil.Process(process.pid).memory_info().rss)
            with suppress(subprocess.TimeoutExpired):
                output, said = process.communicate(timeout=_SAMPLE_EVERY_S)
    if process.returncode:
        raise RuntimeError(f"relaysched {arguments} failed: {output}{said}")
    return Run(output, time.perf_counter() - began, peak / 2**20)


def read(log: Path) -> tuple[Scheduling, list[Event]]:
    events = [parse_event(line) for line in log.read_bytes().splitlines()]
    return load_settings(files.settings_beside(log)).scheduling(), events


def for_days(day: Workload, days: int) -> Workload:
    counts = {name: getattr(day, name) * days for name in ("hours", "tasks", "emergencies", "disruptions")}
    return replace(day, **counts)


def percentile(values: Sequence[float], share: float) -> float:
    """By nearest rank."""
    return sorted(values)[math.ceil(share * len(values)) - 1]


def in_ms(seconds: Sequence[float]) -> str:
    median, p99, longest = (1000 * percentile(seconds, share) for share in (0.5, 0.99, 1))
    return f"median {median:.2f} ms, p99 {p99:.2f} ms, longest {longest:.2f} ms (n = {len(seconds)})"


def report(label: str, figures: str) -> None:
    print(f"{label:<44} {figures}", flush=True)
