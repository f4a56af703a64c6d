"""Windows for the antennas that a what-if adds to a daemon's export, which has none for them."""

from collections.abc import Collection, Sequence

from relaysched.config.settings import Settings
from relaysched.errors import UserError, warn
from relaysched.events.models import Event, SeriesEvent, TaskEvent, WindowEvent, parts_of
from relaysched.orbits.missing_windows import with_orbit_windows
from relaysched.phrasing import counted, first_few
from relaysched.sources.collecting.findings import Found
from relaysched.sources.values.read_options import ReadOptions

_NAMES_SHOWN = 8


def windows_for_added_antennas(
    events: Sequence[Event], settings: Settings, known: Collection[str], options: ReadOptions
) -> list[Event]:
    """From `[orbits]`, for each antenna that is not `known` and has no window. Warns of those that get none."""
    covered = {*known, *_antennas_with_windows(events)}
    releases: list[Event] = []
    for release in _from_orbits(events, settings, options):
        if windows := tuple(window for window in release.windows if window.antenna not in covered):
            releases.append(release.model_copy(update={"windows": windows, "id": f"added-{release.id}"}))
    if computed := _antennas_with_windows(releases):
        options.tell(f"computed the windows of {_listed(computed)} from [orbits]; the log's own stay as they are")
    if lacking := settings.antennas.keys() - covered - computed:
        warn(
            f"{_listed(lacking)} that the settings add will serve nothing, for lack of windows. "
            "Give [orbits] in the settings, or a file of windows beside the export"
        )
    return releases


def _from_orbits(events: Sequence[Event], settings: Settings, options: ReadOptions) -> list[WindowEvent]:
    log = [Found(event, "", origin="log") for event in events]
    try:
        completed = with_orbit_windows(log, settings, options)
    except UserError as error:
        warn(f"no windows were computed from [orbits]: {error}")
        return []
    return [item.event for item in completed if item.origin != "log" and isinstance(item.event, WindowEvent)]


def _antennas_with_windows(events: Sequence[Event]) -> set[str]:
    names: set[str] = set()
    for part in (part for event in events for part in parts_of(event)):
        holder = part.task if isinstance(part, TaskEvent) else part.series if isinstance(part, SeriesEvent) else part
        names.update(window.antenna for window in getattr(holder, "windows", None) or ())
    return names


def _listed(names: set[str]) -> str:
    return f"{counted(len(names), 'antenna')} ({first_few(sorted(names), _NAMES_SHOWN)})"
