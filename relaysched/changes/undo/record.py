"""Finds the events that are to be undone in the journal, with all that has happened since."""

from collections.abc import Sequence
from typing import NamedTuple

from relaysched.changes.history import undone_events
from relaysched.changes.transitions import Journal, Transition
from relaysched.errors import Rejected, did_you_mean
from relaysched.events.decisions import OPTIMIZER, TIMER
from relaysched.events.times import iso
from relaysched.scheduler.engine import Engine


class UndoRecord(NamedTuple):
    """Each list is in the order of the journal."""

    ids: list[str]
    undone: list[Transition]
    """The steps of the events with those ids."""
    since: list[Transition]
    """All other steps after the first of them, except events that were undone earlier and their undos."""
    transitions: list[Transition]
    """All that was read, which may begin earlier."""
    kept: list[Transition]
    """Of those, the steps that would have been taken had the undone events never come."""


def read_record(journal: Journal, engine: Engine, names: Sequence[str]) -> UndoRecord:
    """`names` are ids, or ranges of the form FIRST..LAST. Raises `Rejected` for one that cannot be undone."""
    times = {event_id: at for at, event_id in engine.memory.seen}
    ranges = [_ends_of(name, times, engine) for name in names]
    start = min(times[end] for ends in ranges for end in ends)
    transitions = _read(journal, start)
    # Outages may overlap, so what an earlier undo left of one is known only from the events that it took back.
    while earlier := [
        at for one in transitions if one.world_before for name in one.undoes if (at := times.get(name, start)) < start
    ]:
        transitions = _read(journal, start := min(earlier))
    events = {one.cause: one for one in transitions if one.record.event}
    undone_by = undone_events(events.values())
    asked = list(dict.fromkeys(event_id for ends in ranges for event_id in _ids_between(*ends, events)))
    if not (ids := [event_id for event_id in asked if event_id not in undone_by or undone_by[event_id] in asked]):
        raise Rejected(f"{asked[0]!r} is already undone, by {undone_by[asked[0]]!r}", "event_ids")
    chosen = set(ids)
    # These count as never sent: the chosen ones, those that stand undone already, and the undos of what was read.
    void = chosen | undone_events(one for one in events.values() if one.cause not in chosen).keys()
    void |= {cause for cause, one in events.items() if one.undoes and events.keys() >= {*one.undoes}}
    first = next(index for index, one in enumerate(transitions) if one.cause in chosen)
    return UndoRecord(
        ids=ids,
        undone=[one for one in transitions if one.cause in chosen],
        since=[one for one in transitions[first:] if one.cause not in void],
        transitions=transitions,
        kept=[one for one in transitions if one.cause not in void],
    )


def _ends_of(name: str, times: dict[str, int], engine: Engine) -> tuple[str, str]:
    if name in times:
        return name, name
    first, _, last = name.partition("..")
    if first in times and last in times:
        return first, last
    unknown = last if first in times else first if last in times else name
    if unknown in (OPTIMIZER, TIMER):
        cause = f"{unknown!r} is not an event, so it cannot be undone"
    elif unknown in engine.board.tasks or unknown in engine.board.series:
        cause = f"{unknown!r} is a request, not an event; `history` lists the events with their ids"
    else:
        cause = f"no event {unknown!r} was taken since {iso(engine.board.memory_start)}, where the memory begins"
        cause += did_you_mean(unknown, times) or "; `history` lists the ids"
    raise Rejected(cause, "event_ids")


def _read(journal: Journal, start: int) -> list[Transition]:
    transitions, complete_from = journal.read(start, list)
    if complete_from > start:
        raise Rejected(f"the archive has no history before {iso(complete_from)}", "event_ids")
    return transitions


def _ids_between(first: str, last: str, events: dict[str, Transition]) -> list[str]:
    """Only those from the first one's sender, so that a range does not catch what customers sent meanwhile."""
    if first == last:
        return [first]
    order = list(events)
    low, high = sorted((order.index(first), order.index(last)))
    senders = {cause: one.record.event.sent_by for cause, one in events.items() if one.record.event}
    return [cause for cause in order[low : high + 1] if senders[cause] == senders[first]]
