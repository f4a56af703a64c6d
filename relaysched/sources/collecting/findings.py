"""What a reader has found: events with their places, and every fault."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from relaysched.errors import Rejected
from relaysched.events.models import Event, Part, SeriesEvent, TaskEvent, Terms, Window, WindowEvent
from relaysched.events.parsing import validate_event
from relaysched.sources.values.read_options import ReadOptions

# Well inside the default limits, and small enough not to keep an emergency waiting.
WINDOWS_PER_EVENT = 2000


Origin = Literal["log", "table", "schedule"]


class Entry(NamedTuple):
    """A row's values, under the names of their fields."""

    fields: dict[str, Any]
    place: str


class Found(NamedTuple):
    event: Event
    place: str
    line: int | None = None
    """Set for the lines of a log only."""
    origin: Origin = "table"
    """Reports and orbits count as tables. Only a log or an `event_id` column gives an event an id of its own."""
    columns: frozenset[str] = frozenset()
    """The fields that its table has a column for, whether or not this row fills them."""


@dataclass
class Findings:
    options: ReadOptions
    events: list[Found] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def check(self, data: Any, place: str) -> Event | None:
        try:
            return validate_event(data, self.options.limits)
        except Rejected as rejection:
            self.faults.append(f"{place}: {rejection}".replace("windows.0.", "").replace("windows.0: ", ""))
            return None

    def add(self, data: Any, place: str, line: int | None = None, origin: Origin = "table") -> None:
        if event := self.check(data, place):
            self.events.append(Found(event, place, line, origin))

    def add_windows(self, rows: list[Entry], name: str) -> None:
        """Rows that share a type and an `at` become one event."""
        groups: dict[tuple[Literal["window_release", "window_revoke"], int | None], list[Window]] = {}
        for row, place in rows:
            head = {"type": row.pop("type", "window_release"), "at": row.pop("at", None)}
            if isinstance(event := self.check(head | {"windows": [row]}, place), WindowEvent):
                groups.setdefault((event.type, event.at), []).extend(event.windows)
        for (kind, at), windows in groups.items():
            self.events += [Found(event, name) for event in window_events(kind, windows, at)]


def window_events(
    kind: Literal["window_release", "window_revoke"], windows: Sequence[Window], at: int | None = None
) -> Iterator[WindowEvent]:
    for first in range(0, len(windows), WINDOWS_PER_EVENT):
        yield WindowEvent(type=kind, at=at, windows=tuple(windows[first : first + WINDOWS_PER_EVENT]))


def terms_of(event: Event | Part) -> Terms | None:
    """The request or standing order that an event brings."""
    return event.task if isinstance(event, TaskEvent) else event.series if isinstance(event, SeriesEvent) else None


def named_by_content(event: Event) -> Event:
    """With an id that is the same whenever the same thing is imported."""
    digest = hashlib.sha256(event.to_json().encode()).hexdigest()[:12]
    return event.model_copy(update={"id": f"{event.type}-{digest}"})
