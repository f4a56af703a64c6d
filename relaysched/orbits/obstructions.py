"""The parts of a pass that a station's horizon mask hides, and those in which the Sun blinds an antenna.

A mask has corners and the Sun is small, so either can come and go within one step of the grid. But the margin to it
can change only as far as the line of sight turns. The steps in which that is enough are looked at second by second.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from relaysched.config.orbits import Mask
from relaysched.orbits.frames import Floats, Times
from relaysched.orbits.tracks import SECONDS, STEP_S, WEIGHTS, Track, angle_between
from relaysched.scheduler.state.spans import Spans, merged

Vectors = Callable[[Track, Track, Times], Floats]
"""For an observer, a spacecraft and some of their samples: the line of sight, and after it whatever else is needed."""
# The line of sight does not turn quite straight from one sample to the next.
_DETOUR, _SPARE = 1.1, np.radians(0.02)


def behind_the_mask(station: Track, user: Track, seen: Spans, mask: Mask) -> Spans:
    azimuths, elevations, climbed = _profile(mask)

    def local_line(station: Track, user: Track, rows: Times) -> Floats:
        line = user.positions[rows] - station.positions[rows]
        return np.asarray(np.einsum("...ij,...j->...i", station.east_north_up[rows], line))

    def azimuth(lines: Floats) -> Floats:
        return np.arctan2(lines[..., 0], lines[..., 1])

    def margin(lines: Floats) -> Floats:
        elevation = np.arctan2(lines[..., 2], np.sqrt(lines[..., 0] ** 2 + lines[..., 1] ** 2))
        return np.asarray(elevation - np.interp(azimuth(lines), azimuths, elevations))

    def mask_climbs(first: Floats, last: Floats) -> Floats:
        before = azimuth(first)
        after = before + (azimuth(last) - before + np.pi) % (2 * np.pi) - np.pi
        return np.asarray(abs(np.interp(after, azimuths, climbed) - np.interp(before, azimuths, climbed)))

    steps = _steps_in(seen, np.arange(len(user.times) - 3), user.times)
    return _negative(station, user, steps, local_line, margin, mask_climbs)


def near_the_sun(observer: Track, user: Track, seen: Spans, exclusion_deg: float) -> Spans:
    """Whether or not the Earth hides it."""
    exclusion = np.radians(exclusion_deg)

    def line_and_sun(observer: Track, user: Track, rows: Times) -> Floats:
        return np.concatenate([user.positions[rows] - observer.positions[rows], observer.to_sun[rows]], axis=-1)

    def margin(vectors: Floats) -> Floats:
        return np.asarray(angle_between(vectors[..., :3], vectors[..., 3:]) - exclusion)

    # From a higher orbit, the spacecraft is never far from the nadir, and for most of the day the Sun is.
    ratio = np.fmax.reduce(user.radius) / np.fmin.reduce(observer.radius)
    is_far = observer.sun_off_axis > (np.arcsin(ratio) + exclusion + _SPARE if ratio < 1 else np.pi)
    steps = _steps_in(seen, np.flatnonzero(~(is_far[1:-2] & is_far[2:-1])), user.times)
    return _negative(observer, user, steps, line_and_sun, margin)


@lru_cache(maxsize=1024)
def _profile(mask: Mask) -> tuple[Floats, Floats, Floats]:
    """In radians, over several turns: azimuths, elevations, and all the ups and downs of the mask so far."""
    points = np.radians([(azimuth + 360 * turn, elevation) for turn in range(-2, 2) for azimuth, elevation in mask])
    azimuths, elevations = points.T
    return azimuths, elevations, np.r_[0, np.cumsum(abs(np.diff(elevations)))]


def _steps_in(spans: Spans, steps: Times, times: Times) -> Times:
    """Those that overlap a span."""
    starts, ends = np.array(spans, dtype=np.int64).reshape(-1, 2).T
    begin = times[steps + 1]
    return np.asarray(steps[np.searchsorted(starts, begin + STEP_S, "right") > np.searchsorted(ends, begin)])


def _negative(
    observer: Track,
    user: Track,
    steps: Times,
    vectors_of: Vectors,
    margin_of: Callable[[Floats], Floats],
    more_change: Callable[[Floats, Floats], Floats | float] = lambda first, last: 0,
) -> Spans:
    """The time to take out of a window, so that its edges are whole seconds at which the margin is not negative."""
    if not steps.size:
        return []
    first, last = vectors_of(observer, user, steps + 1), vectors_of(observer, user, steps + 2)
    at_first, at_last = margin_of(first), margin_of(last)
    most_change = _DETOUR * angle_between(first[:, :3], last[:, :3]) + _SPARE + more_change(first, last)
    at_seam = np.isin(steps, np.r_[observer.seams, user.seams])
    is_unsure = (abs(at_first) + abs(at_last) <= most_change) | at_seam
    unsure, at_seam = steps[is_unsure], at_seam[is_unsure]
    each_second = WEIGHTS.T @ vectors_of(observer, user, unsure[:, None] + np.arange(4))
    if at_seam.any():
        seconds = (user.times[unsure[at_seam] + 1, None] + SECONDS).ravel()
        rows = np.arange(seconds.size).reshape(-1, STEP_S + 1)
        each_second[at_seam] = vectors_of(observer.at(seconds), user.at(seconds), rows)
    is_negative = np.zeros((len(unsure), STEP_S + 3), dtype=bool)
    is_negative[:, 1:-1] = margin_of(each_second) < 0
    step, second = np.nonzero(is_negative[:, 1:] != is_negative[:, :-1])
    edges, whole = user.times[unsure[step] + 1] + second, user.times[steps[~is_unsure & (at_first < 0)] + 1]
    starts, ends = np.r_[edges[::2], whole] - 1, np.r_[edges[1::2], whole + STEP_S + 1]
    return merged(zip(starts.tolist(), ends.tolist(), strict=True))
