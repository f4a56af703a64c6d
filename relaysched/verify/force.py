"""Whose frozen pieces and promises a step may touch, and R12: where force ends."""

from collections.abc import Iterator, Sequence

from relaysched.events.models import AntennaEvent, Event, WindowEvent
from relaysched.verify.cases import Case, contacts_of
from relaysched.verify.changes import takes_service
from relaysched.verify.occupancy import Occupancy
from relaysched.verify.records import AnyDecision


def hit_by(event: Event | None, at: int, cases: dict[str, Case], occupancy: Occupancy) -> list[str]:
    """The tasks with a piece in the time that an outage or a revocation takes away."""
    if isinstance(event, AntennaEvent) and event.type == "antenna_outage" and event.end > at:
        return occupancy.on_antenna(event.antenna, max(at, event.start), event.end)
    if not isinstance(event, WindowEvent) or event.type != "window_revoke":
        return []
    hit = []
    for window in event.windows:
        start = max(at, window.start)
        for case in map(cases.__getitem__, occupancy.on_antenna(window.antenna, start, window.end)):
            pieces = (piece for piece in case.pieces if piece.antenna == window.antenna)
            is_its_window = case.terms.own_windows is None and case.terms.request.spacecraft == window.spacecraft
            if is_its_window and any(max(piece.start, start) < min(piece.end, window.end) for piece in pieces):
                hit.append(case.id)
    return hit


def emergencies_served(decisions: Sequence[AnyDecision], cases: dict[str, Case]) -> list[Case]:
    served = []
    for decision in decisions:
        case = cases.get(decision.task_id)
        if case and case.emergency and decision.status == "scheduled":  # noqa: SIM102
            if contacts_of(decision.pieces) != contacts_of(case.pieces):
                served.append(case)
    return served


def yields_to(case: Case, emergencies: list[Case]) -> bool:
    return not case.terms.request.protected and any(emergency.outranks(case) for emergency in emergencies)


def faults_of_reach(case: Case, decision: AnyDecision, may_displace: frozenset[str] | None) -> Iterator[str]:
    if may_displace is not None and case.id not in may_displace and takes_service(case, decision):
        yield "R12 it lost service to an event whose may_displace does not name it"
