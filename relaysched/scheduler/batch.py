"""Schedules a whole log at once, with hindsight and without promises."""

from collections.abc import Iterable

from relaysched.config.scheduling import Scheduling
from relaysched.errors import Rejected
from relaysched.events.models import CancelEvent, Event, ReportEvent
from relaysched.events.plan import Plan
from relaysched.scheduler.admission import admit
from relaysched.scheduler.placing.agreed import book_agreed, may_be_placed_freely
from relaysched.scheduler.placing.algorithms import rank
from relaysched.scheduler.placing.stages import whole
from relaysched.scheduler.queries import describe, plan_of
from relaysched.scheduler.repair.displacement import release_future
from relaysched.scheduler.repair.serving import recover, serve
from relaysched.scheduler.state import facts
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import Task


def load_batch(settings: Scheduling, events: Iterable[Event]) -> tuple[Board, list[tuple[Event, Rejected]]]:
    """A board that knows all that the log says and has booked nothing, and the events that it refused."""
    policy = settings.policy.model_copy(update={"freeze_s": 0, "firm_s": 0})
    board = Board(settings.scheduling().model_copy(update={"policy": policy}), has_hindsight=True)
    seen: set[str] = set()
    refused = []
    start = None
    for event in events:
        board.now = max(board.now, event.at or 0)
        start = board.now if start is None else start
        try:
            if event.id not in seen:
                admit(board, event, open_tasks=0)
                _learn(board, event)
                seen.update(filter(None, [event.id]))
        except Rejected as rejection:
            refused.append((event, rejection))
        board.end_step()
    board.now = start or 0
    return board, refused


def _learn(board: Board, event: Event) -> None:
    if isinstance(event, CancelEvent):
        task = board.tasks[event.task_id]
        task.status = task.reason = "cancelled"
    elif isinstance(event, ReportEvent):
        raise Rejected("a plan made with hindsight has no pieces to report on; replay takes reports", "type")
    else:
        facts.learn(board, event)


def two_stages(board: Board) -> None:
    """Agreed pieces and emergencies first; then every task that fits whole; then the rest, in pieces."""
    tasks = _by_rank(board)
    for task in tasks:
        board.wanting.add(task)
    for task in sorted((task for task in tasks if task.agreed), key=lambda task: (not task.protected, task.order)):
        if book_agreed(board, task):
            board.wanting.discard(task.id)
    for task in tasks:
        if task.emergency:
            serve(board, task, may_move=False)
            _settle_victims(board)
            board.improvable.keep_if(task.satisfied, task)
        elif not task.slots and may_be_placed_freely(board, task):
            board.book(task, whole(board, task, task.duration))
        board.wanting.discard(task.id)
        board.end_step()
    fill_up(board)


def _settle_victims(board: Board) -> None:
    """A displaced emergency is served again at once. Any other victim lets go of the rest, and waits for its turn."""
    done: dict[str, object] = {}
    while pending := [task_id for task_id, hit in board.disruptions.items() if done.get(task_id) is not hit]:
        task = board.tasks[pending[0]]
        done[task.id] = board.disruptions[task.id]
        if task.emergency:
            recover(board, task, ())
        elif not task.satisfied:
            release_future(board, task)


def fill_up(board: Board) -> None:
    """Offer the free time to every routine task that lacks something."""
    for task in _by_rank(board):
        if task.booked < task.duration and not task.emergency:
            serve(board, task, may_move=False)
            board.end_step()


def batch_plan(board: Board) -> Plan:
    for task in board.tasks.values():
        if task.is_open and task.satisfied:
            task.status, task.reason = "scheduled", "split" if len(task.slots) > 1 else "inserted"
    return plan_of(board, 0, (describe(board, task) for task in board.tasks.values()))


def _by_rank(board: Board) -> list[Task]:
    return sorted((task for task in board.tasks.values() if task.is_open), key=lambda task: rank(board, task))
