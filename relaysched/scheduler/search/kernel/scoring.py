"""Two views of a plan: its score, which picks the best, and a smoother guide, which the annealing follows."""

from relaysched.scheduler.search.kernel.jit import compiled
from relaysched.scheduler.search.kernel.layout import (
    ANTENNA,
    BEST,
    CHANGED,
    CURRENT,
    EARLIEST,
    FAIRNESS,
    LANE,
    LATEST,
    LENGTH,
    MEASURES,
    NOWHERE,
    OPTION,
    PREFERENCE,
    PREV,
    PRIORITY,
    PROMISES,
    REPAID,
    SECONDS,
    SETUP,
    STABILITY,
    TASK,
    TASKS,
    TEARDOWN,
    TOUCHED,
    TRIED,
    VICTIMS,
    WELCOME,
    Ints,
    Search,
)
from relaysched.scheduler.search.kernel.linking import on_one_link, seconds_of, width_of

# In the guide, all that a victim is owed is worth so many tasks that merely wait.
_VICTIM_WORTH = 4
_PREFERENCE_WEIGHT = 0.25


@compiled
def _unserved_share(s: Search, spacecraft: int) -> float:
    return float(1 - s.spacecraft[spacecraft].held / s.spacecraft[spacecraft].asked)


@compiled
def appeal(s: Search, task: int) -> float:
    """What a task would add per second of antenna time."""
    record, tuning = s.tasks[task], s.tuning[0]
    worth = 1.0 + tuning.priority_bonus * record.priority / tuning.mean_priority
    if tuning.objective == PRIORITY:
        worth = record.priority / tuning.mean_priority
    elif tuning.objective == SECONDS:
        worth = record.least / tuning.mean_seconds
    elif tuning.objective == FAIRNESS:
        share = record.least / s.spacecraft[record.spacecraft].asked
        worth = tuning.fair_scale * share * (2 * _unserved_share(s, record.spacecraft) + share)
    return float(worth * tuning.mean_busy / ((record.least + record.setup + record.teardown) * record.narrowest))


@compiled
def dislike(unwelcome: float, preference: float) -> float:
    return unwelcome + _PREFERENCE_WEIGHT * preference


@compiled
def shared_padding(s: Search, node: int, option: int, distance: int) -> int:
    """How much antenna time a node and a piece in an option can save on one link, if they can come so near."""
    if not on_one_link(s, node, option):
        return 0
    return int(max(0, s.nodes[node, SETUP] + s.nodes[node, TEARDOWN] - max(distance, s.tuning[0].switch_s)))


@compiled
def shared_with_previous(s: Search, nodes: Ints, node: int) -> int:
    """The same for a node and the one before it on its antenna."""
    before = nodes[node, PREV + ANTENNA]
    if nodes[node, TASK] == NOWHERE or nodes[node, LANE + ANTENNA] == NOWHERE or nodes[before, TASK] == NOWHERE:
        return 0
    if s.options[nodes[node, OPTION]].link != s.options[nodes[before, OPTION]].link:
        return 0
    distance = max(s.tuning[0].switch_s, nodes[node, EARLIEST] - nodes[before, LATEST] - nodes[before, LENGTH])
    return int(max(0, nodes[node, SETUP] + nodes[node, TEARDOWN] - distance))


@compiled
def _count_task(s: Search, nodes: Ints, task: int, sign: int) -> float:
    """Adds a task's part to the move's score. Returns the antenna time that it holds."""
    record, change = s.tasks[task], s.tally[TRIED].score
    seconds = busy = 0
    for node in range(record.first_node, record.first_node + record.nodes):
        if nodes[node, LENGTH]:
            seconds += nodes[node, LENGTH]
            busy += (nodes[node, LENGTH] + record.setup + record.teardown) * width_of(nodes, node)
            if s.tuning[0].has_preferences:
                change[WELCOME] -= sign * s.options[nodes[node, OPTION]].unwelcome
                change[PREFERENCE] -= sign * s.options[nodes[node, OPTION]].preference
    change[PROMISES] += sign * (seconds >= record.promised)
    change[REPAID] += sign * min(seconds, record.owed) * record.share_per_s
    if seconds >= record.least:
        change[VICTIMS] += sign * record.victim_priority
        change[TASKS] += sign
        change[PRIORITY] += sign * record.priority
        change[SECONDS] += sign * seconds
    return sign * busy


