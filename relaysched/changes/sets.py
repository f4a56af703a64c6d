"""Building change sets, and trying them on a copy."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol, TypeVar

from relaysched.errors import Rejected
from relaysched.events.models import AgreedPiece, BookingEvent, ChangeSetEvent, Part
from relaysched.scheduler.admission import displaced_by
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.placing.gaps import blockers_of
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task
from relaysched.store.store import Store
from relaysched.store.submission import Outcome, await_records, outcome_of, submit

_TRIES = 5


class Rehearsal(NamedTuple):
    """What a set would do. `displaced` are the tasks that it does not name and that would lose service."""

    displaced: list[str]
    unserved: set[str]


class _HasChangeSet(Protocol):
    @property
    def change_set(self) -> ChangeSetEvent | None: ...


Draft = TypeVar("Draft", bound=_HasChangeSet)


def change_set(parts: Iterable[Part], *, undoes: Sequence[str] = ()) -> ChangeSetEvent:
    return ChangeSetEvent(type="change_set", events=tuple(parts), undoes=tuple(undoes))


def unstarted(board: Board, slots: Iterable[Slot]) -> tuple[Slot, ...]:
    """Those that a `task_booking` replaces."""
    return tuple(slot for slot in slots if slot.start >= board.now)


def as_pieces(slots: Iterable[Slot]) -> tuple[AgreedPiece, ...]:
    return tuple(
        AgreedPiece(antenna=slot.antenna, start=slot.start, end=slot.end, beam=slot.channel.beam or None)
        for slot in slots
    )


def booking(board: Board, task: Task, pieces: Iterable[AgreedPiece]) -> BookingEvent:
    """The daemon rejects it if the task's booking has changed by its turn. No pieces withdraw the booking."""
    held = as_pieces(unstarted(board, task.slots))
    return BookingEvent(type="task_booking", task_id=task.id, pieces=tuple(pieces), replaces=held)


def in_the_way(board: Board, task: Task, slots: Iterable[Slot]) -> list[str]:
    """The other tasks that hold the antenna or the spacecraft during these slots."""
    return list(dict.fromkeys(slot.task_id for slot in blockers_of(board, task, slots)))


def rehearse(engine: Engine, event: ChangeSetEvent) -> Rehearsal:
    """Raises `Rejected` as the daemon would."""
    with engine.rehearsing(event) as step:
        unserved = {decision.task_id for decision in step.decisions if decision.status in ("waiting", "failed")}
        return Rehearsal(displaced_by(engine.board, event), unserved)


def blamed_part(rejection: Rejected) -> tuple[int | None, Rejected]:
    """The index of the part for which a set was rejected, if any, and the rejection as that part's own."""
    if not (match := re.fullmatch(r"events\.(\d+)\.?(.*)", rejection.field)):
        return None, rejection
    return int(match[1]), Rejected(rejection.cause, match[2])


def send_current(store: Store, work_out: Callable[[], Draft], timeout_s: float) -> tuple[Draft, Outcome | None]:
    """Sends a set that fits a fresh copy. If other events get in between and spoil it, it is worked out again.

    Raises `Rejected` if that keeps happening, and `TimeoutError` if no daemon answers.
    """
    tries_left = _TRIES
    while event := (draft := work_out()).change_set:
        ticket = submit(store, [event], "events")
        try:
            return draft, outcome_of(next(await_records(store, ticket, timeout_s)))
        except Rejected as rejection:
            tries_left -= 1
            if not (tries_left and rejection.field.startswith(("events.", "may_displace"))):
                raise
    return draft, None
