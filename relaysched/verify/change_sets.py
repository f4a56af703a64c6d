"""R17: a change set that is accepted gives all that it asks for."""

from collections.abc import Iterator, Sequence

from relaysched.events.models import (
    AgreedPiece,
    BookingEvent,
    ChangeEvent,
    ChangeSetEvent,
    TaskEvent,
    task_named_by,
)
from relaysched.verify.agreements import are_as_asked
from relaysched.verify.records import AnyDecision
from relaysched.verify.tasks import Task
from relaysched.verify.terms import Terms


def faults_of_outcome(
    event: ChangeSetEvent, at: int, first: dict[str, AnyDecision], tasks: dict[str, Task], old_terms: dict[str, Terms]
) -> Iterator[str]:
    """`first` holds each task's first decision in the step, since later ones belong to further steps."""
    bookings = {part.task_id: part.pieces for part in event.events if isinstance(part, BookingEvent)}
    for task_id, asked in _pieces_asked_for(event).items():
        task = tasks.get(task_id)
        if task and task.cancelled_at is not None:
            continue  # A later part has ended its order, or dropped its period.
        if task and not task.terms.request.pieces and bookings.get(task_id) != asked:
            continue  # A later part has sent its order again, which overwrites its request.
        if (state := first.get(task_id) or task) and not are_as_asked(state.pieces, asked, since=at):
            yield f"{task_id}: R17 it did not get the pieces that the set asks for"
    if event.must_fit:
        # The set itself may ask that a task gives up its pieces.
        for task in (tasks[task_id] for task_id in first if bookings.get(task_id) != ()):
            is_as_before = task.id in old_terms and task.terms.asks_the_same_as(old_terms[task.id])
            if first[task.id].status == "waiting" and not is_as_before:
                yield f"{task.id}: R17 it waits, though the set has must_fit"


def _pieces_asked_for(event: ChangeSetEvent) -> dict[str, Sequence[AgreedPiece]]:
    """By task. Of several parts about one task, the last decides."""
    asked: dict[str, Sequence[AgreedPiece]] = {}
    for part in event.events:
        if isinstance(part, BookingEvent):
            asked[part.task_id] = part.pieces
        elif isinstance(part, TaskEvent):
            asked[part.task.id] = part.task.pieces or ()
        elif isinstance(part, ChangeEvent):
            asked[part.task_id] = [AgreedPiece.model_validate(piece) for piece in part.set.get("pieces") or ()]
        elif task_id := task_named_by(part):
            asked[task_id] = ()
    return {task_id: pieces for task_id, pieces in asked.items() if pieces}
