"""Finishes a step by serving tasks in turn: victims before waiting tasks, emergencies before both.

One thread writes, so the longest step is the time that an emergency can wait. A step does what the rules demand
and a fixed amount of placing. The tasks that it has not reached go to the backlog, for further steps.
"""

from collections.abc import Callable, Iterable
from itertools import islice

from relaysched.events.decisions import Deferred
from relaysched.scheduler import tuning
from relaysched.scheduler.placing.algorithms import rank, sort_routine
from relaysched.scheduler.repair.infeasible import infeasible
from relaysched.scheduler.repair.openings import Opening, Retry, left_by
from relaysched.scheduler.repair.serving import serve
from relaysched.scheduler.repair.victims import Victims
from relaysched.scheduler.room.permit import Permit, permit_for
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.quotas import WEEK_S
from relaysched.scheduler.state.spacing import neighbours
from relaysched.scheduler.state.tasks import Task


def goes_first(task: Task) -> bool:
    return task.emergency or task.is_victim


class Settlement:
    """After an arrival or a proposal, waiting tasks get only the time that is free. After other events `may_move`."""

    def __init__(self, board: Board, *, may_move: bool = True, must_fit: bool = False) -> None:
        self._board, self._may_move, self._must_fit = board, may_move, must_fit
        self._failed_searches = 0
        self._spares_all = False
        # Only outside events trigger a retry of fully booked tasks, and only once.
        self._retries_the_booked = may_move
        self.victims = Victims(board, self.has_time_for)
        self._changes_seen = 0
        self._quotas_offered: set[tuple[str, int]] = set()
        self._taken: set[str] = set()
        self._queued = board.backlog.members
        self.deferred: dict[str, Task] = {}

    def run(self, openings: Iterable[Opening] = ()) -> "Settlement":
        """Find time for the step's victims, then try the tasks that could use the time that appeared."""
        board, openings = self._board, list(openings)
        hit = [board.tasks[task_id] for task_id in board.step.disruptions]
        while True:
            if board.step.disruptions:
                self.victims.recover_all()
            changes, self._changes_seen = board.slot_changes(self._changes_seen), board.step.mark()
            vacated = [(slot, task) for task, slot, before, after in changes if len(after) < len(before)]
            if not (vacated or hit or openings):
                return self
            openings += left_by(board, vacated)
            self._retry_neighbours([task for task in (*hit, *(task for _, task in vacated)) if task.request.spacing])
            if openings:
                self._offer(Retry(board, openings))
            self._offer_freed_quota()
            openings, hit = [], []

    def resume(self, cause: str) -> "Settlement":
        """Work off the head of a queue in the backlog."""
        tasks, backlog = self._board.tasks, self._board.backlog
        self._spares_all = cause in backlog.sparing
        head = list(islice(backlog.queues[cause], tuning.TASKS_PER_FURTHER_STEP))
        waiting = [task for task_id in head if (task := tasks.get(task_id)) and task.is_open]
        unreached = self._try_in_turn(waiting, self._could_gain, at_least=1)
        self._taken = set(head[: head.index(unreached[0].id)] if unreached else head)
        self._queued = self._queued - self._taken
        self._retries_the_booked = False
        return self.run()

    def backlog_change(self, cause: str) -> Deferred | None:
        backlog = self._board.backlog
        new = [task for task in self.deferred.values() if task.id not in self._queued]
        if not new and not self._taken:
            return None
        # Others go to the end, so that a task which keeps failing cannot hold up those not yet tried.
        urgent = {task.id: None for task in new if self._is_urgent(task)}
        others = tuple([task.id for task in new if task.id not in urgent])
        left = len(backlog.queues.get(cause, ())) - len(self._taken) + len(new)
        return Deferred(cause=cause, taken=len(self._taken), added=tuple(urgent), appended=others, left=left)

    def has_time_for(self, task: Task) -> bool:
        """If not, the task is left for a further step."""
        # An emergency that was put off could displace a task that had to fit, when the set can no longer be rejected.
        if not self._is_spent() or (self._must_fit and task.emergency):
            return True
        self.deferred[task.id] = task
        return False

    def within_budget(self, permit: Permit) -> Permit:
        """For a search that cannot be put off. Once the step's work is spent, it ejects only where it must."""
        return permit._replace(work=0) if self._is_spent() else permit

    @property
    def _makes_room(self) -> bool:
        return self._may_move and self._failed_searches < tuning.FAILED_SEARCHES_PER_STEP

    def _is_spent(self) -> bool:
        return self._board.step.work >= tuning.WORK_PER_STEP

    def _is_urgent(self, task: Task) -> bool:
        """One that was hit in this step is not yet marked as a victim."""
        return goes_first(task) or task.id in self._board.step.disruptions

    def _offer(self, retry: Retry) -> None:
        tasks = self._in_turn(retry.tasks_near(self._queued, with_improvable=self._retries_the_booked))
        self._retries_the_booked = False

        def is_concerned(task: Task) -> bool:
            return retry.concerns(task, only_if_free=not task.emergency and not self._makes_room)

        # A further step no longer knows the openings, so those first in line are asked now.
        unreached = self._try_in_turn(tasks, is_concerned)
        unreached[: tuning.MANY_WAITING] = filter(is_concerned, unreached[: tuning.MANY_WAITING])
        self.deferred |= {task.id: task for task in unreached}

    def _offer_freed_quota(self) -> None:
        for customer, week in sorted(self._board.quotas.freed() - self._quotas_offered):
            self._quotas_offered.add((customer, week))
            near = self._board.underserved.meeting(week, week + WEEK_S)
            own = [
                self._board.tasks[task.id] for task in near if task.customer == customer and task.id not in self._queued
            ]
            self.deferred |= {task.id: task for task in self._try_in_turn(self._in_turn(own), lambda _: True)}

    def _try_in_turn(self, tasks: list[Task], is_worth_it: Callable[[Task], bool], at_least: int = 0) -> list[Task]:
        """Returns those for whom the step had no time."""
        skipped: set[Task] = set()
        screen_at = self._failed_searches
        for index, task in enumerate(tasks):
            if task in skipped:
                continue
            # A further step would search in full for each task that is left to it, so the hopeless are dropped first.
            pays_off = self._is_spent() or len(tasks) - index > tuning.MANY_WAITING
            if pays_off and not self._makes_room and self._failed_searches >= screen_at:
                skipped |= infeasible(self._board, [task for task in tasks[index:] if task not in skipped])
                screen_at = self._failed_searches + tuning.FAILURES_BETWEEN_SCREENINGS
            if self._is_spent() and index >= at_least:
                return [task for task in tasks[index:] if task not in skipped]
            if task not in skipped and is_worth_it(task):
                self._try(task)
        return []

    def _in_turn(self, tasks: list[Task]) -> list[Task]:
        """Those that could gain. Most simply wait, and there may be very many of them."""
        ahead, plain = [], []
        for task in tasks:
            if self._is_urgent(task) or task.request.agreed:
                ahead.append(task)
            elif not task.slots or self._could_gain(task):
                plain.append(task)
        sort_routine(self._board, plain)
        return sorted(filter(self._could_gain, ahead), key=self._turn) + plain

    def _retry_neighbours(self, moved: list[Task]) -> None:
        """An occurrence that has moved or gone changes where the ones beside it may lie."""
        for other in dict.fromkeys(other for task in moved for other in neighbours(self._board, task)):
            is_waiting = other and not other.satisfied and self._board.is_live(other) and other.id not in self._queued
            if other and is_waiting and self.has_time_for(other):
                self._try(other)

    def _try(self, task: Task) -> None:
        board = self._board
        makes_room = self._makes_room or (self._may_move and (task.owed or task.request.agreed))
        # One that has given way to a better plan does not upset that plan to get back in.
        hit = board.step.disruptions.get(task.id)
        makes_room = makes_room and (hit.reason if hit else task.reason) != "outranked"
        permit = permit_for(board, task, "retry" if makes_room else "free time")
        if self._spares_all:
            # A booked emergency stays put, since the time that it left could let a waiting one displace somebody.
            permit = Permit() if task.emergency and task.satisfied else permit._replace(takes_tentative=False)
        if not serve(board, task, permit):
            self._failed_searches += 1
        if board.step.disruptions and goes_first(task):
            self.victims.recover_all()

    def _could_gain(self, task: Task) -> bool:
        if not self._board.is_live(task):
            return False
        if not task.slots or task.booked < task.request.duration:
            return True
        return self._retries_the_booked and (
            task.emergency or task.is_off_agreement or (task.cut and self._board.running(task) is not None)
        )

    def _turn(self, task: Task) -> tuple[bool, bool, bool, tuple[bool, float, int]]:
        return (
            not task.emergency,
            not self._is_urgent(task),
            not task.request.agreed,
            rank(self._board, task),
        )
