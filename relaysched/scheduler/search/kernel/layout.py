"""The arrays that the compiled search works on.

A piece is a node in two linked lanes: its antenna's, and its spacecraft's (or its own task's, where a spacecraft
may use several antennas at once). A node has no fixed start, only the earliest and latest that its lanes
allow, so an insertion that pushes neighbours is tested in constant time. Node `i` for `i < lane count` is
the sentinel that closes lane `i` into a ring. Whatever must not move is cut out of the options beforehand.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Records = Any

FAR = 1 << 40
NOWHERE = -1

# Columns of a node. Add ANTENNA or CRAFT to LANE, PREV and NEXT to pick the lane.
EARLIEST, LATEST, LENGTH, SETUP, TEARDOWN, OPENS, CLOSES, TASK = range(8)
LANE, PREV, NEXT, COLUMNS = 8, 10, 12, 14
ANTENNA, CRAFT = 0, 1

COMPLETION, PRIORITY, TIME, FAIR = range(4)


def _record(ints: str, floats: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, "i8") for name in ints.split()] + [(name, "f8") for name in floats.split()])


TASK_RECORD = _record(
    "least most min_piece setup teardown craft_lane spacecraft promised first_node nodes first_option options",
    "priority",
)
OPTION_RECORD = _record("task antenna opens closes")
HOME_RECORD = _record("antenna start length")
SPACECRAFT_RECORD = _record("asked held")
MARK_RECORD = _record("changed unsaved queued")
TASK_MARK_RECORD = _record("touched candidate", "key")
SPOT_RECORD = _record("option after craft_after room all_room", "cost")
TALLY_RECORD = _record("move changed unsaved touched candidates", "tasks priority seconds unfairness away")
TUNING_RECORD = _record(
    "objective grows live bucket_s",
    "temperature mean_busy mean_priority mean_seconds fair_scale busy_charge priority_bonus move_charge split_chance",
)


class Problem(NamedTuple):
    """What never changes. Options are indexed by antenna and time bucket, in compressed rows."""

    tasks: Records
    options: Records
    homes: Records
    bucket_rows: Ints
    bucket_options: Ints


class Search(NamedTuple):
    """One chain's state: the plan being changed, the last one accepted, and the best so far."""

    tasks: Records
    options: Records
    homes: Records
    bucket_rows: Ints
    bucket_options: Ints
    nodes: Ints
    accepted: Ints
    best: Ints
    spacecraft: Records
    hints: Ints
    marks: Records
    task_marks: Records
    option_marks: Ints
    lists: Ints
    spot: Records
    tally: Records
    tuning: Records
    random: NDArray[np.uint64]


# Rows of `Search.lists`.
CHANGED, UNSAVED, QUEUE, TOUCHED, CANDIDATES, LISTS = range(6)
# Rows of `Search.tally`. The counters live in the first.
CURRENT, TRIED, BEST = range(3)
