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
    FAR,
    LANE,
    LATEST,
    LENGTH,
    MATE,
    NEXT,
    NOWHERE,
    OPENS,
    OPTION,
    PREV,
    QUEUE,
    SETUP,
    SPOT_AFTER,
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
def is_piece(s: Search, node: int) -> bool:
    """Placed, and neither a sentinel nor a shadow."""
    return not is_sentinel(s, node) and bool(s.nodes[node, LANE + CRAFT] != NOWHERE)


@compiled
def width_of(nodes: Ints, node: int) -> int:
    """How many antenna lanes a piece holds."""
    width, mate = 1, nodes[node, MATE]
    while mate != node:
        width, mate = width + 1, nodes[mate, MATE]
    return width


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
def on_one_link(s: Search, node: int, option: int) -> bool:
    """Whether the antenna may stay on the link between a node and a piece in an option."""
    if s.tuning[0].switch_s == NOWHERE or is_sentinel(s, node):
        return False
    return bool(s.options[s.nodes[node, OPTION]].link == s.options[option].link)


@compiled
def apart(s: Search, node: int, option: int, turnaround: int) -> int:
    """The least time between a node and a piece in an option, which are neighbours on an antenna."""
    return int(min(s.tuning[0].switch_s, turnaround)) if on_one_link(s, node, option) else turnaround


@compiled
def _earliest_start(s: Search, node: int) -> int:
    nodes = s.nodes
    before = nodes[node, PREV + ANTENNA]
    ready = end_of(s, before) + apart(s, before, nodes[node, OPTION], nodes[before, TEARDOWN] + nodes[node, SETUP])
    return int(max(nodes[node, OPENS], ready, end_of(s, nodes[node, PREV + CRAFT])))


@compiled
def _latest_start(s: Search, node: int) -> int:
    nodes = s.nodes
    after = nodes[node, NEXT + ANTENNA]
    due = nodes[after, LATEST] - apart(s, after, nodes[node, OPTION], nodes[node, TEARDOWN] + nodes[after, SETUP])
    return int(min(nodes[node, CLOSES], due, nodes[nodes[node, NEXT + CRAFT], LATEST]) - nodes[node, LENGTH])


@compiled
def _bound(s: Search, node: int, column: int) -> int:
    """The earliest or the latest start that all the piece's lanes allow."""
    bound, mate = -FAR if column == EARLIEST else FAR, node
    while True:
        bound = max(bound, _earliest_start(s, mate)) if column == EARLIEST else min(bound, _latest_start(s, mate))
        mate = s.nodes[mate, MATE]
        if mate == node:
            return bound


@compiled
def _enqueue(s: Search, node: int, tail: int) -> int:
    if is_sentinel(s, node) or s.marks[node].queued:
        return tail
    s.marks[node].queued = 1
    s.lists[QUEUE, tail] = node
    return tail + 1 if tail + 1 < s.lists.shape[1] else 0


@compiled
def _spread(s: Search, node: int, column: int, link: int) -> None:
    """Recompute one bound from a node onward, for as long as it changes."""
    nodes = s.nodes
    head = tail = 0
    bound = _bound(s, node, column) if is_placed(s, node) else nodes[node, column]
    while True:
        mate = node
        while True:
            note_change(s, mate)
            nodes[mate, column] = bound
            tail = _enqueue(s, nodes[mate, link + CRAFT], _enqueue(s, nodes[mate, link + ANTENNA], tail))
            mate = nodes[mate, MATE]
            if mate == node:
                break
        while bound == nodes[node, column]:
            if head == tail:
                return
            node = s.lists[QUEUE, head]
            head = head + 1 if head + 1 < s.lists.shape[1] else 0
            s.marks[node].queued = 0
            bound = _bound(s, node, column)


@shared
def refresh(s: Search, node: int) -> None:
    """After a node was linked, unlinked or resized."""
    _spread(s, node, EARLIEST, NEXT)
    _spread(s, node, LATEST, PREV)


@compiled
def resize(s: Search, node: int, length: int) -> None:
    for _ in range(width_of(s.nodes, node)):
        s.nodes[node, LENGTH] = length
        node = s.nodes[node, MATE]
    refresh(s, node)


@compiled
def _join(s: Search, side: int, before: int, after: int) -> None:
    note_change(s, before)
    note_change(s, after)
    s.nodes[before, NEXT + side] = after
    s.nodes[after, PREV + side] = before


@compiled
def _put_before(s: Search, side: int, node: int, after: int) -> None:
    s.nodes[node, LANE + side] = s.nodes[after, LANE + side]
    _join(s, side, s.nodes[after, PREV + side], node)
    _join(s, side, node, after)


@compiled
def _take_out(s: Search, side: int, node: int) -> None:
    _join(s, side, s.nodes[node, PREV + side], s.nodes[node, NEXT + side])
    s.nodes[node, LANE + side] = NOWHERE


@compiled
def link(s: Search, node: int, length: int, opens: int, closes: int) -> None:
    """Put a node at the spot that was found last, to float within a span."""
    nodes, spot = s.nodes, s.spot[0]
    option = s.options[spot.option]
    task = s.tasks[option.task]
    note_task(s, option.task)
    nodes[node, OPENS], nodes[node, CLOSES], nodes[node, OPTION] = opens, closes, spot.option
    _put_before(s, ANTENNA, node, spot.after)
    _put_before(s, CRAFT, node, spot.craft_after)
    for member in range(1, option.width):
        shadow = task.first_shadow + (node - task.first_node) * task.shadows + member - 1
        _put_before(s, ANTENNA, shadow, s.lists[SPOT_AFTER, member])
        nodes[shadow, MATE], nodes[node, MATE], nodes[shadow, OPTION] = nodes[node, MATE], shadow, spot.option
    resize(s, node, length)


@shared
def remove_task(s: Search, task: int) -> None:
    nodes, first = s.nodes, s.tasks[task].first_node
    note_task(s, task)
    for node in range(first, first + s.tasks[task].nodes):
        if is_placed(s, node):
            _take_out(s, CRAFT, node)
            mate = node
            while is_placed(s, mate):
                _take_out(s, ANTENNA, mate)
                mate = nodes[mate, MATE]
            resize(s, node, 0)
            nodes[node, MATE] = node


@compiled
def _copy(source: Ints, target: Ints, node: int) -> None:
    for column in range(COLUMNS):
        target[node, column] = source[node, column]


@compiled
def undo_move(s: Search) -> None:
    for index in range(s.tally[CURRENT].changed):
        _copy(s.accepted, s.nodes, s.lists[CHANGED, index])


@compiled
def keep_move(s: Search) -> None:
    tally = s.tally[CURRENT]
    for index in range(tally.changed):
        node = s.lists[CHANGED, index]
        _copy(s.nodes, s.accepted, node)
        if not s.marks[node].unsaved:
            s.marks[node].unsaved = 1
            s.lists[UNSAVED, tally.unsaved] = node
            tally.unsaved += 1


@compiled
def begin_next_move(s: Search) -> None:
    tally = s.tally[CURRENT]
    for index in range(tally.changed):
        s.marks[s.lists[CHANGED, index]].changed = 0
    tally.changed = tally.touched = tally.candidates = 0
    tally.move += 1


@compiled
def save_best(s: Search) -> None:
    for index in range(s.tally[CURRENT].unsaved):
        node = s.lists[UNSAVED, index]
        s.marks[node].unsaved = 0
        _copy(s.accepted, s.best, node)
    s.tally[CURRENT].unsaved = 0
