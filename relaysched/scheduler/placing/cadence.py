"""Finds an occurrence of a series its place by shifting its neighbours, so that few passes need not be missed.

Per occurrence, the starts that free time allows are a set of spans. Going forward, each set is cut down to the
starts that the one before can reach within the gaps. Going back, each takes the start nearest to its old one.
"""

from typing import NamedTuple

from relaysched.scheduler.placing.gaps import book_if_free, free_gaps
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spacing import keeps_spacing, neighbours
from relaysched.scheduler.state.spans import FOREVER, Span, Spans, clipped, common, merged
from relaysched.scheduler.state.tasks import Gap, Task

_MOST_SHIFTED_EACH_WAY = 12


class _Link(NamedTuple):
    task: Task
    length: int
    wish: int
    gaps: list[Gap]


def place_by_shifting(board: Board, task: Task) -> bool:
    """Book one piece for what the task lacks. On False nothing has changed."""
    demand = task.demand()
    earlier, later = _movable_run(board, task, 0), _movable_run(board, task, 1)
    if not (earlier or later) or demand.pieces <= 0 or demand.least > demand.most:
        return False
    mark, homes = board.mark(), {other: other.slots[0] for other in (*earlier, *later)}
    for other, slot in homes.items():
        board.release(other, [slot])
    if gaps := free_gaps(board, task, at_least=demand.least):
        links = {
            other: _Link(
                other,
                slot.length,
                slot.start,
                free_gaps(board, other, at_least=slot.length, since=min(board.frozen_until, slot.busy_from)),
            )
            for other, slot in homes.items()
        }
        for length in dict.fromkeys((demand.most, demand.least)):
            chain = [
                *map(links.__getitem__, reversed(earlier)),
                _Link(task, length, 0, gaps),
                *map(links.__getitem__, later),
            ]
            attempt = board.mark()
            if _book_chain(board, chain):
                return True
            board.rollback(attempt)
    board.rollback(mark)
    return False


def _movable_run(board: Board, task: Task, side: int) -> list[Task]:
    run: list[Task] = []
    other = neighbours(board, task)[side]
    while other and other.spacing and len(other.slots) == 1 and len(run) < _MOST_SHIFTED_EACH_WAY:
        if not board.movable(other.slots[0]):
            break
        run.append(other)
        other = neighbours(board, other)[side]
    return run


def _book_chain(board: Board, chain: list[_Link]) -> bool:
    reachable: list[Spans] = []
    for previous, link in zip([None, *chain], chain, strict=False):
        starts = merged((gap.start, gap.end - link.length + 1) for gap in link.gaps)
        if previous:
            least, most = _start_to_start(previous, link)
            starts = common(starts, merged((lo + least, hi + most) for lo, hi in reachable[-1]))
        if not starts:
            return False
        reachable.append(starts)
    allowed = (0, FOREVER)
    for index in reversed(range(len(chain))):
        link = chain[index]
        nearest = (min(max(link.wish, lo), hi - 1) for lo, hi in clipped(reachable[index], *allowed))
        start = min(nearest, key=lambda start: abs(start - link.wish))
        channels = (gap.channel for gap in link.gaps if gap.start <= start <= gap.end - link.length)
        before = [slot.channel for slot in board.slots_before.get(link.task.id, ())]
        slots = (
            link.task.slot(one, start, start + link.length)
            for one in sorted(channels, key=lambda one: one not in before)
        )
        if not any(book_if_free(board, link.task, [slot]) for slot in slots):
            return False
        if index:
            least, most = _start_to_start(chain[index - 1], link)
            allowed = start - most, start - least + 1
    return all(keeps_spacing(board, link.task) and link.task.well_formed() for link in chain)


def _start_to_start(first: _Link, second: _Link) -> Span:
    """The least and the most time between their starts. The least leaves room for a turnaround, if the gaps do."""
    spacing = second.task.spacing
    assert spacing is not None
    most = FOREVER // 4 if spacing.max_gap is None else spacing.max_gap
    least = min(most, max(spacing.min_gap, first.task.teardown + second.task.setup))
    return first.length + least, first.length + most
