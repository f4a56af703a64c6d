"""Finds an occurrence of a series its place by shifting its neighbours, so that few passes need not be missed.

Per occurrence, the starts that free time allows are a set of spans. Going forward, each set is cut down to the
starts that the one before can reach within the gaps. Going back, each takes the start nearest to its old one.
"""

from typing import NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.placing.rules import force
from relaysched.scheduler.room.ways import Way
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap, Slot
from relaysched.scheduler.state.spacing import max_gap_before, neighbours
from relaysched.scheduler.state.spans import FOREVER, Span, Spans, clipped, common, merged
from relaysched.scheduler.state.tasks import Task


class _Link(NamedTuple):
    task: Task
    length: int
    old_start: int
    gaps: list[Gap]


def shifting_ways(board: Board, task: Task, demand: Demand) -> list[Way]:
    """One piece for the demand, and new places for the neighbours."""
    earlier, later = _movable_run(board, task, 0), _movable_run(board, task, 1)
    homes = {other: other.slots[0] for other in (*earlier, *later)}
    with board.step.trial():
        force(board, homes.values())
        if not (homes and (gaps := free_gaps(board, task, at_least=demand.least))):
            return []
        before, after = ([_link_of(board, other, homes[other]) for other in run] for run in (earlier[::-1], later))
        lengths = dict.fromkeys((demand.most, demand.least))
        found = [_slots_for(board, [*before, _Link(task, length, 0, gaps), *after]) for length in lengths]
    return [Way(slots, replaced=tuple(homes.values())) for slots in found if slots]


def _link_of(board: Board, task: Task, old: Slot) -> _Link:
    since = min(board.frozen_until, old.busy_from)
    return _Link(task, old.length, old.start, free_gaps(board, task, at_least=old.length, since=since))


def _movable_run(board: Board, task: Task, side: int) -> list[Task]:
    run: list[Task] = []
    other = neighbours(board, task)[side]
    while other and other.request.spacing and len(other.slots) == 1 and len(run) < tuning.OCCURRENCES_SHIFTED:
        if not board.movable(other.slots[0]):
            break
        run.append(other)
        other = neighbours(board, other)[side]
    return run


def _slots_for(board: Board, chain: list[_Link]) -> list[Slot]:
    reachable: list[Spans] = []
    for previous, link in zip([None, *chain], chain, strict=False):
        starts = merged((gap.start, gap.end - link.length + 1) for gap in link.gaps)
        if previous:
            least, most = _start_to_start(board, previous, link)
            starts = common(starts, merged((lo + least, hi + most) for lo, hi in reachable[-1]))
        if not starts:
            return []
        reachable.append(starts)
    allowed, slots = (0, FOREVER), list[Slot]()
    for index in reversed(range(len(chain))):
        link = chain[index]
        nearest = (min(max(link.old_start, lo), hi - 1) for lo, hi in clipped(reachable[index], *allowed))
        start = min(nearest, key=lambda start: abs(start - link.old_start))
        channels = [gap.channel for gap in link.gaps if gap.start <= start <= gap.end - link.length]
        before = [slot.channel for slot in board.step.slots_before.get(link.task.id, ())]
        if slots:
            following = chain[index + 1].task
            room = slots[-1].start - start - link.length
            channels = [
                one
                for one in channels
                if (board.claims.apart(link.task, one, following, slots[-1].channel) or 0) <= room
            ]
        if not channels:
            return []
        slots.append(link.task.slot(min(channels, key=lambda one: one not in before), start, start + link.length))
        board.step.work += 8
        if index:
            least, most = _start_to_start(board, chain[index - 1], link)
            allowed = start - most, start - least + 1
    return slots


def _start_to_start(board: Board, first: _Link, second: _Link) -> Span:
    """The least and the most time between their starts. The least leaves room for a turnaround, if the gaps do."""
    spacing = second.task.request.spacing
    assert spacing is not None
    most = FOREVER // 4 if (longest := max_gap_before(board, second.task)) is None else longest
    least = min(most, max(spacing.min_gap, first.task.request.teardown + second.task.request.setup))
    return first.length + least, first.length + most
