"""The events. Fractions of a second round inward for windows and requests, outward for outages."""

from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from relaysched.events.times import Time, TimeRoundedUp, iso

# Stands for "no limit". It bounds the work that one request can cause.
MOST_PIECES = 1000


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


_NUMBER = BeforeValidator(_not_a_flag)
Name = Annotated[str, StringConstraints(min_length=1, max_length=256)]
Seconds = Annotated[int, Field(ge=0, le=10**9), _NUMBER]
Positive = Annotated[int, Field(gt=0, le=10**9), _NUMBER]


class Wire(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    def to_json(self) -> str:
        return self.model_dump_json(exclude_defaults=True)


class Opportunity(Wire):
    """A span in which one task may use an antenna."""

    antenna: Name
    start: TimeRoundedUp
    end: Time

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        # Rounding inward can turn a span of under a second around. It is then empty, not wrong.
        if self.end < self.start - 1:
            raise ValueError(f"end {iso(self.end)} is before start {iso(self.start)}")
        return self


class Window(Opportunity):
    """A span in which an antenna can see a spacecraft."""

    spacecraft: Name


class AgreedPiece(Opportunity):
    """A piece that was agreed elsewhere. Without `beam`, any will do."""

    beam: Positive | None = None


class Terms(Wire):
    """What a single request and a standing order have in common."""

    id: Name
    spacecraft: Name
    earliest: TimeRoundedUp
    latest: Time | None = None
    volume_bytes: Annotated[int, Field(gt=0, le=10**18), _NUMBER] | None = None
    duration_s: Positive | None = Field(default=None, validate_default=True)
    priority: Annotated[float, Field(gt=0, le=1e9), _NUMBER] = 1
    antennas: tuple[Name, ...] | None = None
    min_duration_s: Positive | None = None
    splittable: bool = True
    min_piece_s: Seconds | None = None
    setup_s: Seconds | None = None
    teardown_s: Seconds | None = None
    max_pieces: Positive | None = None
    windows: tuple[Opportunity, ...] | None = None
    service: Name | None = None
    rate_bps: Annotated[float, Field(gt=0, le=1e15), _NUMBER] | None = None
    pinned: bool = False
    protected: bool = False
    customer: Name | None = None
    prefer: tuple[Name, ...] | None = None

    @field_validator("duration_s")
    @classmethod
    def _time_or_volume(cls, duration_s: int | None, info: ValidationInfo) -> int | None:
        # A volume that is absent here has failed its own check.
        if "volume_bytes" in info.data and (duration_s is None) == (info.data["volume_bytes"] is None):
            raise ValueError("missing" if duration_s is None else "give it or volume_bytes, not both")
        return duration_s

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.latest is not None and self.latest <= self.earliest:
            raise ValueError(f"latest {iso(self.latest)} is not after earliest {iso(self.earliest)}")
        if self.min_duration_s and self.duration_s and self.min_duration_s > self.duration_s:
            raise ValueError(f"min_duration_s {self.min_duration_s} is more than duration_s {self.duration_s}")
        return self


class Request(Terms):
    """A request to serve one spacecraft between `earliest` and `latest`, for `duration_s` or `volume_bytes`."""

    latest: Time
    pieces: Annotated[tuple[AgreedPiece, ...], Field(max_length=MOST_PIECES)] | None = None


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is no IANA time zone, such as 'Europe/Berlin'") from None
    return name


class Series(Terms):
    """A standing order: one task in each whole period of `every_s` from `earliest` on."""

    id: Annotated[str, StringConstraints(min_length=1, max_length=240)]
    every_s: Positive
    min_gap_s: Seconds = 0
    max_gap_s: Seconds | None = None
    window_s: Positive | None = Field(default=None, description="Serve within the first so many seconds of a period.")
    timezone: Annotated[Name, AfterValidator(_known_zone)] | None = None

    @model_validator(mode="after")
    def _has_a_period(self) -> Self:
        if self.max_gap_s is not None and self.min_gap_s > self.max_gap_s:
            raise ValueError(f"min_gap_s {self.min_gap_s} is more than max_gap_s {self.max_gap_s}")
        if self.window_s and self.window_s > self.every_s:
            raise ValueError(f"window_s {self.window_s} is more than every_s {self.every_s}")
        # A day in local time can be an hour short.
        shortest = self.window_s or self.every_s - 3600 * bool(self.timezone)
        if self.latest is not None and self.latest - self.earliest < shortest:
            raise ValueError(f"no whole period of {self.window_s or self.every_s} s lies between earliest and latest")
        return self


_OPTIONAL_FIELDS: dict[str, Any] = {
    name: (field.rebuild_annotation() if field.is_required() else field.rebuild_annotation() | None, None)
    for name, field in Request.model_fields.items()
    if name != "id"
}
Changes = create_model("Changes", __base__=Wire, **_OPTIONAL_FIELDS)


def _checked_changes(changes: dict[str, Any]) -> dict[str, Any]:
    """Stays a plain mapping, in which a null differs from a field that was left out."""
    return Changes.model_validate(changes).model_dump(mode="json", exclude_unset=True)


class _Event(Wire):
    type: str
    id: Name | None = None
    at: Time | None = None
    may_displace: tuple[Name, ...] | None = None
    sent_by: Name | None = None
    as_customer: Name | None = None


class TaskEvent(_Event):
    """A routine request, an emergency, or a new version of either."""

    type: Literal["task_arrival", "emergency", "task_update"]
    task: Request


class CancelEvent(_Event):
    """Frees a task's time."""

    type: Literal["task_cancel"]
    task_id: Name


class ChangeEvent(_Event):
    """Alters some fields of a request. A null restores the default."""

    type: Literal["task_change"]
    task_id: Name
    set: Annotated[dict[str, Any], Field(min_length=1), AfterValidator(_checked_changes)]


class ReportEvent(_Event):
    """What the piece that began at `start` really carried."""

    type: Literal["service_report"]
    task_id: Name
    start: Time
    delivered_s: Seconds | None = None
    delivered_bytes: Annotated[int, Field(ge=0, le=10**18), _NUMBER] | None = None

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.delivered_s is None) == (self.delivered_bytes is None):
            raise ValueError("give one of delivered_s and delivered_bytes")
        return self


