"""The rules that one task must keep as it stands."""

from collections.abc import Iterator
from itertools import pairwise

from relaysched.events.decisions import HOLDS_SERVICE, Piece
from relaysched.events.times import iso
from relaysched.verify.intervals import covers
from relaysched.verify.network import Network
from relaysched.verify.tasks import Task, counted


def faults_of_shape(task: Task, now: int) -> Iterator[str]:
    """The times, total, number and lengths of its pieces."""
    terms, request, pieces = task.terms, task.terms.request, task.pieces
    for piece in pieces:
        if not request.earliest <= piece.start < piece.end <= request.latest or task.busy(piece)[0] < task.arrived:
            yield f"R1 the piece at {iso(piece.start)} is outside the service window, or set up before the task arrived"
    served = counted(pieces)
    # A corrected report can show that more was delivered than was needed. Nothing more is served then.
    is_excess_past = bool(task.reports) and all(piece.end <= now for piece in pieces)
    if (served > terms.duration and not is_excess_past) or (task.status in HOLDS_SERVICE and served < terms.least):
        yield f"R3 {task.status} with {served} s, outside {terms.least}..{terms.duration} s"
    if any(second.start < first.end for first, second in pairwise(pieces)):
        yield "R5 its pieces overlap in time"
    if not request.splittable and sum(piece.start not in task.voided for piece in pieces) > 1:
        yield "R7 an unsplittable task is in pieces"
    if len(pieces) > 1 and not task.was_cut:
        if len(pieces) > (request.max_pieces or len(pieces)):
            yield "R7 more pieces than max_pieces"
        if min(piece.end - piece.start for piece in pieces) < terms.min_piece:
            yield "R7 a piece is shorter than min_piece_s"
    if task.cancelled_at is not None and any(piece.end > task.cancelled_at for piece in pieces):
        yield "R9 served after its cancellation"


def faults_of_place(network: Network, task: Task, now: int) -> Iterator[str]:
    """Whether the network can serve its pieces. Those that are over may date from other settings."""
    for piece in task.pieces:
        if not covers(network.windows(task.terms, piece.antenna), piece.start, piece.end):
            yield f"R2 the piece at {iso(piece.start)} is in no window of an allowed antenna"
        if piece.end > now:
            yield from _faults_of_equipment(network, task, piece)
        for antenna in network.held_with(piece.antenna) if piece.end >= now else (piece.antenna,):
            # An outage announced while the antenna is already at work can only be kept clear of the service.
            span = (piece.start, piece.end) if network.was_surprised(antenna, *task.busy(piece)) else task.busy(piece)
            if network.is_down(antenna, *span):
                yield f"R6 the piece at {iso(piece.start)} meets an outage of {antenna}"


def faults_of_beam_numbers(network: Network, pieces: list[Piece]) -> Iterator[str]:
    """For pieces that are booked under the present settings."""
    for piece in pieces:
        beams = network.antenna(piece.antenna).beams
        if beams > 1 and not piece.beam:
            yield f"R4 the piece at {iso(piece.start)} names none of the {beams} beams of {piece.antenna}"
        elif beams == 1 and piece.beam is not None:
            yield f"R4 the piece at {iso(piece.start)} names a beam, and {piece.antenna} has none"


def _faults_of_equipment(network: Network, task: Task, piece: Piece) -> Iterator[str]:
    antenna, service = network.antenna(piece.antenna), task.terms.request.service
    if service is not None and antenna.services is not None and service not in antenna.services:
        yield f"R2 the piece at {iso(piece.start)} is on {piece.antenna}, which does not offer {service}"
    if piece.beam is not None and not 1 <= piece.beam <= antenna.beams:
        yield f"R4 the piece at {iso(piece.start)} is on beam {piece.beam}, which {piece.antenna} does not have"
