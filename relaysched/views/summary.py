"""The headline figures of a plan and its history."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import fmean

from pydantic import BaseModel

from relaysched.events.decisions import HOLDS_SERVICE, Decision, Piece
from relaysched.events.plan import Plan, PlannedTask


class Summary(BaseModel):
    tasks: int
    done: int
    statuses: dict[str, int]
    completion_rate: float
    priority: float
    served_h: float
    u_rms: float
    split: int
    emergencies: int
    emergencies_done: int
    emergency_delay_mean_s: float
    emergency_delay_max_s: int
    utilisation: dict[str, float]
    service_share: dict[str, float]
    moves: int | None = None
    dropped: int | None = None

    def lines(self) -> dict[str, str]:
        """As people read them."""
        delay = f"mean {self.emergency_delay_mean_s:.0f} s, longest {self.emergency_delay_max_s} s"
        lines = {
            "completion rate": f"{self.completion_rate:.1%} ({self.done} of {self.tasks} tasks)",
            "by status": ", ".join(f"{count} {status}" for status, count in self.statuses.items()) or "-",
            "emergencies served": f"{self.emergencies_done} of {self.emergencies}",
            "emergency delay": delay if self.emergencies_done else "-",
            "split tasks": str(self.split),
            "priority served": f"{self.priority:g}",
            "hours served": f"{self.served_h:.1f}",
            "unserved share (rms)": f"{self.u_rms:.3f}",
        }
        if self.moves is not None:
            lines |= {"moves": str(self.moves), "bookings lost": str(self.dropped)}
        return lines | {"antenna utilisation": f"{fmean(self.utilisation.values() or [0]):.1%}"}


def is_done(task: PlannedTask) -> bool:
    return task.status in HOLDS_SERVICE


def summarize(plan: Plan, decisions: Iterable[Decision] | None = None) -> Summary:
    done = [task for task in plan.tasks if is_done(task)]
    delays = [task.pieces[0].start - max(task.arrived, task.earliest) for task in done if task.emergency]
    moves, dropped = (None, None) if decisions is None else _churn(decisions)
    return Summary(
        tasks=len(plan.tasks),
        done=len(done),
        statuses=dict(Counter(task.status for task in plan.tasks).most_common()),
        completion_rate=len(done) / max(1, len(plan.tasks)),
        priority=sum(task.priority for task in done),
        served_h=sum(task.served_s for task in done) / 3600,
        u_rms=_unserved_rms(plan.tasks),
        split=sum(len(task.pieces) > 1 for task in done),
        emergencies=sum(task.emergency for task in plan.tasks),
        emergencies_done=len(delays),
        emergency_delay_mean_s=fmean(delays or [0]),
        emergency_delay_max_s=max(delays, default=0),
        utilisation=_antenna_shares(plan, with_turnaround=True),
        service_share=_antenna_shares(plan, with_turnaround=False),
        moves=moves,
        dropped=dropped,
    )


def _unserved_rms(tasks: Sequence[PlannedTask]) -> float:
    asked: Counter[str] = Counter()
    served: Counter[str] = Counter()
    for task in tasks:
        if task.status != "cancelled":
            asked[task.spacecraft] += task.duration_s
            served[task.spacecraft] += task.served_s if is_done(task) else 0
    return math.sqrt(fmean([(1 - served[craft] / asked[craft]) ** 2 for craft in asked] or [0]))


def _antenna_shares(plan: Plan, *, with_turnaround: bool) -> dict[str, float]:
    """Of the time from the plan's first set-up to its last teardown."""
    pieces = [(piece, task) for task in plan.tasks for piece in task.pieces]
    first = min((piece.start - task.setup_s for piece, task in pieces), default=0)
    last = max((piece.end + task.teardown_s for piece, task in pieces), default=1)
    busy: Counter[str] = Counter()
    for piece, task in pieces:
        busy[piece.antenna] += piece.end - piece.start + (task.setup_s + task.teardown_s) * with_turnaround
    return {antenna.name: busy[antenna.name] / (last - first) for antenna in plan.antennas}


def _churn(decisions: Iterable[Decision]) -> tuple[int, int]:
    """How often a scheduled task's pieces changed, and how often one lost its service."""
    booked: dict[str, tuple[Piece, ...]] = {}
    moves = dropped = 0
    for decision in decisions:
        if (before := booked.pop(decision.task_id, None)) is not None:
            moves += decision.status == "scheduled" and decision.pieces != before
            dropped += decision.status in ("waiting", "failed")
        if decision.status == "scheduled":
            booked[decision.task_id] = decision.pieces
    return moves, dropped
