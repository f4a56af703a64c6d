"""Whose frozen pieces and promises a step may touch, and R12: where force ends."""

from collections.abc import Iterator, Sequence

from relaysched.events.models import AntennaEvent, Event, WindowEvent
from relaysched.verify.decision_rules import takes_service
from relaysched.verify.occupancy import Occupancy
from relaysched.verify.records import AnyDecision
from relaysched.verify.tasks import Task, slots_of


def hit_by(event: Event | None, at: int, tasks: dict[str, Task], occupancy: Occupancy) -> list[str]:
    """The tasks with a piece in the time that an outage or a revocation takes away."""
    if isinstance(event, AntennaEvent) and event.type == "antenna_outage" and event.end > at:
        return occupancy.on_antenna(event.antenna, max(at, event.start), event.end)
    if not isinstance(event, WindowEvent) or event.type != "window_revoke":
        return []
    hit = []
    for window in event.windows:
        start = max(at, window.start)
        for task in map(tasks.__getitem__, occupancy.on_antenna(window.antenna, start, window.end)):
            pieces = (piece for piece in task.pieces if piece.antenna == window.antenna)
            is_its_window = task.terms.own_windows is None and task.terms.request.spacecraft == window.spacecraft
            if is_its_window and any(max(piece.start, start) < min(piece.end, window.end) for piece in pieces):
                hit.append(task.id)
    return hit


def emergencies_served(decisions: Sequence[AnyDecision], tasks: dict[str, Task]) -> list[Task]:
    served = []
    for decision in decisions:
        task = tasks.get(decision.task_id)
        if task and task.emergency and decision.status == "scheduled":  # noqa: SIM102
            if slots_of(decision.pieces) != slots_of(task.pieces):
                served.append(task)
    return served


def yields_to(task: Task, emergencies: list[Task]) -> bool:
    return not task.terms.request.protected and any(emergency.outranks(task) for emergency in emergencies)


def faults_of_reach(task: Task, decision: AnyDecision, may_displace: frozenset[str] | None) -> Iterator[str]:
    if may_displace is not None and task.id not in may_displace and takes_service(task, decision):
        yield "R12 it lost service to an event whose may_displace does not name it"
