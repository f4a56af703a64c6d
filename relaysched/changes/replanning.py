"""Plans a live network anew: the full search on a copy, and its result as a change set that fits the present."""

import math
import time
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from pydantic import Field

from relaysched.changes.dry_run import copy_of, play
from relaysched.changes.sets import as_pieces, blamed_part, booking, change_set, unstarted
from relaysched.errors import Rejected
from relaysched.events.decisions import Answer, Decision
from relaysched.events.models import BookingEvent, ChangeSetEvent
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.state.spans import Span
from relaysched.scheduler.state.tasks import TaskRequest
from relaysched.store.store import Store

if TYPE_CHECKING:
    from relaysched.scheduler.search.solve import Budget

# The lists of `Replanned`, with what needs attention last.
RESULTS = ("moved", "extended", "gained", "shortened", "lost")
# Beside the search itself: loading it, checking its result and sending that.
_SECONDS_TO_LAND = 10


class Group(NamedTuple):
    """Bookings that are a gain together, and the requests that they were found for."""

    bookings: list[BookingEvent]
    requests: list[TaskRequest]


class Replanned(Answer):
    """What a new plan would change."""

    change_set: ChangeSetEvent | None = Field(description="Post it as an event to apply it. Null if nothing is better.")
    gained: list[str] = Field(description="Tasks that wait, and would be booked.")
    extended: list[str] = Field(description="Booked tasks that would get more time.")
    moved: list[str]
    shortened: list[str]
    lost: list[str] = Field(description="Booked tasks that would wait.")
    spoilt: int = Field(description="Groups of changes that were left out, since the network changed meanwhile.")
    decisions: list[Decision]
    event_id: str | None = Field(default=None, description="Once it is applied.")


def better_groups(
    store: Store, engine: Engine, budget: "Budget", span: Span, seconds: float, *, renegotiate: bool
) -> list[Group]:
    """Searches on `engine`, a copy. What will be frozen by the time that the result arrives is left alone."""
    from relaysched.scheduler.search.replan import replan

    board, head = engine.board, store.head()
    landing_at = board.now + math.ceil((seconds + _SECONDS_TO_LAND) * (head.clock.speed if head else 1))
    return [
        Group(
            [booking(board, task, as_pieces(unstarted(board, slots))) for task, slots in changes.items()],
            [task.request for task in changes],
        )
        for changes in replan(board, budget, start=span[0], end=span[1], renegotiate=renegotiate, landing_at=landing_at)
    ]


def propose(store: Store, span: Span, seconds: float, *, renegotiate: bool) -> Replanned:
    """Searches for so many seconds, and applies nothing."""
    began = cache(time.monotonic)  # The first question comes once the search is compiled.

    def budget(*_: object) -> float:
        start = began()
        return (time.monotonic() - start) / seconds

    groups = better_groups(store, copy_of(store), budget, span, seconds, renegotiate=renegotiate)
    return fitted(copy_of(store), groups, renegotiate=renegotiate)


def fitted(engine: Engine, groups: list[Group], *, renegotiate: bool) -> Replanned:
    """The groups that still fit a fresh copy, as one set. It is played on that copy, to see where it ends."""
    tasks = engine.board.tasks
    kept = [group for group in groups if _is_current(engine, group, renegotiate)]
    before = {task.id: (task.satisfied, task.booked) for task in tasks.values()}
    event, decisions = None, list[Decision]()
    while kept and not event:
        whole = change_set(part for group in kept for part in group.bookings)
        if not isinstance(outcome := next(play(engine, [whole])), Rejected):
            event, decisions = whole, list(outcome.decisions)
        elif (index := blamed_part(outcome)[0]) is None:
            raise outcome
        else:
            kept = [group for group in kept if whole.events[index] not in group.bookings]
    by_result: dict[str, list[str]] = {name: [] for name in RESULTS}
    for task in map(tasks.__getitem__, dict.fromkeys(decision.task_id for decision in decisions)):
        was_served, had_s = before[task.id]
        if task.satisfied != was_served:
            by_result["lost" if was_served else "gained"].append(task.id)
        else:
            by_result["extended" if task.booked > had_s else "shortened" if task.booked < had_s else "moved"].append(
                task.id
            )
    return Replanned(change_set=event, spoilt=len(groups) - len(kept), decisions=decisions, **by_result)


def _is_current(engine: Engine, group: Group, renegotiate: bool) -> bool:
    """A set may do what the search may not, such as moving a frozen booking. So the engine's check is not enough."""
    board = engine.board
    for part, request in zip(group.bookings, group.requests, strict=True):
        task = board.tasks.get(part.task_id)
        if task is None or not task.is_open or task.request != request:
            return False
        held = unstarted(board, task.slots)
        changed = (slot for slot, piece in zip(held, as_pieces(held), strict=True) if piece not in part.pieces)
        if as_pieces(held) != part.replaces or not all(map(board.unfrozen, changed)):
            return False
        seconds = sum(piece.end - piece.start for piece in part.pieces)
        if not renegotiate and board.promised(task) and seconds < sum(slot.length for slot in held):
            return False
    return True
