"""What the engine answers, and what the optimizer proposes to it."""

from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer

from relaysched.config.scheduling import Scheduling
from relaysched.events.times import Time
from relaysched.events.why import Why

Status = Literal["waiting", "scheduled", "completed", "failed", "cancelled"]
Reason = Literal[
    "inserted",
    "split",
    "moved",
    "extended",
    "resumed",
    "shortened",
    "updated",
    "preempted",
    "outage",
    "window_revoked",
    "outranked",
    "not_delivered",
    "no_window",
    "no_capacity",
    "over_quota",
    "served",
    "deadline_passed",
    "cut_short",
    "cancelled",
]
FINAL: frozenset[Status] = frozenset({"completed", "failed", "cancelled"})
HOLDS_SERVICE: frozenset[Status] = frozenset({"scheduled", "completed"})
FORCED_LOSSES: frozenset[Reason] = frozenset({"preempted", "outage", "window_revoked", "not_delivered"})
TIMER = "timer"
OPTIMIZER = "optimizer"
# Written in full, so that stored history does not depend on a later release's defaults.
StoredSettings = Annotated[Scheduling, PlainSerializer(lambda settings: settings.model_dump())]


class Answer(BaseModel):
    """Unknown fields are ignored, so that a reader outlives additions."""

    model_config = ConfigDict(frozen=True)

    def to_json(self) -> str:
        return self.model_dump_json(exclude_defaults=True)


class Piece(Answer):
    """One unbroken span of service on one antenna, without its set-up and teardown."""

    antenna: str
    start: Time
    end: Time
    beam: int | None = Field(default=None, description="From 1, on an antenna of several beams.")
    offset_bytes: int | None = Field(default=None, description="Where in the task's volume its transfer starts.")
    length_bytes: int | None = Field(default=None, description="How many bytes it is to carry from there on.")
    delivered_s: int | None = Field(default=None, description="What it really carried, once reported.")
    delivered_bytes: int | None = Field(default=None, description="The same, where it was reported in bytes.")

    @property
    def counted_s(self) -> int:
        """The seconds that count toward its task: all, unless a report says less."""
        return self.end - self.start if self.delivered_s is None else self.delivered_s


class Explained(Answer):
    """Why a task stands as it does. Each field is left out where it says nothing."""

    cut: bool = Field(default=False, description="A piece was changed after its set-up had begun.")
    detail: str = Field(default="", description="The reason as a sentence.")
    why: tuple[Why, ...] = Field(default=(), description="The same as data.")
    short_s: int = Field(default=0, description="Seconds of service that could not be found.")
    blocked_by: tuple[str, ...] = Field(default=(), description="Tasks whose bookings are in the way.")
    displaced_by: tuple[str, ...] = Field(default=(), description="Tasks that took this one's place.")
    firm_at: Time | None = Field(default=None, description="When a tentative booking becomes a promise.")


class _Decided(Answer):
    seq: int
    at: Time
    cause: str = Field(description="The event's id, `timer` or `optimizer`.")
    task_id: str
    status: Status
    reason: Reason
    pieces: tuple[Piece, ...]


class Decision(Explained, _Decided):
    """A task's whole state after a change, served pieces included."""


class Deferred(Answer):
    """How a step changed the queue of tasks that are still to be tried for one cause."""

    cause: str
    taken: int = Field(default=0, description="So many left its head.")
    added: tuple[str, ...] = Field(default=(), description="Then these were put at its head.")
    appended: tuple[str, ...] = Field(default=(), description="And these at its end.")
    left: int = Field(default=0, description="Its length now. At none, the cause is finished.")


class Step(NamedTuple):
    """What came of one input. `warned` is `warnings` as data."""

    decisions: tuple[Decision, ...] = ()
    warnings: tuple[str, ...] = ()
    deferred: Deferred | None = None
    warned: tuple[Why, ...] = ()


class Change(Answer):
    task_id: str
    before: tuple[Piece, ...]
    after: tuple[Piece, ...]


class Proposal(Answer):
    """Changes that stand or fall together."""

    changes: tuple[Change, ...]


class Recorded(Answer):
    """An input of a daemon that was not an event, and where it stood among the exported events."""

    at: Time
    after_events: int
    proposal: Proposal | None = None
    settings: StoredSettings | None = None
    further_step: bool = False
    abandoned: bool = False
