"""Cuts a search's result down to the changes that a gain depends on."""

from collections.abc import Iterator
from dataclasses import replace

from relaysched.scheduler import tuning
from relaysched.scheduler.improving.objective import gain_of, is_gain
from relaysched.scheduler.improving.proposals import Targets, seconds_of
from relaysched.scheduler.placing.gaps import slots_in_the_way
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spacing import keeps_spacing, neighbours
from relaysched.scheduler.state.tasks import Task


def worthwhile_groups(board: Board, targets: Targets) -> list[Targets]:
    """Groups of changes that can each be made without the others, and each pay for their moves."""
    seconds = seconds_of(targets)
    groups: list[set[Task]] = []
    for task in targets:
        if seconds[task.id] > task.booked:
            group = _with_those_in_its_way(board, task, targets)
            entangled = [other for other in groups if other & group]
            groups = [other for other in groups if not other & group] + [group.union(*entangled)]
    changes = ({task: slots for task, slots in targets.items() if task in group} for group in groups)
    return [group for group in changes if _pays(board, group)]


def _with_those_in_its_way(board: Board, gainer: Task, targets: Targets) -> set[Task]:
    """Whoever is left out stands in nobody's way, and so stays put."""
    needed, unexplored = {gainer}, [gainer]
    while unexplored:
        task = unexplored.pop()
        for other in _in_its_way(board, task, targets[task]):
            if other and other in targets and other not in needed:
                needed.add(other)
                unexplored.append(other)
    return needed


def _in_its_way(board: Board, task: Task, slots: tuple[Slot, ...]) -> Iterator[Task | None]:
    for slot in slots:
        for other in slots_in_the_way(board, task, slot.channel, slot.start, slot.end):
            yield board.tasks[other.task_id]
    if task.request.spacing and not keeps_spacing(board, replace(task, slots=slots)):
        yield from neighbours(board, task)


def _pays(board: Board, group: Targets) -> bool:
    gain = gain_of(board, seconds_of(group))
    moves = sum(bool(task.slots) for task in group)
    if not is_gain(gain):
        return False
    counts_seconds = board.settings.policy.objective in ("time", "fair")
    if counts_seconds or not any(gain[:-1]):
        return abs(gain[-1]) >= tuning.SECONDS_PER_MOVE * (moves - 1)
    return gain[0] > 0 or moves <= tuning.MOVES_FOR_A_TIE
