"""The headline figures of a plan and its history."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

from pydantic import BaseModel, Field

from relaysched.events.decisions import HOLDS_SERVICE, Decision, Piece
from relaysched.events.plan import Plan, PlannedTask
from relaysched.scheduler.state.spans import Spans, merged, total

_PRIORITY_BANDS = 10


class PriorityBand(BaseModel):
    """The routine tasks of one priority, or of neighbouring ones where there are many."""

    lowest: float
    highest: float
    tasks: int
    done: int

    @property
    def label(self) -> str:
        return f"{self.lowest:g}" if self.lowest == self.highest else f"{self.lowest:g} to {self.highest:g}"


class Account(BaseModel):
    """What some tasks asked for, and what they got."""

    tasks: int
    done: int
    asked_h: float = Field(description="Without cancelled tasks.")
    booked_h: float = Field(description="All pieces, past and future.")
    delivered_h: float = Field(description="What has been carried so far. A piece without a report counts in full.")
    lost_h: float = Field(description="Booked time that, by its reports, carried nothing.")


class Summary(Account):
    statuses: dict[str, int]
    completion_rate: float
    priority: float
    served_h: float
    # Over the spacecraft, of the share of its seconds that each did not get.
    u_rms: float
    u_max: float
    split: int
    emergencies: int
    emergencies_done: int
    emergency_delay_mean_s: float
    emergency_delay_max_s: int
    utilisation: dict[str, float]
    utilisation_mean: float
    service_share: dict[str, float]
    by_priority: list[PriorityBand]
    by_customer: dict[str, Account] = Field(description="Tasks without a customer stand under the empty name.")
    moves: int | None = None
    dropped: int | None = None

    def lines(self) -> dict[str, str]:
        """As people read them."""
        delay = f"mean {self.emergency_delay_mean_s:.0f} s, longest {self.emergency_delay_max_s} s"
        bands = self.by_priority if len(self.by_priority) > 1 else []
        lines = {
            "completion rate": _completion(self.done, self.tasks),
            **{f"  at priority {band.label}": _completion(band.done, band.tasks) for band in bands},
            "by status": ", ".join(f"{count} {status}" for status, count in self.statuses.items()) or "-",
            "emergencies served": f"{self.emergencies_done} of {self.emergencies}",
            "emergency delay": delay if self.emergencies_done else "-",
            "split tasks": str(self.split),
            "priority served": f"{self.priority:g}",
            "hours served": f"{self.served_h:.1f}",
            "unserved share (rms)": f"{self.u_rms:.3f}",
        }
        if self.moves is not None:
            lines |= {
                "hours booked": f"{self.booked_h:.1f}",
                "hours delivered": f"{self.delivered_h:.1f}" + f" ({self.lost_h:.1f} lost)" * (self.lost_h > 0),
                "moves": str(self.moves),
                "bookings lost": str(self.dropped),
            }
        lines["antenna utilisation"] = f"{self.utilisation_mean:.1%}"
        for name, account in self.by_customer.items():
            hours = f"asked {account.asked_h:.1f} h, booked {account.booked_h:.1f} h"
            lines[f"customer {name}" if name else "no customer"] = f"{hours}, delivered {account.delivered_h:.1f} h"
        return lines


def _completion(done: int, tasks: int) -> str:
    return f"{done / max(1, tasks):.1%} ({done} of {tasks} tasks)"


def _is_done(task: PlannedTask) -> bool:
    return task.status in HOLDS_SERVICE


def summarize(plan: Plan, decisions: Iterable[Decision] | None = None) -> Summary:
    done = [task for task in plan.tasks if _is_done(task)]
    unserved = _unserved_shares(plan.tasks) or [0]
    delays = [_delay(task) for task in done if task.emergency]
    moves, dropped = (None, None) if decisions is None else _churn(decisions)
    beams = _beams_by_antenna(plan)
    utilisation = _antenna_shares(plan, beams, with_turnaround=True)
    return Summary(
        **_account(plan.tasks, plan.at).model_dump(),
        statuses=dict(Counter(task.status for task in plan.tasks).most_common()),
        completion_rate=len(done) / max(1, len(plan.tasks)),
        priority=sum(task.priority for task in done),
        served_h=sum(task.served_s for task in done) / 3600,
        u_rms=math.sqrt(fmean(share**2 for share in unserved)),
        u_max=max(unserved),
        split=sum(len(task.pieces) > 1 for task in done),
        emergencies=sum(task.emergency for task in plan.tasks),
        emergencies_done=len(delays),
        emergency_delay_mean_s=fmean(delays or [0]),
        emergency_delay_max_s=max(delays, default=0),
        utilisation=utilisation,
        utilisation_mean=fmean(utilisation.values(), beams.values()) if beams else 0,
        service_share=_antenna_shares(plan, beams, with_turnaround=False),
        by_priority=_priority_bands([task for task in plan.tasks if not task.emergency]),
        by_customer=_customer_accounts(plan),
        moves=moves,
        dropped=dropped,
    )


def _delay(emergency: PlannedTask) -> int:
    """Until the first piece that carried anything."""
    first = next((piece for piece in emergency.pieces if piece.counted_s), emergency.pieces[0])
    return first.start - max(emergency.arrived, emergency.earliest)


def _account(tasks: Sequence[PlannedTask], now: int) -> Account:
    pieces = [piece for task in tasks for piece in task.pieces]
    return Account(
        tasks=len(tasks),
        done=sum(map(_is_done, tasks)),
        asked_h=sum(task.duration_s for task in tasks if task.status != "cancelled") / 3600,
        booked_h=sum(task.booked_s for task in tasks) / 3600,
        delivered_h=sum(min(piece.counted_s, max(0, now - piece.start)) for piece in pieces) / 3600,
        lost_h=sum(task.booked_s - task.served_s for task in tasks) / 3600,
    )


def _customer_accounts(plan: Plan) -> dict[str, Account]:
    owned: defaultdict[str, list[PlannedTask]] = defaultdict(list)
    for task in plan.tasks:
        owned[task.customer or ""].append(task)
    names = sorted(owned, key=lambda name: (not name, name)) if any(owned) else []
    return {name: _account(owned[name], plan.at) for name in names}


def _priority_bands(tasks: Sequence[PlannedTask]) -> list[PriorityBand]:
    """Highest first."""
    asked = Counter(task.priority for task in tasks)
    done = Counter(task.priority for task in tasks if _is_done(task))
    priorities = sorted(asked, reverse=True)
    count = min(len(priorities), _PRIORITY_BANDS)
    bands = (priorities[n * len(priorities) // count : (n + 1) * len(priorities) // count] for n in range(count))
    return [
        PriorityBand(
            lowest=band[-1],
            highest=band[0],
            tasks=sum(asked[priority] for priority in band),
            done=sum(done[priority] for priority in band),
        )
        for band in bands
    ]


def _unserved_shares(tasks: Sequence[PlannedTask]) -> list[float]:
    """Of the seconds that each spacecraft asked for."""
    asked: Counter[str] = Counter()
    served: Counter[str] = Counter()
    for task in tasks:
        if task.status != "cancelled":
            asked[task.spacecraft] += task.duration_s
            served[task.spacecraft] += task.served_s if _is_done(task) else 0
    return [1 - served[craft] / asked[craft] for craft in asked]


def _beams_by_antenna(plan: Plan) -> dict[str, int]:
    """An array has no time of its own, so its members stand in its place."""
    members = {member: 1 for antenna in plan.antennas for member in antenna.members}
    beams = members | {antenna.name: antenna.beams for antenna in plan.antennas if not antenna.members}
    return dict(sorted(beams.items()))


def _antenna_shares(plan: Plan, beams: dict[str, int], *, with_turnaround: bool) -> dict[str, float]:
    """Of all its beams' time from the plan's first set-up to its last teardown."""
    pieces = [(piece, task) for task in plan.tasks for piece in task.pieces]
    first = min((piece.start - task.setup_s for piece, task in pieces), default=0)
    last = max((piece.end + task.teardown_s for piece, task in pieces), default=1)
    spans: defaultdict[tuple[str, int | None], Spans] = defaultdict(list)
    for piece, task in pieces:
        before, after = (task.setup_s, task.teardown_s) if with_turnaround else (0, 0)
        spans[piece.antenna, piece.beam].append((piece.start - before, piece.end + after))
    held: Counter[str] = Counter()
    for (antenna, _), on_beam in spans.items():
        # Pieces that stay on one link share their padding.
        held[antenna] += total(merged(on_beam))
    for array in plan.antennas:
        for member in array.members:
            held[member] += held[array.name] * beams[member]
    return {name: held[name] / count / max(1, last - first) for name, count in beams.items()}


def _churn(decisions: Iterable[Decision]) -> tuple[int, int]:
    """How often a scheduled task's pieces changed, and how often one lost its service."""
    booked: dict[str, list[tuple[object, ...]]] = {}
    moves = dropped = 0
    for decision in decisions:
        if (before := booked.pop(decision.task_id, None)) is not None:
            moves += decision.status == "scheduled" and _places(decision.pieces) != before
            dropped += decision.status in ("waiting", "failed")
        if decision.status == "scheduled":
            booked[decision.task_id] = _places(decision.pieces)
    return moves, dropped


def _places(pieces: Iterable[Piece]) -> list[tuple[object, ...]]:
    """Without what a report adds, which moves nothing."""
    return [(piece.antenna, piece.beam, piece.start, piece.end) for piece in pieces]
