"""The arrays that the compiled search works on.

A piece is a node in two linked lanes: its antenna's, and its spacecraft's (or its own task's, where a spacecraft
may use several antennas at once). A node has no fixed start, only the earliest and latest that its lanes
allow, so an insertion that pushes neighbours is tested in constant time. Node `i` for `i < lane count` is
the sentinel that closes lane `i` into a ring. Whatever must not move is cut out of the options beforehand.

A piece on an array holds several antenna lanes. Its node lies in the first, and a shadow in each of the others.
They form a ring of mates that share one earliest and one latest start. A shadow lies in no spacecraft's lane.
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
LANE, PREV, NEXT, MATE, CHANNEL, COLUMNS = 8, 10, 12, 14, 15, 16
ANTENNA, CRAFT = 0, 1

COMPLETION, PRIORITY, TIME, FAIR = range(4)


def _record(ints: str, floats: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, "i8") for name in ints.split()] + [(name, "f8") for name in floats.split()])


# `shadows` are per node. `narrowest` is the least number of lanes that one of the task's options holds.
_TASK_FIELDS = """least most min_piece setup teardown craft_lane spacecraft promised first_node nodes
first_option options first_shadow shadows narrowest spaced"""
# Of an occurrence in a series: its neighbours, and where their fixed pieces end and start.
SPACING_FIELDS = "previous following previous_end following_start min_gap max_gap_before max_gap_after"
TASK_RECORD = _record(f"{_TASK_FIELDS} {SPACING_FIELDS}", "priority")
# `antenna` is the first of the channel's `width` lanes.
OPTION_RECORD = _record("task opens closes channel antenna width")
HOME_RECORD = _record("channel start length")
SPACECRAFT_RECORD = _record("asked held")
MARK_RECORD = _record("changed unsaved queued")
TASK_MARK_RECORD = _record("touched candidate", "key")
SPOT_RECORD = _record("opens closes option after craft_after ready room all_room", "cost")
TALLY_RECORD = _record("move changed unsaved touched candidates", "tasks priority seconds unfairness away")
TUNING_RECORD = _record(
    "objective grows live bucket_s focus has_series",
    """temperature cooling mean_busy mean_priority mean_seconds fair_scale
    busy_charge priority_bonus move_charge split_chance focus_chance""",
)


class Problem(NamedTuple):
    """What never changes. Options are indexed by antenna and time bucket, in compressed rows."""

    tasks: Records
    options: Records
    homes: Records
    bucket_rows: Ints
    bucket_options: Ints
    channel_lanes: Ints


class Search(NamedTuple):
    """One chain's state: the plan being changed, the last one accepted, and the best so far."""

    tasks: Records
    options: Records
    homes: Records
    bucket_rows: Ints
    bucket_options: Ints
    channel_lanes: Ints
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


# Rows of `Search.lists`. The last four have an entry per lane of an array: the node that the piece would come before
# at the best spot; and that node and the time left, at the spot being tried.
CHANGED, UNSAVED, QUEUE, TOUCHED, CANDIDATES, SPOT_AFTER, TRIED_AFTER, TRIED_READY, TRIED_DUE, LISTS = range(10)
# Rows of `Search.tally`. The counters live in the first.
CURRENT, TRIED, BEST = range(3)
