"""The eight events. Fractions of a second round inward for windows and requests, outward for outages."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator

from relaysched.events.times import Time, TimeRoundedUp, iso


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


class Request(Wire):
    """A request for `duration_s` of service for one spacecraft between `earliest` and `latest`."""

    id: Name
    spacecraft: Name
    earliest: TimeRoundedUp
    latest: Time
    duration_s: Positive
    priority: Annotated[float, Field(gt=0, le=1e9), _NUMBER] = 1
    antennas: tuple[Name, ...] | None = None
    min_duration_s: Positive | None = None
    splittable: bool = True
    min_piece_s: Seconds | None = None
    setup_s: Seconds | None = None
    teardown_s: Seconds | None = None
    max_pieces: Positive | None = None
    windows: tuple[Opportunity, ...] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.latest <= self.earliest:
            raise ValueError(f"latest {iso(self.latest)} is not after earliest {iso(self.earliest)}")
        if self.min_duration_s is not None and self.min_duration_s > self.duration_s:
            raise ValueError(f"min_duration_s {self.min_duration_s} is more than duration_s {self.duration_s}")
        return self


class _Event(Wire):
    type: str
    id: Name | None = None
    at: Time | None = None


class TaskEvent(_Event):
    """A routine request, an emergency, or a new version of either."""

    type: Literal["task_arrival", "emergency", "task_update"]
    task: Request


class CancelEvent(_Event):
    """Frees a task's time."""

    type: Literal["task_cancel"]
    task_id: Name


class WindowEvent(_Event):
    """Publishes or withdraws visibility."""

    type: Literal["window_release", "window_revoke"]
    windows: tuple[Window, ...]


class AntennaEvent(_Event):
    """Takes an antenna out of service for a span, or gives the span back."""

    type: Literal["antenna_outage", "antenna_restore"]
    antenna: Name
    start: Time
    end: TimeRoundedUp

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"end {iso(self.end)} is not after start {iso(self.start)}")
        return self


Event = TaskEvent | CancelEvent | WindowEvent | AntennaEvent
