"""CP-SAT models to compare with: one optional interval per task and window, unsplit, with no `switch_s`.

`cpsat LOG SECONDS` plans a static log, and prints the best value that it found and its bound.
`cpsat LOG SECONDS TIME` reads bookings as JSON, repairs them after the log's events up to that time, and prints them.
It runs as a process of its own, because OR-Tools and highspy each bring a HiGHS and cannot share one.
"""

import json
import sys
from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from benchmarks.common import read
from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import Piece
from relaysched.events.models import Event
from relaysched.scheduler.batch import load_batch
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.placing.rules import book
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.claims import LaneName
from relaysched.scheduler.state.slots import Gap, Slot, pieces_of
from relaysched.scheduler.state.spacing import neighbours
from relaysched.scheduler.state.tasks import Task

# A repair may move the bookings within so many hours of one that was hit. Small models are solved best, so it looks
# further only if it must.
_REPAIR_REACH_H = (1, 3, 8)
_MOVED_S = 120


class Choice(NamedTuple):
    """Its times count from the board's present."""

    gap: Gap
    used: Any
    start: Any
    length: Any
    end: Any


def plan(board: Board, seconds: float) -> dict[str, float]:
    model: Any = cp_model.CpModel()
    by_time = board.settings.policy.objective == "time"
    worth = []
    for task, choices in _add_choices(model, board, board.tasks.values(), board.now, by_time).items():
        for choice in choices:
            worth.append(model.new_int_var(0, task.request.duration, "") if by_time else choice.used)
            if by_time:
                model.add(worth[-1] <= choice.length)
                model.add(worth[-1] <= task.request.duration * choice.used)
    model.maximize(sum(worth))
    solver = _solved(model, seconds)
    return {"value": solver.objective_value, "bound": solver.best_objective_bound}


def repair(settings: Scheduling, events: list[Event], seconds: float, at: int, given: dict[str, Any]) -> dict[str, Any]:
    """Solves the surroundings of each booking that was hit, one after another. `seconds` is for each model."""
    board = load_batch(settings, [event for event in events if (event.at or 0) <= at])[0]
    since = at + settings.policy.freeze_s
    old = {board.tasks[name]: board.tasks[name].slots_for(map(Piece.model_validate, given[name])) for name in given}
    for hours, hit in product(_REPAIR_REACH_H, [task for task, slots in old.items() if not book(board, slots)]):
        homes = {
            task: slots[0]
            for task, slots in old.items()
            if abs(slots[0].start - old[hit][0].start) < hours * 3600
            and (not task.slots or (len(task.slots) == 1 and task.slots[0].busy_from >= since))
        }
        if not hit.slots:
            _rebook(board, homes, since, seconds)
    return {task.id: [piece.model_dump(mode="json") for piece in pieces_of(task.slots)] for task in old if task.slots}


def _rebook(board: Board, homes: dict[Task, Slot], since: int, seconds: float) -> None:
    """The fewest bookings lost, and then the fewest moved from their homes. The present bookings are the hint."""
    held = {task: task.slots[0] for task in homes if task.slots}
    for task, slot in held.items():
        board.release(task, [slot])
    model: Any = cp_model.CpModel()
    choices, worth = _add_choices(model, board, homes, since, by_time=False), []
    for task, home in homes.items():
        for gap, used, start, length, end in choices[task]:
            now = held.get(task)
            is_used = now is not None and gap.channel == now.channel and gap.start <= now.start < gap.end
            first, least = (held[task].start if is_used else gap.start) - board.now, task.request.min_duration
            for variable, value in ((used, is_used), (start, first), (length, least), (end, first + least)):
                model.add_hint(variable, value)
            worth.append((len(homes) + 1) * used)
            if gap.channel == home.channel and gap.start - _MOVED_S <= home.start < gap.end:
                worth.append(stays := model.new_bool_var(""))
                model.add_hint(stays, is_used and abs(first + board.now - home.start) <= _MOVED_S)
                model.add_implication(stays, used)
                model.add_linear_constraint(start + board.now - home.start, -_MOVED_S, _MOVED_S).only_enforce_if(stays)
    model.maximize(sum(worth))
    solver = _solved(model, seconds)
    for task in homes:
        for gap, used, start, _, end in choices[task]:
            if solver.value(used):
                board.book(task, [task.slot(gap.channel, *(board.now + solver.value(time) for time in (start, end)))])


def _add_choices(
    model: Any, board: Board, tasks: Iterable[Task], since: int, by_time: bool
) -> dict[Task, list[Choice]]:
    lanes: defaultdict[LaneName, list[Any]] = defaultdict(list)
    choices: defaultdict[Task, list[Choice]] = defaultdict(list)
    for task in tasks:
        least = task.request.min_duration
        for gap in free_gaps(board, task, at_least=least, since=since):
            used = model.new_bool_var("")
            length = model.new_int_var(least, min(task.request.duration if by_time else least, gap.length), "")
            start, end = (model.new_int_var(gap.start - board.now, gap.end - board.now, "") for _ in range(2))
            for lane, before, after in board.claims.of(task, gap.channel):
                padded = start - before, length + before + after, end + after
                lanes[lane].append(model.new_optional_interval_var(*padded, used, ""))
            choices[task].append(Choice(gap, used, start, length, end))
        model.add_at_most_one(choice.used for choice in choices[task])
    for intervals in lanes.values():
        model.add_no_overlap(intervals)
    _add_spacing(model, board, choices)
    return choices


def _add_spacing(model: Any, board: Board, choices: dict[Task, list[Choice]]) -> None:
    for task, own in choices.items():
        previous, spacing = neighbours(board, task)[0], task.request.spacing
        if spacing and previous:
            longest = task.request.latest - previous.request.earliest if spacing.max_gap is None else spacing.max_gap
            for earlier, later in product(choices.get(previous, ()), own):
                gap = model.add_linear_constraint(later.start - earlier.end, spacing.min_gap, longest)
                gap.only_enforce_if(earlier.used, later.used)


def _solved(model: Any, seconds: float) -> Any:
    """The time is doubled until there is a solution."""
    solver: Any = cp_model.CpSolver()
    # With fewer workers CP-SAT leaves out most of its strategies, so it gets eight even on two cores.
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8
    return _solved(model, 2 * seconds) if solver.solve(model) == cp_model.UNKNOWN else solver


if __name__ == "__main__":
    log, limit = read(Path(sys.argv[1])), float(sys.argv[2])
    is_repair = len(sys.argv) > 3
    print(
        json.dumps(
            repair(*log, limit, int(sys.argv[3]), json.load(sys.stdin))
            if is_repair
            else plan(load_batch(*log)[0], limit)
        )
    )
