"""A CP-SAT model of a static log: one optional interval per task and window, unsplit. Usage: cpsat LOG SECONDS.

It runs as a process of its own, because OR-Tools and highspy each bring a HiGHS and cannot share one.
"""

import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from ortools.sat.python import cp_model

from relaysched.config.settings import load_settings
from relaysched.events.files import settings_beside
from relaysched.events.models import AntennaEvent, TaskEvent, WindowEvent
from relaysched.events.parsing import parse_event
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.facts import change_outages, change_windows, task_of


def load(log: Path) -> Board:
    board = Board(load_settings(settings_beside(log)))
    for event in map(parse_event, log.read_bytes().splitlines()):
        board.now = event.at or 0
        if isinstance(event, TaskEvent):
            board.put_task(task_of(board, event))
        elif isinstance(event, WindowEvent):
            change_windows(board, event)
        elif isinstance(event, AntennaEvent):
            change_outages(board, event)
    return board


def solve(board: Board, seconds: float) -> str:
    model: Any = cp_model.CpModel()
    by_time = board.settings.policy.objective == "time"
    lanes: defaultdict[tuple[str, str], list[Any]] = defaultdict(list)
    worth = []
    for task in board.tasks.values():
        choices = []
        most = task.duration if by_time else task.min_duration
        for gap in free_gaps(board, task, at_least=task.min_duration):
            used, length = model.new_bool_var(""), model.new_int_var(task.min_duration, min(most, gap.length), "")
            start, end = (model.new_int_var(gap.start - board.now, gap.end - board.now, "") for _ in range(2))
            padded = start - task.setup, length + task.turnaround, end + task.teardown
            lanes["antenna", gap.antenna].append(model.new_optional_interval_var(*padded, used, ""))
            if board.settings.rules.spacecraft_exclusive:
                lanes["spacecraft", task.spacecraft].append(
                    model.new_optional_interval_var(start, length, end, used, "")
                )
            choices.append(used)
            worth.append(model.new_int_var(0, most, "") if by_time else used)
            if by_time:
                model.add(worth[-1] <= length)
                model.add(worth[-1] <= most * used)
        model.add_at_most_one(choices)
    for intervals in lanes.values():
        model.add_no_overlap(intervals)
    model.maximize(sum(worth))
    solver: Any = cp_model.CpSolver()
    # With fewer workers CP-SAT leaves out most of its strategies, so it gets eight even on two cores.
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8
    solver.solve(model)
    return f"{solver.objective_value / 3600:.1f} h" if by_time else f"{solver.objective_value:.0f} tasks"


print(solve(load(Path(sys.argv[1])), float(sys.argv[2])))
