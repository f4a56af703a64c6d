"""Plans written by hand. Times are seconds after T0."""

from relaysched.events.decisions import Decision, Piece
from relaysched.events.plan import Plan, PlannedAntenna, PlannedTask
from tests.builders import T0


def piece(antenna, start, end, **more):
    return Piece(antenna=antenna, start=T0 + start, end=T0 + end, **more)


def row(name, *pieces, **more):
    standing = {"status": "scheduled", "reason": "inserted"} if pieces else {"status": "waiting", "reason": "no_window"}
    fields = {"spacecraft": "S", "priority": 1, "emergency": False, "arrived": T0, "earliest": T0, "latest": T0 + 9000}
    fields |= {"duration_s": 3600, "min_duration_s": 3600, "setup_s": 0, "teardown_s": 0}
    return PlannedTask(id=name, pieces=pieces, **standing | fields | more)


def antenna(name, **more):
    return PlannedAntenna(**{"name": name, "relay": name, "outages": ()} | more)


def plan(*rows, antennas=None, at=0):
    return Plan(format=1, at=T0 + at, seq=0, freeze_s=0, antennas=antennas or [antenna("A")], tasks=rows)


def decision(seq, cause, *pieces, **more):
    fields = {"at": T0, "task_id": "t", "status": "scheduled", "reason": "inserted"}
    return Decision(seq=seq, cause=cause, pieces=pieces, **fields | more)
