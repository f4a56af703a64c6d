"""A request, and what has been decided and reported about it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from relaysched.events.decisions import FINAL, Piece, Status
from relaysched.events.models import ReportEvent
from relaysched.events.opening import Occurrence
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


def in_order(pieces: Iterable[Piece]) -> list[Piece]:
    return sorted(pieces, key=lambda piece: piece.start)


def slots_of(pieces: Iterable[Piece]) -> list[Slot]:
    return sorted(Slot(piece.start, piece.end, piece.antenna, piece.beam or 1) for piece in pieces)


def counted_s(pieces: Iterable[Piece]) -> int:
    return sum(piece.counted_s for piece in pieces)


def _fell_short(piece: Piece) -> bool:
    """By seconds, or by less than a second's bytes."""
    lacks_bytes = piece.delivered_bytes is not None and piece.delivered_bytes < (piece.length_bytes or 0)
    return lacks_bytes or piece.counted_s < piece.end - piece.start


@dataclass(slots=True, eq=False)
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
    # An undo withdrew it before any service, so another task may have its id.
    is_withdrawn: bool = False
    # It came by itself under the id of an occurrence, after the order. It then owes that order no gaps.
    only_shares_the_id: bool = False
    # It had left memory when the settings changed, so a longer memory_s does not bring it back.
    is_forgotten: bool = False
    # From when its present booking is a promise.
    firm_at: int | None = None
    # The gap to the occurrence before it, while that is more than max_gap_s and a decision has said so.
    stated_gap: int = 0
    # When its request last changed.
    changed_at: int = 0
    # Between a change and its decision, the set-up with which the pieces were booked.
    setup_as_booked: int | None = None

    # The rest is about single pieces, which are known by their start.
    # The last report on each.
    reports: dict[int, ReportEvent] = field(default_factory=dict)
    # Those that were reported on before the exported period, as they stood then.
    reported_earlier: dict[int, Piece] = field(default_factory=dict)
    # Those that a report ever said to have delivered nothing.
    reported_empty: set[int] = field(default_factory=set)
    # Those that counted for nothing while the task was unsplittable.
    given_up: set[int] = field(default_factory=set)
    # For those whose service started before the last change, the terms that held then.
    earlier_terms: dict[int, Terms] = field(default_factory=dict)
    # For those whose set-up had begun at a change, the pairs of set-up and teardown that they may have.
    paddings: dict[int, set[tuple[int, int]]] = field(default_factory=dict)
    # For those that stay on the link of another piece, the seconds that they needed in place of a set-up.
    short_notice: dict[int, int] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return self.terms.request.id

    def copy(self) -> "Task":
        """One that can learn of events. It must take no decisions."""
        return replace(self, reports={**self.reports}, earlier_terms={**self.earlier_terms}, paddings={**self.paddings})

    def terms_of(self, piece: Piece | Slot) -> Terms:
        return self.earlier_terms.get(piece.start, self.terms)

    def paddings_of(self, piece: Piece | Slot) -> set[tuple[int, int]]:
        return self.paddings.get(piece.start) or {(self.terms.setup, self.terms.teardown)}

    def busy(self, piece: Piece | Slot) -> tuple[int, int]:
        """From the start of its set-up to the end of its teardown."""
        if piece.start not in self.paddings:
            return piece.start - self.terms.setup, piece.end + self.terms.teardown
        setups, teardowns = zip(*self.paddings[piece.start], strict=True)
        return piece.start - min(setups), piece.end + min(teardowns)

    def is_set_up_before(self, piece: Piece | Slot, time: int) -> bool:
        return self.busy(piece)[0] < time

    def was_to_be_set_up_before(self, piece: Piece, time: int) -> bool:
        """As it was booked, whatever an earlier part of the same change set asks for."""
        if self.setup_as_booked is None or piece.start in self.paddings:
            return self.is_set_up_before(piece, time)
        return piece.start - self.setup_as_booked < time

    def has_started(self, now: int) -> bool:
        """Whether any of its service lies in the past."""
        return any(piece.start < now for piece in self.pieces)

    def start_under_present_terms(self, piece: Piece) -> int:
        return self.changed_at if piece.start in self.earlier_terms else piece.start

    def is_remembered(self, now: int, memory_s: int) -> bool:
        request, over_at = self.terms.request, self.decided_at + self.terms.teardown
        if self.occurrence:
            # Its id and gaps hold until the next period is over.
            over_at = max(
                over_at, request.earliest + 2 * (self.occurrence.period_s or request.latest - request.earliest)
            )
        return self.status not in FINAL or (now <= over_at + memory_s and not self.is_forgotten)

    def outranks(self, other: "Task") -> bool:
        return self.emergency and (not other.emergency or self.terms.request.priority > other.terms.request.priority)

    def is_cut_by(self, pieces: Iterable[Piece], now: int) -> bool:
        """Whether these new pieces shorten or drop one whose set-up has begun."""
        slots = slots_of(pieces)
        return any(self.is_set_up_before(old, now) and not old.is_kept_in(slots) for old in slots_of(self.pieces))

    def change(self, terms: Terms, now: int) -> None:
        """New terms hold for what is still to come."""
        for piece in self.pieces:
            if self.was_to_be_set_up_before(piece, now):
                new = {(terms.setup, terms.teardown)} if now < self.busy(piece)[1] else set()
                self.paddings[piece.start] = self.paddings_of(piece) | new
            if piece.start < now:
                self.earlier_terms.setdefault(piece.start, self.terms)
        if self.setup_as_booked is None:
            self.setup_as_booked = self.terms.setup
        self.terms, self.changed_at = terms, now

    def take(self, status: Status, pieces: list[Piece], now: int) -> None:
        self.was_cut |= self.is_cut_by(pieces, now) or any(map(_fell_short, pieces))
        self.was_booked |= bool(pieces)
        if not self.terms.request.splittable:
            self.given_up = {piece.start for piece in pieces if piece.delivered_s == 0}
        for piece in pieces:
            report = self.reports.get(piece.start)
            # Bytes round down to seconds, so a report of less than a second's bytes is empty too.
            if report and piece.delivered_s == 0 and not report.delivered_s:  # noqa: SIM102
                if (report.delivered_bytes or 0) < (self.terms_of(piece).bytes_per_s or 1):
                    self.reported_empty.add(piece.start)
        kept = {(one.start, one.antenna) for one in pieces}
        for piece in self.pieces:
            if (piece.start, piece.antenna) not in kept:
                self.paddings.pop(piece.start, None)
        self.status, self.pieces, self.decided_at, self.setup_as_booked = status, pieces, now, None
