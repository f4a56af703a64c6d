"""What each event says about the world, apart from any booking. Live handling and the journal's fold share it."""

from collections import defaultdict
from dataclasses import fields

from relaysched.events.models import AntennaEvent, TaskEvent, WindowEvent
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import FOREVER, Spans, clipped, merged, without
from relaysched.scheduler.state.tasks import Task

_FIELDS = [field.name for field in fields(Task)]
REQUEST_FIELDS = _FIELDS[: _FIELDS.index("slots")]


def task_of(board: Board, event: TaskEvent) -> Task:
    """The task that the event brings. A new version keeps the old one's standing, but none of its slots."""
    if event.type != "task_update":
        return Task.of(
            event.task, board.settings, emergency=event.type == "emergency", order=board.arrivals, arrived=board.now
        )
    old = board.tasks[event.task.id]
    new = Task.of(event.task, board.settings, emergency=old.emergency, order=old.order, arrived=old.arrived)
    new.cut, new.status, new.reason = old.cut, old.status, old.reason
    new.displaced_by, new.decided_at = old.displaced_by, old.decided_at
    new.harmed = old.harmed
    return new


def same_request(one: Task, other: Task) -> bool:
    return all(getattr(one, name) == getattr(other, name) for name in REQUEST_FIELDS)


def replace_task(board: Board, new: Task) -> None:
    old = board.tasks[new.id]
    board.release(old, old.slots)
    board.put_task(new)


def change_windows(board: Board, event: WindowEvent) -> list[tuple[str, str, Spans]]:
    """Returns the antenna, spacecraft and spans of what really changed."""
    given: defaultdict[str, defaultdict[str, Spans]] = defaultdict(lambda: defaultdict(list))
    for window in event.windows:
        given[window.spacecraft][window.antenna].append((window.start, window.end))
    board.work += len(event.windows)
    changes = []
    for spacecraft, by_antenna in given.items():
        updated = {}
        for antenna, spans in by_antenna.items():
            old = board.windows.get(spacecraft, {}).get(antenna, [])
            ahead = clipped(merged(spans), board.now, FOREVER)
            new, changed = _changed(old, ahead, add=event.type == "window_release")
            if changed:
                updated[antenna] = new
                changes.append((antenna, spacecraft, changed))
        if updated:
            board.set_windows(spacecraft, updated)
    return changes


def change_outages(board: Board, event: AntennaEvent) -> Spans:
    """Returns the spans that really changed."""
    given = merged([(max(event.start, board.now), event.end)])
    new, changed = _changed(board.outages.get(event.antenna, []), given, add=event.type == "antenna_outage")
    if changed:
        board.set_outages(event.antenna, new)
    return changed


def _changed(old: Spans, given: Spans, *, add: bool) -> tuple[Spans, Spans]:
    if add:
        return merged(old + given) if old else given, without(given, old)
    new = without(old, given)
    return new, without(old, new)
