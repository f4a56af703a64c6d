"""Puts an undo together. It asks for everything as it stood, and gives up one part after another until the rest fits.

`record` reads the journal. `requests` and `spans` say how tasks, orders, windows and outages stood.
"""

from collections.abc import Sequence
from typing import NamedTuple

from relaysched.changes.dry_run import copy_of
from relaysched.changes.sets import as_pieces, blamed_part, booking, change_set, in_the_way, rehearse
from relaysched.changes.transitions import Journal
from relaysched.changes.undo.record import UndoRecord, read_record
from relaysched.changes.undo.requests import RequestUndo
from relaysched.changes.undo.spans import SpanUndo
from relaysched.errors import Rejected
from relaysched.events.decisions import Answer
from relaysched.events.models import BookingEvent, ChangeSetEvent, Part, series_named_by, task_named_by
from relaysched.phrasing import first_few
from relaysched.scheduler.engine import Engine


class NotRestored(Answer):
    """A task or a standing order that does not return to how it stood."""

    id: str
    reason: str


class Undo(NamedTuple):
    """`change_set` is None if nothing is left to take back. `engine` is the copy that it fits."""

    change_set: ChangeSetEvent | None
    undoes: list[str]
    not_restored: list[NotRestored]
    engine: Engine


def draft_undo(journal: Journal, names: Sequence[str], sent_by: str | None = None) -> Undo:
    """Raises `Rejected` if a name is no event that can be undone."""
    engine = copy_of(journal.store)
    record = read_record(journal, engine, names)
    draft = _Draft(engine, record)
    event = draft.fitted()
    problems = [NotRestored(id=name, reason=reason) for name, reason in dict.fromkeys(draft.problems)]
    return Undo(event and event.model_copy(update={"sent_by": sent_by}), record.ids, problems, engine)


class _Draft:
    def __init__(self, engine: Engine, record: UndoRecord) -> None:
        self._engine, self._board, self._ids = engine, engine.board, record.ids
        self._spans, self._requests = SpanUndo(engine.board, record), RequestUndo(engine.board, record)
        self._request_parts, self._bookings = self._requests.parts, self._requests.bookings
        self._newly_booked = self._requests.newly_booked
        self._losing_their_window: set[str] = set()
        self.problems = self._requests.problems

    def fitted(self) -> ChangeSetEvent | None:
        while parts := [*self._spans.parts(), *self._request_parts, *self._booking_parts()]:
            event = change_set(parts, undoes=self._ids)
            try:
                displaced = rehearse(self._engine, event).displaced
            except Rejected as rejection:
                if (index := blamed_part(rejection)[0]) is None:
                    raise
                self._give_up(parts[index], rejection)
                continue
            if promised := [task_id for task_id in displaced if self._board.promised(self._board.tasks[task_id])]:
                self._keep_promises(promised)
            else:
                return event.model_copy(update={"may_displace": tuple(displaced)})
        return None

    def _booking_parts(self) -> list[BookingEvent]:
        """A task that got its time from an undone event gives it up only if that time is needed again."""
        board, needed = self._board, set(self._losing_their_window)
        returning = [(board.tasks[task_id], slots) for task_id, slots in self._bookings.items()]
        for task, slots in returning:
            needed.update(in_the_way(board, task, slots))
        on_quota = {task.customer for task, _ in returning if board.quotas.binds(task)}
        newly_booked = map(board.tasks.__getitem__, sorted(self._newly_booked))
        giving_up = [(task, ()) for task in newly_booked if task.id in needed or task.customer in on_quota]
        return [booking(board, task, as_pieces(slots)) for task, slots in (*giving_up, *returning)]

    def _give_up(self, part: Part, rejection: Rejected) -> None:
        if (name := task_named_by(part) or series_named_by(part)) is None:
            raise rejection
        if not isinstance(part, BookingEvent):
            self._request_parts.remove(part)
        if isinstance(part, BookingEvent) or part.type == "task_reopen":
            self._bookings.pop(name, None)
            self._newly_booked.discard(name)
        if name not in self._requests.making_way:
            self.problems.append((name, rejection.cause))

    def _keep_promises(self, promised: list[str]) -> None:
        """These tasks would lose service. Only an outage, a revoked window or an emergency can do that."""
        if returning_to_wait := self._newly_booked.intersection(promised) - self._losing_their_window:
            self._losing_their_window |= returning_to_wait
            return
        spared = [task_id for task_id in promised if self._spans.spare(self._board.tasks[task_id])]
        self.problems += [(task_id, "it was promised its time since, and keeps it") for task_id in spared]
        if spared:
            return
        cause = Rejected(f"it would take promised time from {first_few(promised, 3)}")
        suspects = {task.id for task in self._board.tasks.values() if task.emergency} - self._bookings.keys()
        for part in self._request_parts:
            if part.type in ("task_reopen", "task_change") and task_named_by(part) in suspects:
                self._give_up(part, cause)
                return
        raise Rejected(f"this cannot be undone: {cause}", "event_ids")
