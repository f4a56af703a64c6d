"""Time that has appeared, and who could use it."""

from typing import NamedTuple

from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import FOREVER, merged, overlapping
from relaysched.scheduler.state.tasks import Channel, Slot, Task

# Measuring the room pays when many tasks are after a few openings.
_MEASURE_ABOVE_TASKS_PER_OPENING = 4


class Opening(NamedTuple):
    """On an antenna, or for a spacecraft, or for both together."""

    start: int
    end: int
    antenna: str | None
    spacecraft: str | None = None


def left_by(board: Board, vacated: list[tuple[Slot, Task]]) -> list[Opening]:
    openings = [Opening(slot.busy_from, slot.busy_to, slot.antenna) for slot, _ in vacated]
    if board.settings.rules.spacecraft_exclusive:
        openings += [Opening(slot.start, slot.end, None, task.spacecraft) for slot, task in vacated]
    return openings


class Retry:
    """One round's openings, and the tasks near them that lack something."""

    def __init__(self, board: Board, openings: list[Opening]) -> None:
        self._board = board
        self._by_spacecraft: dict[str | None, list[Opening]] = {}
        for opening in openings:
            self._by_spacecraft.setdefault(opening.spacecraft, []).append(opening)
        # An opening can help a task whose set-up or teardown alone reaches into it.
        margin = board.wanting.longest_turnaround
        spans = merged((opening.start - margin, opening.end + margin) for opening in openings)
        near = {task.id for span in spans for task in board.wanting.meeting(*span)} | board.slots_before.keys()
        self.tasks = [board.tasks[task_id] for task_id in near]
        self._measures = len(near) > _MEASURE_ABOVE_TASKS_PER_OPENING * len(openings)
        self._rooms: dict[Opening, tuple[int, int]] = {}
        self._measured_at = -1
        self._antennas = set[str]().union(*map(board.reach, self.tasks)) if self._measures else set()

    def concerns(self, task: Task, *, only_if_free: bool) -> bool:
        """With `only_if_free`, openings that are too small for a piece of the task, as they stand now, do not count."""
        shortest = min(task.min_piece, task.min_duration) if task.splittable else task.min_duration
        check_room = only_if_free and self._measures and not task.slots and not task.cut
        for key in (None, task.spacecraft):
            for opening in self._by_spacecraft.get(key, ()):
                if check_room:
                    antenna_room, spacecraft_room = self._room(opening)
                    if antenna_room < shortest + task.turnaround or spacecraft_room < shortest:
                        continue
                if self._meets(opening, task):
                    return True
        return False

    def _meets(self, opening: Opening, task: Task) -> bool:
        reach = self._board.reach(task)
        if opening.antenna is None:
            return bool(reach) and opening.start < task.latest and task.earliest < opening.end
        return bool(
            overlapping(reach.get(opening.antenna, []), opening.start - task.teardown, opening.end + task.setup)
        )

    def _room(self, opening: Opening) -> tuple[int, int]:
        """The longest free stretch that touches the opening: of an antenna, and of the spacecraft."""
        board = self._board
        if self._measured_at != board.mark():
            self._rooms, self._measured_at = {}, board.mark()
        if opening not in self._rooms:
            antennas = self._antennas if opening.antenna is None else [opening.antenna]
            idle = (board.lane(Channel(name)).longest_free(opening.start, opening.end) for name in antennas)
            craft = board.lanes.get(("spacecraft", opening.spacecraft or ""))
            self._rooms[opening] = (
                max(idle, default=0),
                craft.longest_free(opening.start, opening.end) if craft else FOREVER,
            )
        return self._rooms[opening]
