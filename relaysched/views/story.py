"""One task's history in words."""

from collections.abc import Iterator, Mapping, Sequence

from relaysched.events.decisions import Answer, Decision, Piece
from relaysched.events.plan import PlannedTask
from relaysched.events.times import iso


class Signed(Answer):
    """As much of a logged event as says who sent it."""

    id: str | None = None
    sent_by: str | None = None


def story(task: PlannedTask, decisions: Sequence[Decision], sent_by: Mapping[str, str] | None = None) -> Iterator[str]:
    """From the network's decisions, the task's own and those of its victims are picked.

    `sent_by` names the sender of each event, by the id that decisions give as their `cause`.
    """
    senders = sent_by or {}
    yield from _request(task)
    yield ""
    for decision in decisions:
        if decision.task_id == task.id:
            sender = f" sent by {senders[decision.cause]}" if decision.cause in senders else ""
            verdict = f"{decision.status} ({decision.reason})"
            yield f"{iso(decision.at)}  {verdict}, cause {decision.cause}{sender}, seq {decision.seq}"
            yield from _standing(decision)
        elif task.id in decision.displaced_by and decision.status != "failed":
            yield f"{iso(decision.at)}  took the place of {decision.task_id}, now {decision.status}"
    yield ""
    lost = f"; {task.booked_s} s were booked and {task.booked_s - task.served_s} s of them not delivered"
    total = f"{task.served_s} of {task.duration_s} s" + lost * (task.served_s < task.booked_s)
    yield f"now {task.status} ({task.reason}) with {total}"
    yield from _standing(task)
    if task.blocked_by:
        yield f"    all bookings in the way: {', '.join(task.blocked_by)}"


def _request(task: PlannedTask) -> Iterator[str]:
    kind = "emergency" if task.emergency else "routine task"
    customer = f", customer {task.customer}" if task.customer else ""
    yield f"{task.id}: {kind} for {task.spacecraft}, priority {task.priority:g}{customer}"
    wanted = f"{task.duration_s} s" + f" (at least {task.min_duration_s} s)" * (task.min_duration_s < task.duration_s)
    if task.volume_bytes and task.rate_bps:
        wanted = f"{task.volume_bytes:,} bytes at {task.rate_bps:,.12g} bit/s, which is {wanted},"
    yield f"asks for {wanted} between {iso(task.earliest)} and {iso(task.latest)}; arrived {iso(task.arrived)}"
    terms = [
        task.series and f"an occurrence of the standing order {task.series}",
        task.service and f"service {task.service}",
        task.antennas and f"only on {', '.join(task.antennas)}",
        task.windows is not None and "in windows of its own",
        not task.splittable and "in one piece",
        task.protected and "protected: only an outage or a revoked window displaces it",
        task.pinned and not task.protected and "pinned: only force moves it",
    ]
    if said := [term for term in terms if isinstance(term, str)]:
        yield "; ".join(said)


def _standing(state: Decision | PlannedTask) -> Iterator[str]:
    tentative = f"tentative until {iso(state.firm_at)}" if state.firm_at else ""
    return (f"    {line}" for line in [state.detail, *map(piece_text, state.pieces), tentative] if line)


def place_text(piece: Piece) -> str:
    return f"{piece.antenna} beam {piece.beam}" if piece.beam else piece.antenna


def piece_text(piece: Piece) -> str:
    notes = [f"{piece.end - piece.start} s"]
    if piece.offset_bytes is not None:
        notes.append(f"from byte {piece.offset_bytes:,}")
    if piece.delivered_s is not None:
        volume = "" if piece.delivered_bytes is None else f"{piece.delivered_bytes:,} bytes in "
        notes.append(f"delivered {volume}{piece.delivered_s} s")
    return f"{place_text(piece)}  {iso(piece.start)} to {iso(piece.end)}  ({'; '.join(notes)})"


def decision_line(decision: Decision) -> str:
    pieces = ", ".join(
        f"{place_text(piece)} {iso(piece.start)[11:19]}-{iso(piece.end)[11:19]}" for piece in decision.pieces
    )
    tentative = f"tentative until {iso(decision.firm_at)}" if decision.firm_at else ""
    head = f"{decision.seq:>5}  {iso(decision.at)}  {decision.task_id:<8} {decision.status:<9} {decision.reason:<15}"
    return f"{head} {'; '.join(filter(None, [pieces, tentative, decision.detail]))}".rstrip()
