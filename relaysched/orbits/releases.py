"""The windows that the `[orbits]` settings give."""

from collections import Counter

from relaysched.config.settings import Settings
from relaysched.errors import BadInput, warn
from relaysched.orbits.files.catalogue import read_orbits
from relaysched.orbits.visibility import Visibility, as_windows, compute_visibility
from relaysched.scheduler.state.spans import total
from relaysched.sources.collecting.findings import Found, window_events
from relaysched.sources.values.read_options import ReadOptions


def visibility_from_orbits(settings: Settings, start: int, end: int, options: ReadOptions) -> Visibility:
    """What cannot be used is left out, and listed in the result."""
    orbits = settings.orbits
    relays, users = read_orbits(orbits.relays, options), read_orbits(orbits.users, options)
    visibility = compute_visibility(relays.satellites, users.satellites, start, end, orbits, settings)
    # A bad part of an ephemeris does no harm outside its own time, as long as the object has a good one.
    placed = {satellite.name for satellite in (*relays.satellites, *users.satellites) if satellite.known}
    faults = dict.fromkeys(relays.faults + users.faults)
    visibility.damage = [fault for fault in faults if fault.touches(start, end) or fault.name not in placed]
    return visibility


def releases_from_orbits(settings: Settings, start: int, end: int, options: ReadOptions) -> list[Found]:
    """Like the windows of a table, these have no `at` and no id yet."""
    visibility = visibility_from_orbits(settings, start, end, options)
    faults = [fault.message for fault in visibility.faults]
    if faults and visibility.is_all_unknown:
        raise BadInput(faults)
    if faults and not settings.orbits.skip_bad:
        way_out = "; `windows --skip-bad`, or skip_bad = true in [orbits], goes on without what is bad"
        raise BadInput([*faults[:-1], faults[-1] + way_out])
    for fault in faults:
        warn(f"skipped: {fault}")
    _tell_losses(visibility, options)
    return [Found(event, "orbits") for event in window_events("window_release", as_windows(visibility.seen))]


def _tell_losses(visibility: Visibility, options: ReadOptions) -> None:
    left_s: Counter[str] = Counter()
    for (antenna, _), spans in visibility.seen.items():
        left_s[antenna] += total(spans)
    causes = {"the horizon mask above its lowest point": visibility.masked_s, "the Sun": visibility.blinded_s}
    for antenna, seconds in left_s.items():
        if losses := {cause: lost_s[antenna] for cause, lost_s in causes.items() if antenna in lost_s}:
            taken = " and ".join(f"{cause} took {_length(lost_s)}" for cause, lost_s in losses.items())
            options.tell(f"{antenna}: of {_length(seconds + sum(losses.values()))} in view, {taken}")


def _length(seconds: int) -> str:
    if seconds < 3600:
        return f"{seconds // 60} min {seconds % 60} s" if seconds >= 60 else f"{seconds} s"
    return "{:,} h {} min".format(*divmod(round(seconds / 60), 60))
