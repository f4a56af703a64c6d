"""Links and unlinks nodes, keeps their earliest and latest starts true, and undoes a move."""

from relaysched.scheduler.search.kernel.jit import compiled, shared
from relaysched.scheduler.search.kernel.layout import (
    ANTENNA,
    CHANGED,
    CLOSES,
    COLUMNS,
    CRAFT,
    CURRENT,
    EARLIEST,
    LANE,
    LATEST,
    LENGTH,
    NEXT,
    NOWHERE,
    OPENS,
    PREV,
    QUEUE,
    SETUP,
    TASK,
    TEARDOWN,
    TOUCHED,
    UNSAVED,
    Ints,
    Search,
)


@compiled
def is_placed(s: Search, node: int) -> bool:
    return bool(s.nodes[node, LANE + ANTENNA] != NOWHERE)


@compiled
def is_sentinel(s: Search, node: int) -> bool:
    return bool(s.nodes[node, TASK] == NOWHERE)


@compiled
def end_of(s: Search, node: int) -> int:
    """The earliest end of service."""
    return int(s.nodes[node, EARLIEST] + s.nodes[node, LENGTH])


@compiled
def seconds_of(s: Search, nodes: Ints, task: int) -> int:
    first = s.tasks[task].first_node
    seconds = 0
    for node in range(first, first + s.tasks[task].nodes):
        seconds += nodes[node, LENGTH]
    return seconds


