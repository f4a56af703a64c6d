"""Says in a line what a file gave."""

from collections import Counter
from collections.abc import Iterable

from relaysched.events.models import Event, TaskEvent, WindowEvent
from relaysched.phrasing import first_few

_NOUNS = {
    "task_arrival": ("task", "tasks"),
    "emergency": ("emergency", "emergencies"),
    "task_update": ("update", "updates"),
    "task_change": ("change", "changes"),
    "task_cancel": ("cancellation", "cancellations"),
    "service_report": ("report", "reports"),
    "series": ("series", "series"),
    "series_cancel": ("cancelled series", "cancelled series"),
    "window_release": ("window", "windows"),
    "window_revoke": ("revoked window", "revoked windows"),
    "antenna_outage": ("outage", "outages"),
    "antenna_restore": ("restore", "restores"),
    "change_set": ("change set", "change sets"),
    "piece": ("booked piece", "booked pieces"),
}
_NAMES_SHOWN = 3


def tally(events: list[Event]) -> str:
    counts: Counter[str] = Counter()
    for event in events:
        counts[event.type] += len(event.windows) if isinstance(event, WindowEvent) else 1
        counts["piece"] += len(event.task.pieces or ()) if isinstance(event, TaskEvent) else 0
    parts = {kind: f"{counts[kind]:,} {nouns[counts[kind] != 1]}" for kind, nouns in _NOUNS.items() if counts[kind]}
    windows = [window for event in events if isinstance(event, WindowEvent) for window in event.windows]
    if windows and len(parts) == 1:
        # Shows at a glance if the two sides were taken for each other.
        antennas, spacecraft = (
            some_of(getattr(window, side) for window in windows) for side in ("antenna", "spacecraft")
        )
        return f"{''.join(parts.values())} of {antennas} with {spacecraft}"
    return ", ".join(parts.values()) or "no rows"


def some_of(names: Iterable[str]) -> str:
    return first_few(list(dict.fromkeys(names)), _NAMES_SHOWN)
