"""Where a satellite is. Times are seconds since 1970, and positions are km in the TEME frame, or NaN if unknown."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from sgp4.api import SGP4_ERRORS

from relaysched.events.times import LAST_SECOND, iso
from relaysched.orbits.frames import Floats, Times, julian
from relaysched.scheduler.state.spans import Span, Spans, merged, uncovered
from relaysched.sources.values.zones import JULIAN_DATE_OF_1970

_DECAYED = 6


class Fault(NamedTuple):
    """Why an object, a part of its ephemeris, or a whole file cannot be used."""

    name: str
    message: str
    span: Span | None = None
    """The time that it concerns. None for all time."""

    def touches(self, start: int, end: int) -> bool:
        return self.span is None or (self.span[0] < end and start < self.span[1])


@dataclass(frozen=True)
class ElementSet:
    name: str
    number: str
    orbit: Any

    @property
    def epoch(self) -> float:
        return float(self.orbit.jdsatepoch - JULIAN_DATE_OF_1970 + self.orbit.jdsatepochF) * 86_400

    def positions(self, times: Times) -> Floats:
        errors, positions, _ = self.orbit.sgp4_array(*julian(times))
        positions[errors != 0] = np.nan
        return np.asarray(positions)

    def decay(self, times: Times, positions: Floats) -> str | None:
        """Why there is no position, if so. SGP4 gives positions again long after a decay, so earlier times count."""
        way = np.linspace(self.epoch, times[0], 64).astype(np.int64)
        lost = np.r_[way[np.isnan(self.positions(way)[:, 0])], times[np.isnan(positions[:, 0])]]
        if not lost.size:
            return None
        code = self.orbit.sgp4(*julian(lost[0]))[0]
        cause = "the orbit has decayed" if code == _DECAYED else "the orbit has decayed or its elements are wrong"
        return f"{cause} by {iso(int(lost[0]))} ({SGP4_ERRORS.get(code, 'no position')})"


class Ephemeris(Protocol):
    """What a satellite needs of a `Segment`."""

    @property
    def usable(self) -> Span: ...

    @property
    def flaws(self) -> tuple[Fault, ...]: ...

    def positions(self, times: Times) -> Floats: ...


class Leg(NamedTuple):
    """A span in which a satellite's position comes from one source. `end` is the first second after it."""

    start: int
    end: int
    source: ElementSet | Ephemeris


class Satellite:
    """Its position comes from the last ephemeris that covers the time, else from the elements nearest in epoch."""

    def __init__(self, name: str, sets: Sequence[ElementSet] = (), ephemerides: Sequence[Ephemeris] = ()) -> None:
        self.name = name
        self.flaws = list(dict.fromkeys(flaw for one in ephemerides for flaw in one.flaws))
        self.sets = sorted({round(one.epoch): one for one in sets}.values(), key=lambda one: one.epoch)
        halfway = (math.ceil((one.epoch + after.epoch) / 2) for one, after in pairwise(self.sets))
        borders = [-LAST_SECOND, *halfway, 2 * LAST_SECOND]
        offers = [Leg(*one.usable, one) for one in reversed(ephemerides)]
        offers += [Leg(*span, one) for span, one in zip(pairwise(borders), self.sets, strict=False)]
        self.legs: list[Leg] = []
        self.known: Spans = []
        for start, end, source in offers:
            self.legs += [Leg(*span, source) for span in uncovered(start, end, self.known)]
            self.known = merged([*self.known, (start, end)])

    def positions(self, times: Times) -> Floats:
        """`times` are in order."""
        positions = np.full((len(times), 3), np.nan)
        for leg, part in self._parts(times):
            positions[part] = leg.source.positions(times[part])
        return positions

    def decay(self, times: Times, positions: Floats) -> str | None:
        for leg, part in self._parts(times):
            if isinstance(leg.source, ElementSet) and (cause := leg.source.decay(times[part], positions[part])):
                return cause
        return None

    def age_s(self, start: int, end: int) -> float:
        """How far from its epoch an element set is used in this span, at most."""
        ages = (
            abs(time - leg.source.epoch)
            for leg in self.legs
            if isinstance(leg.source, ElementSet) and leg.start <= end and start < leg.end
            for time in (max(start, leg.start), min(end, leg.end))
        )
        return max(ages, default=0)

    def _parts(self, times: Times) -> Iterator[tuple[Leg, slice]]:
        for leg in self.legs:
            first, stop = np.searchsorted(times, (leg.start, leg.end))
            if first < stop:
                yield leg, slice(first, stop)
