"""The least that a plan and a decision must say to be checked, whoever wrote them."""

from relaysched.events.decisions import Answer, Decision, Piece, Status
from relaysched.events.times import Time


class TaskRecord(Answer):
    id: str
    status: Status
    pieces: tuple[Piece, ...]


class PlanRecord(Answer):
    at: Time | None = None
    tasks: tuple[TaskRecord, ...]


class DecisionRecord(Answer):
    seq: int
    at: Time
    cause: str
    task_id: str
    status: Status
    pieces: tuple[Piece, ...]
    firm_at: Time | None = None


AnyDecision = Decision | DecisionRecord
