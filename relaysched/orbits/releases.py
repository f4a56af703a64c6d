"""The windows that the `[orbits]` settings give."""

from relaysched.config.settings import Settings
from relaysched.errors import BadInput, warn
from relaysched.orbits.files.catalogue import read_orbits
from relaysched.orbits.visibility import Visibility, as_windows, compute_visibility
from relaysched.sources.collecting.findings import Found, window_events
from relaysched.sources.values.read_options import ReadOptions


def visibility_from_orbits(settings: Settings, start: int, end: int, options: ReadOptions) -> Visibility:
    """What cannot be used is left out, and listed in the result."""
    orbits = settings.orbits
    relays, users = read_orbits(orbits.relays, options), read_orbits(orbits.users, options)
    visibility = compute_visibility(relays.satellites, users.satellites, start, end, orbits, settings)
    visibility.damage = list(dict.fromkeys(relays.faults + users.faults))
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
    return [Found(event, "orbits") for event in window_events("window_release", as_windows(visibility.seen))]
