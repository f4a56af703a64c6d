"""The least that a plan and a decision must say to be checked, whoever wrote them."""

from typing import Any

from relaysched.events.decisions import Answer, Decision, Piece, Status
from relaysched.events.plan import PlannedTask
from relaysched.events.times import Time


class _State(Answer):
    status: Status
    pieces: tuple[Piece, ...]
    reason: str | None = None
    why: tuple[dict[str, Any], ...] = ()
    short_s: int = 0


class TaskRecord(_State):
    id: str


class PlanRecord(Answer):
    at: Time | None = None
    tasks: tuple[TaskRecord, ...]


class DecisionRecord(_State):
    seq: int
    at: Time
    cause: str
    task_id: str
    firm_at: Time | None = None


AnyDecision = Decision | DecisionRecord
AnyPlannedTask = PlannedTask | TaskRecord


def why_codes(record: AnyDecision | AnyPlannedTask) -> list[str]:
    return [reason.get("code") for reason in record.model_dump(include={"why"}).get("why", ())]
