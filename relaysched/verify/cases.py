"""A request, and what has been decided and reported about it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from relaysched.events.decisions import FINAL, Piece, Status
from relaysched.events.models import ReportEvent
from relaysched.verify.terms import Terms


class Contact(NamedTuple):
    """When and where a piece is served. An antenna without beams has just the first."""

    start: int
    end: int
    antenna: str
    beam: int

    def is_kept_in(self, contacts: Iterable["Contact"]) -> bool:
        """Unchanged, or lengthened at its end."""
        return any(other.start == self.start and other.end >= self.end and other[2:] == self[2:] for other in contacts)


class Turn(NamedTuple):
    """An occurrence's place in its standing order."""

    series: str
    number: int
    min_gap: int
    max_gap: int | None


def in_order(pieces: Iterable[Piece]) -> list[Piece]:
    return sorted(pieces, key=lambda piece: piece.start)


def contacts_of(pieces: Iterable[Piece]) -> list[Contact]:
    return sorted(Contact(piece.start, piece.end, piece.antenna, piece.beam or 1) for piece in pieces)


def counted(pieces: Iterable[Piece]) -> int:
    return sum(piece.counted_s for piece in pieces)


@dataclass(slots=True)
class Case:
    terms: Terms
    emergency: bool
    arrived: int
    turn: Turn | None = None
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

    def busy(self, piece: Piece | Contact) -> tuple[int, int]:
        return piece.start - self.terms.setup, piece.end + self.terms.teardown

    def is_frozen(self, piece: Piece | Contact, until: int) -> bool:
        return piece.start - self.terms.setup < until

    def is_remembered(self, now: int, memory_s: int) -> bool:
        request, over_at = self.terms.request, self.decided_at + self.terms.teardown
        if self.turn:
            # Its id and gaps hold until the next period is over.
            over_at = max(over_at, request.latest + (request.latest - request.earliest))
        return self.status not in FINAL or now <= over_at + memory_s

    def outranks(self, other: "Case") -> bool:
        return self.emergency and (not other.emergency or self.terms.request.priority > other.terms.request.priority)

    def take(self, status: Status, pieces: list[Piece], now: int) -> None:
        contacts = contacts_of(pieces)
        begun = (contact for contact in contacts_of(self.pieces) if self.is_frozen(contact, now))
        self.was_cut |= not all(contact.is_kept_in(contacts) for contact in begun)
        self.was_cut |= any(piece.counted_s < piece.end - piece.start for piece in pieces)
        self.voided.update(piece.start for piece in pieces if piece.delivered_s == 0)
        self.was_booked |= bool(pieces)
        self.status, self.pieces, self.decided_at = status, pieces, now
