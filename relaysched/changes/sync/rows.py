"""Picks the events that bring a network into line with some files.

Rows are compared with the network's state, never with earlier files, so a row that is changed back counts too.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping

from relaysched.changes.sync.request_differences import Rows, request_differences, subject_of, unlisted
from relaysched.changes.sync.span_differences import span_differences, unlisted_outages
from relaysched.errors import BadInput, Rejected
from relaysched.events.models import AntennaEvent, ChangeSetEvent, Event, Terms, WindowEvent
from relaysched.scheduler.engine import Engine
from relaysched.sources.collecting.findings import Found, terms_of
from relaysched.sources.collecting.tally import some_of, tally


def differences(
    found: list[Found], engine: Engine, past: Mapping[str, Terms], tell: Callable[[str], object]
) -> list[Found]:
    """In the order of the files. `past` has the forgotten requests under their ids."""
    board, of_spans = engine.board, {}
    by_subject: defaultdict[tuple[bool, str], Rows] = defaultdict(dict)
    for number, item in enumerate(found):
        if isinstance(item.event, WindowEvent | AntennaEvent):
            of_spans[number] = item.event
        elif isinstance(item.event, ChangeSetEvent):
            raise BadInput([f"{item.place}: --sync cannot compare a change set with the network; send it without"])
        else:
            by_subject[subject_of(item.event)][number] = item
    _require_one_row_each(found)
    events: dict[int, list[Event]] = span_differences(of_spans, board)
    faults = []
    for rows in by_subject.values():
        try:
            events |= {number: [event] for number, event in request_differences(rows, board, past, tell).items()}
        except Rejected as rejection:
            faults.append(f"{rows[max(rows)].place}: {rejection}")
    if faults:
        raise BadInput(faults)
    # What is left differs from the network, so a known id must not turn it into a repeat.
    kept = [
        found[number]._replace(
            event=event.model_copy(update={"id": None}) if engine.memory.has_seen(event.id) else event
        )
        for number in sorted(events)
        for event in events[number]
    ]
    if others := unlisted(found, board):
        tell(f"sync: not in the files, and left as they are: {some_of(others)}; `cancel` ends a request")
    if others := unlisted_outages(of_spans.values(), board):
        tell(f"sync: outages that are not in the files stand on {some_of(others)}; `outage --restore` ends one")
    same = len(found) - sum(map(bool, events.values()))
    needed = tally([item.event for item in kept]) if kept else "nothing"
    tell(f"sync: {needed} to send; {same} of {len(found)} need nothing")
    return kept


def _require_one_row_each(found: list[Found]) -> None:
    """Two versions of a request would take turns, one with each sync."""
    places: dict[tuple[bool, str], str] = {}
    faults = []
    for item in found:
        if item.event.type != "task_update" and not item.line and (terms := terms_of(item.event)):
            if (subject := subject_of(item.event)) in places:
                faults.append(f"{item.place}: the id {terms.id!r} is also in {places[subject]}")
            places[subject] = item.place
    if faults:
        raise BadInput(faults)
