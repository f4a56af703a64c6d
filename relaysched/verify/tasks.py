"""A request, and what has been decided and reported about it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from relaysched.events.decisions import FINAL, Piece, Status
from relaysched.events.models import ReportEvent
from relaysched.verify.terms import Terms


class Slot(NamedTuple):
    """When and where a piece is served. An antenna without beams has just the first."""

    start: int
    end: int
    antenna: str
    beam: int

    def is_kept_in(self, slots: Iterable["Slot"]) -> bool:
        """Unchanged, or lengthened at its end."""
        return any(other.start == self.start and other.end >= self.end and other[2:] == self[2:] for other in slots)


class Occurrence(NamedTuple):
    """An occurrence's place in its standing order."""

    series: str
    number: int
    min_gap: int
    max_gap: int | None


def in_order(pieces: Iterable[Piece]) -> list[Piece]:
    return sorted(pieces, key=lambda piece: piece.start)


def slots_of(pieces: Iterable[Piece]) -> list[Slot]:
    return sorted(Slot(piece.start, piece.end, piece.antenna, piece.beam or 1) for piece in pieces)


def counted(pieces: Iterable[Piece]) -> int:
    return sum(piece.counted_s for piece in pieces)


@dataclass(slots=True)
class Task:
    terms: Terms
    emergency: bool
    arrived: int
    occurrence: Occurrence | None = None
    status: Status = "waiting"
    pieces: list[Piece] = field(default_factory=list)
    decided_at: int = 0
    was_booked: bool = False
    was_cut: bool = False
    cancelled_at: int | None = None
    # From when its present booking is a promise.
    firm_at: int | None = None
    # The last report on each piece, by the piece's start.
    reports: dict[int, ReportEvent] = field(default_factory=dict)
    # The starts of the pieces that were ever said to have delivered nothing.
    voided: set[int] = field(default_factory=set)

    @property
    def id(self) -> str:
        return self.terms.request.id

    def busy(self, piece: Piece | Slot) -> tuple[int, int]:
        return piece.start - self.terms.setup, piece.end + self.terms.teardown

    def is_frozen(self, piece: Piece | Slot, until: int) -> bool:
        return piece.start - self.terms.setup < until

    def is_remembered(self, now: int, memory_s: int) -> bool:
        request, over_at = self.terms.request, self.decided_at + self.terms.teardown
        if self.occurrence:
            # Its id and gaps hold until the next period is over.
            over_at = max(over_at, request.latest + (request.latest - request.earliest))
        return self.status not in FINAL or now <= over_at + memory_s

    def outranks(self, other: "Task") -> bool:
        return self.emergency and (not other.emergency or self.terms.request.priority > other.terms.request.priority)

    def take(self, status: Status, pieces: list[Piece], now: int) -> None:
        slots = slots_of(pieces)
        begun = (slot for slot in slots_of(self.pieces) if self.is_frozen(slot, now))
        self.was_cut |= not all(slot.is_kept_in(slots) for slot in begun)
        self.was_cut |= any(piece.counted_s < piece.end - piece.start for piece in pieces)
        self.voided.update(piece.start for piece in pieces if piece.delivered_s == 0)
        self.was_booked |= bool(pieces)
        self.status, self.pieces, self.decided_at = status, pieces, now
