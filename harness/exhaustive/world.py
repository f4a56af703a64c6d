"""A small network as plain data: what has been asked for, what is booked, and what the events have said."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from relaysched.config.scheduling import Scheduling

Fields = dict[str, Any]


class Piece(NamedTuple):
    start: int
    end: int
    antenna: str


Plan = dict[str, tuple[Piece, ...]]


@dataclass
class Job:
    id: str
    spacecraft: str
    priority: int
    earliest: int
    latest: int
    duration_s: int
    min_duration_s: int
    splittable: bool = True
    max_pieces: int = 1000
    pinned: bool = False
    protected: bool = False
    emergency: bool = False
    # For an occurrence of a series: the one before it, and the least gap to that.
    follows: tuple[str, int] | None = None

    pieces: tuple[Piece, ...] = ()
    # By the start of a piece, the seconds that its report gave.
    delivered: dict[int, int] = field(default_factory=dict)
    was_served: bool = False
    was_cut: bool = False
    # The seconds that it was promised, even if force has taken some since. 0 for a tentative booking.
    promised_s: int = 0

    def outranks(self, other: "Job") -> bool:
        return self.emergency and not other.protected and (not other.emergency or self.priority > other.priority)


@dataclass
class World:
    settings: Scheduling
    now: int = 0
    jobs: dict[str, Job] = field(default_factory=dict)
    # Seconds, as (antenna, spacecraft, time) and as (antenna, time).
    visible: set[tuple[str, str, int]] = field(default_factory=set)
    down: set[tuple[str, int]] = field(default_factory=set)
    # The tasks that the last event named, that it updated, and that it cancelled.
    named: set[str] = field(default_factory=set)
    updated: set[str] = field(default_factory=set)
    cancelled: set[str] = field(default_factory=set)

    def learn(self, event: Fields) -> None:
        """Takes in the facts. The bookings stay as they were, but for a piece that a report ends."""
        match event["type"]:
            case "change_set":
                for part in event["events"]:
                    self.learn(part)
            case "task_arrival" | "emergency":
                job = Job(**event["task"], emergency=event["type"] == "emergency")
                self.jobs[job.id] = job
                self.named.add(job.id)
            case "task_update":
                self._update(event["task"]["id"], event["task"])
            case "task_change":
                self._update(event["task_id"], event["set"])
            case "task_cancel":
                self.cancelled.add(event["task_id"])
            case "service_report":
                self._report(self.jobs[event["task_id"]], event["start"], event["delivered_s"])
            case "series":
                self._add_occurrences(**event["series"])
            case "window_release":
                self.visible |= _seconds_of(event["windows"])
            case "window_revoke":
                self.visible -= _seconds_of(event["windows"])
            case "antenna_outage":
                self.down |= {(event["antenna"], at) for at in range(event["start"], event["end"])}
            case "antenna_restore":
                self.down -= {(event["antenna"], at) for at in range(event["start"], event["end"])}
            case unknown:
                raise ValueError(f"no model of the event type {unknown!r}")

    def _update(self, name: str, fields: Fields) -> None:
        vars(self.jobs[name]).update(fields)
        self.named.add(name)
        self.updated.add(name)

    def _report(self, job: Job, start: int, delivered_s: int) -> None:
        job.pieces = tuple(
            piece._replace(end=min(piece.end, self.now)) if piece.start == start else piece for piece in job.pieces
        )
        job.delivered[start], job.was_cut = delivered_s, True
        self.named.add(job.id)

    def _add_occurrences(self, every_s: int, min_gap_s: int, **terms: Any) -> None:
        follows = None
        for number, start in enumerate(range(terms["earliest"], terms["latest"] - every_s + 1, every_s), start=1):
            name = f"{terms['id']}.{number}"
            own: Fields = {"id": name, "earliest": start, "latest": start + every_s}
            self.jobs[name] = Job(**terms | own, follows=follows)
            follows = name, min_gap_s


def _seconds_of(windows: list[Fields]) -> set[tuple[str, str, int]]:
    return {(one["antenna"], one["spacecraft"], at) for one in windows for at in range(one["start"], one["end"])}
