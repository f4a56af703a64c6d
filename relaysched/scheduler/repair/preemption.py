"""Finds the ways in which an emergency could be served by displacing lower-ranked tasks, least harmful first."""

from collections.abc import Iterator
from typing import NamedTuple

from relaysched.scheduler.placing.exact_split import exact_split
from relaysched.scheduler.placing.gaps import free_gaps, gaps_around, slots_in_reach, slots_in_the_way
from relaysched.scheduler.placing.stages import share_out
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import Demand, Gap, Slot, Task

# Beyond this, a split is sought only where it would lie on an empty network.
_MOST_BOOKINGS_WEIGHED = 300


class Harm(NamedTuple):
    """Compared field by field: any number of bookings goes before one transfer is cut."""

    emergency_priority: float
    transfers_cut: int
    priority: float
    tasks: int


def harm_of(losers: list[Task], transfers_cut: int) -> Harm:
    emergency_priority = sum(task.priority for task in losers if task.emergency)
    return Harm(emergency_priority, transfers_cut, sum(task.priority for task in losers), len(losers))


def ways_to_preempt(board: Board, emergency: Task) -> list[tuple[Harm, list[Slot]]]:
    """Empty only if the emergency cannot be served even with every lower-ranked task out of the way."""
    demand = emergency.demand()
    if demand.pieces <= 0 or demand.least > demand.most:
        return []
    cleared = free_gaps(board, emergency, standing=lambda slots: _beyond_reach(board, emergency, slots))
    ways = list(_whole_ways(board, emergency, cleared, demand.least))
    if demand.pieces > 1:
        ways += _split_ways(board, emergency, cleared, demand)
        if not ways and (slots := exact_split(board, emergency, cleared, demand)):
            ways.append(slots)
    best_by_victims: dict[frozenset[Slot], list[Slot]] = {}
    for slots in sorted(ways, key=_tie_break):
        hit = (slots_in_the_way(board, emergency, slot.channel, slot.start, slot.end) for slot in slots)
        best_by_victims.setdefault(frozenset().union(*hit), slots)
    rated = [(_harm(board, sorted(victims)), slots) for victims, slots in best_by_victims.items()]
    return sorted(rated, key=lambda way: (way[0], _tie_break(way[1])))


def _tie_break(slots: list[Slot]) -> tuple[int, int, list[Slot]]:
    return min(slot.start for slot in slots), len(slots), slots


def _harm(board: Board, victims: list[Slot]) -> Harm:
    losers = [board.tasks[task_id] for task_id in dict.fromkeys(slot.task_id for slot in victims)]
    return harm_of(losers, sum(slot.start < board.now for slot in victims))


def _beyond_reach(board: Board, emergency: Task, slots: list[Slot]) -> list[Slot]:
    """What would still stand: higher-ranked slots, and service already given with its teardown."""
    standing = []
    for slot in slots:
        owner = board.tasks[slot.task_id]
        if not emergency.outranks(owner):
            standing.append(slot)
        elif slot.start < board.now:
            standing.append(owner.slot(slot.channel, slot.start, min(slot.end, board.now)))
    return standing


def _whole_ways(board: Board, emergency: Task, cleared: list[Gap], length: int) -> Iterator[list[Slot]]:
    """The set of victims shrinks only where one of them ends, so those are the only starts worth trying."""
    for gap in cleared:
        if gap.length >= length:
            others = slots_in_the_way(board, emergency, gap.channel, gap.start, gap.end)
            denied = (board.claims.denied(emergency, gap.channel, board.tasks[slot.task_id], slot) for slot in others)
            ends = {span[1] for span in denied if span}
            for start in {gap.start, *ends}:
                if gap.start <= start <= gap.end - length:
                    yield [emergency.slot(gap.channel, start, start + length)]


def _split_ways(board: Board, emergency: Task, cleared: list[Gap], demand: Demand) -> Iterator[list[Slot]]:
    """Put the displaced back, dearest first, for as long as the pieces still fit around them."""
    demand = demand._replace(most=min(demand.most, max(demand.least, 2 * demand.min_piece)))
    if not (shares := share_out(board, emergency, cleared, demand)):
        return
    gaps, near = cleared, sorted(set(slots_in_reach(board, emergency, board.now)))
    if len(near) > _MOST_BOOKINGS_WEIGHED:
        gaps = [Gap(gap.start, gap.start + length, gap.channel) for gap, length in shares]
        near = sorted(
            {slot for gap in gaps for slot in slots_in_the_way(board, emergency, gap.channel, gap.start, gap.end)}
        )
    lower = [slot for slot in near if slot.end > board.now and emergency.outranks(board.tasks[slot.task_id])]
    for slot in sorted(lower, key=lambda slot: _harm(board, [slot]), reverse=True):
        narrower = gaps_around(board, emergency, gaps, board.tasks[slot.task_id], slot)
        if share_out(board, emergency, narrower, demand):
            gaps = narrower
    shares = share_out(board, emergency, gaps, demand)
    yield sorted(emergency.slot(gap.channel, gap.start, gap.start + length) for gap, length in shares)
