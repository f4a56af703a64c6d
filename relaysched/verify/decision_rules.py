"""The rules that a decision must keep toward the task as it stood before."""

from collections.abc import Container, Iterator, Sequence
from fractions import Fraction

from relaysched.config.scheduling import Policy
from relaysched.events.decisions import FINAL, HOLDS_SERVICE, Piece
from relaysched.events.times import iso
from relaysched.verify.records import AnyDecision
from relaysched.verify.tasks import Slot, Task, counted_s, in_order, slots_of
from relaysched.verify.volumes import bytes_covered, bytes_needed, has_byte_ranges


def faults_of_any_change(task: Task, decision: AnyDecision, asked: Container[str]) -> Iterator[str]:
    """What not even force may do. `asked` holds the types of the step's events about the task."""
    before, after, now = slots_of(task.pieces), slots_of(decision.pieces), decision.at
    if _served_by(before, now) != _served_by(after, now):
        yield "R8 the past was rewritten"
    if decision.status in FINAL and any(slot.end > now for slot in after):
        yield f"R9 {decision.status} with service still to come"
    # A report may reopen a completed task and complete a failed one. Otherwise it leaves a final status as it is.
    is_made_whole = task.status == "failed" and decision.status == "completed"
    follows_report = "service_report" in asked and (task.status in ("completed", decision.status) or is_made_whole)
    is_withdrawn = "task_withdraw" in asked and task.status == decision.status == "cancelled"
    if task.status in FINAL and not (follows_report or is_withdrawn):
        yield f"R9 changed after it was {task.status}"
    elif decision.status != task.status:
        yield from _faults_of_ending(task, decision)


def faults_of_keeping(
    task: Task, decision: AnyDecision, policy: Policy, *, is_forced: bool, is_given: bool
) -> Iterator[str]:
    """R3: when a task that waits may hold pieces whose set-up has not begun.

    `is_given` if a `task_booking` gives it the pieces, as an undo does with those that it had kept.
    """
    pieces, now = decision.pieces, decision.at
    if decision.status != "waiting" or all(task.is_set_up_before(piece, now) for piece in pieces):
        return
    if not (task.pieces or is_given) or not (is_forced or task.status == "waiting"):
        yield "R3 waiting, yet holding antenna time that neither force nor a report left it"
    elif not decision.short_s:
        yield "R3 waiting with pieces to come, yet without short_s"
    elif not _may_keep(task, decision, policy):
        yield "R3 waiting, yet holding antenna time, though that is less than keep_share of its minimum"


def faults_without_force(task: Task, decision: AnyDecision, policy: Policy) -> Iterator[str]:
    """R10. A pin does not keep a victim that waits from being placed anew in full."""
    after = slots_of(decision.pieces)
    altered = [slot for slot in slots_of(task.pieces) if not slot.is_kept_in(after)]
    if any(task.is_set_up_before(slot, decision.at + policy.freeze_s) for slot in altered):
        yield "R10 a frozen piece was changed"
    elif altered and task.terms.pinned and (task.status, decision.status) != ("waiting", "scheduled"):
        yield f"R10 a piece of a {'protected' if task.terms.request.protected else 'pinned'} task was changed"


def new_pieces(task: Task, decision: AnyDecision) -> list[Piece]:
    known = {(piece.start, piece.antenna, piece.beam or 1) for piece in task.pieces}
    return [piece for piece in decision.pieces if (piece.start, piece.antenna, piece.beam or 1) not in known]


def takes_service(task: Task, decision: AnyDecision) -> bool:
    if task.status == "scheduled" and decision.status not in HOLDS_SERVICE:
        return True
    has_fewer_seconds = counted_s(decision.pieces) < counted_s(task.pieces)
    if has_fewer_seconds and has_byte_ranges(task, decision.pieces):
        # Seconds that only repeated bytes are no loss.
        return bytes_covered(task, in_order(decision.pieces)) < bytes_covered(task, task.pieces)
    return has_fewer_seconds


def _may_keep(task: Task, decision: AnyDecision, policy: Policy) -> bool:
    has_begun = task.was_cut or any(task.is_set_up_before(piece, decision.at) for piece in task.pieces)
    # What it has kept stays its own if keep_share is raised.
    kept_before = task.status == "waiting" and any(not task.is_set_up_before(one, decision.at) for one in task.pieces)
    if (task.terms.request.splittable and has_begun) or (kept_before and not takes_service(task, decision)):
        return True
    return _holds_share(task, in_order(decision.pieces), Fraction(str(policy.keep_share)))


def _holds_share(task: Task, pieces: Sequence[Piece], share: Fraction) -> bool:
    has_the_bytes = has_byte_ranges(task, pieces) and bytes_covered(task, pieces) >= share * bytes_needed(task)
    return has_the_bytes or counted_s(pieces) >= share * task.terms.minimum


def _faults_of_ending(task: Task, decision: AnyDecision) -> Iterator[str]:
    request = task.terms.request
    if decision.status == "cancelled" and task.cancelled_at is None:
        yield "R9 cancelled, which nobody asked for"
    is_cut_short = not request.splittable and bool(decision.pieces)
    if decision.status == "failed" and decision.at < request.latest and not is_cut_short:
        yield f"R9 failed, though it has until {iso(request.latest)}"


def _served_by(slots: list[Slot], now: int) -> list[Slot]:
    return [slot._replace(end=min(slot.end, now)) for slot in slots if slot.start < now]
