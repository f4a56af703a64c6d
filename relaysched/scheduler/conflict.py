"""The conflict degree of a gap: how likely a task placed in it is to clash with the tasks still waiting."""

from itertools import islice

from relaysched.scheduler.board import Board
from relaysched.scheduler.model import Gap, Task
from relaysched.scheduler.spans import Span

# Keeps an answer quick under a flood of requests; this many rivals already rank the gaps.
_MOST_RIVALS = 200
_FOREVER = 1 << 62


def clash_chance(starts: Span, busy: int, rival_starts: Span, rival_busy: int) -> float:
    """The chance that two spans of these lengths overlap, each starting anywhere in its closed range."""
    width, rival_width = starts[1] - starts[0], rival_starts[1] - rival_starts[0]
    offset = rival_starts[0] - starts[0]
    if width == rival_width == 0:
        return float(-rival_busy < offset < busy)
    return _share_below(busy - offset, width, rival_width) - _share_below(-rival_busy - offset, width, rival_width)


def _share_below(limit: int, width: int, height: int) -> float:
    """The share of a width by height rectangle in which y - x < limit."""
    if limit <= -width:
        return 0.0
    if limit >= height:
        return 1.0
    if width == 0 or height == 0:
        return (limit + width) / (width + height)
    # The triangle under the line, less its corners that stick out of the rectangle.
    area = (limit + width) ** 2 - max(0, limit) ** 2 - max(0, limit + width - height) ** 2
    return area / (2 * width * height)


def conflict_degree(board: Board, task: Task, length: int, gap: Gap) -> float:
    """Over the waiting rivals that fit the same idle stretch: the start pairs that clash, as a share of all.

    Each rival's pairs are weighted by its priority.
    """
    busy_from, busy_to = gap.start - task.setup, gap.end + task.teardown
    lane = board.lane(gap.antenna)
    after, _ = lane.busy_range(busy_from, busy_to)
    idle_from = max(board.now, lane.slots[after - 1].busy_to if after else 0)
    idle_to = lane.slots[after].busy_from if after < len(lane.slots) else _FOREVER
    busy = length + task.turnaround
    starts = (busy_from, busy_to - busy)
    clashing = possible = 0.0
    margin = board.wanting.longest_turnaround
    for rival in islice(board.wanting.meeting(busy_from - margin, busy_to + margin), _MOST_RIVALS):
        if rival.id == task.id or rival.id in board.blows or (rival.slots and rival.satisfied):
            continue
        rival_length = rival.min_duration - rival.booked
        for start, end in board.reach(rival).get(gap.antenna, ()):
            rival_busy = rival_length + rival.turnaround
            first, last = max(start - rival.setup, idle_from), min(end + rival.teardown, idle_to) - rival_busy
            if first <= last:
                pairs = rival.priority * (starts[1] - starts[0] + 1) * (last - first + 1)
                possible += pairs
                clashing += pairs * clash_chance(starts, busy, (first, last), rival_busy)
    return clashing / possible if possible else 0.0
