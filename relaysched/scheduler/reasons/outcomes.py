"""Works out the status that a task has after a step, and why."""

from typing import Any, NamedTuple

from relaysched.events.decisions import Reason, Status
from relaysched.events.why import Why, in_words, standing
from relaysched.scheduler.reasons.diagnosis import about_agreed_pieces, diagnose, queued
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Slot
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
        return self._asdict() | {"detail": in_words(self.why)} if self.why else self._asdict()


def outcome_for(
    board: Board, task: Task, before: tuple[Slot, ...], disruption: Disruption | None, *, is_queued: bool = False
) -> TaskOutcome:
    if disruption and disruption.reason == "cancelled":
        return TaskOutcome("cancelled", "cancelled")
    if disruption and disruption.reason == "served":
        # A report that takes nothing away leaves a task's standing as it was, unless it makes the task whole.
        if task.status in ("failed", "cancelled") or (
            task.status == "scheduled" and task.slots == before and task.slots[-1].end > board.now
        ):
            return TaskOutcome(task.status, task.reason, firm_at=board.firm_at(task) if task.is_open else None)
        disruption = None
    if not task.satisfied:
        return _unserved(board, task, disruption, is_queued)
    loss, by = (_loss(disruption.reason, disruption.by), disruption.by) if disruption else ((), ())
    if task.slots[-1].end <= board.now:
        return TaskOutcome("completed", "served", loss, displaced_by=by)
    reason = _how_scheduled(board, task, before, disruption)
    why = loss + about_agreed_pieces(board, task) if task.is_off_agreement and not board.begun(task.slots[0]) else loss
    return TaskOutcome("scheduled", reason, why, displaced_by=by, firm_at=board.firm_at(task))


def due_at(task: Task) -> int:
    """When the clock alone makes an open task final."""
    return task.slots[-1].end if task.satisfied or task.is_cut_short else task.request.latest


def _how_scheduled(board: Board, task: Task, before: tuple[Slot, ...], disruption: Disruption | None) -> Reason:
    had = sum(slot.length for slot in before) - task.missed
    if task.status == "waiting":
        return "resumed" if before else "split" if len(task.slots) > 1 else "inserted"
    if disruption and disruption.reason == "updated":
        return "updated"
    was_cut = any(slot.start < board.now and slot not in task.slots for slot in before)
    fell_short = disruption is not None and disruption.reason == "not_delivered"
    if (
        (was_cut or fell_short)
        and not board.begun(task.slots[-1])
        and (task.slots[-1] not in before or task.booked > had or not fell_short)
    ):
        return "resumed"
    return "extended" if task.booked > had else "shortened" if task.booked < had or task.slots == before else "moved"


def _unserved(board: Board, task: Task, disruption: Disruption | None, is_queued: bool) -> TaskOutcome:
    """A loss stays the reason for as long as the task waits."""
    cause, by = (disruption.reason, disruption.by) if disruption else (task.reason, task.displaced_by)
    loss, short_s, latest = _loss(cause, by), task.request.min_duration - task.booked, task.request.latest
    if task.is_cut_short:
        why = (*loss, standing.CutShort(short_s))
        if task.slots[-1].end <= board.now:
            return TaskOutcome("failed", "cut_short", why, short_s, displaced_by=by)
        why += (standing.RunsUntilCut(task.slots[-1].end),)
        return TaskOutcome("waiting", cause if loss else "no_capacity", why, short_s, displaced_by=by)
    if cause == "not_delivered" and latest < (board.now if disruption else task.decided_at):
        return TaskOutcome("failed", cause, (*loss, standing.ReportedTooLate()), short_s)
    found = queued(task) if is_queued and latest > board.now else diagnose(board, task)
    explained = loss + found.why, found.short_s, found.blocked_by, by
    if latest <= board.now:
        return TaskOutcome("failed", cause if cause == "not_delivered" else "deadline_passed", *explained)
    return TaskOutcome("waiting", cause if loss else found.reason, *explained)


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
