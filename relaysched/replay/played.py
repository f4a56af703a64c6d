"""What a replay with link failures adds to its result folder: the reports, and the log with them in it."""

from collections.abc import Sequence
from pathlib import Path

from relaysched.config.scheduling import Scheduling
from relaysched.config.settings import to_toml
from relaysched.errors import UserError
from relaysched.events import files
from relaysched.events.models import Event, ReportEvent
from relaysched.events.opening import Opening


def clear_played(out: Path, inputs: Sequence[Path], *, will_write: bool) -> None:
    """Removes the log that an earlier such replay left, and protects any other."""
    log = out / files.EVENTS
    is_input = log.resolve() in [path.resolve() for path in inputs]
    if (out / files.REPORTS).exists() and not is_input:
        for path in (log, files.settings_beside(log), files.opening_beside(log)):
            path.unlink(missing_ok=True)
    for path in (log, files.settings_beside(log)) if will_write else ():
        if path.exists():
            raise UserError(f"{path}: a replay with link failures would write over this; choose another --out")


def write_played(
    out: Path, settings: Scheduling, events: Sequence[Event], reports: Sequence[Event], opening: Opening | None = None
) -> None:
    files.write_lines(out / files.REPORTS, reports)
    files.write_lines(out / files.EVENTS, _in_turn(events, reports))
    files.write_text(files.settings_beside(out / files.EVENTS), [to_toml(settings)])
    files.write_opening(out / files.EVENTS, opening)


def with_played(events: Sequence[Event], result: Path) -> list[Event]:
    """The log as it was lived through. It may hold the reports already."""
    known = {event.id for event in events}
    reports = files.read_lines(result / files.REPORTS, ReportEvent) if (result / files.REPORTS).is_file() else []
    unknown = [report for report in reports if report.id not in known]
    return _in_turn(events, unknown) if unknown else list(events)


def _in_turn(events: Sequence[Event], reports: Sequence[Event]) -> list[Event]:
    """Within one second, the reports come last."""
    return sorted([*events, *reports], key=lambda event: event.at or 0)
