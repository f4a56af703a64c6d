"""The plan as `plan.json` holds it."""

from relaysched.events.decisions import Answer, Explained, Piece, Reason, Status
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

    @property
    def served_s(self) -> int:
        return sum(piece.end - piece.start for piece in self.pieces)


class PlannedAntenna(Answer):
    name: str
    relay: str
    outages: tuple[Period, ...]


class Plan(Answer):
    format: int
    at: Time
    seq: int
    freeze_s: int
    antennas: tuple[PlannedAntenna, ...]
    tasks: tuple[PlannedTask, ...]
