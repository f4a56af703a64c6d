"""The windows of a network's antennas: on relays, on the ground, and joined in arrays."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, reduce
from typing import Any, NamedTuple

from relaysched.config.orbits import Orbits, Station
from relaysched.config.scheduling import Antenna, Scheduling
from relaysched.errors import did_you_mean, warn
from relaysched.events.models import Window
from relaysched.events.times import iso
from relaysched.orbits.line_of_sight import clear_of_the_earth, sun_in_view, within_cone
from relaysched.orbits.obstructions import behind_the_mask, near_the_sun
from relaysched.orbits.satellites import Fault, Satellite
from relaysched.orbits.tracks import Track, grid
from relaysched.scheduler.state.spans import Span, Spans, clipped, common, merged, total, uncovered, without

# By antenna and spacecraft.
PairSpans = dict[tuple[str, str], Spans]
_FLAWS_SHOWN = 3


@dataclass
class Visibility:
    """`unknown` is the time for which either end of a pair has no usable orbit. Nothing is `seen` in it."""

    span: Span
    seen: PairSpans = field(default_factory=dict)
    unknown: PairSpans = field(default_factory=dict)
    damage: list[Fault] = field(default_factory=list)
    """In the files."""
    lost: list[Fault] = field(default_factory=list)
    """Objects that have decayed, or whose ephemeris misses the span."""
    ending: dict[str, int] = field(default_factory=dict)
    """Objects whose ephemeris ends within the span, and when."""
    masked_s: Counter[str] = field(default_factory=Counter)
    """By antenna that has a mask by azimuth: the seconds that it lost, beyond those below the mask's lowest point."""
    blinded_s: Counter[str] = field(default_factory=Counter)
    """By antenna that keeps clear of the Sun: the seconds that this cost it, of those that the mask left."""

    @property
    def faults(self) -> list[Fault]:
        return [*self.damage, *dict.fromkeys(self.lost)]

    @property
    def is_all_unknown(self) -> bool:
        return all(self.unknown.get(pair) == [self.span] for pair in self.seen)


class _View(NamedTuple):
    """What an antenna sees from a relay or a station."""

    observer: str
    is_station: bool
    half_angle_deg: float | None
    """From the relay's nadir or the station's zenith."""
    sun_exclusion_deg: float

    @property
    def site(self) -> tuple[str, bool]:
        """A relay and a station may have the same name."""
        return self.observer, self.is_station


class _Sighting(NamedTuple):
    """The spans in which a spacecraft is seen, as one obstruction after the other is taken into account."""

    in_open_sky: Spans
    above_the_mask: Spans
    clear_of_the_sun: Spans


def compute_visibility(
    relays: Sequence[Satellite], users: Sequence[Satellite], start: int, end: int, orbits: Orbits, settings: Scheduling
) -> Visibility:
    """Ordered by spacecraft. A pass under way at either end of the span counts."""
    times, found = grid(start, end), Visibility((start, end))

    def tracked(satellite: Satellite) -> tuple[Track, Spans]:
        track = Track(satellite, times)
        if cause := satellite.decay(times, track.positions) or _why_not_covered(satellite, start, end):
            found.lost.append(Fault(satellite.name, f"{satellite.name}: {cause}"))
            return Track(Satellite(satellite.name), times), [(start, end)]
        gaps = uncovered(start, end, ((lo, hi - 1) for lo, hi in satellite.known))
        if satellite.known and satellite.known[-1][1] <= end:
            found.ending[satellite.name] = satellite.known[-1][1] - 1
        _warn_of_gaps_and_age(satellite, gaps, satellite.age_s(start, end) / 86_400, orbits)
        return track, gaps

    observers = {(relay.name, False): tracked(relay) for relay in relays}
    observers |= {(name, True): (Track(station, times), []) for name, station in orbits.stations.items()}
    antennas = _views_of_antennas([relay.name for relay in relays], orbits, settings)
    daylight = cache(sun_in_view)
    for user in users:
        track, gaps = tracked(user)
        sightings: dict[_View, _Sighting] = {}
        for antenna, views in antennas.items():
            if any(view.site == (user.name, False) for view in views):
                continue
            for view in set(views) - sightings.keys():
                sightings[view] = _sighting(view, observers[view.site][0], track, orbits, daylight)
            stages = zip(*(sightings[view] for view in views), strict=True)
            in_open_sky, above_the_mask, seen = (clipped(reduce(common, spans), start, end) for spans in stages)
            found.seen[antenna, user.name] = seen
            if any(view.is_station and len(orbits.stations[view.observer].mask_deg) > 1 for view in views):
                found.masked_s[antenna] += total(in_open_sky) - total(above_the_mask)
            if any(view.sun_exclusion_deg for view in views):
                found.blinded_s[antenna] += total(above_the_mask) - total(seen)
            if unknown := [*gaps, *(gap for view in views for gap in observers[view.site][1])]:
                found.unknown[antenna, user.name] = merged(unknown)
    return found


