"""What each daemon says of its own condition. It reaches `status`, `/readyz` and the metrics through Redis."""

from typing import Literal

from pydantic import Field

from relaysched.events.decisions import Answer
from relaysched.events.times import Time

Alarm = Literal[
    "antenna",
    "archive",
    "clock",
    "damaged",
    "disk",
    "helper",
    "job",
    "lost_input",
    "lost_writes",
    "memory",
    "replica",
    "set_aside",
    "settings",
    "stuck",
    "webhook",
    "windows",
    "writes",
]


class Delivery(Answer):
    """How far a webhook's receiver is behind."""

    waiting: int = Field(description="Decisions and passes not yet delivered, or found to be none of its concern.")
    behind_s: float = Field(description="For how long the oldest of them has waited.")
    failure: str | None = Field(default=None, description="Why the latest attempt failed, if it did.")


class Figures(Answer):
    """Each is measured by one job, and is null where that job does not run."""

    windows_until: Time | None = None
    skipped_objects: int | None = None
    redis_memory_share: float | None = None
    webhooks: dict[str, Delivery] | None = None


class Condition(Answer):
    """What a job found. It stands until the job's next one. Each alarm is a sentence for the operator."""

    alarms: tuple[str, ...] = ()
    figures: Figures = Figures()


class Health(Answer):
    """All that one daemon reports. A later release may know more kinds of alarm."""

    alarms: tuple[tuple[str, str], ...] = ()
    figures: Figures = Figures()
    is_writing: bool = Field(default=True, description="It leads, and a write has just succeeded.")
    settings: dict[str, str] = Field(default_factory=dict, description="A digest of each table that it works with.")
