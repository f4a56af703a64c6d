"""Plans a live network anew: the full search on a copy, and its result as a change set that fits the present."""

import math
from typing import TYPE_CHECKING, NamedTuple

from pydantic import Field

from relaysched.changes.dry_run import copy_of, play
from relaysched.changes.sets import as_pieces, blamed_part, booking, change_set, in_the_way, unstarted
from relaysched.changes.time_limit import for_seconds
from relaysched.errors import Rejected
from relaysched.events.decisions import OPTIMIZER, Answer, Decision
from relaysched.events.models import ChangeSetEvent
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spans import Span
from relaysched.scheduler.state.tasks import Task, TaskRequest
from relaysched.store.store import Store

if TYPE_CHECKING:
    from relaysched.scheduler.search.solve import Budget

# The lists of `Replanned`, with what needs attention last.
RESULTS = ("moved", "extended", "gained", "shortened", "lost")
# Beside the search itself: loading it, checking its result and sending that.
_SECONDS_TO_LAND = 10


class BetterPlan(NamedTuple):
    """What a search found on the network as it stood after decision `seq`. Both mappings go by task id."""

    seq: int
    slots: dict[str, tuple[Slot, ...]]
    requests: dict[str, TaskRequest]
    may_renegotiate: bool


class Replanned(Answer):
    """What a new plan would change."""

    change_set: ChangeSetEvent | None = Field(description="Post it as an event to apply it. Null if nothing is better.")
    gained: list[str] = Field(description="Tasks that wait, and would be booked.")
    extended: list[str] = Field(description="Booked tasks that would get more time.")
    moved: list[str]
    shortened: list[str]
    lost: list[str] = Field(description="Booked tasks that would wait.")
    spoilt: int = Field(description="How many changes were left out, since the network changed meanwhile.")
    decisions: list[Decision]
    event_id: str | None = Field(default=None, description="Once it is applied.")


def better_plan(
    store: Store, engine: Engine, budget: "Budget", span: Span, seconds: float, *, renegotiate: bool
) -> BetterPlan:
    """Searches on `engine`, a copy. What will be frozen by the time that the result arrives is left alone."""
    from relaysched.scheduler.search.replan import replan

    board, head = engine.board, store.head()
    landing_at = board.now + math.ceil((seconds + _SECONDS_TO_LAND) * (head.clock.speed if head else 1))
    groups = replan(board, budget, start=span[0], end=span[1], renegotiate=renegotiate, landing_at=landing_at)
    slots = {task.id: slots for group in groups for task, slots in group.items()}
    return BetterPlan(engine.seq, slots, {task_id: board.tasks[task_id].request for task_id in slots}, renegotiate)


def propose(store: Store, span: Span, seconds: float, *, renegotiate: bool) -> Replanned:
    """Searches for so many seconds, and applies nothing."""
    budget = for_seconds(seconds)
    return fitted(store, better_plan(store, copy_of(store), budget, span, seconds, renegotiate=renegotiate))


def fitted(store: Store, plan: BetterPlan) -> Replanned:
    """What is left of a plan on a fresh copy, as one set. It is played on that copy, to see where it ends."""
    engine = copy_of(store)
    board, remainder = engine.board, _Remainder(engine.board, plan, _touched_by_events(store, plan.seq, engine.seq))
    before = {task.id: (task.satisfied, task.booked) for task in board.tasks.values()}
    event, decisions = None, list[Decision]()
    while not event and (targets := remainder.worth_making()):
        whole = change_set(booking(board, task, as_pieces(unstarted(board, slots))) for task, slots in targets.items())
        if not isinstance(outcome := next(play(engine, [whole])), Rejected):
            event, decisions = whole, list(outcome.decisions)
        elif (index := blamed_part(outcome)[0]) is None:
            raise outcome
        else:
            remainder.give_up(list(targets)[index])
    by_result: dict[str, list[str]] = {name: [] for name in RESULTS}
    for task in map(board.tasks.__getitem__, dict.fromkeys(decision.task_id for decision in decisions)):
        by_result[_result(task, *before[task.id])].append(task.id)
    spoilt = len(plan.slots) - sum(slots == plan.slots[task.id] for task, slots in targets.items())
    return Replanned(change_set=event, spoilt=spoilt, decisions=decisions, **by_result)


class _Remainder:
    """The changes of a plan that can still be made. A task that an event has touched stays as that event left it."""

    def __init__(self, board: Board, plan: BetterPlan, touched: set[str]) -> None:
        self._board, self._may_renegotiate = board, plan.may_renegotiate
        self._targets = {
            task: slots
            for task_id, slots in plan.slots.items()
            if (task := board.tasks.get(task_id)) and task_id not in touched and task.request == plan.requests[task_id]
            if task.is_open and self._may_change(task, slots)
        }

    def worth_making(self) -> dict[Task, tuple[Slot, ...]]:
        """Without those whose place is no longer free, and without moves whose gain has gone with them."""
        from relaysched.scheduler.search.pruning import worthwhile_groups

        while blocked := [task for task in self._targets if self._is_blocked(task)]:
            for task in blocked:
                self.give_up(task)
        return {task: slots for group in worthwhile_groups(self._board, self._targets) for task, slots in group.items()}

    def give_up(self, task: Task) -> None:
        """If it may lose its booking, it does. Staying where it is would spoil the change that needs that place."""
        if self._targets.pop(task) and task.slots and self._may_change(task, ()):
            self._targets[task] = ()

    def _is_blocked(self, task: Task) -> bool:
        others = in_the_way(self._board, task, set(self._targets[task]).difference(task.slots))
        return any(self._board.tasks[task_id] not in self._targets for task_id in others)

    def _may_change(self, task: Task, slots: tuple[Slot, ...]) -> bool:
        """A set may do what the search may not, such as moving a frozen booking, so the engine's check is too weak."""
        keeps_promise = task.seconds_in(slots) >= task.booked or not self._board.promised(task)
        is_movable = all(self._board.movable(slot) for slot in task.slots if slot not in slots)
        return is_movable and (keeps_promise or self._may_renegotiate)


def _touched_by_events(store: Store, after: int, through: int) -> set[str]:
    """What the daemon's own optimizer has moved meanwhile may be moved again."""
    stored = store.scan_numbered(store.keys.decisions, after, through)
    decisions = (Decision.model_validate_json(data) for _, data in stored)
    return {decision.task_id for decision in decisions if decision.cause != OPTIMIZER}


def _result(task: Task, was_served: bool, had_s: int) -> str:
    if task.satisfied != was_served:
        return "lost" if was_served else "gained"
    return "extended" if task.booked > had_s else "shortened" if task.booked < had_s else "moved"
