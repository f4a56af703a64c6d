"""What `replay`, `plan` and `verify` share: reading a log with its settings, and writing a result folder."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from relaysched.cli.options import ReadFlags
from relaysched.config.links import Links
from relaysched.config.scheduling import Scheduling
from relaysched.config.settings import Settings, load_settings
from relaysched.errors import Rejected, warn
from relaysched.events import files
from relaysched.events.decisions import Decision, Recorded
from relaysched.events.models import Event
from relaysched.events.opening import Opening
from relaysched.events.plan import Plan
from relaysched.orbits.missing_windows import with_bookings_as_windows, with_orbit_windows
from relaysched.replay.added_antennas import windows_for_added_antennas
from relaysched.sources.collecting.findings import Found
from relaysched.sources.inputs import as_log, read_inputs
from relaysched.sources.values.read_options import ReadOptions
from relaysched.text import STDIN
from relaysched.views.exports import plan_as_csv, plan_as_icalendar
from relaysched.views.report import report_html
from relaysched.views.simple_schedule import plan_as_simple_schedule
from relaysched.views.summary import Summary, summarize


@dataclass
class Log:
    """Events with the settings that go with them."""

    title: str
    network: str
    """The name in its settings, or else that of its files, so that calendars tell the plans of two logs apart."""
    paths: list[Path]
    options: ReadOptions
    config: Path | None
    events: list[Event]
    places: dict[int, str]
    """Where each event was read, by its `id()`."""
    recording: list[Recorded] | None = None
    """Only a daemon's export or archive has one."""
    opening: Opening | None = None
    """Only one that starts later than its network has one."""
    own_settings: Scheduling | None = None
    """Those of an archive, which has no file of settings."""

    @property
    def all_requests(self) -> list[Event]:
        """For a plan with hindsight: the events, after what the opening still asks for."""
        return [*self.opening.as_events(), *self.events] if self.opening else self.events

    def settings(self, flags: dict[str, Any], config: Path | None = None) -> Scheduling:
        return self._load(flags, config).scheduling()

    def links(self, flags: dict[str, Any], config: Path | None = None) -> Links:
        """Other settings meet the log's own link failures, unless they have a table for them."""
        other = self._load(flags, config)
        return (other if "links" in other.model_fields_set else self._load(flags, None)).links

    def under(self, flags: dict[str, Any], config: Path | None = None) -> "Log":
        """With windows for the antennas that these settings add to a daemon's log. `read_log` serves other logs."""
        if self.recording is None:
            return self
        known = {name for entry in self.recording if entry.settings for name in entry.settings.antennas}
        added = windows_for_added_antennas(self.all_requests, self._load(flags, config), known, self.options)
        if not added:
            return self
        return replace(self, events=sorted([*added, *self.events], key=lambda event: event.at or 0), recording=None)

    def _load(self, flags: dict[str, Any], config: Path | None) -> Settings:
        config = config or self.config
        return load_settings(config, flags, base=None if config else self.own_settings, encoding=self.options.encoding)

    def recording_for(self, settings: Scheduling) -> list[Recorded] | None:
        """Under other settings than the daemon's, its proposals would mean nothing."""
        recorded = [entry.settings for entry in self.recording or () if entry.settings]
        return self.recording if recorded and recorded[-1] == settings else None

    def warn_of(self, rejected: Iterable[tuple[Event, Rejected]], warnings: Iterable[tuple[Event, str]]) -> None:
        refusals = ((event, f"rejected: {rejection}") for event, rejection in rejected)
        for event, sentence in (*warnings, *refusals):
            warn(f"{self.places.get(id(event), f'event {event.id}')}: {sentence}")


def read_log(paths: list[Path], config: Path | None, read_flags: ReadFlags) -> Log:
    title = ", ".join(path.name for path in paths)
    if len(paths) == 1 and paths[0].is_dir() and not (paths[0] / files.EVENTS).exists():
        from relaysched.store.history import history_in

        history = history_in(paths[0])
        options = read_flags.options(load_settings())
        log = Log(title, title, paths, options, config, history.events, {}, history.recording, history.opening)
        return replace(log, own_settings=history.settings)
    paths = [path / files.EVENTS if path.is_dir() else path for path in paths]
    if config is None and paths[0] != STDIN and files.settings_beside(paths[0]).is_file():
        config = files.settings_beside(paths[0])
    settings = load_settings(config, encoding=read_flags.encoding)
    options = read_flags.options(settings)
    found = as_log(read_inputs(paths, options), several_files=len(paths) > 1)
    beside = files.recording_beside(paths[0])
    recording = files.read_lines(beside, Recorded) if len(paths) == 1 and beside.is_file() else None
    opening = next(filter(None, map(files.read_opening, paths)), None)
    if recording is None:  # An export holds the windows that its daemon released.
        found = with_bookings_as_windows(with_orbit_windows(found, settings, options))
    if opening:
        found = [_not_before(opening.at, item) for item in found]
    network = settings.daemon.network if "network" in settings.daemon.model_fields_set else title
    places = {id(item.event): item.place for item in found}
    return Log(title, network, paths, options, config, [item.event for item in found], places, recording, opening)


def _not_before(start: int, item: Found) -> Found:
    """What a further file says from before a period is learnt when the period begins."""
    return item._replace(event=item.event.model_copy(update={"at": max(start, item.event.at or 0)}))


def write_result(
    out: Path, title: str, plan: Plan, decisions: list[Decision] | None, network: str = "default"
) -> Summary:
    files.write_plan(out / files.PLAN, plan)
    # What an earlier replay left would contradict this plan.
    (out / files.REPORTS).unlink(missing_ok=True)
    if decisions is None:
        (out / files.DECISIONS).unlink(missing_ok=True)
    else:
        files.write_lines(out / files.DECISIONS, decisions)
    summary = summarize(plan, decisions)
    files.write_text(out / files.PLAN_CSV, [plan_as_csv(plan)])
    files.write_text(out / files.PLAN_ICS, [plan_as_icalendar(plan, network, decisions or ())])
    files.write_text(out / files.PLAN_XML, [plan_as_simple_schedule(plan, network)])
    files.write_text(out / files.REPORT, [report_html(title, plan, summary)])
    return summary
