"""The two stages: a task goes in whole if it can, and in pieces if not. Nothing here changes the board."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from random import Random

from relaysched.config.scheduling import Insertion
from relaysched.scheduler import tuning
from relaysched.scheduler.placing.algorithms import algorithm_for
from relaysched.scheduler.placing.conflict import conflict_degrees
from relaysched.scheduler.placing.gaps import gaps_around
from relaysched.scheduler.placing.sweep import sweep
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap, Slot
from relaysched.scheduler.state.spans import FOREVER, merged, total
from relaysched.scheduler.state.tasks import Task


def whole(board: Board, task: Task, length: int, gaps: list[Gap]) -> list[Slot]:
    """One slot in the gap of least conflict degree, or none. A place on one of the task's links goes first."""
    latest_first, rated = _insertion(board, task) == "latest", gaps_rated(board, task)
    gaps = [gap for gap in gaps if gap.end - gap.start >= length]
    gaps = sorted(gaps, key=lambda gap: -gap.end if latest_first else gap.start)
    if board.claims.switch_s is not None and not task.emergency and (slot := _on_a_link(board, task, length, gaps)):
        return [slot]
    if len(gaps := gaps[:rated]) > 1:
        pairs = tuning.PAIRS_RATED if len(gaps) < rated else tuning.PAIRS_RATED_WITH_MUCH_CHOICE
        degrees = conflict_degrees(board, task, length, gaps, pairs)
        gaps = [gaps[degrees.index(min(degrees))]]
    return [_position(board, task, gap, length) for gap in gaps]


def gaps_rated(board: Board, task: Task) -> int:
    return tuning.GAPS_RATED if board.underserved and algorithm_for(board, task).avoids_conflict else 1


def gaps_to_list(board: Board, task: Task) -> int:
    """How many of the earliest gaps `whole` needs to see."""
    if _insertion(board, task) == "latest":
        return FOREVER
    return gaps_rated(board, task) if board.claims.switch_s is None else tuning.GAPS_RATED


def _on_a_link(board: Board, task: Task, length: int, gaps: list[Gap]) -> Slot | None:
    """A gap that ends at a piece on the same link reaches into that piece's padding."""
    for gap in gaps[: tuning.GAPS_RATED]:
        lane = board.lane(board.claims.antenna_lanes(gap.channel)[0])
        for start in (gap.start, gap.end - length):
            slot = task.slot(gap.channel, start, start + length)
            if lane.during(slot.busy_from, slot.busy_to):
                return slot
    return None


def split(board: Board, task: Task, gaps: list[Gap], demand: Demand) -> list[Slot]:
    """Pieces for as much of the demand as fits, on one relay if that gives as much. All or none."""
    by_relay: dict[str, list[Gap]] = {}
    for gap in gaps:
        by_relay.setdefault(board.settings.relay_of(gap.antenna), []).append(gap)
    groups = [
        group for group in by_relay.values() if len(by_relay) > 1 and sum(gap.length for gap in group) >= demand.least
    ]
    choices = [pieces for group in groups if (pieces := _longest_shares(board, task, group, demand))]
    if not any(_seconds(pieces) == demand.most for pieces in choices):
        choices.append(share_out(board, task, gaps, demand))
    best = min(choices, key=lambda pieces: (-_seconds(pieces), len(pieces), sorted(pieces)), default=[])
    return [_position(board, task, gap, length) for gap, length in best]


def share_out(board: Board, task: Task, gaps: list[Gap], demand: Demand) -> list[tuple[Gap, int]]:
    """Gaps, each with the seconds to serve in it: longest first, or else in time order. Empty if they fall short."""
    shares = _longest_shares(board, task, gaps, demand)
    found = _seconds(shares)
    if found < demand.most and most_service(gaps, demand) >= (demand.most if found else demand.least):
        return max(shares, shares_in_time_order(board, task, gaps, demand), key=_seconds)
    return shares


