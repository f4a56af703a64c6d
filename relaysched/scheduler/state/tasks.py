"""A task as the engine holds it: what was asked for, and how far it has got."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from relaysched.events.decisions import FINAL, Piece, Reason, Status
from relaysched.events.models import MOST_PIECES
from relaysched.scheduler.state.slots import Channel, Demand, Gap, Slot, pieces_of
from relaysched.scheduler.state.spans import Spans
from relaysched.scheduler.state.transfers import Transfer, with_transfers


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


@dataclass(frozen=True, slots=True)
class TaskRequest:
    """A request with its defaults filled in, so that a later change of the settings cannot alter a booking."""

    spacecraft: str
    priority: float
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
    prefer: tuple[str, ...] = ()
    agreed: tuple[Gap, ...] | None = None
    spacing: Spacing | None = None
    # Of the fields that have a default in the settings, those that the sender gave.
    stated: tuple[str, ...] = field(default=(), compare=False)


@dataclass(slots=True, eq=False)
class Task:
    """An update makes a new `Task` with another `request` and the same progress."""

    id: str
    request: TaskRequest
    emergency: bool
    arrival_number: int
    arrived: int

    # The board changes these during a step.
    slots: tuple[Slot, ...] = ()
    cut: bool = False
    transfers: Mapping[int, Transfer] = field(default_factory=dict)
    # The seconds of its slots that, by the reports, carried nothing.
    missed: int = 0

    # These are as its last decision left them.
    status: Status = "waiting"
    reason: Reason = "no_window"
    displaced_by: tuple[str, ...] = ()
    decided_at: int = 0
    # It lost service by force and has not got all of it back.
    is_victim: bool = False
    # Its booking was a promise before it was moved, and so stays one.
    firm: bool = False
    # It waits although a longer search might have found it time.
    search_gave_up: bool = False

    # Caches: its row in a snapshot, and `Board.usable_windows` with the version of the windows.
    stored: tuple[object, ...] | None = field(default=None, repr=False)
    windows_cache: tuple[int, dict[str, Spans]] | None = field(default=None, repr=False)

    @property
    def spacecraft(self) -> str:
        return self.request.spacecraft

    @property
    def customer(self) -> str | None:
        return self.request.customer

    @property
    def is_pinned(self) -> bool:
        """Whether only force may change its pieces. A protected task is pinned too."""
        return self.request.pinned or self.request.protected

    @property
    def booked(self) -> int:
        """The seconds that count toward the task."""
        seconds = -self.missed
        for slot in self.slots:
            seconds += slot.end - slot.start
        return seconds

    def seconds_in(self, slots: Iterable[Slot]) -> int:
        """What `booked` would be with other slots. Those that were reported on must be among them."""
        return sum([slot.end - slot.start for slot in slots]) - self.missed

    @property
    def pieces_used(self) -> int:
        """A piece that delivered nothing does not use up an unsplittable task's only one."""
        return len(self.slots) - (self.missed and sum(one.delivered_s == 0 for one in self.transfers.values()))

    @property
    def holds_agreed(self) -> bool:
        if not self.request.agreed or len(self.request.agreed) != len(self.slots):
            return False
        pairs = zip(self.request.agreed, self.slots, strict=True)
        return all(one[:2] == slot[:2] and one.channel in (slot.channel, (slot.antenna, 0)) for one, slot in pairs)

    @property
    def is_off_agreement(self) -> bool:
        """Whether it is booked otherwise than agreed."""
        return bool(self.request.agreed and self.slots) and not self.holds_agreed

    @property
    def satisfied(self) -> bool:
        return self.booked >= self.request.min_duration

    @property
    def is_cut_short(self) -> bool:
        """Whether it has used its one piece without getting its minimum."""
        return not self.request.splittable and self.pieces_used > 0 and not self.satisfied

    @property
    def is_open(self) -> bool:
        return self.status not in FINAL

    @property
    def turnaround(self) -> int:
        return self.request.setup + self.request.teardown

    @property
    def pieces(self) -> tuple[Piece, ...]:
        pieces = pieces_of(self.slots)
        if self.request.volume is None and not self.transfers:
            return pieces
        return with_transfers(pieces, self.transfers, self.request.volume, self.request.rate)

    def slot(self, channel: Channel, start: int, end: int) -> Slot:
        return Slot(start, end, channel, self.id, start - self.request.setup, end + self.request.teardown)

    def slots_for(self, pieces: Iterable[Piece]) -> tuple[Slot, ...]:
        return tuple(
            sorted(self.slot(Channel(piece.antenna, piece.beam or 0), piece.start, piece.end) for piece in pieces)
        )

    def may_preempt(self, other: "Task") -> bool:
        return (
            self.emergency
            and not other.request.protected
            and (not other.emergency or self.request.priority > other.request.priority)
        )

    def demand(self) -> Demand:
        booked = self.booked
        least, most = max(1, self.request.min_duration - booked), self.request.duration - booked
        if not self.request.splittable:
            return Demand(least, most, 1 - self.pieces_used, 1)
        if self.cut and booked < self.request.min_duration:
            return Demand(least, most, MOST_PIECES, 1)
        if not self.slots:
            return Demand(least, most, self.request.max_pieces, self.request.min_piece)
        has_short_piece = not self.cut and any(slot.length < self.request.min_piece for slot in self.slots)
        pieces = (
            0 if has_short_piece or most < self.request.min_piece else max(0, self.request.max_pieces - len(self.slots))
        )
        return Demand(max(least, self.request.min_piece), most, pieces, self.request.min_piece)

    def keeps_piece_limits(self) -> bool:
        """Whether the pieces' total, number and lengths are allowed."""
        if self.booked > self.request.duration:
            return False
        if self.pieces_used <= 1:
            return True
        within_limits = len(self.slots) <= self.request.max_pieces and all(
            slot.length >= self.request.min_piece for slot in self.slots
        )
        return self.request.splittable and (self.cut or within_limits)
