"""R11: which bookings are promises, and whether `firm_at` tells the truth about the others."""

from collections.abc import Iterator

from relaysched.config.scheduling import Policy
from relaysched.events.times import iso
from relaysched.verify.cases import Case
from relaysched.verify.changes import takes_service
from relaysched.verify.records import AnyDecision


class Promises:
    def __init__(self) -> None:
        # Release 1 wrote no `firm_at`. Its absence makes a promise only in a history that uses the field.
        self.are_stated = False

    def faults_without_force(self, case: Case, decision: AnyDecision, policy: Policy) -> Iterator[str]:
        if self._is_promised(case, decision.at, policy):
            if takes_service(case, decision):
                yield "R11 a promise was broken"
            elif decision.firm_at is not None:
                yield "R11 a promise was made tentative again"

    def note(self, case: Case, decision: AnyDecision, policy: Policy) -> Iterator[str]:
        self.are_stated |= decision.firm_at is not None
        case.firm_at = decision.firm_at or (decision.at if self.are_stated else None)
        if decision.firm_at is None:
            return
        if policy.firm_s is None or decision.status != "scheduled" or not decision.pieces:
            yield "R11 firm_at, though it has no tentative booking"
        elif not decision.at < decision.firm_at <= min(piece.start for piece in decision.pieces) - policy.firm_s:
            yield f"R11 firm_at {iso(decision.firm_at)} is past, or less than firm_s before its first piece"

    @staticmethod
    def _is_promised(case: Case, now: int, policy: Policy) -> bool:
        if case.status != "scheduled" or not case.pieces:
            return False
        is_near = policy.firm_s is None or case.pieces[0].start < now + policy.firm_s
        return is_near or (case.firm_at is not None and case.firm_at <= now)
