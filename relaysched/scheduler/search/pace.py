"""Decides when another live search is worth its time, and for which tasks.

A task that lacks something is due for a search when it is new, and again when time appears in its window. Nothing else
can make room for it. Other random choices may still find something, so it gets a few more tries while no events come.
Victims are searched for first, on their own. The others get their turn if that finds nothing.
No clock is asked, so a replay makes the same searches every time.
"""

from collections.abc import Iterable, Iterator
from itertools import islice

from relaysched.events.decisions import Proposal
from relaysched.scheduler import tuning
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.improving.proposals import may_be_searched
from relaysched.scheduler.search.scope import Scope, scope_of
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spacing import neighbours
from relaysched.scheduler.state.spans import Span, Spans, merged, overlapping, without
from relaysched.scheduler.state.tasks import Task


class SearchPace:
    def __init__(self) -> None:
        self.attempt = 0
        self._scopes: list[Scope] = []
        # The task with the latest news comes last, and is searched for first.
        self._due: dict[Task, None] = {}
        self._retries: dict[Task, int] = {}
        self._quiet_looks = 0
        self._seq = self._events_taken = self._arrivals = -1
        self._slots: dict[Task, tuple[Slot, ...]] = {}
        self._windows: dict[str, dict[str, Spans]] = {}
        self._outages: dict[str, Spans] = {}

    def is_due(self, engine: Engine) -> bool:
        """If so, call `propose`."""
        board, has_events = engine.board, engine.events_taken != self._events_taken
        self._quiet_looks = 0 if has_events else self._quiet_looks + 1
        if has_events:
            self._wake(board, _underserved_in(board, self._gained_time(board)))
        if has_events or engine.seq != self._seq:
            self._note_bookings(board)
        if has_events or board.arrivals != self._arrivals:
            self._note_new_tasks(board)
        self._seq, self._events_taken, self._arrivals = engine.seq, engine.events_taken, board.arrivals
        self.attempt += 1
        scopes = (scope_of(board, self._queue(board, victims), self.attempt) for victims in (True, False))
        self._scopes = [scope for scope in scopes if scope.focus]
        for scope in self._scopes:
            for task in scope.focus:
                self._count_search(task)
        return bool(self._scopes)

    def propose(self, board: Board, *, landing_at: int = 0) -> list[Proposal]:
        """Makes the search that is due. The first one loads Numba."""
        from relaysched.scheduler.search.live import propose

        proposals: list[Proposal] = []
        for scope in self._scopes:
            if proposals:
                self._wake(board, scope.focus)
            else:
                proposals = propose(board, scope, attempt=self.attempt, landing_at=landing_at)
        # A proposal may come too late and be dropped.
        self._wake(board, (board.tasks[change.task_id] for proposal in proposals for change in proposal.changes))
        return proposals

    def _queue(self, board: Board, victims: bool) -> Iterator[Task]:
        is_quiet = self._quiet_looks >= tuning.QUIET_AFTER_LOOKS
        for task in [*reversed(self._due), *(self._retries if is_quiet else ())]:
            if bool(task.owed) != victims:
                continue
            if _could_gain(board, task):
                yield task
            else:
                self._due.pop(task, None)
                self._retries.pop(task, None)

    def _count_search(self, task: Task) -> None:
        self._due.pop(task, None)
        if left := self._retries.pop(task, tuning.QUIET_RETRIES + 1) - 1:
            self._retries[task] = left
        if len(self._retries) > tuning.QUIET_TASKS_RETRIED:
            del self._retries[next(iter(self._retries))]

    def _wake(self, board: Board, tasks: Iterable[Task]) -> None:
        for task in sorted(
            {task for task in tasks if task in board.underserved},
            key=lambda one: (-one.request.latest, one.arrival_number),
        ):
            self._retries.pop(task, None)
            self._due[task] = self._due.pop(task, None)

    def _note_bookings(self, board: Board) -> None:
        before = {task: slots for task, slots in self._slots.items() if slots != task.slots}
        self._slots.update((task, task.slots) for task in before)
        freed = (slot for task, slots in before.items() for slot in slots if slot not in task.slots)
        self._wake(
            board, islice(_underserved_in(board, ((one.busy_from, one.busy_to) for one in freed)), tuning.TASKS_WOKEN)
        )
        self._wake(board, (other for task in before for other in (task, *neighbours(board, task)) if other))

    def _note_new_tasks(self, board: Board) -> None:
        """A changed request is a new task, and so is one that a report has reopened."""
        known, self._slots = self._slots, {task: task.slots for task in board.tasks.values() if task.is_open}
        self._wake(board, (task for task in self._slots if task not in known))
        self._due = {task: None for task in self._due if task in self._slots}

    def _gained_time(self, board: Board) -> Spans:
        """Where windows have been released or outages withdrawn since the last look."""
        gained: Spans = []
        for spacecraft, windows in board.windows.items():
            gained += _only_in(windows, self._windows.get(spacecraft, {}))
        gained += _only_in(self._outages, board.outages)
        self._windows, self._outages = dict(board.windows), dict(board.outages)
        return gained


def _could_gain(board: Board, task: Task) -> bool:
    if board.tasks.get(task.id) is not task or task not in board.underserved or not may_be_searched(board, task):
        return False
    return any(
        overlapping(spans, max(board.now, task.request.earliest), task.request.latest)
        for spans in board.usable_windows(task).values()
    )


def _underserved_in(board: Board, spans: Iterable[Span]) -> Iterator[Task]:
    """A task may come several times."""
    return (task for start, end in merged(spans) if end > board.now for task in board.underserved.meeting(start, end))


def _only_in(these: dict[str, Spans], those: dict[str, Spans]) -> Spans:
    changed = (antenna for antenna, spans in these.items() if spans != those.get(antenna))
    return [span for antenna in changed for span in without(these[antenna], those.get(antenna, []))]
