"""The paper's cases C1 to C30 (its table 6), run with its four algorithms."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

from relaysched.config.scheduling import Algorithm, Policy, Rules, Scheduling
from relaysched.replay.workload import Workload, generate
from relaysched.scheduler.batch import batch_plan, load_batch, two_stages
from relaysched.views.summary import summarize

ALGORITHMS: tuple[Algorithm, ...] = ("tscbt", "greedy", "ha-mcd", "ha-tp")
_BASE = Workload(start=1_557_878_400)  # 15 May 2019, the paper's day
_SETUP_SHARE = 0.6  # 360 s of its 600 s

_WORKLOADS = [
    *(replace(_BASE, tasks=tasks) for tasks in range(200, 801, 100)),
    *(replace(_BASE, spacecraft=spacecraft) for spacecraft in (2, 4, 8, 10, 12, 16, 20)),
    *(replace(_BASE, tasks=500, relays=relays) for relays in range(2, 8)),
    *(replace(_BASE, mean_s=mean_s) for mean_s in range(500, 1401, 100)),
]
CASES = dict(enumerate(_WORKLOADS, start=1))


class Result(NamedTuple):
    case: int
    seed: int
    turnaround_s: int
    algorithm: Algorithm
    tasks: int
    done: int
    split: int
    service_share: float


def run_case(case: int, seed: int, turnarounds: list[int]) -> list[Result]:
    events, results = generate(replace(CASES[case], seed=seed)), []
    for turnaround_s, algorithm in product(turnarounds, ALGORITHMS):
        setup_s = round(turnaround_s * _SETUP_SHARE)
        rules = Rules(setup_s=setup_s, teardown_s=turnaround_s - setup_s, spacecraft_exclusive=False)
        board, _ = load_batch(Scheduling(rules=rules, policy=Policy(algorithm=algorithm)), events)
        two_stages(board)
        summary = summarize(batch_plan(board))
        share = sum(summary.service_share.values()) / len(summary.service_share)
        results.append(Result(case, seed, turnaround_s, algorithm, summary.tasks, summary.done, summary.split, share))
    return results