@compiled
def bucket_of(s: Search, time: int) -> int:
    return int(min(max(time, 0) // s.tuning[0].bucket_s, s.hints.shape[1] - 1))


@compiled
def first_from(s: Search, side: int, lane: int, time: int) -> int:
    """The lane's first node that can start at `time` or later; its sentinel if there is none."""
    nodes = s.nodes
    node, bucket = lane, 0
    has_hints = lane < s.hints.shape[0]
    if has_hints:
        # A hint is a node that was once near. It is checked, never kept up to date.
        bucket = earlier = bucket_of(s, time)
        while earlier > 0 and nodes[s.hints[lane, earlier], LANE + side] != lane:
            earlier -= 1
        if nodes[s.hints[lane, earlier], LANE + side] == lane:
            node = s.hints[lane, earlier]
    if node == lane:
        node = nodes[lane, NEXT + side]
    while nodes[node, LATEST] < time:
        node = nodes[node, NEXT + side]
    while nodes[node, PREV + side] != lane and nodes[nodes[node, PREV + side], LATEST] >= time:
        node = nodes[node, PREV + side]
    if has_hints:
        s.hints[lane, bucket] = nodes[lane, PREV + side] if node == lane else node
    return node


@compiled
def note_change(s: Search, node: int) -> None:
    if not s.marks[node].changed:
        s.marks[node].changed = 1
        s.lists[CHANGED, s.tally[CURRENT].changed] = node
        s.tally[CURRENT].changed += 1


@compiled
def note_task(s: Search, task: int) -> None:
    tally = s.tally[CURRENT]
    if s.task_marks[task].touched != tally.move:
        s.task_marks[task].touched = tally.move
        s.lists[TOUCHED, tally.touched] = task
        tally.touched += 1


@compiled
def _earliest_start(s: Search, node: int) -> int:
    nodes = s.nodes
    before = nodes[node, PREV + ANTENNA]
    ready = end_of(s, before) + nodes[before, TEARDOWN] + nodes[node, SETUP]
    return int(max(nodes[node, OPENS], ready, end_of(s, nodes[node, PREV + CRAFT])))


@compiled
def _latest_start(s: Search, node: int) -> int:
    nodes = s.nodes
    after = nodes[node, NEXT + ANTENNA]
    due = nodes[after, LATEST] - nodes[after, SETUP] - nodes[node, TEARDOWN]
    return int(min(nodes[node, CLOSES], due, nodes[nodes[node, NEXT + CRAFT], LATEST]) - nodes[node, LENGTH])


@compiled
def _enqueue(s: Search, node: int, tail: int) -> int:
    if is_sentinel(s, node) or s.marks[node].queued:
        return tail
    s.marks[node].queued = 1
    s.lists[QUEUE, tail] = node
    return tail + 1 if tail + 1 < s.lists.shape[1] else 0


@compiled
def _spread(s: Search, origin: int, column: int, link: int) -> None:
    """Recompute one bound from the origin's neighbours onward, for as long as it changes."""
    nodes = s.nodes
    head = 0
    tail = _enqueue(s, nodes[origin, link + CRAFT], _enqueue(s, nodes[origin, link + ANTENNA], 0))
    while head != tail:
        node = s.lists[QUEUE, head]
        head = head + 1 if head + 1 < s.lists.shape[1] else 0
        s.marks[node].queued = 0
        bound = _earliest_start(s, node) if column == EARLIEST else _latest_start(s, node)
        if bound != nodes[node, column]:
            note_change(s, node)
            nodes[node, column] = bound
            tail = _enqueue(s, nodes[node, link + CRAFT], _enqueue(s, nodes[node, link + ANTENNA], tail))


@shared
def refresh(s: Search, node: int) -> None:
    """After a node was linked, unlinked or resized."""
    note_change(s, node)
    if is_placed(s, node):
        s.nodes[node, EARLIEST] = _earliest_start(s, node)
        s.nodes[node, LATEST] = _latest_start(s, node)
    _spread(s, node, EARLIEST, NEXT)
    _spread(s, node, LATEST, PREV)


@compiled
def _join(s: Search, side: int, before: int, after: int) -> None:
    note_change(s, before)
    note_change(s, after)
    s.nodes[before, NEXT + side] = after
    s.nodes[after, PREV + side] = before


@compiled
def link(s: Search, node: int, length: int) -> None:
    """Put a node at the spot that was found last."""
    nodes, spot = s.nodes, s.spot[0]
    option = s.options[spot.option]
    note_task(s, option.task)
    nodes[node, LENGTH], nodes[node, OPENS], nodes[node, CLOSES] = length, option.opens, option.closes
    for side, after in ((ANTENNA, spot.after), (CRAFT, spot.craft_after)):
        nodes[node, LANE + side] = nodes[after, LANE + side]
        _join(s, side, nodes[after, PREV + side], node)
        _join(s, side, node, after)
    refresh(s, node)


@shared
def remove_task(s: Search, task: int) -> None:
    nodes, first = s.nodes, s.tasks[task].first_node
    note_task(s, task)
    for node in range(first, first + s.tasks[task].nodes):
        if is_placed(s, node):
            for side in (ANTENNA, CRAFT):
                _join(s, side, nodes[node, PREV + side], nodes[node, NEXT + side])
                nodes[node, LANE + side] = NOWHERE
            nodes[node, LENGTH] = 0
            refresh(s, node)


@compiled
def _copy(source: Ints, target: Ints, node: int) -> None:
    for column in range(COLUMNS):
        target[node, column] = source[node, column]


@compiled
def end_move(s: Search, keep: bool) -> None:
    tally = s.tally[CURRENT]
    for index in range(tally.changed):
        node = s.lists[CHANGED, index]
        s.marks[node].changed = 0
        if not keep:
            _copy(s.accepted, s.nodes, node)
            continue
        _copy(s.nodes, s.accepted, node)
        if not s.marks[node].unsaved:
            s.marks[node].unsaved = 1
            s.lists[UNSAVED, tally.unsaved] = node
            tally.unsaved += 1
    tally.changed = tally.touched = tally.candidates = 0
    tally.move += 1


@compiled
def save_best(s: Search) -> None:
    for index in range(s.tally[CURRENT].unsaved):
        node = s.lists[UNSAVED, index]
        s.marks[node].unsaved = 0
        _copy(s.accepted, s.best, node)
    s.tally[CURRENT].unsaved = 0
