"""A CP-SAT model of a static log: one optional interval per task and window, unsplit. Usage: cpsat LOG SECONDS.

It prints the best value that it found and its bound. It runs as a process of its own, because OR-Tools and highspy
each bring a HiGHS and cannot share one.
"""

import json
import sys
from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from benchmarks.common import read
from relaysched.scheduler.batch import load_batch
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.claims import LaneName
from relaysched.scheduler.state.spacing import neighbours
from relaysched.scheduler.state.tasks import Task


class Choice(NamedTuple):
    used: Any
    start: Any
    end: Any


def solve(board: Board, seconds: float) -> dict[str, float]:
    model: Any = cp_model.CpModel()
    by_time = board.settings.policy.objective == "time"
    lanes: defaultdict[LaneName, list[Any]] = defaultdict(list)
    choices: defaultdict[Task, list[Choice]] = defaultdict(list)
    worth = []
    for task in board.tasks.values():
        most = task.request.duration if by_time else task.request.min_duration
        for gap in free_gaps(board, task, at_least=task.request.min_duration):
            used, length = (
                model.new_bool_var(""),
                model.new_int_var(task.request.min_duration, min(most, gap.length), ""),
            )
            start, end = (model.new_int_var(gap.start - board.now, gap.end - board.now, "") for _ in range(2))
            for lane, before, after in board.claims.of(task, gap.channel):
                padded = start - before, length + before + after, end + after
                lanes[lane].append(model.new_optional_interval_var(*padded, used, ""))
            choices[task].append(Choice(used, start, end))
            worth.append(model.new_int_var(0, most, "") if by_time else used)
            if by_time:
                model.add(worth[-1] <= length)
                model.add(worth[-1] <= most * used)
        model.add_at_most_one(choice.used for choice in choices[task])
    for intervals in lanes.values():
        model.add_no_overlap(intervals)
    _add_spacing(model, board, choices)
    model.maximize(sum(worth))
    solver: Any = cp_model.CpSolver()
    # With fewer workers CP-SAT leaves out most of its strategies, so it gets eight even on two cores.
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8
    solver.solve(model)
    return {"value": solver.objective_value, "bound": solver.best_objective_bound}


def _add_spacing(model: Any, board: Board, choices: dict[Task, list[Choice]]) -> None:
    for task, own in choices.items():
        previous = neighbours(board, task)[0]
        if task.request.spacing and previous:
            longest = (
                task.request.latest - previous.request.earliest
                if task.request.spacing.max_gap is None
                else task.request.spacing.max_gap
            )
            for earlier, later in product(choices[previous], own):
                gap = model.add_linear_constraint(later.start - earlier.end, task.request.spacing.min_gap, longest)
                gap.only_enforce_if(earlier.used, later.used)


print(json.dumps(solve(load_batch(*read(Path(sys.argv[1])))[0], float(sys.argv[2]))))
