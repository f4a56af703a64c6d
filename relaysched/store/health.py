"""What each daemon says of its own condition. It reaches `status`, `/readyz` and the metrics through Redis."""

from typing import Literal

from pydantic import Field

from relaysched.events.decisions import Answer
from relaysched.events.times import Time

Alarm = Literal[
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
    "windows",
    "writes",
]


class Figures(Answer):
    """Each is measured by one job, and is null where that job does not run."""

    windows_until: Time | None = None
    skipped_objects: int | None = None
    redis_memory_share: float | None = None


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
