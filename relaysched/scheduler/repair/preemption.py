"""Finds the ways in which an emergency could be served by displacing lower-ranked tasks, least harmful first."""

from collections.abc import Iterator
from typing import NamedTuple

from relaysched.scheduler.placing.exact_split import exact_split
from relaysched.scheduler.placing.gaps import (
    blockers_of,
    free_gaps,
    gaps_around,
    near_horizon,
    slots_in_reach,
    starts_worth_trying,
)
from relaysched.scheduler.placing.stages import early_slots, share_out
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap, Slot
from relaysched.scheduler.state.tasks import Task

# The harm is weighed among about so many bookings from the start. Later ones count only if those give no way.
_BOOKINGS_WEIGHED = 300
_WORK_TO_SPARE_BOOKINGS = 6_000


class Harm(NamedTuple):
    """Compared field by field: any number of bookings goes before one transfer is cut."""

    emergency_priority: float
    transfers_cut: int
    priority: float
    tasks: int


def harm_of(losers: list[Task], transfers_cut: int) -> Harm:
    emergency_priority = sum(task.request.priority for task in losers if task.emergency)
    return Harm(emergency_priority, transfers_cut, sum(task.request.priority for task in losers), len(losers))


def ways_to_preempt(board: Board, emergency: Task) -> list[tuple[Harm, list[Slot]]]:
    """Empty only if the emergency cannot be served even with every lower-ranked task out of the way."""
    demand = emergency.demand()
    if demand.pieces <= 0 or demand.least > demand.most:
        return []
    for until in dict.fromkeys((near_horizon(board, emergency, _BOOKINGS_WEIGHED), board.service_window(emergency)[1])):
        cleared = free_gaps(
            board, emergency, until=until, obstacles=lambda slots: beyond_reach(board, emergency, slots)
        )
        long_enough = sorted(gap for gap in cleared if gap.length >= demand.least)[:_BOOKINGS_WEIGHED]
        ways = [
            [slot] for slot in starts_worth_trying(board, emergency, long_enough, demand.least)[: 2 * _BOOKINGS_WEIGHED]
        ]
        ways += _split_ways(board, emergency, cleared, demand, until) if demand.pieces > 1 else ()
        if ways:
            break
    else:
        answer = exact_split(board, {emergency: cleared})
        ways = list(answer.slots.values())
        if not ways and not answer.is_certain:
            board.step.gave_up.add(emergency.id)
    best_by_victims: dict[tuple[Slot, ...], list[Slot]] = {}
    for slots in sorted(ways, key=_tie_break):
        best_by_victims.setdefault(tuple(blockers_of(board, emergency, slots)), slots)
    board.step.work += 8 * len(ways)
    rated = [(_harm(board, list(victims)), slots) for victims, slots in best_by_victims.items()]
    return sorted(rated, key=lambda way: (way[0], _tie_break(way[1])))


def _tie_break(slots: list[Slot]) -> tuple[int, int, list[Slot]]:
    return min(slot.start for slot in slots), len(slots), slots


def _harm(board: Board, victims: list[Slot]) -> Harm:
    losers = [board.tasks[task_id] for task_id in dict.fromkeys(slot.task_id for slot in victims)]
    return harm_of(losers, sum(slot.start < board.now for slot in victims))


def beyond_reach(board: Board, emergency: Task, slots: list[Slot]) -> list[Slot]:
    """What would still stand: higher-ranked slots, and service already given with its teardown."""
    standing = []
    for slot in slots:
        owner = board.tasks[slot.task_id]
        if not emergency.may_preempt(owner):
            standing.append(slot)
        elif slot.start < board.now:
            standing.append(owner.slot(slot.channel, slot.start, min(slot.end, board.now)))
    return standing


def _split_ways(board: Board, emergency: Task, gaps: list[Gap], demand: Demand, until: int) -> Iterator[list[Slot]]:
    """Put the displaced back, dearest first, for as long as the pieces still fit around them."""
    demand = demand._replace(most=min(demand.most, max(demand.least, 2 * demand.min_piece)))
    if not (shares := share_out(board, emergency, gaps, demand)):
        return
    work_limit = board.step.work + _WORK_TO_SPARE_BOOKINGS
    near = sorted(set(slots_in_reach(board, emergency, board.now, until)))[: 2 * _BOOKINGS_WEIGHED]
    lower = [slot for slot in near if slot.end > board.now and emergency.may_preempt(board.tasks[slot.task_id])]
    used = [Gap(gap.start, gap.start + length, gap.channel) for gap, length in shares]
    for slot in sorted(lower, key=lambda slot: _harm(board, [slot]), reverse=True):
        if board.step.work > work_limit:
            break
        board.step.work += 5 + len(gaps) // 4
        owner = board.tasks[slot.task_id]
        narrower = gaps_around(board, emergency, gaps, owner, slot)
        if gaps_around(board, emergency, used, owner, slot) == used:
            gaps = narrower
        elif shares := share_out(board, emergency, narrower, demand):
            gaps, used = narrower, [Gap(gap.start, gap.start + length, gap.channel) for gap, length in shares]
    yield early_slots(emergency, [(gap, gap.length) for gap in used])
