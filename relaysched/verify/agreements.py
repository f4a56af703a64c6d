"""R13: a task that names its pieces gets exactly those if it can, and no others if it is pinned."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from relaysched.events.decisions import Piece
from relaysched.verify.cases import Case, Contact, in_order
from relaysched.verify.occupancy import Occupancy
from relaysched.verify.rules import faults_of_place, faults_of_shape
from relaysched.verify.world import World


def faults_of_first_booking(case: Case, pieces: Sequence[Piece]) -> Iterator[str]:
    if case.terms.pinned and case.terms.request.pieces and pieces and not is_as_agreed(case, pieces):
        yield "R13 pinned, yet booked otherwise than agreed"


def is_as_agreed(case: Case, pieces: Sequence[Piece]) -> bool:
    agreed = sorted(case.terms.request.pieces or (), key=lambda piece: piece.start)
    return len(agreed) == len(pieces) and all(
        (wish.antenna, wish.start, wish.end) == (piece.antenna, piece.start, piece.end)
        and wish.beam in (None, piece.beam or 1)
        for wish, piece in zip(agreed, in_order(pieces), strict=True)
    )


def can_be_as_agreed(world: World, occupancy: Occupancy, case: Case) -> bool:
    """Whether the agreed pieces of a task that has just arrived are legal and free."""
    if not case.terms.request.pieces:
        return False
    trial, own = replace(case, status="scheduled", pieces=[]), Occupancy(world)
    for wish in sorted(case.terms.request.pieces, key=lambda piece: piece.start):
        beams = [wish.beam] if wish.beam else range(1, world.antenna(wish.antenna).beams + 1)
        choices = (Contact(wish.start, wish.end, wish.antenna, beam) for beam in beams)
        free = next((one for one in choices if occupancy.is_free(case, one) and own.is_free(case, one)), None)
        if free is None:
            return False
        trial.pieces.append(Piece(**free._asdict()))
        own.record(trial)
    return not any(faults_of_shape(trial, case.arrived)) and not any(faults_of_place(world, trial, case.arrived))
