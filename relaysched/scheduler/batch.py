"""Schedules a whole log at once, with hindsight and without promises."""

from collections.abc import Sequence

from relaysched.config.scheduling import Scheduling
from relaysched.errors import Rejected
from relaysched.events.models import (
    ChangeSetEvent,
    Event,
    ReportEvent,
    SeriesEvent,
    WindowEvent,
    parts_of,
    series_named_by,
)
from relaysched.events.plan import Plan
from relaysched.scheduler.admission import take_in
from relaysched.scheduler.placing.agreed import may_be_placed_freely
from relaysched.scheduler.placing.algorithms import rank
from relaysched.scheduler.placing.free_time import one_piece
from relaysched.scheduler.placing.preference import preference, unwelcome
from relaysched.scheduler.placing.rules import book
from relaysched.scheduler.queries import describe, plan_of
from relaysched.scheduler.repair.serving import serve, take_exactly
from relaysched.scheduler.repair.victims import Victims
from relaysched.scheduler.room.goal import Goal
from relaysched.scheduler.room.permit import Permit, permit_for
from relaysched.scheduler.room.search import Search
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.facts import Facts
from relaysched.scheduler.state.outages import write_repeats
from relaysched.scheduler.state.series import Arrivals, make_next
from relaysched.scheduler.state.spans import FOREVER
from relaysched.scheduler.state.tasks import Task


def load_batch(
    settings: Scheduling, events: Sequence[Event], warnings: list[tuple[Event, str]] | None = None
) -> tuple[Board, list[tuple[Event, Rejected]]]:
    """A board that knows all that the log says and has booked nothing, and the events that it refused."""
    policy = settings.policy.model_copy(update={"freeze_s": 0, "firm_s": 0})
    board = Board(settings.scheduling().model_copy(update={"policy": policy}), has_hindsight=True)
    board.endless_until = last_window_end(events)
    taken_at: dict[str | None, int] = {}
    refused = []
    arrivals = Arrivals(board)
    for event in events:
        _let_time_pass(board, arrivals, event.at or 0)
        if event.id in taken_at and taken_at[event.id] >= board.memory_start:
            continue
        facts = Facts(board)
        try:
            warned = take_in(board, _facts_only(event), facts, open_tasks=0)
        except Rejected as rejection:
            board.step.rollback()
            refused.append((event, rejection))
            continue
        if event.id is not None:
            taken_at[event.id] = board.now
        if warnings is not None:
            warnings += [(event, str(why)) for why in warned]
        for task in map(board.tasks.__getitem__, facts.cancelled):
            task.status = task.reason = "cancelled"
        for series_id in filter(None, map(series_named_by, parts_of(event))):
            arrivals.note(series_id)
        board.begin_step()
    _let_time_pass(board, arrivals, FOREVER)
    board.now = (events[0].at or 0) if events else 0
    return board, refused


def _facts_only(event: Event) -> Event:
    """Reports and bookings are about the pieces of another plan. Raises `Rejected` for a report on its own."""
    if isinstance(event, ReportEvent):
        raise Rejected("a plan made with hindsight has no pieces to report on; replay takes reports", "type")
    if not isinstance(event, ChangeSetEvent):
        return event
    parts = tuple(part for part in event.events if part.type not in ("service_report", "task_booking"))
    return event.model_copy(update={"events": parts})


def last_window_end(events: Sequence[Event]) -> int:
    """Where a log's series without an end stop."""
    parts = [part for event in events for part in parts_of(event)]
    if not any(isinstance(part, SeriesEvent) for part in parts):
        return FOREVER
    released = (part.windows for part in parts if isinstance(part, WindowEvent) and part.type == "window_release")
    own = (part.series.windows or () for part in parts if isinstance(part, SeriesEvent))
    return max((window.end for windows in (*released, *own) for window in windows), default=0)


def _let_time_pass(board: Board, arrivals: Arrivals, until: int) -> None:
    while (due := arrivals.first()) and due[0] <= until:
        board.now = max(board.now, due[0])
        make_next(board, due[1])
        arrivals.note(due[1])
    board.now = max(board.now, until if until < FOREVER else 0)
    write_repeats(board)
    board.begin_step()


def two_stages(board: Board) -> None:
    """Agreed pieces and emergencies first; then every task that fits whole; then the rest, in pieces."""
    tasks = _by_rank(board)
    for task in tasks:
        board.underserved.add(task)
    for task in sorted(
        (task for task in tasks if task.request.agreed),
        key=lambda task: (not task.request.protected, task.arrival_number),
    ):
        if take_exactly(board, task, task.request.agreed or (), Permit()):
            board.underserved.discard(task.id)
    # What a quota cannot hold back goes before what it can, since it counts all the same.
    for task in sorted(
        tasks, key=lambda task: not (task.emergency or (task.is_pinned and task.customer in board.quotas.limits))
    ):
        if task.emergency:
            serve(board, task, permit_for(board, task, "arrival"))
            Victims(board, may_place=lambda victim: victim.emergency).recover_all()
            task.search_gave_up = task.id in board.step.gave_up
            board.improvable.keep_if(task.satisfied, task)
        elif task.is_pinned and task.customer in board.quotas.limits:
            serve(board, task, Permit())
        elif not task.slots and may_be_placed_freely(board, task):
            book(board, one_piece(board, task, task.request.duration))
        board.underserved.discard(task.id)
        board.begin_step()
    fill_up(board)


def fill_up(board: Board) -> None:
    """Offer the free time to every routine task that lacks something, and then to those on an unwanted antenna."""
    tasks = [task for task in _by_rank(board) if not task.emergency]
    for task in tasks:
        if task.booked < task.request.duration:
            serve(board, task, Permit())
            board.begin_step()
    for task in tasks:
        loose = list(filter(board.movable, task.slots))
        if any(unwelcome(board, task, slot.antenna) or preference(task, slot.antenna) for slot in loose):
            Search(board, task, Permit()).reach(Goal(task.booked, task.booked, loose))
            board.begin_step()


def batch_plan(board: Board) -> Plan:
    """Last of all, an occurrence that cannot keep `max_gap_s` is booked without."""
    for task in _by_rank(board):
        if task.request.spacing and not task.satisfied:
            serve(board, task, Permit(stretches_gaps=True))
            board.begin_step()
    for task in board.tasks.values():
        if task.is_open and task.satisfied:
            task.status, task.reason = "scheduled", "split" if len(task.slots) > 1 else "inserted"
    return plan_of(board, 0, (describe(board, task) for task in board.tasks.values()))


def _by_rank(board: Board) -> list[Task]:
    return sorted((task for task in board.tasks.values() if task.is_open), key=lambda task: rank(board, task))
