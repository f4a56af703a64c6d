"""What the API answers, where no file or stream has that shape already."""

from typing import Any

from pydantic import BaseModel, Field

from relaysched.config.http import Role
from relaysched.config.scheduling import Rules, Service
from relaysched.events.decisions import Decision
from relaysched.events.plan import Period, Plan, PlannedAntenna, PlannedTask
from relaysched.events.quotes import Quote
from relaysched.events.times import Time

ByAntenna = dict[str, tuple[Period, ...]]
BySpacecraft = dict[str, tuple[Period, ...]]


class Rights(BaseModel):
    name: str | None = Field(description="Null where there are no users.")
    role: Role
    events: list[str] = Field(description="The types of event that it may post.")
    fields: list[str] = Field(description="The fields of a task or a series that it may set.")
    spacecraft: list[str] | None = Field(description="Null for any.")
    max_priority: float | None
    emergencies: bool


class Network(BaseModel):
    antennas: tuple[PlannedAntenna, ...]
    services: dict[str, Service]
    rules: dict[str, int | bool] = Field(description=f"{', '.join(Rules.model_fields)}.")
    customers: list[str]


class BusyTime(Period):
    beam: int | None = None


class AntennaWithBusyTime(PlannedAntenna):
    busy: tuple[BusyTime, ...] = Field(default=(), description="For a customer: others' bookings, with their set-ups.")


class PlanWithBusyTime(Plan):
    antennas: tuple[AntennaWithBusyTime, ...]


class TaskStory(BaseModel):
    task: PlannedTask
    history: list[Decision]
    displaced: list[Decision]
    windows: ByAntenna
    sent_by: dict[str, str] = Field(default={}, description="Who sent the event behind each `cause`.")


class Posted(BaseModel):
    event_id: str
    repeat: bool = Field(description="The id was seen before, so nothing changed.")
    decisions: tuple[Decision, ...]
    warnings: tuple[str, ...] = Field(default=(), description="The event was taken, but looks mistaken.")
    # The warnings as data, from which those for a customer are worded.
    warned: tuple[Any, ...] = Field(default=(), exclude=True)


class Quoted(Quote):
    others_displaced: int = Field(default=0, description="For a customer: the tasks that `displaces` may not name.")
    others_moved: int = Field(default=0, description="The same for `moves`.")


class OwnStatus(BaseModel):
    """What a customer learns of the network's status."""

    network: str
    leader: str | None
    standbys: list[str]
    now: Time
    speed: float
    seq: int
    tasks: dict[str, int] = Field(description="Its own that are in memory.")


class Alarm(BaseModel):
    kind: str
    text: str
