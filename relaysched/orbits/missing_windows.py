"""Adds windows to the input of `plan` or `replay`: from the orbits in the settings, or from a schedule itself."""

from relaysched.config.settings import Settings
from relaysched.errors import warn
from relaysched.events.models import ChangeEvent, Opportunity, Part, TaskEvent, WindowEvent, parts_of
from relaysched.events.times import epoch_seconds
from relaysched.sources.collecting.findings import Found, terms_of
from relaysched.sources.collecting.tally import tally
from relaysched.sources.inputs import as_log
from relaysched.sources.values.read_options import ReadOptions


def with_orbit_windows(log: list[Found], settings: Settings, options: ReadOptions) -> list[Found]:
    """Those of `[orbits]`, from the first request's `earliest` to the last one's `latest`, all known from the start."""
    # Also those within change sets.
    parts = [(item.event.at or 0, part) for item in log for part in parts_of(item.event)]
    requests = [terms for _, part in parts if (terms := terms_of(part)) and terms.windows is None]
    if not (settings.orbits.users and requests):
        return log
    from relaysched.orbits.releases import releases_from_orbits

    at = min(at for at, part in parts if terms_of(part))
    start = max(at, min(terms.earliest for terms in requests))
    ends = [terms.latest or max(start, terms.earliest) + round(settings.orbits.horizon_h * 3600) for terms in requests]
    ends += [int(changed) for _, part in parts if (changed := _changed_latest(part))]
    end = min(max(ends), at + settings.limits.horizon_s)
    releases = as_log(releases_from_orbits(settings, start, end, options), at=at) if start < end else []
    options.tell(f"[orbits] gave {tally([item.event for item in releases])}")
    return sorted(releases + log, key=lambda item: item.event.at or 0)


def with_bookings_as_windows(log: list[Found]) -> list[Found]:
    """If no file has a window for a spacecraft, each of its booked tasks gets its own pieces as its windows."""
    seen = {window.spacecraft for item in log if isinstance(item.event, WindowEvent) for window in item.event.windows}
    completed = []
    for item in log:
        event = item.event
        if item.origin == "schedule" and isinstance(event, TaskEvent):
            task = event.task
            if task.pieces and task.windows is None and task.spacecraft not in seen:
                warn("bookings of spacecraft for which no window is given count as their tasks' only windows")
                own = tuple(Opportunity(antenna=p.antenna, start=p.start, end=p.end) for p in task.pieces)
                event = event.model_copy(update={"task": task.model_copy(update={"windows": own})})
        completed.append(item._replace(event=event))
    return completed


def _changed_latest(event: Part) -> float | None:
    latest = event.set.get("latest") if isinstance(event, ChangeEvent) else None
    return epoch_seconds(latest) if latest else None
