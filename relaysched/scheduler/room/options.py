"""Decides which ways to try for one task, and in which order. It watches the contest, and stops when it is decided."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.algorithms import algorithm_for
from relaysched.scheduler.placing.free_time import as_much_as_fits, one_piece, piece_near, seconds_of, soonest_pieces
from relaysched.scheduler.placing.gaps import free_gaps, free_until, near_horizon, slots_in_the_way
from relaysched.scheduler.placing.preference import unwelcome
from relaysched.scheduler.room.cadence import shifting_ways
from relaysched.scheduler.room.contest import Contest
from relaysched.scheduler.room.goal import Goal, demand_toward, lengths_to_try
from relaysched.scheduler.room.permit import Permit
from relaysched.scheduler.room.prices import Prices
from relaysched.scheduler.room.sliding import Slack, could_hold
from relaysched.scheduler.room.split_ways import cleared_gaps, exact_ways, first_parts, sparing_the_dearest, way_over
from relaysched.scheduler.room.ways import Way, sites_for, ways_in
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap, Slot
from relaysched.scheduler.state.spans import FOREVER
from relaysched.scheduler.state.tasks import Task

# A way, and how long a chain of ejected bookings it may start.
Option = tuple[Way, int]


class Budget(NamedTuple):
    """The step's count of work when a search began, and how much the search may add."""

    began_at: int
    work: int


