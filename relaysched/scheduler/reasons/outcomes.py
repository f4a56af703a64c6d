"""Words the outcome of a step: which tasks changed, to what status, and why."""

from typing import NamedTuple

from relaysched.events.decisions import Reason, Status
from relaysched.events.times import iso
from relaysched.scheduler.reasons.diagnosis import diagnose, queued
from relaysched.scheduler.state.board import Board, Disruption
from relaysched.scheduler.state.tasks import Slot, Task

_LOSSES: dict[Reason, str] = {
    "preempted": "displaced by an emergency",
    "outage": "hit by an outage",
    "window_revoked": "its window was revoked",
    "not_delivered": "a piece delivered less than was booked",
    "outranked": "gave way to a better plan before it was firm",
}


class TaskOutcome(NamedTuple):
    status: Status
    reason: Reason
    detail: str = ""
    short_s: int = 0
    blocked_by: tuple[str, ...] = ()
    displaced_by: tuple[str, ...] = ()
    firm_at: int | None = None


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
    loss, by = (_loss_text(disruption.reason, disruption.by), disruption.by) if disruption else ("", ())
    if task.slots[-1].end <= board.now:
        return TaskOutcome("completed", "served", loss, displaced_by=by)
    reason = _how_scheduled(board, task, before, disruption)
    detail = _joined(loss, board.remarks.get(task.id, "") if task.agreed and not task.holds_agreed else "")
    return TaskOutcome("scheduled", reason, detail, displaced_by=by, firm_at=board.firm_at(task))


def due_at(task: Task) -> int:
    """When the clock alone makes an open task final."""
    return task.slots[-1].end if task.satisfied or task.is_cut_short else task.latest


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
    loss = _loss_text(cause, by)
    if task.is_cut_short:
        short_s = task.min_duration - task.booked
        detail = _joined(loss, f"cut {short_s} s short and not splittable")
        if task.slots[-1].end <= board.now:
            return TaskOutcome("failed", "cut_short", detail, short_s, displaced_by=by)
        detail += f"; it runs until {iso(task.slots[-1].end)}, and fails then unless it gets its end back"
        return TaskOutcome("waiting", cause if loss else "no_capacity", detail, short_s, displaced_by=by)
    if cause == "not_delivered" and task.latest < (board.now if disruption else task.decided_at):
        detail = _joined(loss, "its service window had closed when the report came")
        return TaskOutcome("failed", cause, detail, task.min_duration - task.booked)
    found = queued(task) if is_queued and task.latest > board.now else diagnose(board, task)
    detail = _joined(loss, found.detail)
    if task.latest <= board.now:
        return TaskOutcome(
            "failed",
            cause if cause == "not_delivered" else "deadline_passed",
            detail,
            found.short_s,
            found.blocked_by,
            by,
        )
    return TaskOutcome("waiting", cause if loss else found.reason, detail, found.short_s, found.blocked_by, by)


def _joined(*clauses: str) -> str:
    return "; ".join(filter(None, clauses))


def _loss_text(reason: Reason, by: tuple[str, ...]) -> str:
    return f"{_LOSSES[reason]} ({', '.join(by)})" if reason in _LOSSES and by else _LOSSES.get(reason, "")
