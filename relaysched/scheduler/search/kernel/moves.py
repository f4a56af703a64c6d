"""One move: empty a stretch of a few related antennas, then refill it."""

from relaysched.scheduler.search.kernel.chance import below, uniform
from relaysched.scheduler.search.kernel.insertion import grow, insert_split, insert_whole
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
from relaysched.scheduler.search.kernel.scoring import appeal

_MOST_CANDIDATES = 96
_MOST_STRETCHES = 3
# In average tasks.
_LONGEST_STRETCH = 4
_LEAN_CHANCE = 0.6
# Passing over a task now and then lets the search leave the plans that a greedy refill always returns to.
_SKIP_CHANCE = 0.02
_JUMP_CHANCE = 0.5
_FOCUS_DRAWS = 32
# Moves sweep through the tasks, so that with those in time order they work on what is in the processor's cache.
_SWEEP_WIDTH = 128
_MOVES_PER_STEP = 2
_NEIGHBOUR_CHANCE = 0.4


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
    """Where a move begins: at a task in focus that lacks something, or at any. Those in focus come first."""
    tuning = s.tuning[0]
    for _ in range(_FOCUS_DRAWS if uniform(s) < tuning.focus_chance else 0):
        task = below(s, tuning.focus)
        if seconds_of(s, s.nodes, task) < (s.tasks[task].most if tuning.grows else 1):
            return task
    return int((s.tally[CURRENT].move // _MOVES_PER_STEP + below(s, _SWEEP_WIDTH)) % len(s.tasks))


@compiled
def _evict_neighbours(s: Search) -> None:
    """An occurrence can often move, or be added, only together with its neighbours in the series."""
    index = 0
    while index < s.tally[CURRENT].candidates:
        wish = s.tasks[s.lists[CANDIDATES, index]]
        index += 1
        for neighbour in (wish.previous, wish.following):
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


@compiled
def _sort_candidates(s: Search) -> None:
    """Promised tasks first, then by appeal with noise. Now and then one task jumps the queue and the rest adapt."""
    noise = uniform(s)
    jumper = below(s, s.tally[CURRENT].candidates) if s.tuning[0].live and uniform(s) < _JUMP_CHANCE else NOWHERE
    for index in range(s.tally[CURRENT].candidates):
        task = s.lists[CANDIDATES, index]
        key = appeal(s, task) * (1 + noise * uniform(s))
        if s.tasks[task].promised:
            key = 1e6 * (1 + uniform(s))
        elif index == jumper:
            key = 1e7
        s.task_marks[task].key = key
        place = index
        while place > 0 and s.task_marks[s.lists[CANDIDATES, place - 1]].key < key:
            s.lists[CANDIDATES, place] = s.lists[CANDIDATES, place - 1]
            place -= 1
        s.lists[CANDIDATES, place] = task


@compiled
def recreate(s: Search) -> bool:
    """False if a promised task found no place."""
    tuning, tally = s.tuning[0], s.tally[CURRENT]
    _sort_candidates(s)
    lean = not tuning.grows or uniform(s) < _LEAN_CHANCE
    splits = uniform(s) < tuning.split_chance
    for index in range(tally.candidates):
        task = s.lists[CANDIDATES, index]
        promised, evicted = s.tasks[task].promised, s.task_marks[task].touched == tally.move
        if index >= _MOST_CANDIDATES and not evicted:
            continue
        if not promised and uniform(s) < _SKIP_CHANCE:
            continue
        placed = insert_whole(s, task, lean, evicted)
        if not placed and s.tasks[task].nodes > 1 and (splits or promised):
            placed = insert_split(s, task)
        if promised and not placed:
            return False
    if tuning.grows:
        grow(s)
    return True
