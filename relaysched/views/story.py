"""One task's history in words."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from relaysched.events.decisions import Decision, Piece
from relaysched.events.models import ChangeEvent, Event, SeriesEvent, TaskEvent, parts_of, task_named_by
from relaysched.events.plan import PlannedTask
from relaysched.events.times import iso
from relaysched.phrasing import counted

# The old and the new value under a field's name.
FieldChanges = Mapping[str, tuple[Any, Any]]
_UNKNOWN = object()


def story(task: PlannedTask, decisions: Sequence[Decision], events: Iterable[Event] = ()) -> Iterator[str]:
    """The task's own decisions, and those of the tasks whose place it took.

    `events` tell who sent each, and which fields it changed.
    """
    causes = {decision.cause for decision in decisions if decision.task_id == task.id}
    own = sorted((event for event in events if event.id in causes), key=lambda event: event.at or 0)
    senders = {event.id: event.sent_by for event in own if event.sent_by}
    changes = _field_changes(task, own)
    yield from _request(task)
    yield ""
    for decision in decisions:
        if decision.task_id == task.id:
            sender = f" sent by {senders[decision.cause]}" if decision.cause in senders else ""
            verdict = f"{decision.status} ({decision.reason})"
            yield f"{iso(decision.at)}  {verdict}, cause {decision.cause}{sender}, seq {decision.seq}"
            if changed := changes.pop(decision.cause, None):
                yield f"    changed: {changes_text(changed)}"
            yield from _detail_and_pieces(decision)
        elif task.id in decision.displaced_by and decision.status != "failed":
            yield f"{iso(decision.at)}  took the place of {decision.task_id}, now {decision.status}"
    yield ""
    lost = f"; {task.booked_s} s were booked and {task.booked_s - task.served_s} s of them not delivered"
    total = f"{task.served_s} of {task.duration_s} s" + lost * (task.served_s < task.booked_s)
    yield f"now {task.status} ({task.reason}) with {total}"
    yield from _detail_and_pieces(task)
    if task.blocked_by:
        yield f"    all bookings in the way: {', '.join(task.blocked_by)}"


def changes_text(changes: FieldChanges) -> str:
    """Such as `priority from 1 to 8`."""
    return ", ".join(
        name + f" from {_value_text(old)}" * (old is not _UNKNOWN) + f" to {_value_text(new)}"
        for name, (old, new) in changes.items()
    )


def _value_text(value: object) -> str:
    if isinstance(value, list):
        return counted(len(value), "span") if value and isinstance(value[0], dict) else f"[{', '.join(value)}]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "unset" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _field_changes(task: PlannedTask, events: Iterable[Event]) -> dict[str | None, FieldChanges]:
    """By event id. An occurrence that arrived by itself has no event to give its first values."""
    known: dict[str, Any] = {}
    changes: dict[str | None, FieldChanges] = {}
    for event in events:
        before, is_new = dict(known), False
        for part in parts_of(event):
            if isinstance(part, ChangeEvent) and part.task_id == task.id:
                known |= part.set
            elif isinstance(part, TaskEvent) and task_named_by(part) == task.id:
                is_new |= part.type != "task_update" or not known
                known = part.task.model_dump(mode="json")
            elif isinstance(part, SeriesEvent) and part.series.id == task.series:
                is_new |= "id" not in known
                known = part.series.model_dump(mode="json")
        if not is_new:
            pairs = {name: (before.get(name, _UNKNOWN), value) for name, value in known.items()}
            changes[event.id] = {name: (old, new) for name, (old, new) in pairs.items() if old != new}
    return changes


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
        task.prefer and f"prefers {', '.join(task.prefer)}",
        task.windows is not None and "in windows of its own",
        not task.splittable and "in one piece",
        task.protected and "protected: only an outage or a revoked window displaces it",
        task.pinned and not task.protected and "pinned: only force moves it",
    ]
    if said := [term for term in terms if isinstance(term, str)]:
        yield "; ".join(said)


def _detail_and_pieces(state: Decision | PlannedTask) -> Iterator[str]:
    return (f"    {line}" for line in [state.detail, *map(piece_text, state.pieces), tentative_text(state)] if line)


def tentative_text(state: Decision | PlannedTask) -> str:
    return f"tentative until {iso(state.firm_at)}" if state.firm_at else ""


def place_text(piece: Piece) -> str:
    return f"{piece.antenna} beam {piece.beam}" if piece.beam else piece.antenna


def bytes_text(piece: Piece) -> str:
    """Which bytes of a volume it carries. Earlier releases recorded no length."""
    if piece.offset_bytes is None:
        return ""
    length = "" if piece.length_bytes is None else f"{piece.length_bytes:,} bytes "
    return f"{length}from byte {piece.offset_bytes:,}"


def piece_text(piece: Piece) -> str:
    notes = [f"{piece.end - piece.start} s", bytes_text(piece)]
    if piece.delivered_s is not None:
        volume = "" if piece.delivered_bytes is None else f"{piece.delivered_bytes:,} bytes in "
        notes.append(f"delivered {volume}{piece.delivered_s} s")
    return f"{place_text(piece)}  {iso(piece.start)} to {iso(piece.end)}  ({'; '.join(filter(None, notes))})"


def decision_line(decision: Decision) -> str:
    pieces = ", ".join(
        f"{place_text(piece)} {iso(piece.start)[11:19]}-{iso(piece.end)[11:19]}" for piece in decision.pieces
    )
    head = f"{decision.seq:>5}  {iso(decision.at)}  {decision.task_id:<8} {decision.status:<9} {decision.reason:<15}"
    return f"{head} {'; '.join(filter(None, [pieces, tentative_text(decision), decision.detail]))}".rstrip()
