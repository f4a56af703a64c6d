"""Stretches of antenna time: booked, free, or wanted."""

from collections.abc import Iterable
from typing import NamedTuple

from relaysched.events.decisions import Piece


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


def pieces_of(slots: Iterable[Slot]) -> tuple[Piece, ...]:
    return tuple(
        [Piece(antenna=antenna, start=start, end=end, beam=beam or None) for start, end, (antenna, beam), *_ in slots]
    )
