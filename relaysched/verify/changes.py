"""The rules that a decision must keep toward the task as it stood before."""

from collections.abc import Iterator

from relaysched.config.scheduling import Policy
from relaysched.events.decisions import FINAL, HOLDS_SERVICE, Piece
from relaysched.events.times import iso
from relaysched.verify.cases import Case, Contact, contacts_of, counted
from relaysched.verify.records import AnyDecision


def faults_of_change(case: Case, decision: AnyDecision, *, is_reported: bool) -> Iterator[str]:
    """What not even force may do."""
    before, after, now = contacts_of(case.pieces), contacts_of(decision.pieces), decision.at
    if _served_by(before, now) != _served_by(after, now):
        yield "R8 the past was rewritten"
    if any(case.is_frozen(piece, now) and now <= piece.start for piece in new_pieces(case, decision)):
        yield "R8 a new piece leaves no time for its set-up"
    ahead = [contact for contact in after if contact.end > now]
    if decision.status in FINAL and ahead:
        yield f"R9 {decision.status} with service still to come"
    if decision.status == "waiting" and not all(case.is_frozen(contact, now) for contact in ahead):
        yield "R3 waiting, yet holding antenna time"
    if case.status in FINAL and not (is_reported and case.status in ("completed", decision.status)):
        yield f"R9 changed after it was {case.status}"
    elif decision.status != case.status:
        yield from _faults_of_ending(case, decision)


def new_pieces(case: Case, decision: AnyDecision) -> list[Piece]:
    known = {(piece.start, piece.antenna, piece.beam or 1) for piece in case.pieces}
    return [piece for piece in decision.pieces if (piece.start, piece.antenna, piece.beam or 1) not in known]


def faults_without_force(case: Case, decision: AnyDecision, policy: Policy) -> Iterator[str]:
    after = contacts_of(decision.pieces)
    altered = [contact for contact in contacts_of(case.pieces) if not contact.is_kept_in(after)]
    if any(case.is_frozen(contact, decision.at + policy.freeze_s) for contact in altered):
        yield "R10 a frozen piece was changed"
    elif altered and case.terms.pinned:
        yield f"R10 a piece of a {'protected' if case.terms.request.protected else 'pinned'} task was changed"


def takes_service(case: Case, decision: AnyDecision) -> bool:
    is_dropped = case.status == "scheduled" and decision.status not in HOLDS_SERVICE
    return is_dropped or counted(decision.pieces) < counted(case.pieces)


def _faults_of_ending(case: Case, decision: AnyDecision) -> Iterator[str]:
    request = case.terms.request
    if decision.status == "cancelled" and case.cancelled_at is None:
        yield "R9 cancelled, which nobody asked for"
    is_spent = not request.splittable and counted(decision.pieces) > 0
    if decision.status == "failed" and decision.at < request.latest and not is_spent:
        yield f"R9 failed, though it has until {iso(request.latest)}"


def _served_by(contacts: list[Contact], now: int) -> list[Contact]:
    return [contact._replace(end=min(contact.end, now)) for contact in contacts if contact.start < now]
