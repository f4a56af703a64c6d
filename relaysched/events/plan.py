"""The plan as `plan.json` holds it."""

from relaysched.events.decisions import Answer, Explained, Piece, Reason, Status
from relaysched.events.models import Opportunity, Series
from relaysched.events.times import Time

PLAN_FORMAT = 1


class Period(Answer):
    start: Time
    end: Time


class _Standing(Answer):
    id: str
    status: Status
    reason: Reason
    pieces: tuple[Piece, ...]
    spacecraft: str
    priority: float
    emergency: bool
    arrived: Time
    earliest: Time
    latest: Time
    duration_s: int
    min_duration_s: int
    setup_s: int
    teardown_s: int


class PlannedTask(Explained, _Standing):
    """A request and where it stands."""

    service: str | None = None
    customer: str | None = None
    series: str | None = None
    volume_bytes: int | None = None
    rate_bps: float | None = None
    pinned: bool = False
    protected: bool = False
    antennas: tuple[str, ...] | None = None
    prefer: tuple[str, ...] | None = None
    splittable: bool = True
    min_piece_s: int | None = None
    max_pieces: int | None = None
    windows: tuple[Opportunity, ...] | None = None

    @property
    def served_s(self) -> int:
        """The seconds that count toward the task: those booked, less what reports say was lost."""
        return sum(piece.counted_s for piece in self.pieces)

    @property
    def booked_s(self) -> int:
        return sum(piece.end - piece.start for piece in self.pieces)


class PlannedAntenna(Answer):
    name: str
    relay: str
    outages: tuple[Period, ...]
    beams: int = 1
    members: tuple[str, ...] = ()
    services: tuple[str, ...] | None = None


class Plan(Answer):
    format: int
    at: Time
    seq: int
    freeze_s: int
    antennas: tuple[PlannedAntenna, ...]
    tasks: tuple[PlannedTask, ...]
    series: tuple[Series, ...] = ()


class WeekUsage(Answer):
    """A customer's antenna time in the week from a Monday, 00:00 UTC, with set-ups and teardowns."""

    customer: str
    week: Time
    used_s: int
    booked_s: int
    quota_s: int | None
    left_s: int | None
