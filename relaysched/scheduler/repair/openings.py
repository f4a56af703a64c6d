"""Time that has appeared, and who could use it."""

from collections import defaultdict
from typing import NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spans import Spans, merged, overlapping
from relaysched.scheduler.state.tasks import Task

_Key = tuple[str | None, str | None]


class Opening(NamedTuple):
    """On an antenna, or for a spacecraft, or for both together."""

    spans: Spans
    antenna: str | None
    spacecraft: str | None = None
    left_by: Task | None = None


def on_antenna(board: Board, antenna: str, spans: Spans, left_by: Task | None = None) -> list[Opening]:
    return [Opening(spans, name, None, left_by) for name in board.claims.sharing(antenna)]


def left_by(board: Board, vacated: list[tuple[Slot, Task]]) -> list[Opening]:
    openings = []
    for slot, task in vacated:
        openings += on_antenna(board, slot.antenna, [(slot.busy_from, slot.busy_to)], task)
        if board.claims.service_lane(task)[0] == "spacecraft":
            openings.append(Opening([(slot.start, slot.end)], None, task.spacecraft, task))
    return openings


class Retry:
    """Some openings, to be offered to the tasks near them."""

    def __init__(self, board: Board, openings: list[Opening]) -> None:
        self._board = board
        parts: defaultdict[_Key, list[Spans]] = defaultdict(list)
        for spans, antenna, spacecraft, _ in openings:
            parts[antenna, spacecraft].append(spans)
        self._spans = {
            key: lists[0] if len(lists) == 1 else merged(span for spans in lists for span in spans)
            for key, lists in parts.items()
        }
        self._left_by = {opening.left_by for opening in openings}
        self._rooms: dict[tuple[str, _Key], int] = {}
        self._measured_at = -1

    def tasks_near(self, queued: set[str], *, with_improvable: bool) -> list[Task]:
        """Those that lack something, or were touched in this step. The queued get their turn anyway."""
        board = self._board
        # An opening can help a task whose set-up or teardown alone reaches into it.
        indexes = (board.underserved, board.improvable) if with_improvable else (board.underserved,)
        margin = max(index.longest_turnaround for index in indexes)
        spans = merged((lo - margin, hi + margin) for spans in self._spans.values() for lo, hi in _outline(spans))
        near = {task.id: task for span in _outline(spans) for index in indexes for task in index.meeting(*span)}
        near |= {task_id: board.tasks[task_id] for task_id in board.step.slots_before}
        board.step.work += len(near) // 2
        tasks = [task for task_id, task in near.items() if task_id not in queued] if queued else list(near.values())
        spacecraft = {spacecraft for _, spacecraft in self._spans}
        return tasks if None in spacecraft else [task for task in tasks if task.spacecraft in spacecraft]

    def concerns(self, task: Task, *, only_if_free: bool) -> bool:
        """With `only_if_free`, openings that are too small for a piece of the task, as they stand now, do not count."""
        if task.emergency and not (task.slots or task.request.agreed) and self._could_have_taken(task):
            return False
        reach, craft = self._board.usable_windows(task), task.spacecraft
        self._board.step.work += 1 + len(reach) // 2
        request, needs = task.request, 0
        # With all its seconds, a task can gain only from earlier time.
        until = task.slots[-1].end if task.booked >= request.duration and not request.agreed else request.latest
        if only_if_free and not task.slots and not task.cut and self._board.claims.switch_s is None:
            shortest = min(request.min_piece, request.min_duration) if request.splittable else request.min_duration
            needs = task.turnaround + shortest
        for antenna, windows in reach.items():
            for key in ((antenna, None), (antenna, craft), (None, craft)):
                if (spans := self._spans.get(key)) and (not needs or self._room(antenna, key) >= needs):
                    for lo, hi in overlapping(spans, request.earliest - request.setup, until + request.teardown):
                        if overlapping(windows, lo - request.teardown, hi + request.setup):
                            return True
        return False

    def _could_have_taken(self, emergency: Task) -> bool:
        """Time that only lower-ranked tasks held was never what kept it waiting."""
        return all(other and not other.emergency and emergency.may_preempt(other) for other in self._left_by)

    def _room(self, antenna: str, key: _Key) -> int:
        """No stretch of the antenna that touches the opening is idle for longer."""
        board = self._board
        if self._measured_at != board.step.mark():
            self._rooms, self._measured_at = {}, board.step.mark()
        if (antenna, key) not in self._rooms:
            room = 0
            for channel in board.claims.channels(antenna):
                for start, end in _outline(self._spans[key]):
                    board.step.work += 5
                    room = max(room, board.longest_idle(channel, start, end))
            self._rooms[antenna, key] = room
        return self._rooms[antenna, key]


def _outline(spans: Spans) -> Spans:
    return spans if len(spans) <= tuning.OPENINGS_MEASURED else [(spans[0][0], spans[-1][1])]