@compiled
def _disturbance(s: Search, nodes: Ints, node: int) -> float:
    """How far a booked piece is from where its owner expects it: 0 if it could stay, and at most 1."""
    home, tuning = s.homes[node], s.tuning[0]
    if home.channel == NOWHERE:
        return 0.0
    if nodes[node, LENGTH] == 0 or s.options[nodes[node, OPTION]].channel != home.channel:
        return 1.0
    distance = max(
        nodes[node, EARLIEST] - home.start, home.start - nodes[node, LATEST], home.length - nodes[node, LENGTH]
    )
    return 0.0 if distance <= 0 else float(tuning.nudge_cost) if distance <= tuning.nudge_s else 1.0


@compiled
def _served_seconds(s: Search, nodes: Ints, task: int) -> int:
    seconds = seconds_of(s, nodes, task)
    return seconds if seconds >= s.tasks[task].least else 0


@compiled
def _count_fairness(s: Search, sign: int) -> None:
    for index in range(s.tally[CURRENT].touched if s.tuning[0].objective == FAIRNESS else 0):
        task = s.lists[TOUCHED, index]
        spacecraft = s.tasks[task].spacecraft
        before = _unserved_share(s, spacecraft)
        s.spacecraft[spacecraft].held += sign * (
            _served_seconds(s, s.nodes, task) - _served_seconds(s, s.accepted, task)
        )
        s.tally[TRIED].score[FAIRNESS] += before**2 - _unserved_share(s, spacecraft) ** 2


@compiled
def weigh_move(s: Search) -> float:
    """Score what the move changed, and return the change in the guide."""
    tuning, change = s.tuning[0], s.tally[TRIED].score
    for measure in range(MEASURES):
        change[measure] = 0
    busy = victims = 0.0
    for index in range(s.tally[CURRENT].touched):
        task, before = s.lists[TOUCHED, index], change[REPAID]
        busy += _count_task(s, s.nodes, task, 1) + _count_task(s, s.accepted, task, -1)
        if s.tasks[task].owed:
            victims += (change[REPAID] - before) / (s.tasks[task].owed * s.tasks[task].share_per_s)
    _count_fairness(s, 1)
    for index in range(s.tally[CURRENT].changed if tuning.live or tuning.switch_s != NOWHERE else 0):
        node = s.lists[CHANGED, index]
        change[STABILITY] -= _disturbance(s, s.nodes, node) - _disturbance(s, s.accepted, node)
        if tuning.switch_s != NOWHERE:
            busy -= shared_with_previous(s, s.nodes, node) - shared_with_previous(s, s.accepted, node)
    gained = tuning.objective_weight * _objective_gain(s)
    gained += tuning.promise_worth * (change[PROMISES] + victims) if tuning.promise_worth else _VICTIM_WORTH * victims
    gained += tuning.move_charge * change[STABILITY] + tuning.antenna_charge * dislike(
        change[WELCOME], change[PREFERENCE]
    )
    return float(gained - tuning.busy_charge * busy / tuning.mean_busy)


@compiled
def _objective_gain(s: Search) -> float:
    """Scaled so that an average task is worth about one under every objective."""
    tuning, change = s.tuning[0], s.tally[TRIED].score
    if tuning.objective == TASKS:
        return float(change[TASKS] + tuning.priority_bonus * change[PRIORITY] / tuning.mean_priority)
    if tuning.objective == PRIORITY:
        return float(change[PRIORITY] / tuning.mean_priority)
    if tuning.objective == SECONDS:
        return float(change[SECONDS] / tuning.mean_seconds)
    return float(change[FAIRNESS] * tuning.fair_scale)


@compiled
def unweigh_move(s: Search) -> None:
    _count_fairness(s, -1)


@compiled
def add_change(s: Search) -> None:
    for measure in range(MEASURES):
        s.tally[CURRENT].score[measure] += s.tally[TRIED].score[measure]


@compiled
def claim_record(s: Search) -> bool:
    """Whether the accepted plan has the best score so far; if so, that score is kept."""
    now, best = s.tally[CURRENT].score, s.tally[BEST].score
    lead, place = 0.0, 0
    while abs(lead) < 1e-9 and place < MEASURES:
        measure = s.tuning[0].ranking[place]
        lead, place = now[measure] - best[measure], place + 1
    for measure in range(MEASURES if lead >= 1e-9 else 0):
        best[measure] = now[measure]
    return bool(lead >= 1e-9)