def as_windows(pairs: PairSpans) -> list[Window]:
    return [
        Window(antenna=antenna, spacecraft=spacecraft, start=start, end=end)
        for (antenna, spacecraft), spans in pairs.items()
        for start, end in spans
    ]


def _views_of_antennas(relays: list[str], orbits: Orbits, settings: Scheduling) -> dict[str, list[_View]]:
    """An antenna sees a spacecraft while all its views do. An array has those of its members."""

    def view_from(observer: str, antenna: Antenna, *, is_station: bool) -> _View:
        if is_station:
            lowest = min(elevation for _, elevation in orbits.stations[observer].mask_deg)
            half_angle: float | None = min(90 - lowest, antenna.field_of_view_deg or 180)
        else:
            half_angle = antenna.field_of_view_deg or orbits.field_of_view_deg
        sun_exclusion = orbits.sun_exclusion_deg if antenna.sun_exclusion_deg is None else antenna.sun_exclusion_deg
        return _View(observer, is_station, half_angle, sun_exclusion)

    views = {
        name: [view_from(relay, settings.antennas.get(name, Antenna()), is_station=False)]
        for relay in relays
        for name in _antennas_of(relay, orbits, settings)
    }
    for name in orbits.stations:
        views[name] = [view_from(name, settings.antennas.get(name, Antenna()), is_station=True)]
    for name, antenna in settings.antennas.items():
        shared = [view for member in antenna.members for view in views.get(member, ())]
        if len(shared) < len(antenna.members):
            if shared:
                lacking = next(member for member in antenna.members if member not in views)
                warn(f"the array {name!r} gets no windows: its member {lacking!r} is on no known relay or station")
        elif shared:
            # An array's own limits come on top of its members'.
            limits = {"half_angle_deg": antenna.field_of_view_deg, "sun_exclusion_deg": antenna.sun_exclusion_deg}
            own: dict[str, Any] = {key: angle for key, angle in limits.items() if angle}
            views[name] = list(dict.fromkeys([*shared, *(view._replace(**own) for view in shared)]))
        elif name not in views and (hint := did_you_mean(antenna.relay or "", relays)):
            warn(f"the antenna {name!r} gets no windows: no orbit is given for its relay {antenna.relay!r}{hint}")
    return views


def _antennas_of(relay: str, orbits: Orbits, settings: Scheduling) -> list[str]:
    plain = {name: antenna for name, antenna in settings.antennas.items() if not antenna.members}
    if any(antenna.relay == relay for antenna in plain.values()):
        return [name for name in plain if settings.relay_of(name) == relay]
    count = orbits.antennas_per_relay
    return [relay] if count == 1 else [f"{relay} SA{number}" for number in range(1, count + 1)]


def _sighting(
    view: _View, observer: Track, user: Track, orbits: Orbits, daylight: Callable[[Track], Spans]
) -> _Sighting:
    conditions = [] if view.is_station else [clear_of_the_earth(observer, user, orbits.grazing_km)]
    if view.half_angle_deg:
        conditions.append(within_cone(observer, user, view.half_angle_deg))
    in_open_sky = above_the_mask = seen = reduce(common, conditions)
    if seen and isinstance(observer.body, Station) and len(mask := observer.body.mask_deg) > 1:
        above_the_mask = seen = without(seen, behind_the_mask(observer, user, seen, mask))
    if seen and view.sun_exclusion_deg:
        seen = without(seen, common(near_the_sun(observer, user, seen, view.sun_exclusion_deg), daylight(observer)))
    return _Sighting(in_open_sky, above_the_mask, seen)


def _why_not_covered(satellite: Satellite, start: int, end: int) -> str | None:
    known = satellite.known
    if not known or clipped(known, start, end + 1):
        return None
    covered = f"{iso(known[0][0])} to {iso(known[-1][1] - 1)}"
    causes = [f" ({flaw.message})" for flaw in satellite.flaws if flaw.touches(start, end)]
    return f"its ephemeris, of {covered}, covers nothing from {iso(start)} to {iso(end)}{''.join(causes[:1])}"


def _warn_of_gaps_and_age(satellite: Satellite, gaps: Spans, age_days: float, orbits: Orbits) -> None:
    if gaps and satellite.known:
        span, more = " to ".join(map(iso, gaps[0])), f", or in {len(gaps) - 1} later gaps" if gaps[1:] else ""
        warn(f"{satellite.name}: no ephemeris, and so no windows, from {span}{more}")
    for flaw in [flaw for flaw in satellite.flaws if flaw.span and clipped(gaps, *flaw.span)][:_FLAWS_SHOWN]:
        warn(flaw.message)
    if age_days > orbits.stale_days:
        warn(f"{satellite.name}: stale elements: their epoch is up to {age_days:.0f} days from the windows")