class SeriesEvent(_Event):
    """Places a standing order, or replaces it for the occurrences that are not yet frozen."""

    type: Literal["series"]
    series: Series


class SeriesCancelEvent(_Event):
    """Cancels the occurrences that have not begun, and makes no more."""

    type: Literal["series_cancel"]
    series_id: Name


class WindowEvent(_Event):
    """Publishes or withdraws visibility."""

    type: Literal["window_release", "window_revoke"]
    windows: tuple[Window, ...]


class AntennaEvent(_Event):
    """Takes an antenna or a whole relay out of service for a span, or gives the span back."""

    type: Literal["antenna_outage", "antenna_restore"]
    antenna: Name
    start: Time
    end: TimeRoundedUp
    every_s: Positive | None = Field(default=None, description="The span repeats after so many seconds.")
    until: Time | None = Field(default=None, description="No repeat starts after this. Default: for ever.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"end {iso(self.end)} is not after start {iso(self.start)}")
        if self.every_s is not None and self.every_s < self.end - self.start:
            raise ValueError(f"every_s {self.every_s} is less than the {self.end - self.start} s from start to end")
        if self.until is not None and self.every_s is None:
            raise ValueError("until ends the repeats, so it needs every_s")
        if self.until is not None and self.until < self.start:
            raise ValueError(f"until {iso(self.until)} is before start {iso(self.start)}")
        return self


class BookingEvent(_Event):
    """Gives a task exactly these pieces, as ordinary bookings, in place of those whose service has not started."""

    type: Literal["task_booking"]
    task_id: Name
    pieces: Annotated[tuple[AgreedPiece, ...], Field(max_length=MOST_PIECES)]
    replaces: tuple[AgreedPiece, ...] | None = Field(
        default=None, description="The pieces that the sender saw. If the task has others by now, it is rejected."
    )


class UndoEvent(_Event):
    """Takes back a task's cancellation, or its arrival. Only an undo may hold one."""

    type: Literal["task_reopen", "task_withdraw"]
    task_id: Name


SingleEvent = (
    TaskEvent | CancelEvent | ChangeEvent | ReportEvent | SeriesEvent | SeriesCancelEvent | WindowEvent | AntennaEvent
)
# What a change set may hold.
Part = SingleEvent | BookingEvent | UndoEvent


class ChangeSetEvent(_Event):
    """Several events as one step, taken whole or not at all."""

    type: Literal["change_set"]
    events: Annotated[tuple[Annotated[Part, Field(discriminator="type")], ...], Field(min_length=1)]
    must_fit: bool = Field(default=False, description="Reject it if a task that it adds or changes would wait.")
    undoes: tuple[Name, ...] = Field(default=(), description="The ids of the events that it takes back.")


Event = SingleEvent | ChangeSetEvent


def parts_of(event: Event) -> tuple[Part, ...]:
    """The events in a change set. Any other event is a set of one."""
    return event.events if isinstance(event, ChangeSetEvent) else (event,)


_NAME_A_TASK = (CancelEvent, ChangeEvent, ReportEvent, BookingEvent, UndoEvent)


def task_named_by(event: Event | Part | None) -> str | None:
    """The id of the one task that an event is about, if it has one."""
    if isinstance(event, TaskEvent):
        return event.task.id
    return event.task_id if isinstance(event, _NAME_A_TASK) else None


def series_named_by(event: Event | Part) -> str | None:
    if isinstance(event, SeriesEvent):
        return event.series.id
    return event.series_id if isinstance(event, SeriesCancelEvent) else None
