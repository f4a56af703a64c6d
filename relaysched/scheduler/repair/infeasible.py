"""Spares a full network the same failed search for each of thousands of waiting tasks."""

from dataclasses import replace

from relaysched.events.models import MOST_PIECES
from relaysched.scheduler import tuning
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.placing.stages import found_seconds
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand
from relaysched.scheduler.state.spans import FOREVER, Span, Spans, clipped, merged, total
from relaysched.scheduler.state.tasks import Task


def infeasible(board: Board, tasks: list[Task]) -> set[Task]:
    """Those for whom all the free time would not do. Tasks that ask alike share one search."""
    work_limit = board.step.work + tuning.WORK_PER_SCREENING
    span = min([task.request.earliest for task in tasks]), max([task.request.latest for task in tasks])
    shared: dict[tuple[object, ...], tuple[int, Spans] | None] = {}
    found = set()
    for task in tasks:
        if not (task.slots or task.emergency or task.request.spacing) and task.request.own_windows is None:
            shortest = task.request.min_piece if task.request.min_piece < task.request.min_duration else 1
            alike = (
                task.spacecraft,
                task.customer,
                task.is_pinned,
                task.request.service,
                task.request.setup,
                task.request.teardown,
                shortest,
                None if task.request.antennas is None else tuple(task.request.antennas),
            )
            if alike not in shared and board.step.work < work_limit:
                shared[alike] = _free_time(board, task, span, shortest)
            if free := shared.get(alike):
                seconds, spans = free
                if seconds >= task.request.min_duration and (task.request.earliest, task.request.latest) != span:
                    seconds = total(clipped(spans, task.request.earliest, task.request.latest))
                if seconds < task.request.min_duration:
                    found.add(task)
    board.step.work += len(tasks) // 2
    return found


def _free_time(board: Board, like: Task, span: Span, shortest: int) -> tuple[int, Spans] | None:
    """The most that could be booked, and when there is any. None where there is too much to list."""
    anyone = replace(
        like, request=replace(like.request, earliest=span[0], latest=span[1]), arrived=0, windows_cache=None
    )
    gaps = free_gaps(board, anyone, at_least=shortest, first=tuning.GAPS_SCREENED)
    if len(gaps) >= tuning.GAPS_SCREENED:
        return None
    seconds = found_seconds(board, anyone, gaps, Demand(1, FOREVER, MOST_PIECES, shortest))
    return seconds, merged(gap[:2] for gap in gaps)
