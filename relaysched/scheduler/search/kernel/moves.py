"""One move: empty a stretch of a few related antennas, then refill it."""

from relaysched.scheduler.search.kernel.chance import below, uniform
from relaysched.scheduler.search.kernel.insertion import grow, insert_split, insert_whole, keep_spacing
from relaysched.scheduler.search.kernel.jit import compiled, shared
from relaysched.scheduler.search.kernel.layout import (
    ANTENNA,
    CANDIDATES,
    CURRENT,
    EARLIEST,
    LANE,
    LATEST,
    LENGTH,
    MATE,
    NEXT,
    NOWHERE,
    PROMISES,
    TASK,
    Search,
)
from relaysched.scheduler.search.kernel.linking import (
    bucket_of,
    end_of,
    first_from,
    is_placed,
    remove_task,
    seconds_of,
    width_of,
)
from relaysched.scheduler.search.kernel.quotas import keeps_quotas
from relaysched.scheduler.search.kernel.scoring import appeal

# A candidate is a task that this move has removed, or a waiting one that could use the time.
_MOST_CANDIDATES = 96
_MOST_STRETCHES = 3
# In average tasks.
_LONGEST_STRETCH = 4
_LEAN_CHANCE = 0.6
# Passing over a task now and then lets the search leave the plans that a greedy refill always returns to.
_SKIP_CHANCE = 0.02
_JUMP_CHANCE = 0.5
# How many tasks are drawn at random to find one in focus that lacks something.
_FOCUS_DRAWS = 32
# Moves sweep through the tasks, so that with those in time order they work on what is in the processor's cache.
_SWEEP_WIDTH = 128
_MOVES_PER_STEP = 2
_NEIGHBOUR_CHANCE = 0.4
# Of one customer, so many tasks may join a move from anywhere in the plan.
_MOST_RIVALS = 3
_RIVAL_DRAWS = 64


@compiled
def _nominate(s: Search, task: int) -> None:
    tally = s.tally[CURRENT]
    if s.task_marks[task].candidate != tally.move:
        s.task_marks[task].candidate = tally.move
        s.lists[CANDIDATES, tally.candidates] = task
        tally.candidates += 1


@shared
def _nominate_unserved(s: Search, antenna: int, start: int, end: int) -> None:
    """The unserved tasks that could use a span; a random share of them where there are very many."""
    row = antenna * s.hints.shape[1]
    first, stop = s.bucket_rows[row + bucket_of(s, start)], s.bucket_rows[row + bucket_of(s, end) + 1]
    stride = 1 + (stop - first) // (4 * _MOST_CANDIDATES)
    for index in range(first + below(s, stride), stop, stride):
        option = s.bucket_options[index]
        window = s.options[option]
        if window.opens < end and start < window.closes and not is_placed(s, s.tasks[window.task].first_node):
            s.option_marks[option] = s.tally[CURRENT].move
            _nominate(s, window.task)


@shared
def _evict(s: Search, task: int, ruined_node: int) -> None:
    nodes, first = s.nodes, s.tasks[task].first_node
    for piece in range(first, first + s.tasks[task].nodes):
        node = piece
        for _ in range(width_of(nodes, piece)):
            if node != ruined_node and is_placed(s, node):
                _nominate_unserved(s, nodes[node, LANE + ANTENNA], nodes[node, EARLIEST], end_of(s, node))
            node = nodes[node, MATE]
    remove_task(s, task)
    _nominate(s, task)


@shared
def _empty(s: Search, antenna: int, start: int, end: int) -> None:
    nodes = s.nodes
    opened_from, opened_to = start, end
    node = first_from(s, ANTENNA, antenna, start)
    while node != antenna and nodes[node, EARLIEST] < end:
        opened_from = min(opened_from, nodes[node, EARLIEST])
        opened_to = max(opened_to, nodes[node, LATEST] + nodes[node, LENGTH])
        task, after = nodes[node, TASK], nodes[node, NEXT + ANTENNA]
        while nodes[after, TASK] == task:
            after = nodes[after, NEXT + ANTENNA]
        # Its start is read before the eviction lets it slide back into the stretch.
        within = nodes[after, EARLIEST] < end
        _evict(s, task, node)
        node = after if within else antenna
    _nominate_unserved(s, antenna, opened_from, opened_to)


@compiled
def _empty_channel(s: Search, channel: int, width: int, start: int, end: int) -> None:
    for member in range(width):
        _empty(s, s.channel_lanes[channel, member], start, end)


@compiled
def _any_option(s: Search, task: int) -> int:
    return int(s.tasks[task].first_option + below(s, s.tasks[task].options))


