"""Suggests slots in free time. Nothing here moves another task."""

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.algorithms import algorithm_for
from relaysched.scheduler.placing.allowance import affordable, is_affordable, windows_within_quota
from relaysched.scheduler.placing.gaps import all_gaps, free_gaps, gaps_between
from relaysched.scheduler.placing.preference import best_first, preference, unwelcome
from relaysched.scheduler.placing.stages import early_slots, gaps_to_list, shares_in_time_order, split, whole
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap, Slot
from relaysched.scheduler.state.spans import Spans
from relaysched.scheduler.state.tasks import Task


def one_piece(board: Board, task: Task, length: int, since: int | None = None) -> list[Slot]:
    """The first stage, on the best antennas that have room. An emergency takes the earliest start on any."""
    windows = windows_within_quota(board, task, length)
    choices = []
    for tier in best_first(board, task, windows):
        if gaps := _gaps_in(
            board, task, tier, length, board.now if since is None else since, gaps_to_list(board, task)
        ):
            choices.append(whole(board, task, length, gaps))
            if not task.emergency:
                break
    return min(choices, key=lambda slots: slots[0].start) if choices else []


def piece_near(board: Board, task: Task, length: int, since: int, old: Slot) -> list[Slot]:
    """One slot that starts as near to an old one as free time allows."""
    start, end = board.service_window(task)
    start = max(start, old.start - length, board.soonest(task, old.channel, since))
    gaps = [
        gap for gap in gaps_between(board, task, old.channel, start, min(end, old.end + length)) if gap.length >= length
    ]
    for tier in best_first(board, task, windows_within_quota(board, task, length)):
        for look_from in dict.fromkeys((max(since, old.start - tuning.LOOK_BACK_S), since)):
            if found := free_gaps(
                board, task, at_least=length, since=look_from, first=tuning.GAPS_COMPARED, windows=tier
            ):
                break
        if found:
            gaps += found
            break

    def cost(slot: Slot) -> tuple[int, bool, int, int]:
        distance = abs(slot.start - old.start)
        is_nudge = slot.channel == old.channel and distance < max(length, old.length)
        return unwelcome(board, task, slot.antenna), not is_nudge, preference(task, slot.antenna), distance

    starts = ((min(max(old.start, gap.start), gap.end - length), gap.channel) for gap in gaps)
    return sorted((task.slot(channel, start, start + length) for start, channel in starts), key=cost)[:1]


def as_much_as_fits(board: Board, task: Task, demand: Demand, since: int) -> list[Slot]:
    """The second stage: pieces for a demand that no one gap holds in full, or none."""
    splits = demand.pieces > 1 and algorithm_for(board, task).splits
    if not splits and demand.least == demand.most:
        return []
    shortest = min(demand.least, demand.min_piece) if splits else demand.least
    best: list[Slot] = []
    for tier in best_first(board, task, windows_within_quota(board, task, shortest)):
        best = max(best, _in_windows(board, task, demand, since, tier, shortest, splits), key=seconds_of)
        if seconds_of(best) == demand.most:
            break
    return best


def soonest_pieces(board: Board, task: Task, demand: Demand, gaps: list[Gap]) -> list[Slot]:
    """Pieces in the gaps that give all of the demand as early as can be, or none."""
    return early_slots(task, shares_in_time_order(board, task, gaps, demand._replace(least=demand.most)))


def seconds_of(slots: list[Slot]) -> int:
    return sum([slot.length for slot in slots])


def _gaps_in(board: Board, task: Task, windows: dict[str, Spans], at_least: int, since: int, first: int) -> list[Gap]:
    """The `first` few at least."""
    if first == 1 or (known := all_gaps(board, task, since)) is None:
        return free_gaps(board, task, at_least=at_least, since=since, first=first, windows=windows)
    return [gap for gap in known if gap.end - gap.start >= at_least and gap.channel.antenna in windows]


def _in_windows(
    board: Board, task: Task, demand: Demand, since: int, windows: dict[str, Spans], shortest: int, splits: bool
) -> list[Slot]:
    gaps = _gaps_in(board, task, windows, shortest, since, tuning.GAPS_SPLIT_FIRST)
    slots = _most_of(board, task, gaps, demand, splits)
    if len(gaps) == tuning.GAPS_SPLIT_FIRST and seconds_of(slots) < demand.most:
        gaps = free_gaps(board, task, at_least=shortest, since=since, windows=windows)
        return _most_of(board, task, gaps, demand, splits)
    return slots


def _most_of(board: Board, task: Task, gaps: list[Gap], demand: Demand, splits: bool) -> list[Slot]:
    slots = _most_in(board, task, gaps, demand, splits)
    if board.quotas.binds(task) and not is_affordable(board, task, slots):
        return _most_in(board, task, affordable(board, task, gaps), demand, splits)
    return slots


def _most_in(board: Board, task: Task, gaps: list[Gap], demand: Demand, splits: bool) -> list[Slot]:
    lengths = [end - start for start, end, _ in gaps]
    if sum(lengths) < demand.least:
        return []
    longest = min(max(lengths), demand.most)
    if splits and len(gaps) > 1 and seconds_of(slots := split(board, task, gaps, demand)) > longest:
        return slots
    return whole(board, task, longest, gaps) if longest >= demand.least else []
