"""Works out the status that a task has after a step, and why."""

from typing import Any, NamedTuple

from relaysched.events.decisions import FORCED_LOSSES, Reason, Status
from relaysched.events.why import Why, in_words, standing
from relaysched.scheduler.reasons.diagnosis import about_agreed_pieces, diagnose, queued
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spacing import long_gap
from relaysched.scheduler.state.tasks import Task


class TaskOutcome(NamedTuple):
    status: Status
    reason: Reason
    why: tuple[Why, ...] = ()
    short_s: int = 0
    blocked_by: tuple[str, ...] = ()
    displaced_by: tuple[str, ...] = ()
    firm_at: int | None = None

    def as_fields(self) -> dict[str, Any]:
        """For a decision or a row of the plan. An operator's sentence is made here."""
        fields = {name: value for name, value in zip(self._fields, self, strict=True) if value}
        return fields | {"detail": in_words(self.why)} if self.why else fields


def outcome_for(
    board: Board, task: Task, before: tuple[Slot, ...], disruption: Disruption | None, *, is_queued: bool = False
) -> TaskOutcome:
    if disruption and disruption.reason == "cancelled":
        return TaskOutcome("cancelled", "cancelled")
    if disruption and disruption.reason == "served":
        # A report that takes nothing away leaves a task's status as it was, unless it makes the task whole.
        if task.status == "cancelled" or (task.status == "failed" and not task.satisfied):
            return TaskOutcome(task.status, task.reason)
        if task.status == "scheduled" and task.slots == before and task.slots[-1].end > board.now:
            return TaskOutcome(task.status, task.reason, about_gaps(board, task), firm_at=board.firm_at(task))
        disruption = None
    if not task.satisfied:
        return _unserved(board, task, disruption, is_queued)
    why, by = (_loss(disruption.reason, disruption.by), disruption.by) if disruption else ((), ())
    if task.slots[-1].end <= board.now:
        return TaskOutcome("completed", "served", why + about_gaps(board, task), displaced_by=by)
    if task.request.agreed and task.is_off_agreement and not board.begun(task.slots[0]):
        why += about_agreed_pieces(board, task)
    if len(task.slots) > 1 and not task.request.splittable:
        why += (standing.StartsAgain(),)
    reason = _how_scheduled(board, task, before, disruption)
    return TaskOutcome("scheduled", reason, why + about_gaps(board, task), displaced_by=by, firm_at=board.firm_at(task))


def about_gaps(board: Board, task: Task) -> tuple[Why, ...]:
    gap = long_gap(board, task) if task.request.spacing else None
    return (standing.LongGap(*gap),) if gap else ()


def due_at(task: Task) -> int:
    """When the clock alone gives an open task its next decision."""
    if task.status == "scheduled":
        return task.slots[-1].end
    return max(task.slots[-1].end, _last_new_start(task)) if _is_cut_short(task) else task.request.latest


def _is_cut_short(task: Task) -> bool:
    """Whether its one piece has carried, or will carry, some but not enough."""
    return not task.request.splittable and task.booked > 0 and not task.satisfied


def _last_new_start(task: Task) -> int:
    """From then on, an unsplittable task can no longer be set up and served whole."""
    return task.request.latest - task.request.min_duration - task.request.setup + 1


def _how_scheduled(board: Board, task: Task, before: tuple[Slot, ...], disruption: Disruption | None) -> Reason:
    if task.status == "waiting":
        return "resumed" if before else "split" if len(task.slots) > 1 else "inserted"
    if disruption and disruption.reason == "updated" and not disruption.is_booking_only:
        return "updated"
    had = task.seconds_in(before)
    was_cut = any(slot.start < board.now and slot not in task.slots for slot in before)
    fell_short = disruption is not None and disruption.reason == "not_delivered"
    if (
        (was_cut or fell_short)
        and task.slots[-1].start >= board.now
        and (task.slots[-1] not in before or task.booked > had or not fell_short)
    ):
        return "resumed"
    if task.booked > had:
        return "extended"
    return "shortened" if task.booked < had or (fell_short and task.slots == before) else "moved"


def _unserved(board: Board, task: Task, disruption: Disruption | None, is_queued: bool) -> TaskOutcome:
    """A loss stays the reason for as long as the task waits."""
    is_new_loss = disruption and not (disruption.reason == "updated" and task.reason in FORCED_LOSSES)
    cause, by = (disruption.reason, disruption.by) if disruption and is_new_loss else (task.reason, task.displaced_by)
    loss, short_s, latest = _loss(cause, by), task.request.min_duration - task.booked, task.request.latest
    if _is_cut_short(task) and task.slots[0].start < board.now:
        loss += (standing.CutShort(short_s),)
        if max(task.slots[-1].end, _last_new_start(task)) <= board.now:
            return TaskOutcome("failed", "cut_short", loss, short_s, displaced_by=by)
    elif cause == "not_delivered" and latest < (board.now if disruption else task.decided_at):
        return TaskOutcome("failed", cause, (*loss, standing.ReportedTooLate()), short_s)
    found = queued(task) if is_queued and latest > board.now else diagnose(board, task)
    kept = sum(slot.end - max(slot.start, board.now) for slot in task.slots if slot.end > board.now)
    why = loss + found.why + ((standing.KeepsPieces(kept),) if kept else ())
    explained = why, min(short_s, found.short_s), found.blocked_by, by
    if latest <= board.now:
        return TaskOutcome("failed", cause if cause == "not_delivered" else "deadline_passed", *explained)
    return TaskOutcome("waiting", cause if _loss(cause, by) else found.reason, *explained)


def _loss(reason: Reason, by: tuple[str, ...]) -> tuple[Why, ...]:
    match reason:
        case "preempted":
            return (standing.Preempted(by),)
        case "outranked":
            return (standing.Outranked(by),)
        case "outage":
            return (standing.HitByOutage(),)
        case "window_revoked":
            return (standing.WindowRevoked(),)
        case "not_delivered":
            return (standing.NotDelivered(),)
    return ()
