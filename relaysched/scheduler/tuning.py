"""The numbers that shape decisions and are no settings. Each trades the quality of an answer for its speed.

Work is counted in operations of about a microsecond, never in seconds, so that a replay decides the same on any
machine. After a change here, renew the golden digests and run the benchmarks.
"""

# A step
# After so much work, the tasks that a step has not reached go to the backlog.
WORK_PER_STEP = 18_000
WORK_PER_SLOT = 8
WORK_PER_DECISION = 25
TASKS_PER_FURTHER_STEP = 4_000
# After so many waiting tasks have searched for room in vain, the rest are offered free time only.
FAILED_SEARCHES_PER_STEP = 3
# Freed time of more spans than this is treated as one long span.
OPENINGS_MEASURED = 8

# So many failed passes in a row on one antenna raise an alarm.
FAILURES_IN_A_ROW = 3

# Screening out the waiting tasks that cannot fit, all at once. It is done when so many wait, or at the end of a step.
MANY_WAITING = 300
FAILURES_BETWEEN_SCREENINGS = 20
WORK_PER_SCREENING = 5_000
GAPS_SCREENED = 32

# Finding free time
# A task with no more windows than this has all its gaps listed once, for both stages.
FEW_WINDOWS = 48
# With more antennas than this, the spacecraft's own free time is looked at first.
MANY_ANTENNAS = 12
# A split looks at so many of the earliest gaps, and at the rest only if those fall short.
GAPS_SPLIT_FIRST = 200

# The conflict degree
# A service window of months has thousands of gaps, and one of the first will do.
GAPS_RATED = 24
# Beyond so many pairs of a gap and a waiting rival, an even sample of the rivals stands for all.
PAIRS_RATED = 2_000
PAIRS_RATED_WITH_MUCH_CHOICE = 240
RIVALS_RATED = 1_000
# A rival whose service window would hold it so many times loses nothing to any choice, and is left out.
AMPLE_ROOM = 100

# Splitting in time order
SWEEP_CHAINS_PER_GAP = 4
SWEEP_PREDECESSORS = 16
# Where more antennas than this are free at once, the gaps that reach furthest are kept.
SWEEP_LAYERS = 6

# Disturbance: what one change of a booking costs
NUDGE_S = 120
NUDGE = 0.125
SLIDE = 0.5
MOVE = 1.0
# A piece more takes a set-up and a teardown from everyone, so a few moves are better.
EXTRA_PIECE = 3.0
# With this much notice, a change costs one and a half times what it costs weeks ahead.
SHORT_NOTICE_S = 3600

# Making room
# The work of one search for an arrival or a waiting task, for a victim, and for an emergency.
ROUTINE_WORK = 1_200
REPAIR_WORK = 3_000
EMERGENCY_WORK = 2_500
# The most of that which is spent once the task has all its time and nobody loses any.
POLISHING_WORK = 1_500
# How long a chain of ejected bookings may be. It is 1 for an arrival; the optimizer looks further.
REPAIR_DEPTH = 3
EMERGENCY_DEPTH = 3
# How many neighbours a slide may push ahead of it, and how many for an emergency.
SLIDE_DEPTH = 4
MOST_SLID = 200
# If a task's windows hold more bookings than this, only some stretches of them are searched.
BOOKINGS_WEIGHED = 120
BOOKINGS_WEIGHED_PER_LANE = 4
SITES_TRIED = 8
WAYS_TRIED = 40
WAYS_TRIED_IN_A_CHAIN = 6
# An arrival ejects only bookings that have free time to go to, and considers so many.
EJECTED_FOR_AN_ARRIVAL = 3
# For one piece. An emergency may eject any number.
MOST_EJECTED = 3
# Of a task's own pieces, so many are each tried in exchange for a longer one.
PIECES_TRADED = 2
# A split may begin with one of so many of the longest free gaps, and make room for the rest.
FIRST_PARTS = 2
WORK_TO_SPARE_BOOKINGS = 6_000
# A moved booking looks for free time from so long before its old start, in so many gaps.
LOOK_BACK_S = 12 * 3600
GAPS_COMPARED = 32
# On each side of an occurrence that does not fit between its neighbours.
OCCURRENCES_SHIFTED = 12

# The integer program that decides before an emergency is refused
EXACT_EMERGENCIES = 6
EXACT_PIECES = 32
EXACT_PIECES_PER_GAP = 3
EXACT_WORK = 15_000

# The optimizer. Its temperatures are with the two searches, in `search/solve.py` and `search/live.py`.
# More pieces than this are rarely worth their turnarounds. A task that has more keeps them.
OPTIMIZER_PIECES = 4
# Not one per core, so that a seed and a number of moves give the same plan on every machine.
PLAN_CHAINS = 2
PLAN_MOVES_PER_LOOK = 500
# With more tasks, each gets too few moves to recover from the full heat, so the search runs cooler.
PLAN_TASKS_AT_FULL_HEAT = 800

# One live search
LIVE_LEAST_MOVES = 200
LIVE_MOVES_PER_TASK = 120
LIVE_BOOKINGS = 300
# Other waiting tasks that may gain along the way.
LIVE_BYSTANDERS = 40
# How far from an occurrence a booking may lie and still make room for it.
LIVE_PERIODS_AROUND = 3
# If a task's windows meet more than LIVE_BOOKINGS, a stretch is cut from them. Its width is in lengths of the task.
STRETCH_BOOKINGS = 60
STRETCH_TASKS = 5
STRETCH_LEAST_WIDTH = 6
# A gain that only breaks a tie, or only adds seconds, is not worth upsetting many owners.
MOVES_FOR_A_TIE = 2
SECONDS_PER_MOVE = 60

# One live search for victims
VICTIMS_PER_SEARCH = 4
# How far from a victim a booking may lie and still make room for it, in lengths of its service window.
VICTIM_REACH = 2
# A repair is made of short walks, each from the best plan so far. They find shorter chains than one long walk does.
WALK_MOVES_PER_BOOKING = 8
LEAST_WALK_MOVES = 200
# For each walk of a victim. The cheaper a move is, the longer are the chains that it tries.
MOVE_CHARGES = (0.2, 0.2, 0.2, 0.1, 0.03, 0)
WALKS_PER_MOVED_BOOKING = 2
# A repair that moves many bookings is made again from the start, once for each so many, and the best is kept.
MOVED_PER_FRESH_START = 3
MOST_FRESH_STARTS = 6
# A longer chain is not proposed. A later search may find a shorter one.
MOST_MOVED_PER_VICTIM = 8

# When live searches run
# After so many looks without an event, waiting tasks are searched for again: so many of them, so many times.
QUIET_AFTER_LOOKS = 6
QUIET_TASKS_RETRIED = 128
QUIET_RETRIES = 32
# Of the waiting tasks near freed time, so many are searched for.
TASKS_WOKEN = 8
