"""How a network stood when an exported period began. A replay and the checker start from it."""

from typing import Any

from pydantic import Field

from relaysched.events.decisions import FINAL, Answer, Piece, Status
from relaysched.events.models import (
    AntennaEvent,
    Event,
    Opportunity,
    Request,
    Series,
    SeriesEvent,
    TaskEvent,
    Window,
    WindowEvent,
)
from relaysched.events.times import Time


class Occurrence(Answer):
    """A task's place in its standing order, and the gaps that it keeps to its neighbours."""

    series: str
    number: int
    min_gap_s: int
    max_gap_s: int | None
    period_s: int = Field(default=0, description="The length of its period, if that is more than its service window.")


class KnownTask(Answer):
    """A task that is open, or final and still remembered."""

    request: Request = Field(description="Its present version, with the defaults that it came with filled in.")
    defaulted: tuple[str, ...] = Field(
        default=(), description="The fields of `request` that a new service would reset."
    )
    emergency: bool = False
    arrived: Time
    decided_at: Time
    status: Status
    pieces: tuple[Piece, ...]
    cut: bool = False
    firm_at: Time | None = Field(default=None, description="When a tentative booking becomes a promise.")
    occurrence: Occurrence | None = None


class KnownOrder(Answer):
    series: Series
    next_number: int = Field(description="Of the next occurrence to arrive.")
    shift: int = Field(default=0, description="An occurrence's number less that of its period, counted from 1.")


class Opening(Answer):
    at: Time
    seq: int = Field(description="Of the last decision before the period.")
    windows: tuple[Window, ...]
    outages: tuple[Opportunity, ...]
    tasks: tuple[KnownTask, ...]
    orders: tuple[KnownOrder, ...]
    event_ids: dict[str, Time] = Field(description="The events that would count as repeats, and when each was taken.")
    engine: dict[str, Any] = Field(description="All this as the engine stores it. Only a replay reads it.")

    def as_events(self) -> list[Event]:
        """What is still asked for, to be planned afresh. A task whose service has begun is left out."""
        events: list[Event] = [WindowEvent(type="window_release", windows=self.windows)]
        events += [AntennaEvent(type="antenna_outage", **dict(outage)) for outage in self.outages]
        events += [SeriesEvent(type="series", series=order.series) for order in self.orders]
        events += [
            TaskEvent(type="emergency" if task.emergency else "task_arrival", task=task.request)
            for task in self.tasks
            if task.status not in FINAL and not task.occurrence and all(self.at <= one.start for one in task.pieces)
        ]
        return [event.model_copy(update={"id": f"opening-{n}", "at": self.at}) for n, event in enumerate(events, 1)]