@compiled
def _first_task(s: Search) -> int:
    """Where a move begins: at a broken promise, at a task in focus that lacks something, or at any."""
    tuning = s.tuning[0]
    if uniform(s) < tuning.focus_chance:
        first = below(s, len(s.tasks))
        for step in range(len(s.tasks) if s.tally[CURRENT].score[PROMISES] < 0 else 0):
            task = (first + step) % len(s.tasks)
            if seconds_of(s, s.nodes, task) < s.tasks[task].promised:
                return task
        for _ in range(_FOCUS_DRAWS):
            task = tuning.first_in_focus + below(s, tuning.focus)
            if seconds_of(s, s.nodes, task) < s.tasks[task].wanted:
                return int(task)
    return int((s.tally[CURRENT].move // _MOVES_PER_STEP + below(s, _SWEEP_WIDTH)) % len(s.tasks))


@compiled
def _evict_rivals_for_quota(s: Search) -> None:
    """Tasks of one customer compete for its quota, however far apart they are."""
    customer = s.tasks[s.lists[CANDIDATES, below(s, s.tally[CURRENT].candidates)]].customer
    rivals = below(s, _MOST_RIVALS + 1) if customer != NOWHERE else 0
    for _ in range(_RIVAL_DRAWS):
        task = below(s, len(s.tasks))
        if rivals > 0 and s.tasks[task].customer == customer:
            _evict(s, task, NOWHERE)
            rivals -= 1


@compiled
def _evict_neighbours(s: Search) -> None:
    """An occurrence can often move, or be added, only together with its neighbours in the series."""
    index = 0
    while index < s.tally[CURRENT].candidates:
        record = s.tasks[s.lists[CANDIDATES, index]]
        index += 1
        for neighbour in (record.previous, record.following):
            if neighbour != NOWHERE and uniform(s) < _NEIGHBOUR_CHANCE:
                _evict(s, neighbour, NOWHERE)


@compiled
def ruin(s: Search) -> None:
    """Each further stretch lies where one of the candidates so far could go instead."""
    tuning = s.tuning[0]
    window = s.options[_any_option(s, _first_task(s))]
    middle = window.opens + below(s, window.closes - window.opens)
    reach = int(tuning.mean_busy * (1 + (_LONGEST_STRETCH - 1) * uniform(s)) / 2)
    lag = int(tuning.mean_busy / 4)
    _empty_channel(s, window.channel, window.width, middle - reach - lag, middle + reach - lag)
    emptied, also_emptied = window.channel, NOWHERE
    stretches = 1 + below(s, _MOST_STRETCHES)
    for _ in range(4 * stretches):
        if stretches <= 1 or s.tally[CURRENT].candidates == 0:
            break
        window = s.options[_any_option(s, s.lists[CANDIDATES, below(s, s.tally[CURRENT].candidates)])]
        centre = middle
        if window.closes < middle - reach or middle + reach < window.opens:
            centre = window.opens + below(s, window.closes - window.opens)
        elif window.channel in (emptied, also_emptied):
            continue
        _empty_channel(s, window.channel, window.width, centre - reach - lag, centre + reach - lag)
        also_emptied = window.channel
        stretches -= 1
    if tuning.has_series:
        _evict_neighbours(s)
    if tuning.has_quotas and s.tally[CURRENT].candidates:
        _evict_rivals_for_quota(s)


@compiled
def _sort_candidates(s: Search) -> None:
    """Promised tasks and victims first, then by appeal with noise. Live, one may jump the queue and the rest adapt."""
    noise = uniform(s)
    jumper = below(s, s.tally[CURRENT].candidates) if s.tuning[0].live and uniform(s) < _JUMP_CHANCE else NOWHERE
    for index in range(s.tally[CURRENT].candidates):
        task = s.lists[CANDIDATES, index]
        key = appeal(s, task) * (1 + noise * uniform(s))
        if index == jumper and not s.tasks[task].promised:
            key = 1e7
        elif s.tasks[task].promised or s.tasks[task].owed:
            key = 1e6 * (1 + uniform(s))
        s.task_marks[task].key = key
        place = index
        while place > 0 and s.task_marks[s.lists[CANDIDATES, place - 1]].key < key:
            s.lists[CANDIDATES, place] = s.lists[CANDIDATES, place - 1]
            place -= 1
        s.lists[CANDIDATES, place] = task


@compiled
def _place(s: Search, task: int, lean: bool, splits: bool, everywhere: bool) -> bool:
    """A waiting victim that cannot have its minimum keeps the seconds that it has."""
    record = s.tasks[task]
    least = record.least
    keep_spacing(s, task)
    while True:
        placed = insert_whole(s, task, least, lean, everywhere)
        placed = placed or (splits and record.nodes > 1 and insert_split(s, task, least))
        if record.customer != NOWHERE and not keeps_quotas(s) and placed:
            remove_task(s, task)
            keeps_quotas(s)
            placed = False
        if placed or not 0 < record.promised < least:
            return bool(placed)
        least = record.promised


@compiled
def recreate(s: Search) -> bool:
    """False if a promised task found no place, unless promises may be broken on the way to a better plan."""
    tuning, tally = s.tuning[0], s.tally[CURRENT]
    _sort_candidates(s)
    keeps_quotas(s)
    lean = not tuning.grows or uniform(s) < _LEAN_CHANCE
    splits = uniform(s) < tuning.split_chance
    for index in range(tally.candidates):
        task = s.lists[CANDIDATES, index]
        promised, evicted = s.tasks[task].promised > 0, s.task_marks[task].touched == tally.move
        if index >= _MOST_CANDIDATES and not evicted:
            continue
        if not promised and uniform(s) < _SKIP_CHANCE:
            continue
        if not _place(s, task, lean, splits or promised, evicted) and promised and not tuning.promise_worth:
            return False
    if tuning.grows:
        grow(s)
    return True
