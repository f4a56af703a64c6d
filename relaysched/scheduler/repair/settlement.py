"""Finishes a step by serving tasks in turn: victims before waiting tasks, emergencies before both.

One thread writes, so the longest step is the time that an emergency can wait. A step does what the rules demand
and a fixed amount of placing. The tasks that it has not reached go to the backlog, for further steps.
"""

from collections.abc import Iterable

from relaysched.events.decisions import Deferred
from relaysched.scheduler.placing.algorithms import rank
from relaysched.scheduler.repair.displacement import release_future
from relaysched.scheduler.repair.openings import Opening, Retry, left_by
from relaysched.scheduler.repair.serving import recover, serve
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import Task

WORK_PER_STEP = 20_000
# Making room is the dear part of a retry, so a step stops offering it after this many failures.
_FAILED_MOVES_PER_STEP = 3


def goes_first(task: Task) -> bool:
    return task.emergency or task.harmed


class Settlement:
    def __init__(self, board: Board, *, may_move: bool = True) -> None:
        self._board = board
        self._failures_left = _FAILED_MOVES_PER_STEP if may_move else 0
        self._disruptions_handled: dict[str, object] = {}
        self._vacated_handled = 0
        self._taken: set[str] = set()
        self.deferred: dict[str, Task] = {}

    def run(self, openings: Iterable[Opening] = ()) -> "Settlement":
        """Re-place the step's victims, then try the tasks that could use the time that appeared."""
        board, openings = self._board, list(openings)
        while True:
            self._recover_victims()
            openings += left_by(board, board.vacated[self._vacated_handled :])
            self._vacated_handled = len(board.vacated)
            if not openings:
                return self
            self._offer(Retry(board, openings))
            openings = []

    def resume(self, queue: Iterable[str]) -> "Settlement":
        """Work off the head of a queue in the backlog."""
        for task_id in queue:
            if self._taken and self._is_spent():
                break
            self._taken.add(task_id)
            self._board.work += 1
            if (task := self._board.tasks.get(task_id)) and task.is_open and self._lacks_something(task):
                self._try(task)
        return self.run()

    def backlog_change(self, cause: str) -> Deferred | None:
        backlog = self._board.backlog
        new = [task for task in self.deferred.values() if task.id not in backlog.members or task.id in self._taken]
        if not new and not self._taken:
            return None
        # Others go to the end, so that a task which keeps failing cannot hold up those not yet tried.
        urgent = {task.id: None for task in new if goes_first(task) or task.id in self._board.disruptions}
        others = tuple(task.id for task in new if task.id not in urgent)
        left = len(backlog.queues.get(cause, ())) - len(self._taken) + len(new)
        return Deferred(cause=cause, taken=len(self._taken), added=tuple(urgent), appended=others, left=left)

    def _is_spent(self) -> bool:
        return self._board.work >= WORK_PER_STEP

    def _offer(self, retry: Retry) -> None:
        tasks = sorted(filter(self._lacks_something, retry.tasks_near()), key=self._turn)
        for index, task in enumerate(tasks):
            if self._is_spent():
                self.deferred.update((task.id, task) for task in tasks[index:])
                return
            if retry.concerns(task, only_if_free=not task.emergency and self._failures_left <= 0):
                self._try(task)

    def _try(self, task: Task) -> None:
        if not serve(self._board, task, may_move=task.emergency or self._failures_left > 0):
            self._failures_left -= 1
        if task.emergency:
            self._recover_victims()

    def _lacks_something(self, task: Task) -> bool:
        disruption = self._board.disruptions.get(task.id)
        is_cancelled = disruption is not None and disruption.reason == "cancelled"
        return not is_cancelled and not (task.slots and task.booked >= task.duration)

    def _recover_victims(self) -> None:
        board = self._board
        while pending := [
            board.tasks[task_id]
            for task_id, disruption in board.disruptions.items()
            if disruption.reason != "cancelled" and self._disruptions_handled.get(task_id) is not disruption
        ]:
            for task in sorted(pending, key=lambda task: rank(board, task)):
                disruption = self._disruptions_handled[task.id] = board.disruptions[task.id]
                if self._is_spent():
                    self.deferred[task.id] = task
                    if not task.satisfied:
                        release_future(board, task)
                    continue
                recover(board, task, disruption.lost)
                if task.emergency:
                    break  # It may have made new victims, who may rank above the rest.

    def _turn(self, task: Task) -> tuple[bool, bool, tuple[bool, float, int]]:
        return not task.emergency, not (goes_first(task) or task.id in self._board.disruptions), rank(self._board, task)
