"""The windows that the `[orbits]` settings give."""

from relaysched.config.settings import Settings
from relaysched.sources.conventions import ReadOptions
from relaysched.sources.findings import Found, window_events
from relaysched.sources.orbits.elements import read_elements
from relaysched.sources.orbits.visibility import compute_windows


def releases_from_orbits(settings: Settings, start: int, end: int, options: ReadOptions) -> list[Found]:
    """Like the windows of a table, these have no `at` and no id yet."""
    orbits = settings.orbits
    fleets = read_elements(orbits.relays, options), read_elements(orbits.users, options)
    windows = compute_windows(*fleets, start, end, orbits, settings)
    return [Found(event, "orbits") for event in window_events("window_release", windows)]
