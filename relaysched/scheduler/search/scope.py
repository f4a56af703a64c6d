"""What one live search looks at. It is bounded, however many tasks are open and however long their windows are."""

from collections.abc import Iterable
from itertools import chain, islice
from random import Random
from typing import NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.lane import Lane
from relaysched.scheduler.state.slots import Channel
from relaysched.scheduler.state.spans import Span, Spans, clipped, merged, overlapping
from relaysched.scheduler.state.tasks import Task


class Scope(NamedTuple):
    """The tasks to find time for, those that may move or gain with them, and the time in which all that happens."""

    focus: list[Task]
    others: list[Task]
    span: Span


def scope_of(board: Board, underserved: Iterable[Task], attempt: int = 0) -> Scope:
    """For as many of the tasks, from the first, as one search has the moves and the room for.

    Victims must come first. A search for them leaves out all who merely wait, who might take the room that they need.
    """
    lanes = {name: lane for name, lane in board.lanes.items() if isinstance(name, Channel)}
    random = Random(f"{board.settings.policy.seed} {board.now} {attempt}")
    focus: list[Task] = []
    spans: Spans = []
    is_narrowed = False
    for task in islice(underserved, -(-board.settings.optimizer.iterations // tuning.LIVE_MOVES_PER_TASK)):
        if focus and focus[0].owed and (not task.owed or len(focus) >= tuning.VICTIMS_PER_SEARCH):
            break
        start, end = _surroundings(board, task)
        if not is_narrowed and _count(lanes.values(), wider := merged([*spans, (start, end)])) <= tuning.LIVE_BOOKINGS:
            spans = wider
        elif not focus:
            spans, is_narrowed = [_narrowed(board, task, list(lanes.values()), random)], True
        elif len(focus) >= tuning.STRETCH_TASKS or not overlapping(spans, task.request.earliest, task.request.latest):
            break
        focus.append(task)
    if not focus:
        return Scope([], [], (board.now, board.now))
    slots = (
        slot for lane in _nearest_first(board, focus, lanes, random) for span in spans for slot in lane.during(*span)
    )
    booked = (board.tasks[slot.task_id] for slot in slots)
    waiting = [task for span in spans for task in board.underserved.meeting(*span)]
    victims = (task for task in waiting if task.owed)
    bystanders = () if focus[0].owed else chain(victims, () if is_narrowed else waiting)
    others = dict.fromkeys([*islice(booked, tuning.LIVE_BOOKINGS), *islice(bystanders, tuning.LIVE_BYSTANDERS)])
    return Scope(focus, [task for task in others if task not in focus], (spans[0][0], spans[-1][1]))


def _surroundings(board: Board, task: Task) -> Span:
    margin = task.request.duration + task.turnaround
    if task.owed:
        margin = tuning.VICTIM_REACH * max(margin, task.request.latest - task.request.earliest)
    elif task.request.spacing:
        margin = max(margin, tuning.LIVE_PERIODS_AROUND * (task.request.latest - task.request.earliest))
    return max(board.now, task.request.earliest - margin), task.request.latest + margin


def _count(lanes: Iterable[Lane], spans: Spans) -> int:
    return sum(stop - first for lane in lanes for span in spans for first, stop in [lane.range_of(*span)])


def _narrowed(board: Board, task: Task, lanes: list[Lane], random: Random) -> Span:
    """A stretch around one of the task's windows."""
    start, end = _surroundings(board, task)
    seen = (
        clipped(spans, max(board.now, task.request.earliest), task.request.latest)
        for spans in board.usable_windows(task).values()
    )
    opens, closes = random.choice(list(chain(*seen)) or [(start, max(start, end))])
    middle, reach = random.randint(opens, closes), end - start
    least = tuning.STRETCH_LEAST_WIDTH * (task.request.duration + task.turnaround) // 2
    while (
        reach > least
        and _count(lanes, [(max(start, middle - reach), min(end, middle + reach))]) > tuning.STRETCH_BOOKINGS
    ):
        reach = max(least, reach * 3 // 4)
    return max(start, middle - reach), min(end, middle + reach)


def _nearest_first(board: Board, focus: list[Task], lanes: dict[Channel, Lane], random: Random) -> list[Lane]:
    """On a network too wide for one search, the lanes that the tasks themselves can use matter most."""
    antennas = {antenna for task in focus for antenna in board.usable_windows(task)}
    near = {lane for antenna in antennas for lane in board.claims.all_lanes(antenna)}
    return [lanes[name] for name in sorted(sorted(lanes), key=lambda name: (name not in near, random.random()))]
