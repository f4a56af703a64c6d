"""Cuts a search's result down to the changes that a gain depends on."""

from collections import Counter
from collections.abc import Iterator

from relaysched.scheduler import tuning
from relaysched.scheduler.improving.objective import is_gain
from relaysched.scheduler.improving.proposals import Targets, unwelcome_in, worth_of
from relaysched.scheduler.placing.gaps import slots_in_the_way
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.quotas import seconds_by_week
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spacing import keeps_spacing, neighbours
from relaysched.scheduler.state.tasks import Task


def worthwhile_groups(board: Board, targets: Targets) -> list[Targets]:
    """Groups of changes that can each be made without the others, and each pay for their moves.

    A group is some tasks that gain, all who stand in their way, all who stand in theirs, and so on.
    """
    tight = _customers_near_their_quota(board, targets)
    group_of = {task: [task] for task, slots in targets.items() if _gains(board, task, slots)}
    unexplored = list(group_of)
    while unexplored:
        task = unexplored.pop()
        for other in (*_in_its_way(board, task, targets[task]), *tight.pop(task.customer, [])):
            if other and other in targets:
                if other not in group_of:
                    group_of[other] = [other]
                    unexplored.append(other)
                _merge(group_of, task, other)
    groups: dict[Task, Targets] = {}
    for task, slots in targets.items():
        if task in group_of:
            groups.setdefault(group_of[task][0], {})[task] = slots
    return [group for group in groups.values() if _pays(board, group)]


def _gains(board: Board, task: Task, slots: tuple[Slot, ...]) -> bool:
    now = task.booked, -unwelcome_in(board, task, task.slots)
    return (task.seconds_in(slots), -unwelcome_in(board, task, slots)) > now


def _merge(group_of: dict[Task, list[Task]], one: Task, other: Task) -> None:
    smaller, larger = sorted((group_of[one], group_of[other]), key=len)
    if smaller is not larger:
        larger += smaller
        group_of.update(dict.fromkeys(smaller, larger))


def _in_its_way(board: Board, task: Task, slots: tuple[Slot, ...]) -> Iterator[Task | None]:
    for slot in slots:
        for other in slots_in_the_way(board, task, slot.channel, slot.start, slot.end):
            yield board.tasks[other.task_id]
    if not keeps_spacing(board, task, slots):
        yield from neighbours(board, task)


def _customers_near_their_quota(board: Board, targets: Targets) -> dict[str | None, list[Task]]:
    """With their changed tasks. Some of those changes could pass the quota without the rest."""
    added: Counter[tuple[str | None, int]] = Counter()
    near = set()
    for task, slots in targets.items():
        if board.quotas.binds(task):
            # Without links, moving a piece within a week costs nothing. With them it may cost its padding.
            more = seconds_by_week(slots) - seconds_by_week(task.slots if board.claims.switch_s is None else ())
            for week, seconds in more.items():
                added[task.customer, week] += seconds
                if added[task.customer, week] > (board.quotas.left(task, week) or 0):
                    near.add(task.customer)
    return {customer: [task for task in targets if task.customer == customer] for customer in near}


def _pays(board: Board, group: Targets) -> bool:
    worth, moves = worth_of(board, group), sum(bool(task.slots) for task in group)
    gain = worth.objective
    if any(worth.victims) or not is_gain(worth.in_order):
        return is_gain(worth.in_order)
    counts_seconds = board.settings.policy.objective in ("time", "fair")
    if any(gain) and (counts_seconds or not any(gain[:-1])):
        return abs(gain[-1]) >= tuning.SECONDS_PER_MOVE * (moves - 1)
    return gain[0] > 0 or moves <= tuning.MOVES_FOR_A_TIE
