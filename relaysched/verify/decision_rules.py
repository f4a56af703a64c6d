"""The rules that a decision must keep toward the task as it stood before."""

from collections.abc import Iterator

from relaysched.config.scheduling import Policy
from relaysched.events.decisions import FINAL, HOLDS_SERVICE, Piece
from relaysched.events.times import iso
from relaysched.verify.records import AnyDecision
from relaysched.verify.tasks import Slot, Task, counted, slots_of


def faults_of_change(task: Task, decision: AnyDecision, *, is_reported: bool) -> Iterator[str]:
    """What not even force may do."""
    before, after, now = slots_of(task.pieces), slots_of(decision.pieces), decision.at
    if _served_by(before, now) != _served_by(after, now):
        yield "R8 the past was rewritten"
    if any(task.is_frozen(piece, now) and now <= piece.start for piece in new_pieces(task, decision)):
        yield "R8 a new piece leaves no time for its set-up"
    ahead = [slot for slot in after if slot.end > now]
    if decision.status in FINAL and ahead:
        yield f"R9 {decision.status} with service still to come"
    if decision.status == "waiting" and not all(task.is_frozen(slot, now) for slot in ahead):
        yield "R3 waiting, yet holding antenna time"
    if task.status in FINAL and not (is_reported and task.status in ("completed", decision.status)):
        yield f"R9 changed after it was {task.status}"
    elif decision.status != task.status:
        yield from _faults_of_ending(task, decision)


def new_pieces(task: Task, decision: AnyDecision) -> list[Piece]:
    known = {(piece.start, piece.antenna, piece.beam or 1) for piece in task.pieces}
    return [piece for piece in decision.pieces if (piece.start, piece.antenna, piece.beam or 1) not in known]


def faults_without_force(task: Task, decision: AnyDecision, policy: Policy) -> Iterator[str]:
    after = slots_of(decision.pieces)
    altered = [slot for slot in slots_of(task.pieces) if not slot.is_kept_in(after)]
    if any(task.is_frozen(slot, decision.at + policy.freeze_s) for slot in altered):
        yield "R10 a frozen piece was changed"
    elif altered and task.terms.pinned:
        yield f"R10 a piece of a {'protected' if task.terms.request.protected else 'pinned'} task was changed"


def takes_service(task: Task, decision: AnyDecision) -> bool:
    is_dropped = task.status == "scheduled" and decision.status not in HOLDS_SERVICE
    return is_dropped or counted(decision.pieces) < counted(task.pieces)


def _faults_of_ending(task: Task, decision: AnyDecision) -> Iterator[str]:
    request = task.terms.request
    if decision.status == "cancelled" and task.cancelled_at is None:
        yield "R9 cancelled, which nobody asked for"
    is_spent = not request.splittable and counted(decision.pieces) > 0
    if decision.status == "failed" and decision.at < request.latest and not is_spent:
        yield f"R9 failed, though it has until {iso(request.latest)}"


def _served_by(slots: list[Slot], now: int) -> list[Slot]:
    return [slot._replace(end=min(slot.end, now)) for slot in slots if slot.start < now]
