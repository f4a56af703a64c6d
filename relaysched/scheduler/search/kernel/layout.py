"""The arrays that the compiled search works on.

A piece is a node in two linked lanes: its antenna's, and its spacecraft's (or its own task's, where a spacecraft
may use several antennas at once). A node has no fixed start, only the earliest and latest that its lanes
allow, so an insertion that pushes neighbours is tested in constant time. Node `i` for `i < lane count` is
the sentinel that closes lane `i` into a ring.

An option is a free gap in which a task could be served. Whatever must not move is cut out of the options beforehand.
A piece's home is where it was booked when the search began.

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
WEEK_S = 7 * 24 * 3600

# Columns of a node. Add ANTENNA or CRAFT to LANE, PREV and NEXT to pick the lane.
EARLIEST, LATEST, LENGTH, SETUP, TEARDOWN, OPENS, CLOSES, TASK = range(8)
LANE, PREV, NEXT, MATE, OPTION, COLUMNS = 8, 10, 12, 14, 15, 16
ANTENNA, CRAFT = 0, 1

# The measures of a plan. More is better in each, so a loss counts negative.
(
    PROMISES,  # promised bookings that have their seconds
    VICTIMS,  # the priority of the victims that have their minimum back
    REPAID,  # the shares of promised service that victims have back, by priority
    TASKS,
    PRIORITY,
    SECONDS,
    FAIRNESS,
    WELCOME,  # less for each piece on an unwelcome antenna
    STABILITY,  # less for each piece that has left its home
    PREFERENCE,  # less for each place that a piece's antenna is down its task's `prefer`
    MEASURES,
) = range(11)


def _record(ints: str, floats: str = "", *more: tuple[str, str, int]) -> np.dtype[np.void]:
    return np.dtype([*((name, "i8") for name in ints.split()), *((name, "f8") for name in floats.split()), *more])


# Seconds: the task must keep `promised`, is served with `least`, is lengthened up to `wanted`, and may have `most`.
# As a victim it is `owed` some. Each of them repays `share_per_s`, and it adds `victim_priority` once it is served.
_SECONDS_FIELDS = "promised least wanted most owed min_piece setup teardown"
# `shadows` are per node. `narrowest` is the least number of lanes that one of the task's options holds.
_INDEX_FIELDS = "craft_lane spacecraft customer first_node nodes first_option options first_shadow shadows narrowest"
# Of an occurrence in a series: its neighbours, and where their fixed pieces end and start.
_SPACING_FIELDS = "spaced previous following previous_end following_start min_gap max_gap_before max_gap_after"
TASK_RECORD = _record(f"{_SECONDS_FIELDS} {_INDEX_FIELDS} {_SPACING_FIELDS}", "priority victim_priority share_per_s")
# `antenna` is the first of the channel's `width` lanes. Pieces of options with an equal `link` may stay on one link.
OPTION_RECORD = _record("task opens closes channel antenna width link", "unwelcome preference")
HOME_RECORD = _record("channel start length")
SPACECRAFT_RECORD = _record("asked held")
MARK_RECORD = _record("changed unsaved queued charged_from charged_to")
TASK_MARK_RECORD = _record("touched candidate", "key")
SPOT_RECORD = _record("opens closes option after craft_after ready room all_room", "cost")
TALLY_RECORD = _record("move changed unsaved touched candidates overdrawn", "", ("score", "f8", MEASURES))
# `objective` is the measure that the objective puts first. `ranking` lists the measures in the order that they count.
TUNING_RECORD = _record(
    """objective grows live bucket_s first_in_focus focus has_series has_quotas has_preferences
    switch_s first_week nudge_s""",
    """temperature cooling mean_busy mean_priority mean_seconds fair_scale nudge_cost
    objective_weight promise_worth busy_charge priority_bonus move_charge antenna_charge split_chance focus_chance""",
    ("ranking", "i8", MEASURES),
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
    quota_left: Ints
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
