"""Gives a task the very time that it wants, if every booking in the way finds other time. Nobody loses a second."""

from collections.abc import Iterator
from typing import NamedTuple

from relaysched.scheduler.placing.gaps import blockers_of, free_gaps, near_horizon, starts_worth_trying
from relaysched.scheduler.placing.placement import as_much_as_fits
from relaysched.scheduler.placing.pushing import Push, carry_out, earliest_push, push_in
from relaysched.scheduler.placing.relocation import rehome
from relaysched.scheduler.placing.rules import Move, attempt, book
from relaysched.scheduler.placing.stages import early_slots, shares_in_time_order
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap, Slot
from relaysched.scheduler.state.spans import FOREVER, overlapping
from relaysched.scheduler.state.tasks import Task

_MOST_WORK = 5_000
_BOOKINGS_WEIGHED, _STARTS_TRIED, _GAPS_SWEPT = 120, 40, 64
# How long a chain may grow. A routine booking counts for more, since chains of those seldom pay.
_LONGEST_CHAIN, _ROUTINE_LINK = 8, 8


class _Way(NamedTuple):
    slots: list[Slot]
    blockers: list[Slot]
    push: Push | None = None
    replaced: tuple[Slot, ...] = ()

    @property
    def order(self) -> tuple[int, int, int]:
        return self.slots[0].start, len(self.slots), len(self.push.shifts if self.push else self.blockers)


