"""When the Earth and an antenna's field of view let one body see another.

Each condition is a margin: an angle that is positive while the condition holds. It is sampled on a grid. Where it
crosses zero smoothly, the crossing is interpolated. Where it turns, as in a short pass, or where one orbit takes over
from another, each second is computed.
"""

from collections.abc import Callable

import numpy as np

from relaysched.orbits.frames import Floats
from relaysched.orbits.tracks import EARTH_RADIUS_KM, SECONDS, STEP_S, WEIGHTS, Track, angle_between, arccos
from relaysched.scheduler.state.spans import Spans

# With a third difference under this share of the first, the cubic finds a crossing to a hundredth of a second.
_SMOOTH = 0.03


def clear_of_the_earth(relay: Track, user: Track, grazing_km: float) -> Spans:
    sphere = EARTH_RADIUS_KM + grazing_km

    def margin(relay: Track, user: Track) -> Floats:
        cosine = np.einsum("ij,ij->i", relay.positions, user.positions) / (relay.radius * user.radius)
        return relay.horizon(sphere) + user.horizon(sphere) - arccos(cosine)

    return _positive(margin, relay, user)


def within_cone(observer: Track, user: Track, half_angle_deg: float) -> Spans:
    def margin(observer: Track, user: Track) -> Floats:
        return np.asarray(
            np.radians(half_angle_deg) - angle_between(observer.axis, user.positions - observer.positions)
        )

    return _positive(margin, observer, user)


def sun_in_view(observer: Track) -> Spans:
    """From the last second before the Sun appears to the first after it is gone."""
    spans = _positive(lambda observer, _: observer.sun_clearance, observer, observer)
    return [(start - 1, end + 1) for start, end in spans]


def _positive(margin_of: Callable[[Track, Track], Floats], observer: Track, user: Track) -> Spans:
    """The spans from the first to the last whole second at which the margin is positive."""
    times, margin = user.times, margin_of(observer, user)
    left, right = margin[1:-2], margin[2:-1]
    # A margin that only grazes zero can cross it twice within one step.
    bends = abs(np.diff(margin, 2))
    may_cross = ((left > 0) != (right > 0)) | (np.minimum(abs(left), abs(right)) < np.maximum(bends[:-1], bends[1:]))
    is_seam = observer.is_seam | user.is_seam
    steps = np.flatnonzero(may_cross | is_seam)
    samples = margin[steps[:, None] + np.arange(4)]
    holds = samples @ WEIGHTS > 0
    slope, bend = abs(right[steps] - left[steps]), np.maximum(bends[steps], bends[steps + 1])
    is_smooth = (abs(np.diff(samples, 3)[:, 0]) < _SMOOTH * slope) & (bend < slope) & ~is_seam[steps]
    if not is_smooth.all():
        seconds = (times[steps[~is_smooth] + 1, None] + SECONDS[1:-1]).ravel()
        holds[~is_smooth, 1:-1] = (margin_of(observer.at(seconds), user.at(seconds)) > 0).reshape(-1, STEP_S - 1)
    holds[:, 0], holds[:, -1] = left[steps] > 0, right[steps] > 0
    step, second = np.nonzero(holds[:, 1:] != holds[:, :-1])
    edges = (times[steps[step] + 1] + second + holds[step, second + 1]).tolist()
    edges = [int(times[1])] * bool(left[0] > 0) + edges + [int(times[-2])] * bool(right[-1] > 0)
    return [(lo, hi) for lo, hi in zip(edges[::2], edges[1::2], strict=True) if lo < hi]
