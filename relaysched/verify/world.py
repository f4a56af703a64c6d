"""What a log says, event by event. A change counts from its own `at` on."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from relaysched.config.scheduling import Rules
from relaysched.events.decisions import Piece, Status
from relaysched.events.models import AntennaEvent, Request, WindowEvent

Intervals = list[tuple[int, int]]


class Service(NamedTuple):
    start: int
    end: int
    antenna: str

    def is_kept_in(self, pieces: list["Service"]) -> bool:
        """Unchanged, or lengthened at its end."""
        return any(other._replace(end=self.end) == self and other.end >= self.end for other in pieces)


def services(pieces: tuple[Piece, ...]) -> list[Service]:
    return sorted(Service(piece.start, piece.end, piece.antenna) for piece in pieces)


@dataclass
class Case:
    """A request and what has been decided about it."""

    request: Request
    rules: Rules
    emergency: bool
    arrived: int
    status: Status = "waiting"
    pieces: list[Service] = field(default_factory=list)
    was_cut: bool = False
    cancelled_at: int | None = None

    def rule(self, name: str) -> int:
        own: int | None = getattr(self.request, name)
        return int(getattr(self.rules, name)) if own is None else own

    def busy(self, piece: Service) -> tuple[int, int]:
        return piece.start - self.rule("setup_s"), piece.end + self.rule("teardown_s")


class World:
    def __init__(self) -> None:
        self.cases: dict[str, Case] = {}
        self.visible: defaultdict[tuple[str, str], Intervals] = defaultdict(list)
        self.outages: defaultdict[str, Intervals] = defaultdict(list)
        self.outage_news: defaultdict[str, list[int]] = defaultdict(list)

    def learn(self, event: WindowEvent | AntennaEvent, at: int) -> None:
        if isinstance(event, AntennaEvent):
            down = event.type == "antenna_outage"
            self.outage_news[event.antenna] += [at] * down
            self.outages[event.antenna] = _paint(self.outages[event.antenna], max(at, event.start), event.end, down)
            return
        for window in event.windows:
            pair = window.antenna, window.spacecraft
            self.visible[pair] = _paint(
                self.visible[pair], max(at, window.start), window.end, event.type == "window_release"
            )

    def windows(self, request: Request, antenna: str) -> Intervals:
        if request.antennas is not None and antenna not in request.antennas:
            return []
        if request.windows is None:
            return self.visible[antenna, request.spacecraft]
        own: Intervals = []
        for window in request.windows:
            if window.antenna == antenna:
                own = _paint(own, window.start, window.end, True)
        return own


def _paint(intervals: Intervals, start: int, end: int, covered: bool) -> Intervals:
    """Make a span covered or uncovered."""
    if end <= start:
        return intervals
    apart = [(lo, hi) for lo, hi in intervals if hi < start or end < lo]
    met = [(lo, hi) for lo, hi in intervals if hi >= start and end >= lo]
    lowest, highest = min([start] + [lo for lo, _ in met]), max([end] + [hi for _, hi in met])
    parts = [(lowest, highest)] if covered else [(lowest, start), (end, highest)]
    return sorted(apart + [(lo, hi) for lo, hi in parts if lo < hi])
