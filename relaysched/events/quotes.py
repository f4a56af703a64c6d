"""What an event would get now."""

from typing import Any

from pydantic import Field

from relaysched.events.decisions import Answer, Decision
from relaysched.events.why import Why


class Quote(Answer):
    """It changes nothing and promises nothing."""

    fits: bool | None = Field(
        description="Whether the event's task, or every occurrence, would be scheduled; null if it has none."
    )
    displaces: list[str] = Field(description="Other tasks that would lose service. This is what `may_displace` needs.")
    moves: list[str] = Field(description="Other tasks that would be served elsewhere or anew.")
    decisions: list[Decision]
    why: tuple[Why, ...] = Field(default=(), description="Why its own task would stand so, as in that task's decision.")
    warnings: list[str] = Field(default=[])
    warned: tuple[Why, ...] = Field(default=(), exclude=True)
    alternatives: list[dict[str, Any]] = Field(
        default=[], description="Changes of the task's fields, each of which would make it fit."
    )
    unfinished: bool = Field(default=False, description="The event is too large for one step, and this is its first.")
