"""The last resort of an emergency that other emergencies keep out: all of them are placed again, together."""

from collections.abc import Callable

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.exact_split import exact_split
from relaysched.scheduler.placing.gaps import blockers_of, free_gaps, slots_in_reach
from relaysched.scheduler.placing.rules import Move, attempt, book, force
from relaysched.scheduler.room.displacement import keep_the_rest, make_way
from relaysched.scheduler.room.split_ways import left_standing
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Gap, Slot
from relaysched.scheduler.state.tasks import Task


def rearrange(board: Board, emergency: Task, *, keeps_lower: bool) -> bool:
    """Unfrozen emergencies move and lose no second. With `keeps_lower`, those it outranks keep their minimum."""

    def stays_served(slot: Slot) -> bool:
        owner = board.tasks[slot.task_id]
        return owner.emergency and (keeps_lower or not emergency.may_preempt(owner))

    def gaps_of(task: Task, spared: Callable[[Slot], bool]) -> list[Gap]:
        def may_eject(slot: Slot) -> bool:
            return not (stays_served(slot) or spared(slot)) and emergency.may_preempt(board.tasks[slot.task_id])

        return free_gaps(board, task, obstacles=lambda slots: left_standing(board, slots, may_eject))

    homes, is_everyone = _linked_emergencies(board, emergency, stays_served)
    if not homes:
        return False
    owed = {
        task: sum(slot.length for slot in slots) for task, slots in homes.items() if not emergency.may_preempt(task)
    }
    work_limit = board.step.work + tuning.EXACT_WORK
    with board.step.trial():
        for task, slots in homes.items():
            board.release(task, slots)
        group = [task for task in (emergency, *homes) if task in owed or not task.satisfied]
        found: dict[Task, list[Slot]] = {}
        # Once it can be done at all, try to spare the transfers under way, and then everyone.
        sparing: list[Callable[[Slot], bool]] = [lambda _: False, lambda slot: slot.start < board.now, lambda _: True]
        for spared in sparing:
            blockers = (slot for task, slots in found.items() for slot in blockers_of(board, task, slots))
            if found and (board.step.work > work_limit or not any(map(spared, blockers))):
                continue
            answer = exact_split(board, {task: gaps_of(task, spared) for task in group}, owed)
            if not answer.slots:
                break
            found = answer.slots
    if not found:
        if not (answer.is_certain and is_everyone):
            board.step.gave_up.add(emergency.id)
        return False
    return not attempt(board, Move(), then=lambda: _carry_out(board, emergency, homes, found))


def _linked_emergencies(
    board: Board, emergency: Task, stays_served: Callable[[Slot], bool]
) -> tuple[dict[Task, list[Slot]], bool]:
    """The unfrozen slots of those in its way, of those in theirs, and so on; and whether these are all."""
    group = [emergency]
    for task in group:
        for slot in slots_in_reach(board, task, board.now):
            if (
                (owner := board.tasks[slot.task_id]).emergency
                and owner not in group
                and board.unfrozen(slot)
                and stays_served(slot)
            ):
                group.append(owner)
        if len(group) > tuning.EXACT_EMERGENCIES:
            break
    homes = {task: list(filter(board.unfrozen, task.slots)) for task in group[1 : tuning.EXACT_EMERGENCIES]}
    return homes, len(group) <= tuning.EXACT_EMERGENCIES


def _carry_out(board: Board, emergency: Task, homes: dict[Task, list[Slot]], found: dict[Task, list[Slot]]) -> bool:
    """Only those move who are in the way of one that does."""
    moving = [emergency]
    for task in moving:
        for slot in blockers_of(board, task, found.get(task, [])):
            if (owner := board.tasks[slot.task_id]) in homes and owner not in moving:
                moving.append(owner)
    had, lost = {task: task.booked for task in moving[1:]}, list[Slot]()
    force(board, [slot for task in had for slot in homes[task]])
    for task in moving:
        slots = found.get(task, [])
        for slot in (ejected := blockers_of(board, task, slots)):
            make_way(board, slot, slots)
            board.disrupt(board.tasks[slot.task_id], Disruption("preempted", (task.id,), (slot,)))
        if slots and not book(board, slots):
            return False
        lost += ejected
    for slot in lost:
        keep_the_rest(board, board.tasks[slot.task_id], [slot])
    for task, seconds in had.items():
        if task.booked < seconds:
            board.disrupt(task, Disruption("preempted", (emergency.id,)))
    return True
