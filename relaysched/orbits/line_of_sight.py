"""When one body sees another.

Each condition is a margin, an angle that is positive while it holds. Margins are sampled on a grid that is fixed
in absolute time, so an edge comes out the same whichever span is asked for. Where a margin crosses zero smoothly it is
interpolated to whole seconds. Where it turns, as in a short pass, or where an orbit's source changes, each second
is computed.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from relaysched.config.orbits import Station
from relaysched.orbits.frames import Floats, Times, from_earth_fixed, ground_and_zenith
from relaysched.orbits.satellites import Satellite
from relaysched.scheduler.state.spans import Spans

_EARTH_RADIUS_KM = 6378.137
_STEP_S = 30
_SECONDS = np.arange(_STEP_S + 1)
# Cubic Lagrange weights of the four samples around a step, for each of its seconds and the next step's first.
_X = _SECONDS / _STEP_S
_WEIGHTS = np.array(
    [-_X * (_X - 1) * (_X - 2) / 6, (_X**2 - 1) * (_X - 2) / 2, -_X * (_X + 1) * (_X - 2) / 2, _X * (_X**2 - 1) / 6]
)
# With a third difference under this share of the first, the cubic finds a crossing to a hundredth of a second.
_SMOOTH = 0.03


def grid(start: int, end: int) -> Times:
    return np.arange(start // _STEP_S - 1, end // _STEP_S + 3) * _STEP_S


class Track:
    """A body at some times. Its antennas look along `axis`: down from a satellite, up from a station."""

    def __init__(self, body: Satellite | Station, times: Times) -> None:
        self._body, self.times = body, times
        self._horizons: dict[float, Floats] = {}
        if isinstance(body, Station):
            self.positions, self.axis = (from_earth_fixed(vector, times) for vector in ground_and_zenith(body))
        else:
            self.positions = body.positions(times)
            self.axis = -self.positions

    def at(self, times: Times) -> Self:
        return type(self)(self._body, times)

    @cached_property
    def radius(self) -> Floats:
        return _length(self.positions)

    def horizon(self, sphere_km: float) -> Floats:
        """The angle at the Earth's centre between the body and the edge of what it sees of this sphere."""
        if sphere_km not in self._horizons:
            self._horizons[sphere_km] = _arccos(sphere_km / self.radius)
        return self._horizons[sphere_km]

    @cached_property
    def seams(self) -> Times:
        """The steps whose four samples do not all come from one source."""
        legs = self._body.legs if isinstance(self._body, Satellite) else []
        borders = np.array([time for leg in legs for time in (leg.start, leg.end)], dtype=np.int64)
        steps = (np.searchsorted(self.times, borders)[:, None] - np.arange(1, 4)).ravel()
        return steps[(steps >= 0) & (steps < len(self.times) - 3)]


def clear_of_the_earth(relay: Track, user: Track, grazing_km: float) -> Spans:
    sphere = _EARTH_RADIUS_KM + grazing_km

    def margin(relay: Track, user: Track) -> Floats:
        cosine = np.einsum("ij,ij->i", relay.positions, user.positions) / (relay.radius * user.radius)
        return relay.horizon(sphere) + user.horizon(sphere) - _arccos(cosine)

    return _positive(margin, relay, user)


def within_cone(observer: Track, user: Track, half_angle_deg: float) -> Spans:
    def margin(observer: Track, user: Track) -> Floats:
        line = user.positions - observer.positions
        cosine = np.einsum("ij,ij->i", observer.axis, line) / (_length(observer.axis) * _length(line))
        return np.asarray(np.radians(half_angle_deg) - _arccos(cosine))

    return _positive(margin, observer, user)


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))


def _arccos(cosine: Floats) -> Floats:
    return np.arccos(np.clip(cosine, -1, 1))


def _positive(margin_of: Callable[[Track, Track], Floats], observer: Track, user: Track) -> Spans:
    """The spans from the first to the last whole second at which the margin is positive."""
    times, margin = user.times, margin_of(observer, user)
    left, right = margin[1:-2], margin[2:-1]
    # A margin that only grazes zero can cross it twice within one step.
    bends = abs(np.diff(margin, 2))
    may_cross = ((left > 0) != (right > 0)) | (np.minimum(abs(left), abs(right)) < np.maximum(bends[:-1], bends[1:]))
    seams = np.r_[observer.seams, user.seams]
    may_cross[seams] = True
    steps = np.flatnonzero(may_cross)
    samples = margin[steps[:, None] + np.arange(4)]
    holds = samples @ _WEIGHTS > 0
    slope, bend = abs(right[steps] - left[steps]), np.maximum(bends[steps], bends[steps + 1])
    is_smooth = (abs(np.diff(samples, 3)[:, 0]) < _SMOOTH * slope) & (bend < slope)
    is_smooth[np.searchsorted(steps, seams)] = False
    if not is_smooth.all():
        seconds = (times[steps[~is_smooth] + 1, None] + _SECONDS[1:-1]).ravel()
        holds[~is_smooth, 1:-1] = (margin_of(observer.at(seconds), user.at(seconds)) > 0).reshape(-1, _STEP_S - 1)
    holds[:, 0], holds[:, -1] = left[steps] > 0, right[steps] > 0
    step, second = np.nonzero(holds[:, 1:] != holds[:, :-1])
    edges = (times[steps[step] + 1] + second + holds[step, second + 1]).tolist()
    edges = [int(times[1])] * bool(left[0] > 0) + edges + [int(times[-2])] * bool(right[-1] > 0)
    return [(lo, hi) for lo, hi in zip(edges[::2], edges[1::2], strict=True) if lo < hi]
