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
from relaysched.scheduler.state.spans import Spans

Vectors = Callable[[Track, Track, Times], Floats]
"""For an observer, a spacecraft and some of their samples: the line of sight, and after it whatever else is needed."""
# The line of sight does not turn quite straight from one sample to the next.
_DETOUR, _SPARE = 1.1, np.radians(0.02)


def behind_the_mask(station: Track, user: Track, seen: Spans, mask: Mask) -> Spans:
    azimuths, elevations, ups_and_downs = _profile(mask)

    def local_lines(station: Track, user: Track, rows: Times) -> Floats:
        axes = station.east_north_up.take(rows, axis=0)
        return np.asarray(np.einsum("...ij,...j->...i", axes, _lines(station, user, rows)))

    def azimuth_and_elevation(lines: Floats) -> tuple[Floats, Floats]:
        east, north, up = np.moveaxis(lines, -1, 0)
        return np.arctan2(east, north), np.arctan(up / np.sqrt(east * east + north * north + 1e-12))

    def margin(lines: Floats) -> Floats:
        azimuth, elevation = azimuth_and_elevation(lines)
        return np.asarray(elevation - np.interp(azimuth, azimuths, elevations))

    rows = _samples_around(seen, user.times)
    lines = local_lines(station, user, rows)
    azimuth, elevation = azimuth_and_elevation(lines)
    swept_to = azimuth[:-1] + (np.diff(azimuth) + np.pi) % (2 * np.pi) - np.pi
    of_mask = abs(np.interp(swept_to, azimuths, ups_and_downs) - np.interp(azimuth[:-1], azimuths, ups_and_downs))
    # Elevation changes by its rise, except near its peak, where the turn of the whole line is the limit.
    rise = np.diff(elevation)
    is_steady = np.zeros(len(rise), dtype=bool)
    is_steady[1:-1] = (rise[:-2] * rise[1:-1] > 0) & (rise[1:-1] * rise[2:] > 0) & (rows[3:] - rows[:-3] == 3)
    most_change = of_mask + np.where(is_steady, abs(rise), _turns(lines))
    at_samples = elevation - np.interp(azimuth, azimuths, elevations)
    return _below_zero(station, user, rows, at_samples, most_change, local_lines, margin)


def near_the_sun(observer: Track, user: Track, seen: Spans, exclusion_deg: float) -> Spans:
    """Times at which the Earth hides the Sun may be among these or not."""
    exclusion = np.radians(exclusion_deg)

    def lines_and_sun(observer: Track, user: Track, rows: Times) -> Floats:
        return np.concatenate([_lines(observer, user, rows), observer.to_sun.take(rows, axis=0)], axis=-1)

    def margin(vectors: Floats) -> Floats:
        return np.asarray(angle_between(vectors[..., :3], vectors[..., 3:]) - exclusion)

    # From a higher orbit the spacecraft is never far from the nadir, and for most of the day the Sun is.
    ratio = user.most_radius / observer.least_radius
    reach = np.arcsin(ratio) + exclusion + _SPARE if ratio < 1 else np.inf
    rows = _samples_around(seen, user.times)
    rows = rows[observer.least_sun_off_axis.take(rows) < reach]
    vectors = lines_and_sun(observer, user, rows)
    return _below_zero(observer, user, rows, margin(vectors), _turns(vectors[:, :3]), lines_and_sun, margin)


@lru_cache(maxsize=1024)
def _profile(mask: Mask) -> tuple[Floats, Floats, Floats]:
    """In radians, over several turns: azimuths, elevations, and the sum of the mask's ups and downs so far."""
    points = np.radians([(azimuth + 360 * turn, elevation) for turn in range(-2, 2) for azimuth, elevation in mask])
    azimuths, elevations = points.T
    return azimuths, elevations, np.r_[0, np.cumsum(abs(np.diff(elevations)))]


def _samples_around(spans: Spans, times: Times) -> Times:
    """In order, the ends of all the steps that overlap a span."""
    starts, ends = (np.array(spans, dtype=np.int64) - times[0]).T
    last = -(-ends // STEP_S)
    first = np.maximum(starts // STEP_S, np.concatenate([[0], last[:-1] + 1]))
    counts = last + 1 - first
    return np.asarray(np.arange(counts.sum()) + np.repeat(last + 1 - counts.cumsum(), counts))


def _lines(observer: Track, user: Track, rows: Times) -> Floats:
    return user.positions.take(rows, axis=0) - observer.positions.take(rows, axis=0)


def _turns(lines: Floats) -> Floats:
    return _DETOUR * angle_between(lines[:-1], lines[1:])


def _below_zero(
    observer: Track,
    user: Track,
    rows: Times,
    margins: Floats,
    most_change: Floats,
    vectors_of: Vectors,
    margin_of: Callable[[Floats], Floats],
) -> Spans:
    """What to take out of a window, so that at its first and last second the margin is not negative.

    `margins` are those at the samples `rows`, and `most_change` is how far they can move from each to the next.
    """
    steps, is_step = rows[:-1] - 1, np.diff(rows) == 1
    at_seam = (observer.is_seam | user.is_seam).take(steps)
    is_unsure = is_step & ((abs(margins[:-1]) + abs(margins[1:]) <= most_change + _SPARE) | at_seam)
    is_hidden = is_step & ~is_unsure & (margins[:-1] < 0)
    if not (is_unsure.any() or is_hidden.any()):
        return []
    unsure, at_seam = steps[is_unsure], at_seam[is_unsure]
    each_second = WEIGHTS.T @ vectors_of(observer, user, unsure[:, None] + np.arange(4))
    if at_seam.any():
        seconds = (user.times[unsure[at_seam] + 1, None] + SECONDS).ravel()
        all_rows = np.arange(seconds.size).reshape(-1, STEP_S + 1)
        each_second[at_seam] = vectors_of(observer.at(seconds), user.at(seconds), all_rows)
    is_negative = np.zeros((len(unsure), STEP_S + 3), dtype=bool)
    is_negative[:, 1:-1] = margin_of(each_second) < 0
    step, second = np.divmod(np.flatnonzero(is_negative[:, 1:] != is_negative[:, :-1]), STEP_S + 2)
    edges, hidden = user.times[unsure[step] + 1] + second, user.times[steps[is_hidden] + 1]
    starts = np.sort(np.concatenate([edges[::2], hidden])) - 1
    ends = np.sort(np.concatenate([edges[1::2], hidden + STEP_S + 1]))
    gaps = np.flatnonzero(starts[1:] > ends[:-1])
    return list(
        zip(
            [*starts[:1].tolist(), *starts[gaps + 1].tolist()], [*ends[gaps].tolist(), *ends[-1:].tolist()], strict=True
        )
    )
