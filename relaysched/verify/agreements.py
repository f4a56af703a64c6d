"""R13: a task that names its pieces gets exactly those if it can, and no others if it is pinned."""

from collections.abc import Iterable, Iterator, Sequence

from relaysched.events.decisions import Piece
from relaysched.events.models import AgreedPiece
from relaysched.verify.network import Network
from relaysched.verify.occupancy import Occupancy
from relaysched.verify.quotas import Quotas
from relaysched.verify.task_rules import faults_of_place, faults_of_shape
from relaysched.verify.tasks import Slot, Task, in_order


def faults_of_first_booking(task: Task, pieces: Sequence[Piece]) -> Iterator[str]:
    agreed = task.terms.request.pieces
    if task.terms.pinned and agreed and pieces and not are_as_asked(pieces, agreed):
        yield "R13 pinned, yet booked otherwise than agreed"


def are_as_asked(pieces: Iterable[Piece], asked: Iterable[AgreedPiece], since: int = 0) -> bool:
    """Compares the pieces that start at `since` or later."""
    wanted = sorted((piece for piece in asked if piece.start >= since), key=lambda piece: piece.start)
    held = in_order(piece for piece in pieces if piece.start >= since)
    return len(wanted) == len(held) and all(
        (one.antenna, one.start, one.end) == (piece.antenna, piece.start, piece.end)
        and one.beam in (None, piece.beam or 1)
        for one, piece in zip(wanted, held, strict=True)
    )


def can_be_as_agreed(task: Task, network: Network, occupancy: Occupancy, quotas: Quotas) -> bool:
    """Whether the agreed pieces of a task that has just arrived are legal and free, with nobody moved aside."""
    if not task.terms.request.pieces:
        return False
    trial, own = Task(task.terms, task.emergency, task.arrived, status="scheduled"), Occupancy(network)
    for wanted in sorted(task.terms.request.pieces, key=lambda piece: piece.start):
        beams = [wanted.beam] if wanted.beam else range(1, network.antenna(wanted.antenna).beams + 1)
        choices = (Slot(wanted.start, wanted.end, wanted.antenna, beam) for beam in beams)
        free = next((one for one in choices if occupancy.is_free(task, one) and own.is_free(task, one)), None)
        if free is None:
            return False
        trial.pieces.append(Piece(**free._asdict()))
        own.record(trial)
    is_legal = not any(faults_of_shape(trial, task.arrived)) and not any(faults_of_place(network, trial, task.arrived))
    return is_legal and quotas.has_room_for(trial, network.settings)
