"""The conflict degree of a gap: how likely a task placed in it is to clash with the tasks still waiting."""

from itertools import islice
from typing import NamedTuple

from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import FOREVER, Span, Spans, overlapping
from relaysched.scheduler.state.tasks import Gap, Task

# On a large network or under a flood, an even sample of the rivals ranks the gaps nearly as well as all.
_MOST_RIVALS = 1000
_MOST_PAIRS = 2000


class _Rival(NamedTuple):
    task: Task
    reach: dict[str, Spans]
    busy: int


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


def conflict_degrees(board: Board, task: Task, length: int, gaps: list[Gap]) -> list[float]:
    """Per gap, over the waiting rivals that fit the same idle stretch: the start pairs that clash, as a share of all.

    Each rival's pairs are weighted by its priority.
    """
    margin = task.turnaround + board.wanting.longest_turnaround
    near = board.wanting.meeting(min(gap.start for gap in gaps) - margin, max(gap.end for gap in gaps) + margin)
    candidates = list(islice(near, _MOST_RIVALS))
    stride = 1 + len(candidates) * len(gaps) // _MOST_PAIRS
    rivals = [
        _Rival(rival, board.reach(rival), rival.min_duration - booked + rival.turnaround)
        for rival in candidates[::stride]
        if (booked := rival.booked) < rival.min_duration and rival.id != task.id and rival.id not in board.disruptions
    ]
    return [_degree(board, task, length, gap, rivals) if rivals else 0.0 for gap in gaps]


def _degree(board: Board, task: Task, length: int, gap: Gap, rivals: list[_Rival]) -> float:
    busy_from, busy_to = gap.start - task.setup, gap.end + task.teardown
    lane = board.lane(board.claims.antenna_lanes(gap.channel)[0])
    after, _ = lane.range_of(busy_from, busy_to)
    idle_from = max(board.now, lane.ends[after - 1] if after else 0)
    idle_to = lane.starts[after] if after < len(lane.slots) else FOREVER
    busy = length + task.turnaround
    starts = (busy_from, busy_to - busy)
    clashing = possible = 0.0
    for rival, reach, rival_busy in rivals:
        spans = reach.get(gap.antenna, [])
        if len(spans) > 2:
            spans = overlapping(spans, busy_from - rival.teardown, busy_to + rival.setup)
        for start, end in spans:
            start, end = start - rival.setup, end + rival.teardown
            first, last = start if start > idle_from else idle_from, (end if end < idle_to else idle_to) - rival_busy
            if first <= last and first < busy_to and busy_from < last + rival_busy:
                pairs = rival.priority * (starts[1] - starts[0] + 1) * (last - first + 1)
                possible += pairs
                clashing += pairs * clash_chance(starts, busy, (first, last), rival_busy)
    return clashing / possible if possible else 0.0