def shares_in_time_order(board: Board, task: Task, gaps: list[Gap], demand: Demand) -> list[tuple[Gap, int]]:
    chosen = sweep(board, task, gaps, demand)
    return trimmed(chosen, demand) if sum(gap.length for gap in chosen) >= demand.least else []


def early_slots(task: Task, shares: list[tuple[Gap, int]]) -> list[Slot]:
    return sorted(task.slot(gap.channel, gap.start, gap.start + length) for gap, length in shares)


def _longest_shares(board: Board, task: Task, gaps: list[Gap], demand: Demand) -> list[tuple[Gap, int]]:
    chosen: list[Gap] = []
    found = 0
    for gap in longest_first(board, task, gaps, demand):
        if found >= demand.least and gap.length < task.request.min_piece:
            break
        if (len(chosen) + 1) * demand.min_piece > demand.most:
            break
        chosen.append(gap)
        found += gap.length
        if found >= demand.most:
            break
    return trimmed(chosen, demand) if found >= demand.least else []


def longest_first(board: Board, task: Task, gaps: list[Gap], demand: Demand) -> Iterator[Gap]:
    """Gaps that can all be used together."""
    heap = [(gap.start - gap.end, gap) for gap in gaps if gap.end - gap.start >= demand.min_piece]
    heapify(heap)
    board.step.work += 3 + len(gaps) // 2
    taken: list[Gap] = []
    while heap and len(taken) < demand.pieces:
        gap = heappop(heap)[1]
        left = [gap]
        board.step.work += 5
        # Only a gap that reaches the top needs trimming, and only by the pieces near it.
        first = bisect_right(taken, gap.start - task.turnaround, key=lambda other: other.end)
        for other in taken[first : bisect_left(taken, (gap.end + task.turnaround,))]:
            left = gaps_around(board, task, left, task, task.slot(other.channel, other.start, other.end))
        if left == [gap]:
            insort(taken, gap)
            yield gap
            continue
        for rest in left:
            if rest.length >= demand.min_piece:
                heappush(heap, (-rest.length, rest))


def trimmed(gaps: list[Gap], demand: Demand) -> list[tuple[Gap, int]]:
    """Take what exceeds the demand off the last gaps, leaving each a piece of legal length."""
    excess = max(0, sum(gap.length for gap in gaps) - demand.most)
    shares = []
    for gap in reversed(gaps):
        spare = min(excess, gap.length - demand.min_piece)
        excess -= spare
        shares.append((gap, gap.length - spare))
    return shares[::-1]


def _seconds(shares: list[tuple[Gap, int]]) -> int:
    return sum(length for _, length in shares)


def _insertion(board: Board, task: Task) -> Insertion:
    return "earliest" if task.emergency else board.settings.policy.insertion


def _position(board: Board, task: Task, gap: Gap, length: int) -> Slot:
    insertion = _insertion(board, task)
    if insertion == "earliest":
        start = gap.start
    elif insertion == "latest":
        start = gap.end - length
    else:
        # Seeded by the case itself, so that no generator state has to survive a restart.
        start = Random(f"{board.settings.policy.seed} {task.id} {gap.start}").randint(gap.start, gap.end - length)
    return task.slot(gap.channel, start, start + length)


def most_service(gaps: list[Gap], demand: Demand) -> int:
    """No legal pieces in these gaps could add up to more. Turnarounds may keep them below it."""
    usable = [gap[:2] for gap in gaps if gap.end - gap.start >= demand.min_piece]
    lengths = sorted([end - start for start, end in usable], reverse=True)
    return min(sum(lengths[: demand.most_pieces]), total(merged(usable)))


def found_seconds(board: Board, task: Task, gaps: list[Gap], demand: Demand) -> int:
    """The most that either search finds, even if it falls short of the demand."""
    found = sum(gap.length for gap in longest_first(board, task, gaps, demand))
    if found >= min(demand.most, most_service(gaps, demand)):
        return found
    return max(found, sum(gap.length for gap in sweep(board, task, gaps, demand)))
