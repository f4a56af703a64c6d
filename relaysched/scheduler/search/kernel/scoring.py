"""Two measures of a plan: the objective, which picks the best, and a smoother guide, which the annealing follows."""

from relaysched.scheduler.search.kernel.jit import compiled
from relaysched.scheduler.search.kernel.layout import (
    BEST,
    CHANGED,
    CHANNEL,
    COMPLETION,
    CURRENT,
    EARLIEST,
    FAIR,
    LATEST,
    LENGTH,
    NOWHERE,
    PRIORITY,
    TIME,
    TOUCHED,
    TRIED,
    Ints,
    Search,
)
from relaysched.scheduler.search.kernel.linking import seconds_of, width_of


@compiled
def _unserved_share(s: Search, spacecraft: int) -> float:
    return float(1 - s.spacecraft[spacecraft].held / s.spacecraft[spacecraft].asked)


@compiled
def appeal(s: Search, task: int) -> float:
    """What a task would add per second of antenna time."""
    wish, tuning = s.tasks[task], s.tuning[0]
    worth = 1.0 + tuning.priority_bonus * wish.priority / tuning.mean_priority
    if tuning.objective == PRIORITY:
        worth = wish.priority / tuning.mean_priority
    elif tuning.objective == TIME:
        worth = wish.least / tuning.mean_seconds
    elif tuning.objective == FAIR:
        share = wish.least / s.spacecraft[wish.spacecraft].asked
        worth = tuning.fair_scale * share * (2 * _unserved_share(s, wish.spacecraft) + share)
    return float(worth * tuning.mean_busy / ((wish.least + wish.setup + wish.teardown) * wish.narrowest))


@compiled
def _busy_of(s: Search, nodes: Ints, task: int) -> int:
    wish = s.tasks[task]
    busy = 0
    for node in range(wish.first_node, wish.first_node + wish.nodes):
        if nodes[node, LENGTH]:
            busy += (nodes[node, LENGTH] + wish.setup + wish.teardown) * width_of(nodes, node)
    return busy


@compiled
def _is_away(s: Search, nodes: Ints, node: int) -> int:
    """Whether a booked piece could no longer stay where its owner expects it."""
    home = s.homes[node]
    on_channel = nodes[node, LENGTH] > 0 and nodes[node, CHANNEL] == home.channel
    stays = on_channel and nodes[node, EARLIEST] <= home.start <= nodes[node, LATEST]
    return 0 if home.channel == NOWHERE or stays else 1


@compiled
def weigh_move(s: Search) -> float:
    """Tally what the move changed, and return the change in the guide."""
    tuning, change = s.tuning[0], s.tally[TRIED]
    change.tasks = change.priority = change.seconds = change.unfairness = change.away = 0
    busy = 0
    for index in range(s.tally[CURRENT].touched):
        task = s.lists[TOUCHED, index]
        old, new = seconds_of(s, s.accepted, task), seconds_of(s, s.nodes, task)
        served = (1 if new else 0) - (1 if old else 0)
        change.tasks += served
        change.priority += served * s.tasks[task].priority
        change.seconds += new - old
        busy += _busy_of(s, s.nodes, task) - _busy_of(s, s.accepted, task)
        if tuning.objective == FAIR:
            spacecraft = s.tasks[task].spacecraft
            change.unfairness -= _unserved_share(s, spacecraft) ** 2
            s.spacecraft[spacecraft].held += new - old
            change.unfairness += _unserved_share(s, spacecraft) ** 2
    for index in range(s.tally[CURRENT].changed if tuning.live else 0):
        node = s.lists[CHANGED, index]
        change.away += _is_away(s, s.nodes, node) - _is_away(s, s.accepted, node)
    return float(_worth_of_change(s) - tuning.busy_charge * busy / tuning.mean_busy - tuning.move_charge * change.away)


@compiled
def _worth_of_change(s: Search) -> float:
    """Scaled so that an average task is worth about one under every objective."""
    tuning, change = s.tuning[0], s.tally[TRIED]
    if tuning.objective == COMPLETION:
        return float(change.tasks + tuning.priority_bonus * change.priority / tuning.mean_priority)
    if tuning.objective == PRIORITY:
        return float(change.priority / tuning.mean_priority)
    if tuning.objective == TIME:
        return float(change.seconds / tuning.mean_seconds)
    return float(-change.unfairness * tuning.fair_scale)


@compiled
def unweigh_move(s: Search) -> None:
    for index in range(s.tally[CURRENT].touched if s.tuning[0].objective == FAIR else 0):
        task = s.lists[TOUCHED, index]
        s.spacecraft[s.tasks[task].spacecraft].held -= seconds_of(s, s.nodes, task) - seconds_of(s, s.accepted, task)


@compiled
def add_change(s: Search) -> None:
    total, change = s.tally[CURRENT], s.tally[TRIED]
    total.tasks += change.tasks
    total.priority += change.priority
    total.seconds += change.seconds
    total.unfairness += change.unfairness
    total.away += change.away


@compiled
def claim_record(s: Search) -> bool:
    """Whether the accepted plan is the best so far by the objective itself; if so its tally is kept."""
    now, best, objective = s.tally[CURRENT], s.tally[BEST], s.tuning[0].objective
    tasks, priority, seconds = now.tasks - best.tasks, now.priority - best.priority, now.seconds - best.seconds
    if objective == COMPLETION:
        first, second = tasks, priority
    elif objective == PRIORITY:
        first, second = priority, tasks
    else:
        first, second = (best.unfairness - now.unfairness if objective == FAIR else seconds), seconds
    for lead in (first, second, seconds, best.away - now.away):
        if lead < -1e-9:
            return False
        if lead > 1e-9:
            best.tasks, best.priority, best.seconds = now.tasks, now.priority, now.seconds
            best.unfairness, best.away = now.unfairness, now.away
            return True
    return False
