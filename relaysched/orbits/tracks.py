"""A satellite or a station at the times of a grid, with what many of its lines of sight have in common."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from relaysched.config.orbits import Station
from relaysched.orbits.frames import Floats, Times, from_earth_fixed, ground_and_zenith
from relaysched.orbits.satellites import Satellite
from relaysched.orbits.sun import sun_positions

EARTH_RADIUS_KM = 6378.137
_GRAZING_SUN = np.radians(0.1)
STEP_S = 30
SECONDS = np.arange(STEP_S + 1)
_X = SECONDS / STEP_S
WEIGHTS = np.array(
    [-_X * (_X - 1) * (_X - 2) / 6, (_X**2 - 1) * (_X - 2) / 2, -_X * (_X + 1) * (_X - 2) / 2, _X * (_X**2 - 1) / 6]
)
"""Of the four samples around a step, for cubic interpolation at each of its seconds and the next step's first."""


def grid(start: int, end: int) -> Times:
    """Fixed in absolute time, so that a window's edge is the same whichever span is asked for.

    Step n runs from sample n + 1 to sample n + 2, so that its four samples are n to n + 3.
    """
    return np.arange(start // STEP_S - 1, end // STEP_S + 3) * STEP_S


class Track:
    """Its antennas look along `axis`: down from a satellite, up from a station."""

    def __init__(self, body: Satellite | Station, times: Times) -> None:
        self.body, self.times = body, times
        self._horizons: dict[float, Floats] = {}
        if isinstance(body, Station):
            self.positions, self.axis = (from_earth_fixed(vector, times) for vector in ground_and_zenith(body))
        else:
            self.positions = body.positions(times)
            self.axis = -self.positions

    def at(self, times: Times) -> Self:
        return type(self)(self.body, times)

    @cached_property
    def radius(self) -> Floats:
        return length(self.positions)

    @cached_property
    def least_radius(self) -> float:
        return float(np.fmin.reduce(self.radius))

    @cached_property
    def most_radius(self) -> float:
        return float(np.fmax.reduce(self.radius))

    def horizon(self, sphere_km: float) -> Floats:
        """The angle at the Earth's centre between the body and the edge of what it sees of this sphere."""
        if sphere_km not in self._horizons:
            self._horizons[sphere_km] = arccos(sphere_km / self.radius)
        return self._horizons[sphere_km]

    @cached_property
    def is_seam(self) -> NDArray[np.bool_]:
        """For each step, whether its four samples come from more than one orbit, and so cannot be interpolated."""
        legs = self.body.legs if isinstance(self.body, Satellite) else []
        borders = np.array([time for leg in legs for time in (leg.start, leg.end)], dtype=np.int64)
        steps = (np.searchsorted(self.times, borders)[:, None] - np.arange(1, 4)).ravel()
        return np.isin(np.arange(len(self.times) - 3), steps)

    @cached_property
    def east_north_up(self) -> Floats:
        """A station's local axes, as the rows of a matrix for each time."""
        assert isinstance(self.body, Station)
        longitude = np.radians(self.body.longitude_deg)
        east = from_earth_fixed(np.array([-np.sin(longitude), np.cos(longitude), 0]), self.times)
        return np.stack([east, np.cross(self.axis, east), self.axis], axis=1)

    @cached_property
    def to_sun(self) -> Floats:
        return sun_positions(self.times) - self.positions

    @cached_property
    def sun_off_axis(self) -> Floats:
        return angle_between(self.axis, self.to_sun)

    @cached_property
    def sun_clearance(self) -> Floats:
        """How far the Sun's centre is above a station's horizon, or beside the Earth for a relay."""
        if isinstance(self.body, Station):
            return np.pi / 2 - self.sun_off_axis
        return np.asarray(self.sun_off_axis - np.pi / 2 + self.horizon(EARTH_RADIUS_KM))

    @cached_property
    def least_sun_off_axis(self) -> Floats:
        """Of each sample and its neighbours. It is infinite where none of them has the Sun in view."""

        def around(values: Floats) -> Floats:
            return np.array([values, np.roll(values, 1), np.roll(values, -1)])

        in_view = (around(self.sun_clearance) > -_GRAZING_SUN).any(axis=0)
        return np.where(in_view, np.fmin.reduce(around(self.sun_off_axis)), np.inf)


def length(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...j,...j->...", vectors, vectors)))


def angle_between(these: Floats, those: Floats) -> Floats:
    return arccos(np.einsum("...j,...j->...", these, those) / (length(these) * length(those)))


def arccos(cosine: Floats) -> Floats:
    return np.arccos(np.clip(cosine, -1, 1))
