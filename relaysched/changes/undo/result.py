"""Carries an undo out, or only tries it. The command and the HTTP route share this."""

from collections.abc import Iterator, Sequence

from pydantic import Field

from relaysched.changes.dry_run import play
from relaysched.changes.sets import send_current
from relaysched.changes.transitions import Journal
from relaysched.changes.undo.draft import NotRestored, draft_undo
from relaysched.errors import Rejected
from relaysched.events.decisions import Answer, Decision
from relaysched.events.models import BookingEvent, ChangeSetEvent


class Undone(Answer):
    event_id: str | None = Field(description="Of the undo, which can be undone in turn. Null if nothing was sent.")
    undoes: list[str]
    change_set: ChangeSetEvent | None = Field(description="Null if nothing is left to take back.")
    decisions: tuple[Decision, ...]
    not_restored: list[NotRestored]


def undone(
    journal: Journal, names: Sequence[str], *, dry_run: bool, timeout_s: float, sent_by: str | None = None
) -> Undone:
    """Raises `Rejected` for a name that is no event in memory, and `TimeoutError` if no daemon answers."""
    if dry_run:
        draft = draft_undo(journal, names, sent_by)
        outcome = next(play(draft.engine, [draft.change_set])) if draft.change_set else None
        if isinstance(outcome, Rejected):
            raise outcome
    else:
        draft, outcome = send_current(journal.store, lambda: draft_undo(journal, names, sent_by), timeout_s)
    decisions = outcome.decisions if outcome else ()
    return Undone(
        event_id=outcome.event_id if outcome and not dry_run else None,
        undoes=draft.undoes,
        change_set=draft.change_set,
        decisions=decisions,
        not_restored=[*draft.not_restored, *_moved_again(draft.change_set, decisions)],
    )


def _moved_again(event: ChangeSetEvent | None, decisions: Sequence[Decision]) -> Iterator[NotRestored]:
    """A large undo has further steps, in which waiting tasks may push a booking that has just returned."""
    ended_in = {one.task_id: {(piece.antenna, piece.start) for piece in one.pieces} for one in decisions}
    for part in event.events if event else ():
        if isinstance(part, BookingEvent) and part.task_id in ended_in:
            asked = {(piece.antenna, piece.start) for piece in part.pieces}
            if not asked <= ended_in[part.task_id]:
                yield NotRestored(
                    id=part.task_id, reason="it came back, and then moved to make room for a waiting task"
                )
