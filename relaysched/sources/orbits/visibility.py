"""Windows from orbits.

Each condition is a margin, an angle that is positive while it holds. Margins are sampled on a grid that is
fixed in absolute time, and interpolated to whole seconds wherever they may cross zero. An edge therefore
comes out the same whichever span is asked for.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray
from sgp4.api import SGP4_ERRORS

from relaysched.config.orbits import Orbits, Station
from relaysched.config.scheduling import Scheduling
from relaysched.errors import BadInput, warn
from relaysched.events.models import Window
from relaysched.events.times import iso
from relaysched.scheduler.state.spans import Spans, clipped, without
from relaysched.sources.orbits.elements import UNIX_EPOCH_JD, Satellite

Floats = NDArray[np.float64]

_EARTH_RADIUS_KM = 6378.137
_STEP_S = 30
_DECAYED = 6
# Cubic Lagrange weights of the four samples around a step, for each of its seconds and the next step's first.
_X = np.arange(_STEP_S + 1) / _STEP_S
_WEIGHTS = np.array(
    [-_X * (_X - 1) * (_X - 2) / 6, (_X**2 - 1) * (_X - 2) / 2, -_X * (_X + 1) * (_X - 2) / 2, _X * (_X**2 - 1) / 6]
)


class _Track:
    """Positions in the TEME frame, in km."""

    def __init__(self, positions: Floats) -> None:
        self.positions = positions
        self.radius: Floats = np.linalg.norm(positions, axis=1)


def compute_windows(
    relays: Sequence[Satellite], users: Sequence[Satellite], start: int, end: int, orbits: Orbits, settings: Scheduling
) -> list[Window]:
    """Every window of every antenna in the span, ordered by spacecraft. A pass under way at either end counts."""
    times = np.arange(start // _STEP_S - 1, end // _STEP_S + 3) * _STEP_S
    faults: list[str] = []
    relay_tracks = {relay.name: _propagate(relay, times, faults) for relay in relays}
    sites = {name: _site(station, times) for name, station in orbits.stations.items()}
    windows = []
    for user in users:
        track = _propagate(user, times, faults)
        if faults:
            continue
        for name, spans in _sightings(user, track, relay_tracks, sites, times, orbits):
            antennas = [name] if name in sites else antennas_of(name, orbits, settings)
            for antenna, (lo, hi) in product(antennas, clipped(spans, start, end)):
                windows.append(Window(antenna=antenna, spacecraft=user.name, start=lo, end=hi))
    if faults:
        raise BadInput(faults)
    for satellite in (*relays, *users):
        age_days = max(abs(start - satellite.epoch), abs(end - satellite.epoch)) / 86_400
        if age_days > orbits.stale_days:
            warn(f"{satellite.name}: stale elements: their epoch is up to {age_days:.0f} days from the windows")
    return windows


def antennas_of(relay: str, orbits: Orbits, settings: Scheduling) -> list[str]:
    if named := [name for name, antenna in settings.antennas.items() if antenna.relay == relay]:
        return named
    count = orbits.antennas_per_relay
    return [relay] if count == 1 else [f"{relay} SA{number}" for number in range(1, count + 1)]


def _sightings(
    user: Satellite,
    track: _Track,
    relays: dict[str, _Track],
    sites: dict[str, tuple[Floats, Floats]],
    times: NDArray[np.int64],
    orbits: Orbits,
) -> Iterator[tuple[str, Spans]]:
    sphere = _EARTH_RADIUS_KM + orbits.grazing_km
    for name, relay in relays.items():
        if name == user.name:
            continue
        cosine = np.einsum("ij,ij->i", relay.positions, track.positions) / (relay.radius * track.radius)
        horizons = _arccos(sphere / relay.radius) + _arccos(sphere / track.radius)
        spans = _positive(horizons - _arccos(cosine), times)
        if orbits.field_of_view_deg is not None:
            off_nadir = _angle(-relay.positions, track.positions - relay.positions)
            spans = without(spans, _positive(off_nadir - np.radians(orbits.field_of_view_deg), times))
        yield name, spans
    for name, (position, zenith) in sites.items():
        off_zenith = _angle(zenith, track.positions - position)
        yield name, _positive(np.radians(90 - orbits.stations[name].mask_deg) - off_zenith, times)


def _propagate(satellite: Satellite, times: NDArray[np.int64], faults: list[str]) -> _Track:
    days, seconds = np.divmod(times, 86_400)
    errors, positions, _ = satellite.orbit.sgp4_array(days + UNIX_EPOCH_JD, seconds / 86_400)
    if (failed := np.flatnonzero((errors != 0) | np.isnan(positions[:, 0]))).size:
        code = int(errors[failed[0]])
        cause = "the orbit has decayed" if code == _DECAYED else "the orbit has decayed or its elements are wrong"
        faults.append(
            f"{satellite.name}: {cause} at {iso(int(times[failed[0]]))} ({SGP4_ERRORS.get(code, 'no position')})"
        )
    return _Track(positions)


def _site(station: Station, times: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """A station's position and zenith in TEME. Taking UTC for UT1 shifts a pass by well under a second."""
    from skyfield.api import wgs84
    from skyfield.sgp4lib import theta_GMST1982

    days, seconds = np.divmod(times, 86_400)
    theta = theta_GMST1982(days + UNIX_EPOCH_JD, seconds / 86_400)[0]
    ground, above = (
        wgs84.latlon(station.latitude_deg, station.longitude_deg, station.height_m + rise).itrs_xyz.km
        for rise in (0, 1000)
    )

    def turned(x: float, y: float, z: float) -> Floats:
        return np.column_stack(
            [x * np.cos(theta) - y * np.sin(theta), x * np.sin(theta) + y * np.cos(theta), z + 0 * theta]
        )

    return turned(*ground), turned(*(above - ground))


def _arccos(cosine: Floats) -> Floats:
    return np.arccos(np.clip(cosine, -1, 1))


def _angle(first: Floats, second: Floats) -> Floats:
    return _arccos(
        np.einsum("ij,ij->i", first, second) / np.linalg.norm(first, axis=1) / np.linalg.norm(second, axis=1)
    )


def _positive(margin: Floats, times: NDArray[np.int64]) -> Spans:
    """The spans from the first to the last whole second at which the margin is positive."""
    before, left, right, after = margin[:-3], margin[1:-2], margin[2:-1], margin[3:]
    # A margin that only grazes zero can cross it twice within one step.
    bend = np.maximum(abs(before - 2 * left + right), abs(left - 2 * right + after))
    steps = np.flatnonzero(((left > 0) != (right > 0)) | (np.minimum(abs(left), abs(right)) < bend))
    holds = np.column_stack([before[steps], left[steps], right[steps], after[steps]]) @ _WEIGHTS > 0
    step, second = np.nonzero(holds[:, 1:] != holds[:, :-1])
    edges = (times[steps[step] + 1] + second + holds[step, second + 1]).tolist()
    edges = [int(times[1])] * bool(left[0] > 0) + edges + [int(times[-2])] * bool(right[-1] > 0)
    return [(lo, hi) for lo, hi in zip(edges[::2], edges[1::2], strict=True) if lo < hi]
