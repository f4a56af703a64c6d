"""One task's history in words."""

from collections.abc import Iterator, Sequence

from relaysched.events.decisions import Decision, Piece
from relaysched.events.plan import PlannedTask
from relaysched.events.times import iso


def story(task: PlannedTask, decisions: Sequence[Decision]) -> Iterator[str]:
    """From the network's decisions, the task's own and those of its victims are picked."""
    wanted = f"{task.duration_s} s" + f" (at least {task.min_duration_s} s)" * (task.min_duration_s < task.duration_s)
    kind = "emergency" if task.emergency else "routine task"
    yield f"{task.id}: {kind} for {task.spacecraft}, priority {task.priority:g}"
    yield f"asks for {wanted} between {iso(task.earliest)} and {iso(task.latest)}; arrived {iso(task.arrived)}"
    yield ""
    for decision in decisions:
        if decision.task_id == task.id:
            verdict = f"{decision.status} ({decision.reason})"
            yield f"{iso(decision.at)}  {verdict}, cause {decision.cause}, seq {decision.seq}"
            yield from (f"    {line}" for line in filter(None, [decision.detail, *map(piece_text, decision.pieces)]))
        elif task.id in decision.displaced_by and decision.status != "failed":
            yield f"{iso(decision.at)}  took the place of {decision.task_id}, now {decision.status}"
    yield ""
    yield f"now {task.status} ({task.reason}) with {task.served_s} of {task.duration_s} s"
    yield from (f"    {line}" for line in filter(None, [task.detail, *map(piece_text, task.pieces)]))
    if task.blocked_by:
        yield f"    all bookings in the way: {', '.join(task.blocked_by)}"


def piece_text(piece: Piece) -> str:
    return f"{piece.antenna}  {iso(piece.start)} to {iso(piece.end)}  ({piece.end - piece.start} s)"


def decision_line(decision: Decision) -> str:
    pieces = ", ".join(
        f"{piece.antenna} {iso(piece.start)[11:19]}-{iso(piece.end)[11:19]}" for piece in decision.pieces
    )
    head = f"{decision.seq:>5}  {iso(decision.at)}  {decision.task_id:<8} {decision.status:<9} {decision.reason:<15}"
    return f"{head} {'; '.join(filter(None, [pieces, decision.detail]))}".rstrip()
