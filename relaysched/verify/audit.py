"""Checks a plan, and its history if it has one, against the log."""

from collections.abc import Iterable, Iterator, Sequence

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import Piece, Recorded
from relaysched.events.models import Event, SeriesEvent, WindowEvent
from relaysched.events.plan import Plan
from relaysched.verify.auditor import Auditor
from relaysched.verify.hindsight import faults_with_hindsight
from relaysched.verify.history import History
from relaysched.verify.records import AnyDecision, PlanRecord
from relaysched.verify.tasks import Task, in_order, slots_of


def audit(
    settings: Scheduling,
    events: Sequence[Event],
    plan: Plan | PlanRecord,
    decisions: Sequence[AnyDecision] | None = None,
    recording: Iterable[Recorded] = (),
) -> list[str]:
    """Every broken rule. Without decisions, the plan is judged as made with hindsight."""
    auditor = Auditor(settings)
    auditor.registry.orders.endless_until = _end_of_windows(events)
    if decisions is None:
        faults = list(faults_with_hindsight(auditor, events, plan.tasks))
    else:
        lived = [event for event in events if plan.at is None or (event.at or 0) <= plan.at]
        faults = list(History(auditor, lived, decisions, recording).faults())
        faults += auditor.missing_occurrences(plan.at) if plan.at else []
    return faults + list(_differences(auditor.registry.tasks, plan))


def _end_of_windows(events: Sequence[Event]) -> int:
    releases = (event for event in events if isinstance(event, WindowEvent) and event.type == "window_release")
    own = [window for event in events if isinstance(event, SeriesEvent) for window in event.series.windows or ()]
    return max((window.end for window in (*own, *(one for event in releases for one in event.windows))), default=0)


def _differences(tasks: dict[str, Task], plan: Plan | PlanRecord) -> Iterator[str]:
    rows = {row.id: row for row in plan.tasks}
    for task_id in sorted(tasks.keys() ^ rows.keys()):
        yield f"{task_id}: in the log or in the plan, not in both"
    if len(rows) < len(plan.tasks):
        yield "the plan lists a task twice"
    for task_id in sorted(tasks.keys() & rows.keys()):
        task, row = tasks[task_id], rows[task_id]
        if (task.status, _said_of(task.pieces)) != (row.status, _said_of(row.pieces)):
            yield f"{task_id}: the plan differs from its last decision"


def _said_of(pieces: Sequence[Piece]) -> object:
    return slots_of(pieces), [(piece.delivered_s, piece.offset_bytes) for piece in in_order(pieces)]
