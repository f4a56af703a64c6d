"""The one search for room. An arrival, an emergency, a victim, agreed pieces and an occurrence all use it.

`options` lists ways to book the task: in free time, by sliding others aside, or by ejecting them. Each way is carried
out on the board, whoever was ejected is searched for in turn, the harm is weighed, and all is undone. The way of least
harm is then done again. Ways that cannot beat the best so far are not tried, and the work is limited.
"""

from collections.abc import Iterable, Sequence

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.algorithms import rank
from relaysched.scheduler.placing.free_time import one_piece
from relaysched.scheduler.placing.preference import unwelcome
from relaysched.scheduler.placing.rules import Move, attempt, book
from relaysched.scheduler.room.contest import Contest
from relaysched.scheduler.room.displacement import drop_unless_kept, keep_the_rest, make_way, release_future, shorten
from relaysched.scheduler.room.goal import Goal
from relaysched.scheduler.room.harm import Judge
from relaysched.scheduler.room.options import Budget, Options
from relaysched.scheduler.room.permit import Permit, is_provisional
from relaysched.scheduler.room.sliding import Slack, sliding_aside
from relaysched.scheduler.room.split_ways import way_over
from relaysched.scheduler.room.ways import Way, ways_in
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Gap, Slot
from relaysched.scheduler.state.spans import clipped
from relaysched.scheduler.state.tasks import Task


class Search:
    """For one task, the claimant. A method that returns False has changed nothing."""

    def __init__(self, board: Board, claimant: Task, permit: Permit) -> None:
        self._board, self._claimant, self._permit = board, claimant, permit
        self._judge = Judge(board, claimant)
        self._budget = Budget(board.step.work, permit.work)
        # Those who are being placed, from the claimant on. None of them makes way for a later one.
        self._chain: list[str] = []

    def reach(self, goal: Goal) -> bool:
        """Book toward a goal in the way of least harm, if any is better than leaving things as they are."""
        return self._reach(self._claimant, goal, self._permit)

    def take(self, slots: list[Slot], replaced: Sequence[Slot] = ()) -> bool:
        """Book these very slots, in place of some that the claimant holds."""
        task, permit = self._claimant, self._permit
        way = way_over(self._board, task, slots)._replace(replaced=tuple(replaced))
        if not way.ejected:
            return not attempt(self._board, Move(replaced, slots))
        contest = Contest(self._board, self._judge, task, is_demanded=True)
        if all(permit.may_eject(self._board, task, slot) for slot in way.ejected) and self._carry_out(
            task, way, permit
        ):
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
            slack = Slack(board, tuning.SLIDE_DEPTH) if self._permit.moves else None
            ways = ways_in(board, task, length, sites, slack, lambda _: False, old)
            ways.sort(key=lambda way: (way.least_disturbance, abs(way.slots[0].start - old.start)))
            return any(self._carry_out(task, way, self._permit) for way in ways)

        return not attempt(board, Move(given_up), then=slide_in)

    def _reach(self, task: Task, goal: Goal, permit: Permit) -> bool:
        board = self._board
        board.step.work += 20 + 4 * len(board.usable_windows(task))
        goal = goal if goal.since > board.now else goal._replace(since=board.now)
        # Most tasks are new and fit into free time, and nothing could be better than that.
        is_new = not (task.slots or task.emergency or goal.near)
        slots = one_piece(board, task, min(goal.most, task.request.duration), goal.since) if is_new else []
        if slots and not unwelcome(board, task, slots[0].antenna) and book(board, slots):
            return True
        # With a permit that is not bold, nobody can lose, and the ways come in the order of their disturbance.
        takes_the_first = not (task.slots or task.emergency or permit.is_bold or task.request.prefer)
        contest, mark = Contest(board, self._judge, task), board.step.mark()
        for given_up in self._choices_to_give_up(task, goal):
            for slot in given_up:
                shorten(board, task, slot, board.now if board.begun(slot) else slot.start)
            trial = board.step.mark()
            near = goal.near or next(iter(given_up), None)
            options = Options(board, task, goal._replace(near=near), permit, contest, self._chain, self._budget)
            for way, depth in options.in_turn(lengthens=not given_up, free=slots if is_new else None):
                way_permit = permit._replace(depth=depth)
                if contest.could_win(way) and self._carry_out(task, way, way_permit, contest.is_lossless):
                    if takes_the_first and _has_all_it_wants(board, task, goal):
                        return True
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

    def _carry_out(self, task: Task, way: Way, permit: Permit, spares_all: bool = False) -> bool:
        """With `spares_all`, it fails as soon as anyone would lose service."""
        board = self._board
        if not (way.ejected or way.pushes):
            return not attempt(board, Move(way.replaced, way.slots))
        ejected: dict[Task, list[Slot]] = {}
        for slot in way.ejected:
            ejected.setdefault(board.tasks[slot.task_id], []).append(slot)
        had = {owner: owner.booked for owner in ejected}
        takeable = [
            owner for owner, slots in ejected.items() if all(permit.may_take(board, task, slot) for slot in slots)
        ]

        def place_the_ejected() -> bool:
            for owner in takeable if task.emergency else ():
                keep_the_rest(board, owner, ejected[owner])
            self._chain.append(task.id)
            in_turn = sorted(ejected, key=lambda owner: (owner in takeable, rank(board, owner)))
            is_done = all(
                self._place_again(owner, ejected[owner], had[owner], task, permit, owner in takeable)
                and not (spares_all and owner.booked < had[owner])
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

    def _place_again(
        self, owner: Task, lost: list[Slot], had: int, taker: Task, permit: Permit, may_lose: bool
    ) -> bool:
        board = self._board
        announced = board.step.slots_before.get(owner.id, ())
        loose = [
            slot for slot in owner.slots if not board.begun(slot) and (board.unfrozen(slot) or slot not in announced)
        ]
        least = min(had, max(owner.request.min_duration, owner.booked + 1)) if may_lose else had
        # A booking that is only moved stays out of the frozen zone, where its owner would get too little notice.
        since = board.now if may_lose or owner.emergency else board.frozen_until
        if owner.booked < had and (not (owner.request.agreed and owner.is_pinned) or board.begun(lost[0])):
            self._reach(owner, Goal(least, had, loose, lost[0], since), permit.passed_on_to(owner, self._claimant))
        if owner.booked >= had and all(board.unfrozen(slot) for slot in lost):
            return True
        if permit.takes_provisional and all(is_provisional(board, slot) for slot in lost):
            # It stays the victim of what hit it first.
            drop_unless_kept(board, owner)
            return may_lose
        if taker.emergency:
            drop_unless_kept(board, owner)
        elif not owner.satisfied:
            release_future(board, owner)
        board.disrupt(owner, Disruption("preempted" if taker.emergency else "outranked", (taker.id,), tuple(lost)))
        return may_lose


def _has_all_it_wants(board: Board, task: Task, goal: Goal) -> bool:
    return task.booked >= goal.most and not any(unwelcome(board, task, slot.antenna) for slot in task.slots)
