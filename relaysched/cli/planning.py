"""`plan`."""

import json
import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Option

from relaysched.cli import options
from relaysched.cli.options import ReadFlags, grouped, policy_flags
from relaysched.cli.output import complain, progress, say_table

if TYPE_CHECKING:
    from relaysched.events.models import Event
    from relaysched.scheduler.state.board import Board

_DEFAULT_SECONDS = 5
_UNITS = {
    "completion": (1, "{:.0f} tasks"),
    "priority": (1, "{:.1f} priority"),
    "time": (3600, "{:.1f} h"),
    "fair": (1, "{:.4f} rms"),
}


@grouped
def plan(
    inputs: options.Inputs,
    out: options.Out,
    read_flags: ReadFlags,
    config: options.Config = None,
    algorithm: options.Algorithm = None,
    objective: options.Objective = None,
    insertion: options.Insertion = None,
    seed: options.Seed = None,
    seconds: Annotated[
        float | None, Option(min=0, help=f"How long `best` searches. Default: {_DEFAULT_SECONDS}.")
    ] = None,
    iterations: Annotated[int | None, Option(min=0, help="Search this many moves instead; repeatable.")] = None,
    bound: Annotated[bool, Option("--bound", help="Also say what no plan could exceed.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Schedule a whole log in one batch, with hindsight and without promises."""
    from relaysched.cli.results import read_log, write_result
    from relaysched.scheduler.batch import batch_plan, load_batch, two_stages

    flags = policy_flags(algorithm=algorithm, objective=objective, insertion=insertion, seed=seed)
    log = read_log(inputs, config, read_flags).under(flags)
    settings = log.settings(flags)
    began = time.perf_counter()
    warnings: list[tuple[Event, str]] = []
    board, rejected = load_batch(settings, log.all_requests, warnings)
    two_stages(board)
    log.warn_of(rejected, warnings)
    if settings.policy.algorithm == "best" and 0 not in (seconds, iterations):
        with search_budget(
            _DEFAULT_SECONDS if seconds is None and iterations is None else seconds, iterations
        ) as budget:
            from relaysched.scheduler.search.solve import improve

            improve(board, budget)
    figures = {"scheduling_s": time.perf_counter() - began}
    title = f"Plan for {log.title} under {settings.policy.algorithm}"
    summary = write_result(out, title, batch_plan(board), None, log.network)
    lines = summary.lines() | {"scheduling time": f"{figures['scheduling_s']:.3f} s"}
    if bound:
        more_figures, more_lines = _bound(board)
        figures, lines = figures | more_figures, lines | more_lines
    if as_json:
        print(json.dumps(summary.model_dump() | figures))
    else:
        say_table({"": lines}, headers=False)


class _Budget:
    """Seconds, moves or both, and Ctrl-C."""

    def __init__(self, seconds: float | None, iterations: int | None, show: Callable[[float, str], None]) -> None:
        from relaysched.changes.time_limit import for_seconds

        self._by_time, self._iterations, self._show = for_seconds(seconds or math.inf), iterations, show
        self.interrupted = False

    def __call__(self, moves: int, gain: tuple[float, ...]) -> float:
        by_time = self._by_time(moves, gain)
        spent = 1 if self.interrupted else max(by_time, moves / self._iterations if self._iterations else 0)
        self._show(spent, f"gain {gain[0]:+.4g}")
        return spent

    def interrupt(self, *_: object) -> None:
        self.interrupted = True


@contextmanager
def search_budget(seconds: float | None, iterations: int | None) -> Iterator[_Budget]:
    """Shows a progress bar while a search runs. Ctrl-C ends the search and keeps its result."""
    with progress("searching", 1) as show:
        show(0, "loading; the first run also compiles")
        budget = _Budget(seconds, iterations, show)
        previous = signal.signal(signal.SIGINT, budget.interrupt)
        try:
            yield budget
        finally:
            signal.signal(signal.SIGINT, previous)
    if budget.interrupted:
        complain("interrupted; keeping the best plan so far")


def _bound(board: "Board") -> tuple[dict[str, float], dict[str, str]]:
    from relaysched.scheduler.search.bound import bound, plan_value

    objective = board.settings.policy.objective
    value, limit = plan_value(board), bound(board)
    gap = abs(limit - value) / (max(limit, value) or 1)
    scale, form = _UNITS[objective]
    lines = {
        "lower bound" if objective == "fair" else "upper bound": form.format(limit / scale),
        "gap to the bound": f"{form.format(abs(limit - value) / scale)} ({gap:.1%})",
    }
    return {"bound": limit, "gap": gap}, lines
