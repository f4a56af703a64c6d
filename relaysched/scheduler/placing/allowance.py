"""Keeps a search to the weeks in which a customer has quota left. The exact figures are left to the rules."""

from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.quotas import WEEK_S, seconds_by_week, week_of
from relaysched.scheduler.state.slots import Gap, Slot
from relaysched.scheduler.state.spans import Spans, merged, uncovered, without
from relaysched.scheduler.state.tasks import Task


def quota_left(board: Board, task: Task) -> dict[int, int]:
    """The antenna seconds that it may add, for each week of what remains of its service window."""
    request = task.request
    start = max(request.earliest, min(board.now, request.latest - 1))
    return {week: board.quotas.left(task, week) or 0 for week in range(week_of(start), request.latest, WEEK_S)}


def windows_within_quota(board: Board, task: Task, seconds: int) -> dict[str, Spans]:
    """Its usable windows, less the weeks that cannot hold a piece of so many seconds."""
    windows = board.usable_windows(task)
    if not board.quotas.binds(task):
        return windows
    # On a link, a piece may need no padding of its own.
    needed, request = seconds + task.turnaround * (board.claims.switch_s is None), task.request
    weeks = [week for week, left in quota_left(board, task).items() if left < needed]
    closed = merged((week - request.teardown, week + WEEK_S + request.setup) for week in weeks)
    return {antenna: left for antenna, spans in windows.items() if (left := without(spans, closed))}


def is_affordable(board: Board, task: Task, slots: list[Slot]) -> bool:
    return all(seconds <= (board.quotas.left(task, week) or 0) for week, seconds in seconds_by_week(slots).items())


def affordable(board: Board, task: Task, gaps: list[Gap]) -> list[Gap]:
    """The longest gaps that the quota pays for together, cut where a week or the quota ends, or another begins."""
    left, request, kept = quota_left(board, task), task.request, list[Gap]()
    parts = [
        Gap(max(gap.start, week + request.setup), min(gap.end, week + WEEK_S - request.teardown), gap.channel)
        for gap in gaps
        for week in range(week_of(gap.start), gap.end, WEEK_S)
    ]
    for start, end, channel in sorted(parts, key=lambda gap: -gap.length):
        for lo, hi in uncovered(start, end, [other[:2] for other in kept]):
            if (hi := min(hi, lo + left.get(week_of(lo), 0) - task.turnaround)) > lo:
                kept.append(Gap(lo, hi, channel))
                left[week_of(lo)] -= hi - lo + task.turnaround
    return kept
