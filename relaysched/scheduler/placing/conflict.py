"""The conflict degree of a gap: how likely a task placed in it is to clash with the tasks still waiting."""

from itertools import islice

from relaysched.scheduler import tuning
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Gap
from relaysched.scheduler.state.spans import FOREVER, Span, Spans, overlapping
from relaysched.scheduler.state.tasks import Task

# A waiting task, its reach, the first and last second for which it could hold an antenna, and for how long.
_Rival = tuple[Task, dict[str, Spans], int, int, int]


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


def conflict_degrees(board: Board, task: Task, length: int, gaps: list[Gap], most_pairs: int) -> list[float]:
    """Per gap, over the waiting rivals that fit the same idle stretch: the start pairs that clash, as a share of all.

    Each rival's pairs are weighted by its priority.
    """
    margin = task.turnaround + board.underserved.longest_turnaround
    near = board.underserved.meeting(min(gap.start for gap in gaps) - margin, max(gap.end for gap in gaps) + margin)
    candidates = [
        rival
        for rival in islice(near, min(tuning.RIVALS_RATED, most_pairs))
        if rival.request.latest - rival.request.earliest
        < tuning.AMPLE_ROOM * (rival.request.min_duration + rival.request.setup + rival.request.teardown)
    ]
    stride = 1 + len(candidates) * len(gaps) // most_pairs
    rivals = [
        (
            rival,
            board.usable_windows(rival),
            max(rival.request.earliest - rival.request.setup, rival.arrived),
            rival.request.latest + rival.request.teardown,
            rival.request.min_duration - booked + rival.turnaround,
        )
        for rival in candidates[::stride]
        if (booked := rival.booked) < rival.request.min_duration
        and rival.id != task.id
        and rival.id not in board.step.disruptions
    ]
    board.step.work += 20 + len(candidates) // 8 + len(rivals) * (2 + len(gaps))
    return [_degree(board, task, length, gap, rivals) if rivals else 0.0 for gap in gaps]


def _degree(board: Board, task: Task, length: int, gap: Gap, rivals: list[_Rival]) -> float:
    busy_from, busy_to = gap.start - task.request.setup, gap.end + task.request.teardown
    lane = board.lane(board.claims.antenna_lanes(gap.channel)[0])
    after, _ = lane.range_of(busy_from, busy_to)
    idle_from = max(board.now, lane.ends[after - 1] if after else 0)
    idle_to = lane.starts[after] if after < len(lane.slots) else FOREVER
    busy = length + task.turnaround
    starts = (busy_from, busy_to - busy)
    clashing = possible = 0.0
    antenna = gap.antenna
    for rival, reach, opens, closes, rival_busy in rivals:
        if opens >= busy_to or closes <= busy_from or not (spans := reach.get(antenna)):
            continue
        opens, closes = opens if opens > idle_from else idle_from, closes if closes < idle_to else idle_to
        if len(spans) > 2:
            spans = overlapping(spans, busy_from - rival.request.teardown, busy_to + rival.request.setup)
        for start, end in spans:
            start, end = start - rival.request.setup, end + rival.request.teardown
            first, last = start if start > opens else opens, (end if end < closes else closes) - rival_busy
            if first <= last and first < busy_to and busy_from < last + rival_busy:
                board.step.work += 1
                pairs = rival.request.priority * (starts[1] - starts[0] + 1) * (last - first + 1)
                possible += pairs
                clashing += pairs * clash_chance(starts, busy, (first, last), rival_busy)
    return clashing / possible if possible else 0.0
