"""The rules that one task must keep as it stands. A change of its request does not bind what was served before."""

from collections.abc import Iterator
from itertools import pairwise

from relaysched.events.decisions import HOLDS_SERVICE, Piece
from relaysched.events.times import iso
from relaysched.verify.intervals import covers
from relaysched.verify.network import Network
from relaysched.verify.tasks import Task, counted_s
from relaysched.verify.volumes import faults_of_cover, has_byte_ranges


def faults_of_shape(task: Task, now: int) -> Iterator[str]:
    """The times, total, number and lengths of its pieces."""
    for piece in task.pieces:
        yield from _faults_of_times(task, piece)
    yield from faults_of_cover(task) if has_byte_ranges(task, task.pieces) else _faults_of_total(task, now)
    if any(second.start < first.end for first, second in pairwise(task.pieces)):
        yield "R5 its pieces overlap in time"
    yield from _faults_of_splitting(task)
    if task.cancelled_at is not None and any(piece.end > task.cancelled_at for piece in task.pieces):
        yield "R9 served after its cancellation"
    if task.cancelled_at is not None and task.status != "cancelled":
        yield f"R9 {task.status} after its cancellation"


def faults_of_place(network: Network, task: Task, now: int) -> Iterator[str]:
    """Whether the network can serve its pieces. Those that are over may date from other settings."""
    for piece in task.pieces:
        start = task.start_under_present_terms(piece)
        if start < piece.end and not covers(network.windows(task.terms, piece.antenna), start, piece.end):
            yield f"R2 the piece at {iso(piece.start)} is in no window of an allowed antenna"
        if piece.end > now:
            yield from _faults_of_equipment(network, task, piece)
        busy = task.busy(piece)
        for antenna in network.with_members(piece.antenna) if piece.end >= now else (piece.antenna,):
            outages = network.outages[antenna]
            # An outage announced while the antenna is already at work can only be kept clear of the service.
            was_at_work = outages.was_one_announced(*busy) or busy[0] < network.known_since
            if outages.meets(*((piece.start, piece.end) if was_at_work else busy)):
                yield f"R6 the piece at {iso(piece.start)} meets an outage of {antenna}"


def faults_of_beam_numbers(network: Network, pieces: list[Piece]) -> Iterator[str]:
    """For pieces that are booked under the present settings."""
    for piece in pieces:
        beams = network.antenna(piece.antenna).beams
        if beams > 1 and not piece.beam:
            yield f"R4 the piece at {iso(piece.start)} names none of the {beams} beams of {piece.antenna}"
        elif beams == 1 and piece.beam is not None:
            yield f"R4 the piece at {iso(piece.start)} names a beam, and {piece.antenna} has none"


def _faults_of_times(task: Task, piece: Piece) -> Iterator[str]:
    request, start = task.terms.request, task.start_under_present_terms(piece)
    if piece.end <= piece.start or (start < piece.end and not request.earliest <= start < piece.end <= request.latest):
        yield f"R1 the piece at {iso(piece.start)} is empty, or outside the service window"
    if piece.start - task.short_notice.get(piece.start, piece.start - task.busy(piece)[0]) < task.arrived:
        yield f"R1 the piece at {iso(piece.start)} is set up before the task arrived"


def _faults_of_total(task: Task, now: int) -> Iterator[str]:
    terms, served = task.terms, counted_s(task.pieces)
    # A corrected report or a shorter request can show that more was served than is needed. Nothing more is served then.
    is_excess_past = bool(task.reports or task.earlier_terms) and all(piece.end <= now for piece in task.pieces)
    if (served > terms.duration and not is_excess_past) or (task.status in HOLDS_SERVICE and served < terms.minimum):
        yield f"R3 {task.status} with {served} s, outside {terms.minimum}..{terms.duration} s"


def _faults_of_splitting(task: Task) -> Iterator[str]:
    request, pieces = task.terms.request, task.pieces
    if not request.splittable:
        # A piece that was reported empty was replaced, and a correction may make both count.
        counting = (piece for piece in pieces if piece.counted_s and piece.start not in task.reported_empty)
        if sum(not task.terms_of(piece).request.splittable for piece in counting) > 1:
            yield "R7 an unsplittable task is in pieces"
    if len(pieces) > 1 and not task.was_cut:
        most = request.max_pieces
        if most and sum(task.terms_of(piece).request.max_pieces == most for piece in pieces) > most:
            yield "R7 more pieces than max_pieces"
        to_judge = (piece for piece in pieces if piece.start not in task.earlier_terms)
        if any(piece.end - piece.start < task.terms.min_piece for piece in to_judge):
            yield "R7 a piece is shorter than min_piece_s"


def _faults_of_equipment(network: Network, task: Task, piece: Piece) -> Iterator[str]:
    antenna, service = network.antenna(piece.antenna), task.terms.request.service
    if service is not None and antenna.services is not None and service not in antenna.services:
        yield f"R2 the piece at {iso(piece.start)} is on {piece.antenna}, which does not offer {service}"
    if piece.beam is not None and not 1 <= piece.beam <= antenna.beams:
        yield f"R4 the piece at {iso(piece.start)} is on beam {piece.beam}, which {piece.antenna} does not have"
