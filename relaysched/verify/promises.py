"""R11: which bookings are promises, and whether `firm_at` tells the truth about the others."""

from collections.abc import Iterator

from relaysched.config.scheduling import Policy
from relaysched.events.times import iso
from relaysched.verify.decision_rules import takes_service
from relaysched.verify.records import AnyDecision
from relaysched.verify.tasks import Task


class Promises:
    def __init__(self) -> None:
        # The first release wrote no `firm_at`. A booking without it is a promise only in a history that uses the field.
        self.are_stated = False

    def faults_without_force(self, task: Task, decision: AnyDecision, policy: Policy) -> Iterator[str]:
        if task.status == "waiting" and takes_service(task, decision) and decision.status != "scheduled":
            yield "R11 it lost seconds from the pieces that it had kept"
        elif self._is_promised(task, decision.at, policy):
            if takes_service(task, decision):
                yield "R11 a promise was broken"
            elif decision.firm_at is not None:
                yield "R11 a promise was made tentative again"

    def note(self, task: Task, decision: AnyDecision, policy: Policy) -> Iterator[str]:
        self.are_stated |= decision.firm_at is not None
        task.firm_at = decision.firm_at or (decision.at if self.are_stated else None)
        if decision.firm_at is None:
            return
        if policy.firm_s is None or decision.status != "scheduled" or not decision.pieces:
            yield "R11 firm_at, though it has no tentative booking"
        elif not decision.at < decision.firm_at <= min(piece.start for piece in decision.pieces) - policy.firm_s:
            yield f"R11 firm_at {iso(decision.firm_at)} is past, or less than firm_s before its first piece"

    @staticmethod
    def _is_promised(task: Task, now: int, policy: Policy) -> bool:
        if task.status != "scheduled" or not task.pieces:
            return False
        is_near = policy.firm_s is None or task.pieces[0].start < now + policy.firm_s
        return is_near or (task.firm_at is not None and task.firm_at <= now)
