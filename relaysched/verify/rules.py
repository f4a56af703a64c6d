"""The rules that concern one task: as it stands, and as it changes."""

from collections.abc import Iterator
from itertools import pairwise

from relaysched.config.scheduling import Policy
from relaysched.events.decisions import FINAL, HOLDS_SERVICE, Status
from relaysched.events.times import iso
from relaysched.verify.world import Case, Service, World


def faults_of_state(world: World, case: Case) -> Iterator[str]:
    request, pieces = case.request, case.pieces
    for piece in pieces:
        yield from _faults_of_piece(world, case, piece)
    served = sum(piece.end - piece.start for piece in pieces)
    least = request.min_duration_s or request.duration_s or 0
    if served > (request.duration_s or 0) or (case.status in HOLDS_SERVICE and served < least):
        yield f"R3 {case.status} with {served} s, outside {least}..{request.duration_s} s"
    if any(second.start < first.end for first, second in pairwise(pieces)):
        yield "R5 its pieces overlap in time"
    if len(pieces) > 1 and not request.splittable:
        yield "R7 an unsplittable task is in pieces"
    if len(pieces) > 1 and not case.was_cut:
        if len(pieces) > (request.max_pieces or len(pieces)):
            yield "R7 more pieces than max_pieces"
        if min(piece.end - piece.start for piece in pieces) < case.rule("min_piece_s"):
            yield "R7 a piece is shorter than min_piece_s"
    if case.cancelled_at is not None and any(piece.end > case.cancelled_at for piece in pieces):
        yield "R9 served after its cancellation"


def _faults_of_piece(world: World, case: Case, piece: Service) -> Iterator[str]:
    request, (busy_from, busy_to) = case.request, case.busy(piece)
    if not request.earliest <= piece.start < piece.end <= request.latest or busy_from < case.arrived:
        yield f"R1 the piece at {iso(piece.start)} is outside the service window, or set up before the task arrived"
    if not any(lo <= piece.start and piece.end <= hi for lo, hi in world.windows(request, piece.antenna)):
        yield f"R2 the piece at {iso(piece.start)} is in no window of an allowed antenna"
    # An outage announced while the antenna is already at work can only be kept clear of the service.
    if any(busy_from < at <= busy_to for at in world.outage_news[piece.antenna]):
        busy_from, busy_to = piece.start, piece.end
    if any(lo < busy_to and busy_from < hi for lo, hi in world.outages[piece.antenna]):
        yield f"R6 the piece at {iso(piece.start)} meets an outage of {piece.antenna}"


def faults_of_change(case: Case, status: Status, pieces: list[Service], now: int) -> Iterator[str]:
    if _served_by(case.pieces, now) != _served_by(pieces, now):
        yield "R8 the past was rewritten"
    known_starts = {(piece.start, piece.antenna) for piece in case.pieces}
    for piece in pieces:
        if case.busy(piece)[0] < now <= piece.start and (piece.start, piece.antenna) not in known_starts:
            yield "R8 a new piece leaves no time for its set-up"
    if case.status in FINAL:
        yield f"R9 changed after it was {case.status}"
    ahead = [piece for piece in pieces if piece.end > now]
    if status in FINAL and ahead:
        yield f"R9 {status} with service still to come"
    if status == "waiting" and any(case.busy(piece)[0] >= now for piece in ahead):
        yield "R3 waiting, yet holding antenna time"


def faults_without_force(case: Case, status: Status, pieces: list[Service], now: int, policy: Policy) -> Iterator[str]:
    if any(case.busy(piece)[0] < now + policy.freeze_s and not piece.is_kept_in(pieces) for piece in case.pieces):
        yield "R10 a frozen piece was changed"
    if case.status == "scheduled" and case.pieces and status not in HOLDS_SERVICE:  # noqa: SIM102
        if policy.firm_s is None or case.pieces[0].start < now + policy.firm_s:
            yield "R11 a promise was broken"


def _served_by(pieces: list[Service], now: int) -> list[Service]:
    return [piece._replace(end=min(piece.end, now)) for piece in pieces if piece.start < now]
