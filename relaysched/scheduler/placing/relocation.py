"""Makes room for a routine piece by sending one booking elsewhere, where pushing alone will not do."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from relaysched.scheduler.placing.gaps import free_gaps, near_horizon, slots_in_reach
from relaysched.scheduler.placing.pushing import push_in
from relaysched.scheduler.placing.rules import Move, attempt, book
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Channel, Gap, Slot
from relaysched.scheduler.state.spans import overlapping
from relaysched.scheduler.state.tasks import Task

# They keep an answer local; the optimizer looks further.
_MOST_WEIGHED, _MOST_TRIED = 60, 4
_FARTHEST_S = 12 * 3600
_GAPS_COMPARED = 32


def relocate_one(board: Board, task: Task, length: int) -> bool:
    def swap(slot: Slot, beside: Channel | None) -> bool:
        # The newcomer goes first, so that the booking does not take the very time that it needs.
        return push_in(board, task, length, beside=beside) and rehome(board, board.tasks[slot.task_id], slot)

    for slot in islice(_likely_to_relocate(board, task), _MOST_TRIED):
        owner = board.tasks[slot.task_id]
        same_spacecraft = board.claims.service_lane(owner) == board.claims.service_lane(task)
        if not attempt(
            board, Move(release=[slot]), then=partial(swap, slot, None if same_spacecraft else slot.channel)
        ):
            return True
    return False


def rehome(board: Board, task: Task, old: Slot) -> bool:
    """Book a released slot's length again in free time, near where it was and outside the frozen zone."""
    for since in dict.fromkeys((max(board.frozen_until, old.start - _FARTHEST_S), board.frozen_until)):
        gaps = free_gaps(board, task, at_least=old.length, since=since, first=_GAPS_COMPARED)
        if slot := closest_slot(task, gaps, old):
            return book(board, [slot])
    return False


def closest_slot(task: Task, gaps: list[Gap], old: Slot) -> Slot | None:
    """A slot of the old one's length that starts as near to it as the gaps allow."""
    starts = [(min(max(old.start, gap.start), gap.end - old.length), gap.channel) for gap in gaps]
    if not starts:
        return None
    start, channel = min(starts, key=lambda choice: abs(choice[0] - old.start))
    return task.slot(channel, start, start + old.length)


def _likely_to_relocate(board: Board, task: Task) -> Iterator[Slot]:
    """The bookings in the task's way that can see an idle stretch of their size, shortest first."""
    near = slots_in_reach(board, task, board.now, near_horizon(board, task, _MOST_WEIGHED))
    movable = sorted(filter(board.movable, set(near)))[:_MOST_WEIGHED]
    if not movable:
        return
    owners = [board.tasks[slot.task_id] for slot in movable]
    start = max(
        board.frozen_until,
        movable[0].start - _FARTHEST_S,
        min([owner.request.earliest - owner.request.setup for owner in owners]),
    )
    end = min(movable[-1].end + _FARTHEST_S, max([owner.request.latest + owner.request.teardown for owner in owners]))
    shortest = min([slot.busy_to - slot.busy_from for slot in movable])
    channels = [
        channel
        for name in set[str]().union(*map(board.usable_windows, owners))
        for channel in board.claims.channels(name)
    ]
    idle = [
        Gap(*span, channel) for channel in channels for span in board.idle_in(channel, start, end, at_least=shortest)
    ]
    board.step.work += 5 * len(channels) + len(movable) * (3 + len(idle) // 4)
    for slot in sorted(movable, key=lambda slot: slot.end - slot.start) if idle else ():
        if _could_serve(board, board.tasks[slot.task_id], slot.end - slot.start, idle):
            yield slot


def _could_serve(board: Board, task: Task, length: int, idle: list[Gap]) -> bool:
    for lo, hi, (antenna, _) in idle:
        lo, hi = lo + task.request.setup, hi - task.request.teardown
        if hi - lo >= length and hi - length >= task.request.earliest and lo + length <= task.request.latest:
            lo, hi = max(lo, task.request.earliest), min(hi, task.request.latest)
            for start, end in overlapping(board.usable_windows(task).get(antenna, []), lo, hi):
                if min(hi, end) - max(lo, start) >= length:
                    return True
    return False
