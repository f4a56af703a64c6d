"""Tasks and their bookings as the engine holds them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from relaysched.events.decisions import FINAL, Piece, Reason, Status
from relaysched.events.models import MOST_PIECES
from relaysched.scheduler.state.spans import Spans
from relaysched.scheduler.state.transfers import Transfer, with_transfers


class Channel(NamedTuple):
    """Where one piece at a time can be served: an antenna, or one of its beams if it has several."""

    antenna: str
    beam: int = 0


class Slot(NamedTuple):
    """A piece on an antenna, which is busy from the start of set-up to the end of teardown."""

    start: int
    end: int
    channel: Channel
    task_id: str
    busy_from: int
    busy_to: int

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def antenna(self) -> str:
        return self.channel.antenna


class Gap(NamedTuple):
    """A span in which one task could be served. Its set-up and teardown fit around it."""

    start: int
    end: int
    channel: Channel

    @property
    def length(self) -> int:
        return self.end - self.start

    @property
    def antenna(self) -> str:
        return self.channel.antenna


class Demand(NamedTuple):
    """The service to find for a task, given the pieces that it holds."""

    least: int
    most: int
    pieces: int
    min_piece: int

    @property
    def most_pieces(self) -> int:
        """As many as are allowed, and as its seconds are enough for."""
        return min(self.pieces, self.most // self.min_piece)


class Spacing(NamedTuple):
    """Which occurrence of a series a task is, and the gaps that it keeps to the one before."""

    series: str
    number: int
    min_gap: int
    max_gap: int | None

    @property
    def binds(self) -> bool:
        """Without gaps, one occurrence may even be put off until after the next."""
        return self.min_gap > 0 or self.max_gap is not None


@dataclass(slots=True, eq=False)
class Task:
    """A request with its defaults filled in, so that a later change of the rules cannot alter a booking."""

    id: str
    spacecraft: str
    priority: float
    emergency: bool
    order: int
    arrived: int
    earliest: int
    latest: int
    duration: int
    min_duration: int
    splittable: bool
    min_piece: int
    max_pieces: int
    setup: int
    teardown: int
    antennas: list[str] | None
    own_windows: dict[str, Spans] | None
    service: str | None = None
    customer: str | None = None
    volume: int | None = None
    rate: float | None = None
    pinned: bool = False
    protected: bool = False
    agreed: tuple[Gap, ...] | None = None
    spacing: Spacing | None = None
    # The board changes these during a step. `missed` is what reports say that the slots did not carry.
    slots: tuple[Slot, ...] = ()
    cut: bool = False
    transfers: Mapping[int, Transfer] = field(default_factory=dict)
    missed: int = 0
    # Of the fields that have a default from elsewhere, those that the request gave itself.
    stated: tuple[str, ...] = ()
    # These are as the last decision left them.
    status: Status = "waiting"
    reason: Reason = "no_window"
    displaced_by: tuple[str, ...] = ()
    decided_at: int = 0
    # It lost service by force and has not got all of it back.
    harmed: bool = False
    # Its booking was a promise before it was moved, and so stays one.
    firm: bool = False
    # Caches.
    stored: tuple[object, ...] | None = field(default=None, repr=False)
    reach_cache: tuple[int, dict[str, Spans]] | None = field(default=None, repr=False)

    @property
    def booked(self) -> int:
        """The seconds that count toward the task."""
        seconds = -self.missed
        for slot in self.slots:
            seconds += slot.end - slot.start
        return seconds

    @property
    def pieces_used(self) -> int:
        """A piece that delivered nothing does not use up an unsplittable task's only one."""
        return len(self.slots) - (self.missed and sum(one.delivered_s == 0 for one in self.transfers.values()))

    @property
    def holds_agreed(self) -> bool:
        if not self.agreed or len(self.agreed) != len(self.slots):
            return False
        pairs = zip(self.agreed, self.slots, strict=True)
        return all(one[:2] == slot[:2] and one.channel in (slot.channel, (slot.antenna, 0)) for one, slot in pairs)

    @property
    def is_astray(self) -> bool:
        """Whether it is booked otherwise than agreed."""
        return bool(self.agreed and self.slots) and not self.holds_agreed

    @property
    def satisfied(self) -> bool:
        return self.booked >= self.min_duration

    @property
    def is_cut_short(self) -> bool:
        """Whether it has used its one piece without getting its minimum."""
        return not self.splittable and self.pieces_used > 0 and not self.satisfied

    @property
    def is_open(self) -> bool:
        return self.status not in FINAL

    @property
    def turnaround(self) -> int:
        return self.setup + self.teardown

    @property
    def pieces(self) -> tuple[Piece, ...]:
        pieces = pieces_of(self.slots)
        if self.volume is None and not self.transfers:
            return pieces
        return with_transfers(pieces, self.transfers, self.volume, self.rate)

    def slot(self, channel: Channel, start: int, end: int) -> Slot:
        return Slot(start, end, channel, self.id, start - self.setup, end + self.teardown)

    def slots_for(self, pieces: Iterable[Piece]) -> tuple[Slot, ...]:
        return tuple(
            sorted(self.slot(Channel(piece.antenna, piece.beam or 0), piece.start, piece.end) for piece in pieces)
        )

    def outranks(self, other: "Task") -> bool:
        return self.emergency and not other.protected and (not other.emergency or self.priority > other.priority)

    def demand(self) -> Demand:
        booked = self.booked
        least, most = max(1, self.min_duration - booked), self.duration - booked
        if not self.splittable:
            return Demand(least, most, 1 - self.pieces_used, 1)
        if self.cut and booked < self.min_duration:
            return Demand(least, most, MOST_PIECES, 1)
        if not self.slots:
            return Demand(least, most, self.max_pieces, self.min_piece)
        has_short_piece = not self.cut and any(slot.length < self.min_piece for slot in self.slots)
        pieces = 0 if has_short_piece or most < self.min_piece else max(0, self.max_pieces - len(self.slots))
        return Demand(max(least, self.min_piece), most, pieces, self.min_piece)

    def well_formed(self) -> bool:
        """Whether the pieces' total, number and lengths are allowed."""
        if self.booked > self.duration:
            return False
        if self.pieces_used <= 1:
            return True
        within_limits = len(self.slots) <= self.max_pieces and all(slot.length >= self.min_piece for slot in self.slots)
        return self.splittable and (self.cut or within_limits)


def pieces_of(slots: Iterable[Slot]) -> tuple[Piece, ...]:
    return tuple(
        Piece(antenna=slot.antenna, start=slot.start, end=slot.end, beam=slot.channel.beam or None) for slot in slots
    )
