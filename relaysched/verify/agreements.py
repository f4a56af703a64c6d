"""R13: a task that names its pieces gets exactly those if it can, and no others if it is pinned."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from relaysched.events.decisions import Piece
from relaysched.verify.network import Network
from relaysched.verify.occupancy import Occupancy
from relaysched.verify.task_rules import faults_of_place, faults_of_shape
from relaysched.verify.tasks import Slot, Task, in_order


def faults_of_first_booking(task: Task, pieces: Sequence[Piece]) -> Iterator[str]:
    if task.terms.pinned and task.terms.request.pieces and pieces and not is_as_agreed(task, pieces):
        yield "R13 pinned, yet booked otherwise than agreed"


def is_as_agreed(task: Task, pieces: Sequence[Piece]) -> bool:
    agreed = sorted(task.terms.request.pieces or (), key=lambda piece: piece.start)
    return len(agreed) == len(pieces) and all(
        (wanted.antenna, wanted.start, wanted.end) == (piece.antenna, piece.start, piece.end)
        and wanted.beam in (None, piece.beam or 1)
        for wanted, piece in zip(agreed, in_order(pieces), strict=True)
    )


def can_be_as_agreed(network: Network, occupancy: Occupancy, task: Task) -> bool:
    """Whether the agreed pieces of a task that has just arrived are legal and free."""
    if not task.terms.request.pieces:
        return False
    trial, own = replace(task, status="scheduled", pieces=[]), Occupancy(network)
    for wanted in sorted(task.terms.request.pieces, key=lambda piece: piece.start):
        beams = [wanted.beam] if wanted.beam else range(1, network.antenna(wanted.antenna).beams + 1)
        choices = (Slot(wanted.start, wanted.end, wanted.antenna, beam) for beam in beams)
        free = next((one for one in choices if occupancy.is_free(task, one) and own.is_free(task, one)), None)
        if free is None:
            return False
        trial.pieces.append(Piece(**free._asdict()))
        own.record(trial)
    return not any(faults_of_shape(trial, task.arrived)) and not any(faults_of_place(network, trial, task.arrived))
