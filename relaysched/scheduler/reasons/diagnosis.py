"""Says what keeps a task from being served."""

from typing import NamedTuple

from relaysched.errors import did_you_mean
from relaysched.events.decisions import Reason
from relaysched.scheduler.placing.algorithms import algorithm_for
from relaysched.scheduler.placing.gaps import free_gaps, outage_blocks, slots_in_reach
from relaysched.scheduler.placing.stages import longest_first
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import Demand, Gap, Task

_MOST_BLOCKERS = 20
_BLOCKERS_IN_TEXT = 4


class Diagnosis(NamedTuple):
    reason: Reason
    detail: str
    short_s: int
    blocked_by: tuple[str, ...] = ()


def diagnose(board: Board, task: Task) -> Diagnosis:
    """Once the task's time has run out, this looks back over its whole service window."""
    demand = task.demand()
    need = task.min_duration - task.booked
    too_late = task.latest - board.now - task.setup < need
    since = max(task.arrived, board.memory_start) if too_late else board.now
    floor = since + task.setup
    reach = board.reach(task).items()
    visible = [
        Gap(max(start, floor), end, channel)
        for antenna, spans in reach
        for channel in board.claims.channels(antenna)
        for start, end in spans
        if end > floor
    ]
    if not visible:
        return Diagnosis("no_window", _why_invisible(board, task, floor), need)
    seen = _obtainable(board, task, visible, demand)
    if seen < need:
        return Diagnosis("no_window", f"visibility holds only {seen} s of the {need} s needed", need - seen)
    free = _obtainable(board, task, free_gaps(board, task, since=since), demand)
    blockers = tuple({slot.task_id: None for slot in slots_in_reach(board, task, since)})[:_MOST_BLOCKERS]
    outages = sorted({gap.antenna for gap in visible if outage_blocks(board, task, gap.antenna, gap.start, gap.end)})
    if free < need:
        causes = [f"{need - free} s short of the {need} s needed"]
    else:
        free, causes = 0, ["time came free too late" if too_late else "the free time does not divide into legal pieces"]
    causes += [f"in the way: {_some(blockers)}"] if blockers else []
    causes += [f"outage of {_some(tuple(outages))}"] if outages else []
    return Diagnosis("no_capacity", "; ".join(causes), need - free, blockers)


def _obtainable(board: Board, task: Task, gaps: list[Gap], demand: Demand) -> int:
    longest = max([end - start for start, end, _ in gaps], default=0)
    if longest >= demand.most or demand.pieces <= 1 or not algorithm_for(board, task).splits:
        return longest
    demand = demand._replace(pieces=min(demand.pieces, demand.most // demand.min_piece))
    return max(longest, sum(gap.length for gap in longest_first(board, task, gaps, demand)))


def _why_invisible(board: Board, task: Task, floor: int) -> str:
    if floor >= task.latest:
        return f"the service window closes before a set-up of {task.setup} s can end"
    if task.own_windows is not None:
        return "none of the task's own windows lies in its service window on an allowed antenna"
    if task.spacecraft not in board.windows:
        return f"no window is known for {task.spacecraft!r}" + did_you_mean(task.spacecraft, sorted(board.windows))
    known = board.windows[task.spacecraft]
    for antenna in task.antennas or ():
        if antenna not in known:
            return f"no window is known on antenna {antenna!r}" + did_you_mean(antenna, sorted(known))
    return "no window released so far lies in the service window on an allowed antenna"


def _some(names: tuple[str, ...]) -> str:
    more = len(names) - _BLOCKERS_IN_TEXT
    return ", ".join(names[:_BLOCKERS_IN_TEXT]) + (f" and {more} more" if more > 0 else "")
