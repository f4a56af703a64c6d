"""A task as the engine holds it: what was asked for, and how far it has got."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from relaysched.events.decisions import FINAL, Piece, Reason, Status
from relaysched.events.models import MOST_PIECES
from relaysched.scheduler.state.slots import Channel, Demand, Gap, Slot, pieces_of
from relaysched.scheduler.state.spans import Spans
from relaysched.scheduler.state.transfers import Cover, Load, Transfer, cover, seconds_for

_COVERS_CACHED = 8
_UNREPORTED, _BROKEN = Transfer(None), Transfer(None, delivered_s=0)


class Spacing(NamedTuple):
    """Which occurrence of a series a task is, and the gaps that it keeps to the one before."""

    series: str
    number: int
    min_gap: int
    max_gap: int | None
    # The length of its period, if that is more than its service window.
    period: int = 0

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
    # By the start of a piece.
    transfers: Mapping[int, Transfer] = field(default_factory=dict)
    # For each antenna, how many of its pieces have failed there since the last that was reported good.
    failures: Mapping[str, int] = field(default_factory=dict)
    # An undo has taken its arrival back, so its id may be used again.
    withdrawn: bool = False

    # These are as its last decision left them.
    status: Status = "waiting"
    reason: Reason = "no_window"
    displaced_by: tuple[str, ...] = ()
    decided_at: int = 0
    # It lost service by force and has not got all of it back.
    is_victim: bool = False
    # If what a victim lost had been promised: the seconds that it had.
    owed: int = 0
    # Where in the volume each piece was said to begin, by the start of the piece.
    offsets: Mapping[int, int] = field(default_factory=dict)
    # Its booking was a promise before it was moved, and so stays one.
    firm: bool = False
    # It waits although a longer search might have found it time.
    search_gave_up: bool = False

    # Caches: its row in a snapshot, `Board.usable_windows` with the version of the windows, and `cover`.
    stored: tuple[object, ...] | None = field(default=None, repr=False)
    windows_cache: tuple[int, dict[str, Spans]] | None = field(default=None, repr=False)
    # Whoever changes `slots`, `transfers` or `offsets` sets this to None.
    booked_cache: int | None = field(default=None, init=False, repr=False)
    cover_cache: tuple[object, dict[tuple[Slot, ...], Cover]] | None = field(default=None, repr=False)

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
        if (seconds := self.booked_cache) is None:
            seconds = self.booked_cache = self.seconds_in(self.slots)
        return seconds

    @property
    def satisfied(self) -> bool:
        return (self.booked_cache or self.booked) >= self.request.min_duration

    def seconds_in(self, slots: Sequence[Slot]) -> int:
        """What `booked` would be with other slots. Those that were reported on must be among them."""
        if not slots:
            return 0
        if len(slots) > 1 and not self.request.splittable:
            slots = [self.counting_slot(slots)]
        elif not self.transfers:
            return slots[0].end - slots[0].start if len(slots) == 1 else sum([end - start for start, end, *_ in slots])
        if self.request.volume and self.transfers:
            return self.request.duration - sum(self.missing_seconds(slots))
        reports = [(slot.length, self.transfers.get(slot.start, _UNREPORTED).delivered_s) for slot in slots]
        return sum([length if delivered is None else delivered for length, delivered in reports])

    def counting_slot(self, slots: Sequence[Slot]) -> Slot:
        """An unsplittable task that was cut may have started again. Only one of its pieces counts."""
        return next((slot for slot in slots[:-1] if self.seconds_in([slot]) >= self.request.min_duration), slots[-1])

    def cover(self, slots: Sequence[Slot]) -> Cover:
        """For a task with a volume. If it is unsplittable, ask for each slot alone."""
        # A search goes back and forth between a few sets of slots.
        if self.cover_cache is None or self.cover_cache[0] != (self.transfers, self.offsets):
            self.cover_cache = (self.transfers, self.offsets), {}
        known, key = self.cover_cache[1], tuple(slots)
        if key not in known:
            if len(known) >= _COVERS_CACHED:
                known.clear()
            known[key] = cover(slots, self.request.volume or 0, self.request.rate or 1, self.transfers, self.offsets)
        return known[key]

    def missing_seconds(self, slots: Sequence[Slot]) -> list[int]:
        """For each range of bytes that the slots leave out, how long it takes. Each needs pieces of its own."""
        return [seconds_for(end - start, self.request.rate or 1) for start, end in self.cover(slots).missing]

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
    def is_open(self) -> bool:
        return self.status not in FINAL

    @property
    def turnaround(self) -> int:
        return self.request.setup + self.request.teardown

    @property
    def loads(self) -> list[Load]:
        """For a task with a volume, the bytes of each slot."""
        if self.request.splittable:
            return self.cover(self.slots).loads
        return [self.cover([slot]).loads[0] for slot in self.slots]

    @property
    def pieces(self) -> tuple[Piece, ...]:
        if not (self.request.volume or self.transfers or (self.cut and not self.request.splittable)):
            return pieces_of(self.slots)
        loads: Sequence[Load | None] = self.loads if self.request.volume else [None] * len(self.slots)
        counting = None if self.request.splittable or not self.slots else self.counting_slot(self.slots)
        pieces = []
        for slot, load in zip(self.slots, loads, strict=True):
            report = self.transfers.get(slot.start, _UNREPORTED)
            if counting not in (None, slot) and report.delivered_s != 0:
                report = _BROKEN
            pieces.append(_piece(slot, load, report.delivered_s, report.delivered_bytes))
        return tuple(pieces)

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
        """What further pieces may add to the slots that it holds. An unsplittable task can only start again."""
        request, booked = self.request, self.booked
        if not request.splittable:
            return Demand(request.min_duration, request.duration, int(booked < request.min_duration), 1)
        least, most = max(1, request.min_duration - booked), request.duration - booked
        if not self.slots:
            return Demand(least, most, request.max_pieces, request.min_piece)
        if request.volume and self.transfers and most > 0:
            most = self.missing_seconds(self.slots)[0]
            least = min(least, most)
        if self.cut and booked < request.min_duration:
            return Demand(least, most, MOST_PIECES, 1)
        has_short_piece = not self.cut and any(slot.length < request.min_piece for slot in self.slots)
        pieces = 0 if has_short_piece or most < request.min_piece else max(0, request.max_pieces - len(self.slots))
        return Demand(max(least, request.min_piece), most, pieces, request.min_piece)

    def keeps_piece_limits(self) -> bool:
        """Whether the number and lengths of its pieces are allowed. A cut lifts those limits."""
        request, slots = self.request, self.slots
        if len(slots) <= 1 or self.cut:
            return True
        return (
            request.splittable
            and len(slots) <= request.max_pieces
            and min(slot.length for slot in slots) >= request.min_piece
        )


# A task with many pieces states them all again with each report.
@lru_cache(maxsize=2048)
def _piece(slot: Slot, load: Load | None, delivered_s: int | None, delivered_bytes: int | None) -> Piece:
    return Piece(
        antenna=slot.antenna,
        start=slot.start,
        end=slot.end,
        beam=slot.channel.beam or None,
        offset_bytes=load.offset if load else None,
        length_bytes=load.length if load else None,
        delivered_s=delivered_s,
        delivered_bytes=delivered_bytes,
    )
