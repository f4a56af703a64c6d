"""The windows of a network's antennas: on relays, on the ground, and joined in arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

from relaysched.config.orbits import Orbits
from relaysched.config.scheduling import Antenna, Scheduling
from relaysched.errors import did_you_mean, warn
from relaysched.events.models import Window
from relaysched.events.times import iso
from relaysched.orbits.line_of_sight import Track, clear_of_the_earth, grid, within_cone
from relaysched.orbits.satellites import Fault, Satellite
from relaysched.scheduler.state.spans import Span, Spans, clipped, common, merged, uncovered

# By antenna and spacecraft.
PairSpans = dict[tuple[str, str], Spans]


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

    @property
    def faults(self) -> list[Fault]:
        return [*self.damage, *dict.fromkeys(self.lost)]

    @property
    def is_all_unknown(self) -> bool:
        return all(self.unknown.get(pair) == [self.span] for pair in self.seen)


class _View(NamedTuple):
    """What a relay or a station sees, within a half-angle from its nadir or zenith."""

    observer: str
    is_station: bool
    half_angle_deg: float | None


def compute_visibility(
    relays: Sequence[Satellite], users: Sequence[Satellite], start: int, end: int, orbits: Orbits, settings: Scheduling
) -> Visibility:
    """Ordered by spacecraft. A pass under way at either end of the span counts."""
    times, found = grid(start, end), Visibility((start, end))

    def tracked(satellite: Satellite) -> tuple[Track, Spans]:
        track = Track(satellite, times)
        if cause := satellite.decay(times, track.positions) or _misses(satellite, start, end):
            found.lost.append(Fault(satellite.name, f"{satellite.name}: {cause}"))
            return Track(Satellite(satellite.name), times), [(start, end)]
        gaps = uncovered(start, end, ((lo, hi - 1) for lo, hi in satellite.known))
        if satellite.known and satellite.known[-1][1] <= end:
            found.ending[satellite.name] = satellite.known[-1][1] - 1
        _warn_of_weaknesses(satellite, gaps, satellite.age_s(start, end) / 86_400, orbits)
        return track, gaps

    observers = {(relay.name, False): tracked(relay) for relay in relays}
    observers |= {(name, True): (Track(station, times), []) for name, station in orbits.stations.items()}
    antennas = _views_of_antennas([relay.name for relay in relays], orbits, settings)
    for user in users:
        track, gaps = tracked(user)
        seen: dict[_View, Spans] = {}
        for antenna, views in antennas.items():
            if any(view[:2] == (user.name, False) for view in views):
                continue
            for view in set(views) - seen.keys():
                seen[view] = _sightings(view, observers[view[:2]][0], track, orbits)
            found.seen[antenna, user.name] = clipped(reduce(common, (seen[view] for view in views)), start, end)
            if blind := [*gaps, *(gap for view in views for gap in observers[view[:2]][1])]:
                found.unknown[antenna, user.name] = merged(blind)
    return found


def as_windows(pairs: PairSpans) -> list[Window]:
    return [
        Window(antenna=antenna, spacecraft=spacecraft, start=start, end=end)
        for (antenna, spacecraft), spans in pairs.items()
        for start, end in spans
    ]


def _views_of_antennas(relays: list[str], orbits: Orbits, settings: Scheduling) -> dict[str, list[_View]]:
    """An antenna sees a spacecraft while all its views do. An array has those of its members."""

    def own_angle(antenna: str) -> float | None:
        return settings.antennas.get(antenna, Antenna()).field_of_view_deg

    views = {
        antenna: [_View(relay, False, own_angle(antenna) or orbits.field_of_view_deg)]
        for relay in relays
        for antenna in _antennas_of(relay, orbits, settings)
    }
    for name, station in orbits.stations.items():
        views[name] = [_View(name, True, min(90 - station.mask_deg, own_angle(name) or 180))]
    for name, antenna in settings.antennas.items():
        shared = [view for member in antenna.members for view in views.get(member, ())]
        if len(shared) < len(antenna.members):
            if shared:
                lacking = next(member for member in antenna.members if member not in views)
                warn(f"the array {name!r} gets no windows: its member {lacking!r} is on no known relay or station")
        elif shared:
            narrowed = [view._replace(half_angle_deg=own_angle(name)) for view in shared if own_angle(name)]
            views[name] = shared + narrowed
        elif name not in views and (hint := did_you_mean(antenna.relay or "", relays)):
            warn(f"the antenna {name!r} gets no windows: no orbit is given for its relay {antenna.relay!r}{hint}")
    return views


def _antennas_of(relay: str, orbits: Orbits, settings: Scheduling) -> list[str]:
    plain = {name: antenna for name, antenna in settings.antennas.items() if not antenna.members}
    if any(antenna.relay == relay for antenna in plain.values()):
        return [name for name in plain if settings.relay_of(name) == relay]
    count = orbits.antennas_per_relay
    return [relay] if count == 1 else [f"{relay} SA{number}" for number in range(1, count + 1)]


def _sightings(view: _View, observer: Track, user: Track, orbits: Orbits) -> Spans:
    conditions = [] if view.is_station else [clear_of_the_earth(observer, user, orbits.grazing_km)]
    if view.half_angle_deg:
        conditions.append(within_cone(observer, user, view.half_angle_deg))
    return reduce(common, conditions)


def _misses(satellite: Satellite, start: int, end: int) -> str | None:
    known = satellite.known
    if not known or clipped(known, start, end + 1):
        return None
    covered = f"{iso(known[0][0])} to {iso(known[-1][1] - 1)}"
    return f"its ephemeris, of {covered}, covers nothing from {iso(start)} to {iso(end)}"


def _warn_of_weaknesses(satellite: Satellite, gaps: Spans, age_days: float, orbits: Orbits) -> None:
    if gaps and satellite.known:
        span, more = " to ".join(map(iso, gaps[0])), f", or in {len(gaps) - 1} later gaps" if gaps[1:] else ""
        warn(f"{satellite.name}: no ephemeris, and so no windows, from {span}{more}")
    if age_days > orbits.stale_days:
        warn(f"{satellite.name}: stale elements: their epoch is up to {age_days:.0f} days from the windows")
