"""Gives an `at`, the time at which an event becomes known, to the rows that have none."""

from collections.abc import Iterator

from relaysched.events.models import (
    AntennaEvent,
    Event,
    ReportEvent,
    SeriesCancelEvent,
    SeriesEvent,
    TaskEvent,
    WindowEvent,
    task_named_by,
)
from relaysched.sources.collecting.findings import Found, terms_of

# This much notice leaves time for any set-up.
_NOTICE_S = 86_400
_SETUP_IF_UNKNOWN_S = 3600


def with_default_times(found: list[Found], at: int | None) -> list[Found]:
    """In time order. Without `at`, rows are known a day before the first time that any of them mentions."""
    if at is not None:
        timed = [(at if item.event.at is None else item.event.at, False, item) for item in found]
    else:
        times = [time for item in found if item.event.at is None for time in _starts(item.event)]
        stamps = [item.event.at for item in found if item.event.at is not None]
        at = max(0, min([time - _NOTICE_S for time in times] + stamps, default=0))
        timed = list(_with_own_times(found, at, _time_for_bookings(found, at)))
    timed.sort(key=lambda entry: entry[:2])
    return [
        item._replace(event=item.event.model_copy(update={"at": time})) if item.event.at is None else item
        for time, _, item in timed
    ]


def _with_own_times(found: list[Found], at: int, bookings_at: int) -> Iterator[tuple[int, bool, Found]]:
    """Each event with its time, and whether it must come after the other events of that time."""

    def own_time(item: Found) -> int:
        return item.event.at if item.event.at is not None else bookings_at if item.origin == "schedule" else at

    # Rows keep their order among themselves, but may speak of a task that a log or a schedule brings later.
    later = (item for item in reversed(found) if item.event.at is not None or item.origin == "schedule")
    arrivals = {_subject(item.event): own_time(item) for item in later if _creates_its_subject(item.event)}
    for item in found:
        event = item.event
        if event.at is None and isinstance(event, ReportEvent):
            yield event.start + (_NOTICE_S if event.delivered_s is None else event.delivered_s), True, item
        elif event.at is None and _subject(event) in arrivals and not _creates_its_subject(event):
            yield arrivals[_subject(event)], True, item
        else:
            yield own_time(item), False, item


def _time_for_bookings(found: list[Found], at: int) -> int:
    """Bookings need their windows, so they wait for a log's last release before their first set-up."""
    tasks = [item.event.task for item in found if item.origin == "schedule" and isinstance(item.event, TaskEvent)]
    setups = [
        piece.start - (_SETUP_IF_UNKNOWN_S if task.setup_s is None else task.setup_s)
        for task in tasks
        for piece in task.pieces or ()
    ]
    first = min(setups, default=at)
    releases = [item.event.at for item in found if item.event.type == "window_release" and item.event.at is not None]
    return max([at, *(time for time in releases if time <= first)])


def _subject(event: Event) -> tuple[str, str | None]:
    if isinstance(event, SeriesEvent | SeriesCancelEvent):
        return "series", event.series.id if isinstance(event, SeriesEvent) else event.series_id
    return "task", task_named_by(event)


def _creates_its_subject(event: Event) -> bool:
    return event.type in ("task_arrival", "emergency", "series")


def _starts(event: Event) -> Iterator[int]:
    if terms := terms_of(event):
        yield terms.earliest
    elif isinstance(event, WindowEvent):
        yield from (window.start for window in event.windows)
    elif isinstance(event, AntennaEvent | ReportEvent):
        yield event.start
