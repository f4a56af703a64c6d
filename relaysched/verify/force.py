"""Whose frozen pieces and promises a step may touch."""

from collections.abc import Container, Iterator, Sequence

from relaysched.events.models import AntennaEvent, Event, Window, WindowEvent, parts_of
from relaysched.verify.network import Network
from relaysched.verify.occupancy import Occupancy
from relaysched.verify.outages import spans_of
from relaysched.verify.records import AnyDecision
from relaysched.verify.tasks import Task, slots_of
from relaysched.verify.terms import FOREVER


def hit_by(event: Event, at: int, tasks: dict[str, Task], network: Network, occupancy: Occupancy) -> Iterator[str]:
    """The tasks with a piece in the time that an outage or a revocation takes away."""
    for part in parts_of(event):
        if isinstance(part, AntennaEvent) and part.type == "antenna_outage":
            for antenna in network.antennas_meant_by(part.antenna):
                held = occupancy.on_antenna(antenna, max(at, part.start), FOREVER if part.every_s else part.end)
                yield from (task_id for start, end, task_id in held if any(spans_of(part, max(at, start), end)))
        elif isinstance(part, WindowEvent) and part.type == "window_revoke":
            for window in part.windows:
                held = occupancy.on_antenna(window.antenna, max(at, window.start), window.end)
                yield from (task_id for _, _, task_id in held if _is_served_in(tasks[task_id], window, at))


def _is_served_in(task: Task, window: Window, at: int) -> bool:
    if task.terms.own_windows is not None or task.terms.request.spacecraft != window.spacecraft:
        return False
    pieces = (piece for piece in task.pieces if piece.antenna == window.antenna)
    return any(max(piece.start, window.start, at) < min(piece.end, window.end) for piece in pieces)


def emergencies_served(decisions: Sequence[AnyDecision], tasks: dict[str, Task], own: Container[str]) -> list[Task]:
    """The emergencies that a step books or moves, or keeps booked through an event about them."""
    scheduled = ((tasks.get(one.task_id), one.pieces) for one in decisions if one.status == "scheduled")
    return [
        task
        for task, pieces in scheduled
        if task and task.emergency and (task.id in own or slots_of(pieces) != slots_of(task.pieces))
    ]


def yields_to(task: Task, emergencies: list[Task]) -> bool:
    return not task.terms.request.protected and any(emergency.outranks(task) for emergency in emergencies)
