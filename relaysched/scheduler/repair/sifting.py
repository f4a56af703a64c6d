"""Spares a full network the same failed search for each of thousands of waiting tasks."""

from dataclasses import replace

from relaysched.events.models import MOST_PIECES
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.placing.stages import found_seconds
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import FOREVER, Span, Spans, clipped, merged, total
from relaysched.scheduler.state.tasks import Demand, Task

_MOST_GAPS_LISTED = 32
_MOST_WORK = 5_000


def hopeless(board: Board, tasks: list[Task]) -> set[Task]:
    """Those for whom all the free time would not do. Tasks that ask alike share one search."""
    work_limit = board.work + _MOST_WORK
    span = min([task.earliest for task in tasks]), max([task.latest for task in tasks])
    shared: dict[tuple[object, ...], tuple[int, Spans] | None] = {}
    found = set()
    for task in tasks:
        if not (task.slots or task.emergency or task.spacing) and task.own_windows is None:
            shortest = task.min_piece if task.min_piece < task.min_duration else 1
            alike = (
                task.spacecraft,
                task.service,
                task.setup,
                task.teardown,
                shortest,
                None if task.antennas is None else tuple(task.antennas),
            )
            if alike not in shared and board.work < work_limit:
                shared[alike] = _free_time(board, task, span, shortest)
            if free := shared.get(alike):
                seconds, spans = free
                if seconds >= task.min_duration and (task.earliest, task.latest) != span:
                    seconds = total(clipped(spans, task.earliest, task.latest))
                if seconds < task.min_duration:
                    found.add(task)
    board.work += len(tasks) // 2
    return found


def _free_time(board: Board, like: Task, span: Span, shortest: int) -> tuple[int, Spans] | None:
    """The most that could be booked, and when there is any. None where there is too much to list."""
    anyone = replace(like, earliest=span[0], latest=span[1], arrived=0, reach_cache=None)
    gaps = free_gaps(board, anyone, at_least=shortest, first=_MOST_GAPS_LISTED)
    if len(gaps) >= _MOST_GAPS_LISTED:
        return None
    seconds = found_seconds(board, anyone, gaps, Demand(1, FOREVER, MOST_PIECES, shortest))
    return seconds, merged(gap[:2] for gap in gaps)
