"""The one search for room. An arrival, an emergency, a victim, agreed pieces and an occurrence all use it.

It lists ways to book the task: in free time, by sliding others aside, or by ejecting them. Each way is carried out
on the board, whoever was ejected is searched for in turn, the harm is weighed, and all is undone. The way of least
harm is then done again. Ways that cannot beat the best so far are not tried, and the work is limited.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.algorithms import algorithm_for, rank
from relaysched.scheduler.placing.allowance import quota_left
from relaysched.scheduler.placing.free_time import as_much_as_fits, one_piece, piece_near, soonest_pieces
from relaysched.scheduler.placing.gaps import free_gaps, free_until, near_horizon, slots_in_the_way
from relaysched.scheduler.placing.preference import unwelcome
from relaysched.scheduler.placing.rules import Move, attempt, book
from relaysched.scheduler.room.cadence import shifting_ways
from relaysched.scheduler.room.contest import Contest
from relaysched.scheduler.room.displacement import drop_unless_kept, keep_the_rest, make_way, release_future, shorten
from relaysched.scheduler.room.harm import Judge
from relaysched.scheduler.room.leave import Leave
from relaysched.scheduler.room.prices import Prices
from relaysched.scheduler.room.sliding import Slack, could_hold, sliding_aside
from relaysched.scheduler.room.split_ways import cleared_gaps, exact_ways, sparing_the_dearest, way_over
from relaysched.scheduler.room.ways import Way, sites_for, ways_in
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Demand, Gap, Slot
from relaysched.scheduler.state.spans import FOREVER, clipped
from relaysched.scheduler.state.tasks import Task


class Goal(NamedTuple):
    """The seconds that a task is to hold in all, and which of its slots may be given up for that."""

    least: int
    most: int
    loose: Sequence[Slot] = ()
    # Where it was before, and so would rather be.
    near: Slot | None = None
    # No set-up may begin before this. Default: now.
    since: int = 0


class Search:
    """For one task, the claimant. A method that returns False has changed nothing."""

    def __init__(self, board: Board, claimant: Task, leave: Leave) -> None:
        self._board, self._claimant, self._leave = board, claimant, leave
        self._judge = Judge(board, claimant)
        self._work_limit = board.step.work + leave.work
        # Those who are being placed, from the claimant on. None of them makes way for a later one.
        self._chain: list[str] = []

    def reach(self, goal: Goal) -> bool:
        """Book toward a goal in the way of least harm, if any is better than leaving things as they are."""
        return self._reach(self._claimant, goal, self._leave)

    def take(self, slots: list[Slot], replaced: Sequence[Slot] = ()) -> bool:
        """Book these very slots, in place of some that the claimant holds."""
        task, leave = self._claimant, self._leave
        way = way_over(self._board, task, slots)._replace(replaced=tuple(replaced))
        if not way.ejected:
            return not attempt(self._board, Move(replaced, slots))
        contest = Contest(self._board, self._judge, task, is_demanded=True)
        if all(self._may_eject(task, leave, slot) for slot in way.ejected) and self._carry_out(task, way, leave):
            contest.enter()
        return contest.carry_out_the_best()

    def nudge(self, old: Slot, length: int, given_up: Sequence[Slot]) -> bool:
        """Book so many seconds on an old slot's channel, overlapping where it was. Others only slide."""
        board, task = self._board, self._claimant

        def slide_in() -> bool:
            start = max(old.start - length + 1, board.first_start(task), board.soonest(task, old.channel, board.now))
            windows = board.usable_windows(task).get(old.antenna, [])
            sites = [
                Gap(lo, hi, old.channel)
                for lo, hi in clipped(windows, start, min(old.end + length - 1, task.request.latest))
                if hi - lo >= length
            ]
            slack = Slack(board, tuning.SLIDE_DEPTH) if self._leave.moves else None
            ways = ways_in(board, task, length, sites, slack, lambda _: False, old)
            ways.sort(key=lambda way: (way.least_disturbance, abs(way.slots[0].start - old.start)))
            return any(self._carry_out(task, way, self._leave) for way in ways)

        return not attempt(board, Move(given_up), then=slide_in)

    def _reach(self, task: Task, goal: Goal, leave: Leave) -> bool:
        board = self._board
        board.step.work += 20 + 4 * len(board.usable_windows(task))
        goal = goal if goal.since > board.now else goal._replace(since=board.now)
        # Most tasks are new and fit into free time, and nothing could be better than that.
        is_new = not (task.slots or task.emergency or goal.near)
        slots = one_piece(board, task, min(goal.most, task.request.duration), goal.since) if is_new else []
        if slots and not unwelcome(board, task, slots[0].antenna) and book(board, slots):
            return True
        contest, mark = Contest(board, self._judge, task), board.step.mark()
        for given_up in self._choices_to_give_up(task, goal):
            for slot in given_up:
                shorten(board, task, slot, board.now if board.begun(slot) else slot.start)
            trial = board.step.mark()
            near = goal.near or next(iter(given_up), None)
            for way, way_leave in self._ways(
                task, goal._replace(near=near), leave, contest, lengthens=not given_up, free=slots if is_new else None
            ):
                if way.slots and contest.could_win(way) and self._carry_out(task, way, way_leave):
                    contest.enter()
                board.step.rollback(trial)
            board.step.rollback(mark)
        return contest.carry_out_the_best()

    def _choices_to_give_up(self, task: Task, goal: Goal) -> Iterable[tuple[Slot, ...]]:
        """It may add to its slots, trade one for a longer one, or start afresh."""
        if not task.slots:
            return [()]
        board, loose = self._board, tuple(goal.loose)
        distance = goal.near.start if goal.near else 0
        nearest = sorted(loose, key=lambda slot: abs(slot.start - distance))[: tuning.PIECES_TRADED]
        choices = [*((slot,) for slot in nearest), (), loose]
        if not task.request.splittable and not task.satisfied and task.id in board.step.disruptions:
            # A piece that can no longer count need not hold up the new start.
            choices.append((*filter(None, [board.running(task)]), *loose))
        return dict.fromkeys(choices)

    def _ways(
        self, task: Task, goal: Goal, leave: Leave, contest: Contest, *, lengthens: bool, free: list[Slot] | None
    ) -> Iterator[tuple[Way, Leave]]:
        """The cheap ones first. Whenever this goes on, the board stands as it did before the last way was tried."""
        board = self._board
        if lengthens and task.slots and (way := self._lengthening(task, goal, leave)):
            yield way, leave
        if (demand := _demand_toward(board, task, goal)) is None:
            return
        lengths = _lengths(board, task, demand)
        if free is not None:
            slots = free
        elif goal.near and not task.emergency:
            slots = piece_near(board, task, demand.most, goal.since, goal.near)
        else:
            slots = one_piece(board, task, demand.most, goal.since)
        if slots:
            yield Way(slots), leave
            if contest.is_harmless and self._is_as_good_as_it_gets(task, goal, slots[0]):
                return
        if task.emergency and demand.pieces > 1:
            until = contest.best_slots[-1].end if contest.is_harmless else FOREVER
            gaps = free_gaps(board, task, at_least=demand.min_piece, until=until, first=tuning.GAPS_SPLIT_FIRST)
            yield Way(soonest_pieces(board, task, demand, gaps)), leave
        if not slots:
            yield Way(as_much_as_fits(board, task, demand, goal.since)), leave
        # The paper's algorithms use force only where free time will not do.
        if contest.is_harmless and not leave.moves:
            return
        if (leave.moves or leave.preempts or leave.takes_tentative) and (task is self._claimant or self._has_work_left):
            yield from self._ways_among_others(task, goal, demand, lengths, leave, contest)
        if task.request.spacing and not contest.is_harmless and task is self._claimant:
            yield from ((way, leave) for way in shifting_ways(board, task, demand))

    def _is_as_good_as_it_gets(self, task: Task, goal: Goal, slot: Slot) -> bool:
        """For a piece in free time: whether moving others could not bring anything better."""
        if task.emergency:
            return slot.start <= max(task.request.earliest, self._board.now + self._board.claims.least_notice(task))
        near = goal.near if task is self._claimant else None
        is_far = near is not None and (slot.channel != near.channel or abs(slot.start - near.start) > tuning.NUDGE_S)
        return not is_far and not unwelcome(self._board, task, slot.antenna)

    def _lengthening(self, task: Task, goal: Goal, leave: Leave) -> Way | None:
        """A slot that cannot be traded for a longer one may still go on for longer."""
        board = self._board
        slot = next((slot for slot in reversed(task.slots) if slot.end > board.now and slot not in goal.loose), None)
        if slot is None or goal.most <= task.booked:
            return None
        end = free_until(
            board, task, slot, past=lambda other: other.task_id != task.id and self._may_eject(task, leave, other)
        )
        end = min(end, slot.end + goal.most - task.booked)
        if end <= slot.end or task.booked + end - slot.end < goal.least:
            return None
        return way_over(board, task, [task.slot(slot.channel, slot.start, end)])._replace(replaced=(slot,))

    def _ways_among_others(
        self, task: Task, goal: Goal, demand: Demand, lengths: list[int], leave: Leave, contest: Contest
    ) -> Iterator[tuple[Way, Leave]]:
        board, is_claimant = self._board, task is self._claimant
        may_eject, price = partial(self._may_eject, task, leave), Prices(board)
        if not leave.is_bold:
            yield from self._modest_ways(task, goal, lengths, leave, contest, price)
            return
        has_all = contest.is_harmless and task.seconds_in(contest.best_slots) >= goal.most
        until = contest.best_slots[-1].end if task.emergency and has_all else FOREVER
        slack = Slack(board, tuning.MOST_SLID if task.emergency else tuning.SLIDE_DEPTH) if leave.moves else None
        ways: list[Way] = []
        for length in lengths[:1] if has_all else lengths:
            sites = sites_for(board, task, length, goal.since, until, goal.near)
            ways += ways_in(board, task, length, sites, slack, may_eject, goal.near)
        yield from self._likeliest_first(task, ways, leave, contest, price)
        if (contest.is_harmless and not task.emergency) or not (is_claimant or self._has_work_left):
            return
        until = min(until, near_horizon(board, task, tuning.BOOKINGS_WEIGHED))
        splits = demand.pieces > 1 and algorithm_for(board, task).splits
        if splits and (gaps := cleared_gaps(board, task, goal.since, until, may_eject)):
            ways = [way_over(board, task, soonest_pieces(board, task, demand, gaps))] if task.emergency else []
            for length in () if contest.is_harmless else lengths:
                part = demand._replace(least=length, most=min(demand.most, max(length, 2 * demand.min_piece)))
                ways += sparing_the_dearest(board, task, part, gaps, price.of)
            yield from self._likeliest_first(task, ways, leave, contest, price)
        if is_claimant and leave.preempts and contest.best is None and not task.satisfied:
            yield from self._last_resorts(task, demand, leave, contest, price)

    def _modest_ways(
        self, task: Task, goal: Goal, lengths: list[int], leave: Leave, contest: Contest, price: Prices
    ) -> Iterator[tuple[Way, Leave]]:
        """The same search, kept by quick tests to the sites in which it could succeed."""
        board, slack = self._board, Slack(self._board, tuning.SLIDE_DEPTH)
        for length in lengths:
            if contest.is_harmless and task.seconds_in(contest.best_slots) > length:
                return
            sites = sites_for(board, task, length, goal.since, FOREVER, goal.near)
            roomy = [site for site in sites if could_hold(board, task, site, length)]
            yield from self._likeliest_first(
                task, ways_in(board, task, length, roomy, slack, lambda _: False, goal.near), leave, contest, price
            )
            if not leave.depth or (
                contest.best
                and task.seconds_in(contest.best_slots) >= task.booked + length
                and not contest.best.unwelcome
                and contest.best.disturbance <= 2 * tuning.MOVE
            ):
                continue
            in_the_way = [slots_in_the_way(board, task, site.channel, site.start, site.end) for site in sites]
            free = price.free_to_go(
                [
                    slot
                    for slot in dict.fromkeys(chain(*in_the_way))
                    if slot.task_id not in self._chain and slot.busy_from >= board.frozen_until
                ]
            )
            sites = [site for site, slots in zip(sites, in_the_way, strict=True) if not free.isdisjoint(slots)]
            ways = [
                way for way in ways_in(board, task, length, sites, slack, free.__contains__, goal.near) if way.ejected
            ]
            yield from self._likeliest_first(task, ways, leave, contest, price)

    def _last_resorts(
        self, task: Task, demand: Demand, leave: Leave, contest: Contest, price: Prices
    ) -> Iterator[tuple[Way, Leave]]:
        """The guarantee: all of an emergency's service window is searched, with every lower rank out of the way."""
        board = self._board
        may_take = partial(leave.may_take, board, task)
        gaps = cleared_gaps(board, task, board.now, FOREVER, may_take)
        long_enough = sorted(gap for gap in gaps if gap.length >= demand.least)[: tuning.SITES_TRIED]
        sites = [Gap(start, min(end, start + 2 * demand.least), channel) for start, end, channel in long_enough]
        ways = ways_in(board, task, demand.least, sites, None, may_take, None)
        if demand.pieces > 1:
            part = demand._replace(most=min(demand.most, max(demand.least, 2 * demand.min_piece)))
            ways += sparing_the_dearest(board, task, part, gaps, price.of)
        yield from self._likeliest_first(task, ways or list(exact_ways(board, task, gaps)), leave, contest, price)

    def _likeliest_first(
        self, task: Task, ways: list[Way], leave: Leave, contest: Contest, price: Prices
    ) -> Iterator[tuple[Way, Leave]]:
        """First the ways that eject nobody, then those whose ejected have free time to go to, then longer chains."""
        board, is_claimant = self._board, task is self._claimant

        def promise(way: Way) -> tuple[int, float, float, int]:
            """A cheap stand-in for `Contest.least_harm`."""
            end = way.slots[-1].end
            return -sum([slot.length for slot in way.slots]), end if task.emergency else 0, way.least_disturbance, end

        if not (ways := sorted((way for way in ways if way.slots), key=promise)):
            return
        for way in [way for way in ways if not way.ejected][: tuning.WAYS_TRIED]:
            yield way, leave
        if not leave.depth or (contest.is_harmless and not is_claimant and not task.emergency):
            return
        ways = [way for way in ways if way.ejected and (len(way.ejected) <= tuning.MOST_EJECTED or leave.preempts)]
        if contest.is_harmless:
            ways = list(filter(contest.could_win, ways[: tuning.WAYS_TRIED]))
        priced = sorted(((price.of_all(way.ejected), way) for way in ways), key=lambda pair: pair[0])
        for depth in range(1, leave.depth + 1) if is_claimant and leave.moves else (leave.depth,):
            for _, way in priced[: tuning.WAYS_TRIED if is_claimant else tuning.WAYS_TRIED_IN_A_CHAIN]:
                is_sure = all(leave.may_take(board, task, slot) for slot in way.ejected)
                is_due = is_sure and is_claimant and contest.best is None and leave.preempts
                if is_due or self._has_work_left:
                    yield way, leave._replace(depth=depth)
                if contest.is_harmless and not is_claimant:
                    return
            if contest.is_harmless and not task.emergency:
                return

    @property
    def _has_work_left(self) -> bool:
        return self._board.step.work < self._work_limit

    def _may_eject(self, task: Task, leave: Leave, slot: Slot) -> bool:
        board = self._board
        if not leave.depth or slot.task_id in self._chain:
            return False
        return leave.may_move(board, task, slot) or leave.may_take(board, task, slot)

    def _carry_out(self, task: Task, way: Way, leave: Leave) -> bool:
        board = self._board
        if not (way.ejected or way.pushes):
            return not attempt(board, Move(way.replaced, way.slots))
        ejected: dict[Task, list[Slot]] = {}
        for slot in way.ejected:
            ejected.setdefault(board.tasks[slot.task_id], []).append(slot)
        had = {owner: owner.booked for owner in ejected}
        takeable = {
            owner for owner, slots in ejected.items() if all(leave.may_take(board, task, slot) for slot in slots)
        }

        def place_the_ejected() -> bool:
            for owner in takeable if task.emergency else ():
                keep_the_rest(board, owner, ejected[owner])
            self._chain.append(task.id)
            in_turn = sorted(ejected, key=lambda owner: (owner in takeable, rank(board, owner)))
            is_done = all(
                self._place_again(owner, ejected[owner], had[owner], task, leave, owner in takeable)
                for owner in in_turn
            )
            self._chain.pop()
            return is_done

        def slide_and_book() -> bool:
            for slot in way.ejected:
                make_way(board, slot, way.slots)
            if (slid := sliding_aside(board, way.pushes)) is None:
                return False
            move = Move([*way.replaced, *slid.release], [*slid.book, *way.slots])
            return not attempt(board, move, then=place_the_ejected)

        return not attempt(board, Move(), then=slide_and_book)

    def _place_again(self, owner: Task, lost: list[Slot], had: int, taker: Task, leave: Leave, may_lose: bool) -> bool:
        board = self._board
        announced = board.step.slots_before.get(owner.id, ())
        loose = [
            slot for slot in owner.slots if not board.begun(slot) and (board.unfrozen(slot) or slot not in announced)
        ]
        least = min(had, max(owner.request.min_duration, owner.booked + 1)) if may_lose else had
        # A booking that is only moved stays out of the frozen zone, where its owner would get too little notice.
        since = board.now if may_lose or owner.emergency else board.frozen_until
        if owner.booked < had and (not (owner.request.agreed and owner.is_pinned) or board.begun(lost[0])):
            self._reach(owner, Goal(least, had, loose, lost[0], since), leave.passed_on_to(owner, self._claimant))
        if owner.booked >= had and all(board.unfrozen(slot) for slot in lost):
            return True
        if taker.emergency:
            drop_unless_kept(board, owner)
        elif not owner.satisfied:
            release_future(board, owner)
        board.disrupt(owner, Disruption("preempted" if taker.emergency else "outranked", (taker.id,), tuple(lost)))
        return may_lose


def _demand_toward(board: Board, task: Task, goal: Goal) -> Demand | None:
    """None if no further piece is possible."""
    demand = task.demand()
    if task.request.splittable:
        counted = task.booked
    elif task.slots and not board.begun(task.slots[-1]):
        return None
    else:
        counted = 0
    most = min(demand.most, goal.most - counted)
    if demand.pieces <= 0 or most <= 0:
        return None
    return demand._replace(least=min(most, max(demand.least, goal.least - counted)), most=most)


def _lengths(board: Board, task: Task, demand: Demand) -> list[int]:
    """For one piece: all that it asks for, all that its quota pays for, and its minimum."""
    affordable = max(quota_left(board, task).values(), default=0) - task.turnaround if board.quotas.binds(task) else 0
    return list(
        dict.fromkeys(
            length for length in (demand.most, affordable, demand.least) if demand.least <= length <= demand.most
        )
    )
