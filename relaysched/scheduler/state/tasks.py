"""Tasks and their bookings as the engine holds them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from relaysched.config.scheduling import Scheduling, Service
from relaysched.events.decisions import FINAL, Piece, Reason, Status
from relaysched.events.models import MOST_PIECES, Request
from relaysched.scheduler.state.spans import Span, Spans, merged

_NO_DEFAULTS = Service()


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
    # The board changes these two during a step.
    slots: tuple[Slot, ...] = ()
    cut: bool = False
    # These four are as the last decision left them.
    status: Status = "waiting"
    reason: Reason = "no_window"
    displaced_by: tuple[str, ...] = ()
    decided_at: int = 0
    # It lost service by force and has not got all of it back.
    harmed: bool = False
    # Caches.
    stored: tuple[object, ...] | None = field(default=None, repr=False)
    reach_cache: tuple[int, dict[str, Spans]] | None = field(default=None, repr=False)

    @classmethod
    def of(cls, request: Request, settings: Scheduling, *, emergency: bool, order: int, arrived: int) -> "Task":
        rules, service = settings.rules, settings.services.get(request.service or "", _NO_DEFAULTS)
        return cls(
            id=request.id,
            spacecraft=request.spacecraft,
            priority=float(request.priority),
            emergency=emergency,
            order=order,
            arrived=arrived,
            earliest=request.earliest,
            latest=request.latest,
            duration=request.duration_s or 0,
            min_duration=request.min_duration_s or request.duration_s or 0,
            splittable=request.splittable,
            min_piece=max(1, rules.min_piece_s if request.min_piece_s is None else request.min_piece_s),
            max_pieces=min(request.max_pieces or MOST_PIECES, MOST_PIECES),
            setup=_first_given(request.setup_s, service.setup_s, rules.setup_s),
            teardown=_first_given(request.teardown_s, service.teardown_s, rules.teardown_s),
            antennas=None if request.antennas is None else sorted(set(request.antennas)),
            own_windows=_own_windows(request),
            service=request.service,
        )

    @property
    def booked(self) -> int:
        seconds = 0
        for slot in self.slots:
            seconds += slot.end - slot.start
        return seconds

    @property
    def satisfied(self) -> bool:
        return self.booked >= self.min_duration

    @property
    def is_cut_short(self) -> bool:
        """Whether it has used its one piece without getting its minimum."""
        return not self.splittable and bool(self.slots) and not self.satisfied

    @property
    def is_open(self) -> bool:
        return self.status not in FINAL

    @property
    def turnaround(self) -> int:
        return self.setup + self.teardown

    @property
    def pieces(self) -> tuple[Piece, ...]:
        return pieces_of(self.slots)

    def slot(self, channel: Channel, start: int, end: int) -> Slot:
        return Slot(start, end, channel, self.id, start - self.setup, end + self.teardown)

    def slots_for(self, pieces: Iterable[Piece]) -> tuple[Slot, ...]:
        return tuple(
            sorted(self.slot(Channel(piece.antenna, piece.beam or 0), piece.start, piece.end) for piece in pieces)
        )

    def outranks(self, other: "Task") -> bool:
        return self.emergency and (not other.emergency or self.priority > other.priority)

    def demand(self) -> Demand:
        booked = self.booked
        least, most = max(1, self.min_duration - booked), self.duration - booked
        if not self.splittable:
            return Demand(least, most, 1 - len(self.slots), 1)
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
        if len(self.slots) <= 1:
            return True
        within_limits = len(self.slots) <= self.max_pieces and all(slot.length >= self.min_piece for slot in self.slots)
        return self.splittable and (self.cut or within_limits)


def pieces_of(slots: Iterable[Slot]) -> tuple[Piece, ...]:
    return tuple(
        Piece(antenna=slot.antenna, start=slot.start, end=slot.end, beam=slot.channel.beam or None) for slot in slots
    )


def _first_given(*values: int | None) -> int:
    return next(value for value in values if value is not None)


def _own_windows(request: Request) -> dict[str, Spans] | None:
    if request.windows is None:
        return None
    by_antenna: dict[str, list[Span]] = {}
    for window in request.windows:
        by_antenna.setdefault(window.antenna, []).append((window.start, window.end))
    return {antenna: merged(spans) for antenna, spans in by_antenna.items()}