class Options:
    """Whenever a listing goes on, the board stands as it did before the last way was tried."""

    def __init__(
        self, board: Board, task: Task, goal: Goal, permit: Permit, contest: Contest, waiting: list[str], budget: Budget
    ) -> None:
        """`waiting` are the tasks for which this one has made way. The claimant has none."""
        self._board, self._task, self._goal, self._permit, self._contest = board, task, goal, permit, contest
        self._waiting, self._is_claimant, self._budget = waiting, not waiting, budget
        self._prices = Prices(board)

    def in_turn(self, *, lengthens: bool, free: list[Slot] | None) -> Iterator[Option]:
        """The cheap ones first, and each once. `free` is the one piece in free time, if that has been looked for."""
        listed = set()
        for way, depth in self._all(lengthens, free):
            if way.slots and (key := (*way.slots, way.ejected, depth)) not in listed:
                listed.add(key)
                yield way, depth

    def _all(self, lengthens: bool, free: list[Slot] | None) -> Iterator[Option]:
        board, task, goal, permit, contest = self._board, self._task, self._goal, self._permit, self._contest
        if lengthens and task.slots and (way := self._lengthening()):
            yield way, permit.depth
        if (demand := demand_toward(board, task, goal)) is None:
            return
        if free is None and goal.near and not task.emergency:
            free = piece_near(board, task, demand.most, goal.since, goal.near)
        elif free is None:
            free = one_piece(board, task, demand.most, goal.since)
        if free:
            yield Way(free), 0
            if contest.is_harmless and self._is_as_good_as_it_gets(free[0]):
                return
        if task.emergency and demand.pieces > 1:
            gaps = free_gaps(board, task, at_least=demand.min_piece, until=self._until, first=tuning.GAPS_SPLIT_FIRST)
            yield Way(soonest_pieces(board, task, demand, gaps)), 0
        lengths = lengths_to_try(board, task, demand)
        # Moving a few others costs less than a further piece.
        if is_modest := permit.moves and not permit.is_bold:
            yield from self._modest(lengths[:1])
        # A piece in free time may still be more than the quota pays for.
        if not free or (contest.best is None and board.quotas.binds(task)):
            yield Way(as_much_as_fits(board, task, demand, goal.since)), 0
        # The paper's algorithms use force only where free time will not do.
        if contest.is_harmless and not permit.moves:
            return
        if is_modest:
            yield from self._modest(lengths[1:])
        elif (permit.moves or permit.preempts or permit.takes_tentative) and self._may_go_on:
            yield from self._bold(demand)
        if task.request.spacing and not contest.is_harmless and self._is_claimant:
            yield from ((way, permit.depth) for way in shifting_ways(board, task, demand))

    @property
    def _has_work_left(self) -> bool:
        """Once nobody loses anything, there is less to gain, and so less to spend."""
        work = self._budget.work
        if self._is_claimant and self._has_all:
            work = min(work, tuning.POLISHING_WORK)
        return self._board.step.work < self._budget.began_at + work

    @property
    def _may_go_on(self) -> bool:
        return self._has_work_left or (self._is_claimant and not self._has_all)

    @property
    def _has_all(self) -> bool:
        return self._contest.is_harmless and self._task.seconds_in(self._contest.best_slots) >= self._goal.most

    @property
    def _until(self) -> int:
        """No way that ends later could win."""
        return self._contest.best_slots[-1].end if self._task.emergency and self._has_all else FOREVER

    def _may_eject(self, slot: Slot) -> bool:
        return slot.task_id not in self._waiting and self._permit.may_eject(self._board, self._task, slot)

    def _is_as_good_as_it_gets(self, slot: Slot) -> bool:
        """For a piece in free time: whether moving others could not bring anything better."""
        board, task = self._board, self._task
        if task.emergency:
            return slot.start <= max(task.request.earliest, board.now + board.claims.least_notice(task))
        near = self._goal.near if self._is_claimant else None
        is_far = near is not None and (slot.channel != near.channel or abs(slot.start - near.start) > tuning.NUDGE_S)
        return not is_far and not unwelcome(board, task, slot.antenna)

    def _lengthening(self) -> Way | None:
        """A slot that cannot be traded for a longer one may still go on for longer."""
        board, task, goal = self._board, self._task, self._goal
        slot = next((slot for slot in reversed(task.slots) if slot.end > board.now and slot not in goal.loose), None)
        if slot is None or goal.most <= task.booked:
            return None
        end = free_until(board, task, slot, past=lambda other: other.task_id != task.id and self._may_eject(other))
        end = min(end, slot.end + goal.most - task.booked)
        if end <= slot.end or task.booked + end - slot.end < goal.least:
            return None
        return way_over(board, task, [task.slot(slot.channel, slot.start, end)])._replace(replaced=(slot,))

    def _modest(self, lengths: list[int]) -> Iterator[Option]:
        """Only bookings that have free time to go to are ejected, and quick tests rule out most sites."""
        board, task, goal, contest = self._board, self._task, self._goal, self._contest
        slack = Slack(board, tuning.SLIDE_DEPTH)
        for length in lengths if self._may_go_on else ():
            if contest.is_harmless and task.seconds_in(contest.best_slots) > length:
                return
            sites = sites_for(board, task, length, goal.since, FOREVER, goal.near)
            roomy = [site for site in sites if could_hold(board, task, site, length)]
            yield from self._likeliest_first(ways_in(board, task, length, roomy, slack, lambda _: False, goal.near))
            if not self._permit.depth or (
                contest.best
                and task.seconds_in(contest.best_slots) >= task.booked + length
                and not contest.best.unwelcome
                and contest.best.disturbance <= 2 * tuning.MOVE
            ):
                continue
            in_the_way = [slots_in_the_way(board, task, site.channel, site.start, site.end) for site in sites]
            free = self._prices.free_to_go(
                [
                    slot
                    for slot in dict.fromkeys(chain(*in_the_way))
                    if slot.task_id not in self._waiting and slot.busy_from >= board.frozen_until
                ]
            )
            sites = [site for site, slots in zip(sites, in_the_way, strict=True) if not free.isdisjoint(slots)]
            ways = ways_in(board, task, length, sites, slack, free.__contains__, goal.near)
            yield from self._likeliest_first(way for way in ways if way.ejected)

    def _bold(self, demand: Demand) -> Iterator[Option]:
        """Every kind of way is tried with short chains before any is tried with longer ones."""
        task, permit, contest = self._task, self._permit, self._contest
        kinds = (
            [self._whole, self._split]
            if demand.pieces > 1 and algorithm_for(self._board, task).splits
            else [self._whole]
        )
        listed: list[list[Way]] = []
        first_depth = min(1, permit.depth) if self._is_claimant and permit.moves else permit.depth
        for ways in chain.from_iterable(kind(demand) for kind in kinds):
            listed.append(ways)
            yield from self._likeliest_first(ways, first_depth)
            if self._is_settled:
                return
        for depth in range(first_depth + 1, permit.depth + 1):
            if self._has_work_left and not self._is_settled:
                yield from self._likeliest_first((way for way in chain(*listed) if way.ejected), depth)
        if self._is_claimant and permit.preempts and contest.best is None and not task.satisfied:
            yield from self._likeliest_first(self._last_resorts(demand))

    @property
    def _is_settled(self) -> bool:
        """An emergency could always end sooner."""
        return (self._has_all and not self._task.emergency) or not self._may_go_on

    def _one_piece_of(self, length: int) -> list[Way]:
        board, task, goal = self._board, self._task, self._goal
        slack = Slack(board, tuning.MOST_SLID if task.emergency else tuning.SLIDE_DEPTH) if self._permit.moves else None
        sites = sites_for(board, task, length, goal.since, self._until, goal.near)
        # An emergency does not wait at the far end of a booking that it ejects anyway.
        both_ends = not (self._has_all or task.emergency)
        return ways_in(board, task, length, sites, slack, self._may_eject, goal.near, both_ends=both_ends)

    def _whole(self, demand: Demand) -> Iterator[list[Way]]:
        for length in lengths_to_try(self._board, self._task, demand):
            if not self._contest.is_harmless or self._could_add_to_the_best(length):
                yield self._one_piece_of(length)

    def _could_add_to_the_best(self, seconds: int) -> bool:
        counted = self._task.booked if self._task.request.splittable else 0
        return counted + seconds >= self._task.seconds_in(self._contest.best_slots)

    def _split(self, demand: Demand) -> Iterator[list[Way]]:
        """Over whoever is cheapest to eject; then in free time, but for one piece that makes room for itself."""
        board, task, goal = self._board, self._task, self._goal
        until = min(self._until, near_horizon(board, task, tuning.BOOKINGS_WEIGHED))
        if not (gaps := cleared_gaps(board, task, goal.since, until, self._may_eject)):
            return
        ways = [way_over(board, task, soonest_pieces(board, task, demand, gaps))] if task.emergency else []
        for length in () if self._contest.is_harmless else lengths_to_try(board, task, demand):
            ways += sparing_the_dearest(board, task, _about(demand, length), gaps, self._prices.of)
        yield ways
        for length in lengths_to_try(board, task, demand) if self._has_work_left else ():
            for part in first_parts(board, task, demand._replace(most=length), goal.since, until):
                if not self._has_work_left or (self._contest.is_harmless and not self._could_add_to_the_best(length)):
                    return
                with board.step.trial():
                    board.book(task, part)
                    rests = self._one_piece_of(length - seconds_of(part))
                yield [
                    way._replace(slots=sorted([*part, *way.slots]))
                    for way in rests
                    if all(slot.task_id != task.id for slot, _ in way.pushes)
                ]

    def _last_resorts(self, demand: Demand) -> list[Way]:
        """The guarantee: all of an emergency's service window is searched, with every lower rank out of the way."""
        board, task = self._board, self._task
        may_take = partial(self._permit.may_take, board, task)
        gaps = cleared_gaps(board, task, board.now, FOREVER, may_take)
        long_enough = sorted(gap for gap in gaps if gap.length >= demand.least)[: tuning.SITES_TRIED]
        sites = [Gap(start, min(end, start + 2 * demand.least), channel) for start, end, channel in long_enough]
        ways = ways_in(board, task, demand.least, sites, None, may_take, None)
        if demand.pieces > 1:
            ways += sparing_the_dearest(board, task, _about(demand, demand.least), gaps, self._prices.of)
        return ways or list(exact_ways(board, task, gaps))

    def _likeliest_first(self, some: Iterable[Way], depth: int | None = None) -> Iterator[Option]:
        """First the ways that eject nobody, then those whose ejected have free time to go to, then the rest."""
        board, task, permit, contest = self._board, self._task, self._permit, self._contest

        def promise(way: Way) -> tuple[int, float, float, int]:
            """A cheap stand-in for `Contest.least_harm`."""
            end = way.slots[-1].end
            return -seconds_of(way.slots), end if task.emergency else 0, way.least_disturbance, end

        ways = sorted((way for way in some if way.slots), key=promise)
        for way in [way for way in ways if not way.ejected][: tuning.WAYS_TRIED]:
            yield way, 0
        if not permit.depth or (contest.is_harmless and not self._is_claimant and not task.emergency):
            return
        ways = [way for way in ways if way.ejected and (len(way.ejected) <= tuning.MOST_EJECTED or permit.preempts)]
        if not self._has_work_left and contest.best is not None:
            return
        if contest.is_harmless:
            ways = list(filter(contest.could_win, ways[: tuning.WAYS_TRIED]))
        ways.sort(key=lambda way: self._prices.of_all(way.ejected))
        for way in ways[: tuning.WAYS_TRIED if self._is_claimant else tuning.WAYS_TRIED_IN_A_CHAIN]:
            is_due = self._is_claimant and permit.preempts and contest.best is None
            if self._has_work_left or (is_due and all(permit.may_take(board, task, slot) for slot in way.ejected)):
                yield way, permit.depth if depth is None else depth
            if contest.is_harmless and not self._is_claimant:
                return


def _about(demand: Demand, seconds: int) -> Demand:
    """So many seconds, or a few more if two pieces could not be shorter."""
    return demand._replace(least=seconds, most=min(demand.most, max(seconds, 2 * demand.min_piece)))
