"""Schedules a whole log at once, with hindsight and without promises."""

from collections.abc import Sequence

from relaysched.config.scheduling import Scheduling
from relaysched.errors import Rejected
from relaysched.events.models import Event, ReportEvent, SeriesEvent, WindowEvent, parts_of
from relaysched.events.plan import Plan
from relaysched.scheduler.admission import admit
from relaysched.scheduler.placing.agreed import book_agreed, may_be_placed_freely
from relaysched.scheduler.placing.algorithms import rank
from relaysched.scheduler.placing.rules import book
from relaysched.scheduler.placing.stages import whole
from relaysched.scheduler.queries import describe, plan_of
from relaysched.scheduler.reasons.mistakes import warnings_about
from relaysched.scheduler.repair.serving import serve
from relaysched.scheduler.repair.victims import Victims
from relaysched.scheduler.state import facts
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.series import make_next, next_arrival
from relaysched.scheduler.state.spans import FOREVER
from relaysched.scheduler.state.tasks import Task


def load_batch(
    settings: Scheduling, events: Sequence[Event], warnings: list[tuple[Event, str]] | None = None
) -> tuple[Board, list[tuple[Event, Rejected]]]:
    """A board that knows all that the log says and has booked nothing, and the events that it refused."""
    policy = settings.policy.model_copy(update={"freeze_s": 0, "firm_s": 0})
    board = Board(settings.scheduling().model_copy(update={"policy": policy}), has_hindsight=True)
    board.endless_until = last_window_end(events)
    seen: set[str] = set()
    refused = []
    for event in events:
        _let_time_pass(board, event.at or 0)
        try:
            if event.id not in seen:
                for part in parts_of(event):
                    admit(board, part, event.as_customer, open_tasks=0)
                found = warnings_about(board, event) if warnings is not None else ()
                _learn(board, event)
                seen.update(filter(None, [event.id]))
                if warnings is not None:
                    warnings += [(event, str(why)) for why in found]
        except Rejected as rejection:
            board.step.rollback()
            refused.append((event, rejection))
        board.begin_step()
    _let_time_pass(board, FOREVER)
    board.now = (events[0].at or 0) if events else 0
    return board, refused


def last_window_end(events: Sequence[Event]) -> int:
    """Where a log's series without an end stop."""
    if not any(isinstance(event, SeriesEvent) for event in events):
        return FOREVER
    released = (event.windows for event in events if isinstance(event, WindowEvent) and event.type == "window_release")
    own = (event.series.windows or () for event in events if isinstance(event, SeriesEvent))
    return max((window.end for windows in (*released, *own) for window in windows), default=0)


def _let_time_pass(board: Board, until: int) -> None:
    while (due := next_arrival(board)) and due[0] <= until:
        board.now = max(board.now, due[0])
        make_next(board, due[1])
    board.now = max(board.now, until)
    board.begin_step()


def _learn(board: Board, event: Event) -> None:
    if isinstance(event, ReportEvent):
        raise Rejected("a plan made with hindsight has no pieces to report on; replay takes reports", "type")
    for task in facts.learn(board, event):
        task.status = task.reason = "cancelled"


def two_stages(board: Board) -> None:
    """Agreed pieces and emergencies first; then every task that fits whole; then the rest, in pieces."""
    tasks = _by_rank(board)
    for task in tasks:
        board.underserved.add(task)
    for task in sorted(
        (task for task in tasks if task.request.agreed),
        key=lambda task: (not task.request.protected, task.arrival_number),
    ):
        if book_agreed(board, task):
            board.underserved.discard(task.id)
    for task in tasks:
        if task.emergency:
            serve(board, task, may_move=False)
            Victims(board, may_place=lambda victim: victim.emergency).recover_all()
            task.search_gave_up = task.id in board.step.gave_up
            board.improvable.keep_if(task.satisfied, task)
        elif not task.slots and may_be_placed_freely(board, task):
            book(board, whole(board, task, task.request.duration))
        board.underserved.discard(task.id)
        board.begin_step()
    fill_up(board)


def fill_up(board: Board) -> None:
    """Offer the free time to every routine task that lacks something."""
    for task in _by_rank(board):
        if task.booked < task.request.duration and not task.emergency:
            serve(board, task, may_move=False)
            board.begin_step()


def batch_plan(board: Board) -> Plan:
    for task in board.tasks.values():
        if task.is_open and task.satisfied:
            task.status, task.reason = "scheduled", "split" if len(task.slots) > 1 else "inserted"
    return plan_of(board, 0, (describe(board, task) for task in board.tasks.values()))


def _by_rank(board: Board) -> list[Task]:
    return sorted((task for task in board.tasks.values() if task.is_open), key=lambda task: rank(board, task))