class Mover:
    """One search, with its own limit of work. A method that returns False has changed nothing."""

    def __init__(self, board: Board, *, may_delay_equals: bool = False) -> None:
        self._board = board
        self._may_delay_equals = may_delay_equals
        self._work_limit = board.step.work + _MOST_WORK
        self._chain: list[Task] = []
        self._stuck: set[Slot] = set()

    def place_early(self, task: Task, length: int, *, before: int = FOREVER, links: int = _LONGEST_CHAIN) -> bool:
        """Book so many seconds at the earliest start. Pieces go before a whole only if they also end sooner."""
        board = self._board
        since = board.now if task.emergency else board.frozen_until
        until = min(near_horizon(board, task, _BOOKINGS_WEIGHED), before + task.request.latest - task.request.earliest)
        best = self._without_moving_aside(task, length, since, until, before)
        cleared = []
        if best is None or best.slots[0].start > _first_sight(board, task, since):
            until = min(until, best.slots[0].end) if best else until
            cleared = free_gaps(
                board, task, since=since, until=until, obstacles=lambda slots: self._obstacles(task, slots)
            )
        failed = []
        for way in self._whole_ways(task, length, cleared, best.slots[0].start if best else before):
            with board.step.trial():
                if self._attempt(task, way, 0):
                    best = way
                    break
            failed.append(way)
        if not self._chain:
            self._stuck.clear()
        bolder = [*(failed if links else ()), *self._split_ways(task, length, cleared, since, best, before)]
        for way in sorted(bolder, key=lambda way: way.order):
            if self._is_hopeful(way) and self._attempt(task, way, links):
                return True
        return best is not None and self._attempt(task, best, 0)

    def take(self, task: Task, slots: list[Slot], replaced: Slot) -> bool:
        """Book slots that only movable bookings stand in the way of."""
        return self._attempt(task, _Way(slots, blockers_of(self._board, task, slots), replaced=(replaced,)), 0)

    def _obstacles(self, task: Task, slots: list[Slot]) -> list[Slot]:
        board, placed = self._board, {task.id, *(other.id for other in self._chain)}
        yields = board.unfrozen if task.emergency else board.movable
        return [slot for slot in slots if slot.task_id in placed or not yields(slot)]

    def _without_moving_aside(self, task: Task, length: int, since: int, until: int, before: int) -> _Way | None:
        board = self._board
        free = free_gaps(board, task, at_least=length, since=since, first=1)
        ways = [_Way([task.slot(gap.channel, gap.start, gap.start + length)], []) for gap in free]
        until = min([until, before + length - 1, *(gap.start + length - 1 for gap in free)])
        if task.emergency and (push := earliest_push(board, task, length, until)):
            ways = [_Way([push.slot], [], push)]
        return next((way for way in ways if way.slots[0].start < before), None)

    def _whole_ways(self, task: Task, length: int, cleared: list[Gap], before: int) -> Iterator[_Way]:
        starts = starts_worth_trying(self._board, task, cleared, length, self._at_its_earliest)
        slots = [slot for slot in starts if slot.start < before]
        ways = [_Way([slot], blockers_of(self._board, task, [slot])) for slot in slots[:_STARTS_TRIED]]
        return filter(self._is_hopeful, sorted(ways, key=lambda way: way.order))

    def _at_its_earliest(self, slot: Slot) -> Slot:
        """A booking that cannot go later may still slide back, and the task follow it."""
        owner = self._board.tasks[slot.task_id]
        window = self._board.window_at(owner, slot.antenna, slot.start)
        start = min(
            slot.start, max(window[0] if window else slot.start, self._board.frozen_until + owner.request.setup)
        )
        return owner.slot(slot.channel, start, start + slot.length)

    def _split_ways(
        self, task: Task, length: int, cleared: list[Gap], since: int, whole: _Way | None, before: int
    ) -> Iterator[_Way]:
        board, demand = self._board, _demand_for(task, length)
        if not cleared or demand.pieces <= 1 or length < 2 * demand.min_piece:
            return
        until, before = (whole.slots[0].end, whole.slots[0].start) if whole else (FOREVER, before)
        most = FOREVER if length > max(gap.length for gap in cleared) * _GAPS_SWEPT // 8 else _GAPS_SWEPT
        free = free_gaps(
            board, task, at_least=demand.min_piece, since=since, until=until, first=min(most, 16 * _GAPS_SWEPT)
        )
        for gaps in (free, cleared) if len(cleared) <= most else (free, sorted(cleared)[:most]):
            slots = early_slots(task, shares_in_time_order(board, task, gaps, demand))
            if len(slots) > 1 and slots[0].start < before and slots[-1].end < until:
                yield _Way(slots, blockers_of(board, task, slots))

    def _is_hopeful(self, way: _Way) -> bool:
        """A booking that was stuck once gets a second chance only while little work has been spent."""
        left = self._work_limit - self._board.step.work
        return not way.blockers or (left > 0 and (left > _MOST_WORK * 3 // 4 or self._stuck.isdisjoint(way.blockers)))

    def _attempt(self, task: Task, way: _Way, links: int) -> bool:
        board = self._board
        if way.push:
            return carry_out(board, task, way.push)

        def rebook_all() -> bool:
            owners = {slot: board.tasks[slot.task_id] for slot in way.blockers}
            self._chain.append(task)
            in_turn = sorted(owners.items(), key=lambda pair: (not pair[1].emergency, pair[1].request.latest))
            stuck = next((slot for slot, owner in in_turn if not self._rebook(owner, slot, task, links)), None)
            self._chain.pop()
            if stuck and not owners[stuck].emergency:
                self._stuck.add(stuck)
            return stuck is None

        return not attempt(board, Move([*way.blockers, *way.replaced], way.slots), then=rebook_all)

    def _rebook(self, owner: Task, old: Slot, newcomer: Task, links: int) -> bool:
        board = self._board
        if owner.emergency:
            before = FOREVER if self._may_delay_equals or newcomer.may_preempt(owner) else old.start + 1
            if links:
                return self.place_early(owner, old.length, before=before, links=links - 1)
            way = self._without_moving_aside(
                owner, old.length, board.now, near_horizon(board, owner, _BOOKINGS_WEIGHED), before
            )
            return way is not None and self._attempt(owner, way, 0)
        if rehome(board, owner, old) or push_in(board, owner, old.length, since=board.frozen_until):
            return True
        if slots := as_much_as_fits(board, owner, _demand_for(owner, old.length), board.frozen_until):
            return book(board, slots)
        return links >= _ROUTINE_LINK and self.place_early(owner, old.length, links=0)


def _demand_for(task: Task, length: int) -> Demand:
    return task.demand()._replace(least=length, most=length)


def _first_sight(board: Board, task: Task, since: int) -> int:
    start, end = board.service_window(task)
    start = max(start, since + task.request.setup)
    firsts = (
        near[0][0] for windows in board.usable_windows(task).values() if (near := overlapping(windows, start, end))
    )
    return max(start, min(firsts, default=FOREVER))
