"""Lists the ways to fit several pieces in among other bookings. Nothing here changes the board."""

from collections.abc import Callable, Iterator

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.exact_split import exact_split
from relaysched.scheduler.placing.gaps import blockers_of, free_gaps, gaps_around, slots_in_reach
from relaysched.scheduler.placing.stages import early_slots, share_out
from relaysched.scheduler.room.ways import Way
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap, Slot
from relaysched.scheduler.state.tasks import Task


def way_over(board: Board, task: Task, slots: list[Slot]) -> Way:
    """Whoever is in the way of the slots is ejected."""
    return Way(slots, tuple(blockers_of(board, task, slots)))


def left_standing(board: Board, slots: list[Slot], may_eject: Callable[[Slot], bool]) -> list[Slot]:
    """What would still be in the way: the slots that may not be ejected, and service already given."""
    standing = []
    for slot in slots:
        if slot.end <= board.now or not may_eject(slot):
            standing.append(slot)
        elif slot.start < board.now:
            standing.append(board.tasks[slot.task_id].slot(slot.channel, slot.start, board.now))
    return standing


def cleared_gaps(board: Board, task: Task, since: int, until: int, may_eject: Callable[[Slot], bool]) -> list[Gap]:
    """The task's gaps if all who may be ejected were gone."""

    def obstacles(slots: list[Slot]) -> list[Slot]:
        return left_standing(board, slots, lambda slot: slot.task_id != task.id and may_eject(slot))

    return free_gaps(board, task, since=since, until=until, obstacles=obstacles)


def sparing_the_dearest(
    board: Board, task: Task, demand: Demand, gaps: list[Gap], price: Callable[[Slot], tuple[float, ...]]
) -> Iterator[Way]:
    """Starts from cleared gaps, and puts the bookings back, dearest first, for as long as the pieces still fit."""
    if not (shares := share_out(board, task, gaps, demand)):
        return
    work_limit = board.step.work + tuning.WORK_TO_SPARE_BOOKINGS
    near = sorted(set(slots_in_reach(board, task, board.now, max(gap.end for gap in gaps))))
    used = [Gap(gap.start, gap.start + length, gap.channel) for gap, length in shares]
    for slot in sorted(
        (slot for slot in near[: 4 * tuning.BOOKINGS_WEIGHED] if slot.end > board.now), key=price, reverse=True
    ):
        if board.step.work > work_limit:
            break
        board.step.work += 5 + len(gaps) // 4
        owner = board.tasks[slot.task_id]
        narrower = gaps_around(board, task, gaps, owner, slot)
        if gaps_around(board, task, used, owner, slot) == used:
            gaps = narrower
        elif shares := share_out(board, task, narrower, demand):
            gaps, used = narrower, [Gap(gap.start, gap.start + length, gap.channel) for gap, length in shares]
    yield way_over(board, task, early_slots(task, [(gap, gap.length) for gap in used]))


def first_parts(board: Board, task: Task, demand: Demand, since: int, until: int) -> list[list[Slot]]:
    """Choices of pieces in free time, each of which leaves enough of the demand for one piece more."""
    gaps = free_gaps(board, task, at_least=demand.min_piece, since=since, until=until, first=tuning.GAPS_COMPARED)
    longest = sorted(gaps, key=lambda gap: -gap.length)[: tuning.FIRST_PARTS]
    part = Demand(demand.min_piece, demand.most - demand.min_piece, demand.pieces - 1, demand.min_piece)
    choices = [gaps, *([gap] for gap in (*longest, *gaps[:1]))] if gaps and part.most >= part.least else []
    found = (early_slots(task, share_out(board, task, some, part)) for some in choices)
    return [list(slots) for slots in dict.fromkeys(map(tuple, found)) if slots]


def exact_ways(board: Board, task: Task, gaps: list[Gap]) -> Iterator[Way]:
    """An emergency's last resort, which finds pieces in the gaps if there are any."""
    answer = exact_split(board, {task: gaps})
    if not answer.slots and not answer.is_certain:
        board.step.gave_up.add(task.id)
    return (way_over(board, task, slots) for slots in answer.slots.values())
