"""What each event says about the world, apart from any booking. Live handling and the journal's fold share it."""

from collections import defaultdict
from dataclasses import replace

from relaysched.events.models import (
    AntennaEvent,
    CancelEvent,
    ChangeEvent,
    Event,
    ReportEvent,
    SeriesCancelEvent,
    SeriesEvent,
    TaskEvent,
    WindowEvent,
)
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.reports import note_report
from relaysched.scheduler.state.requests import changed_request, new_version, stated_after, task_for, with_defaults
from relaysched.scheduler.state.series import cancel_order, place_order
from relaysched.scheduler.state.spans import FOREVER, Spans, clipped, merged, overlapping, without
from relaysched.scheduler.state.tasks import Task


def task_of(board: Board, event: TaskEvent | ChangeEvent) -> Task:
    """The task that the event brings, or the new version of one."""
    if isinstance(event, ChangeEvent):
        old = board.tasks[event.task_id]
        request = with_defaults(changed_request(old, event.set), board.settings, old.request.spacing)
        return new_version(old, replace(request, stated=stated_after(old, event.set)))
    if event.type == "task_update":
        old = board.tasks[event.task.id]
        return new_version(old, with_defaults(event.task, board.settings, old.request.spacing))
    return task_for(board, event.task, emergency=event.type == "emergency")


def replace_task(board: Board, new: Task) -> None:
    old = board.tasks[new.id]
    board.release(old, old.slots)
    board.put_task(new)


def change_windows(board: Board, event: WindowEvent) -> list[tuple[str, str, Spans]]:
    """Returns the antenna, spacecraft and spans of what really changed."""
    given: defaultdict[str, defaultdict[str, Spans]] = defaultdict(lambda: defaultdict(list))
    for window in event.windows:
        given[window.spacecraft][window.antenna].append((window.start, window.end))
    board.step.work += len(event.windows)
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
        # An antenna that is known only from a withdrawn outage was a slip of the pen.
        is_phantom = not overlapping(new, board.now, FOREVER) and not board.knows_antenna(event.antenna)
        board.set_outages(event.antenna, [] if is_phantom else new)
    return changed


def _changed(old: Spans, given: Spans, *, add: bool) -> tuple[Spans, Spans]:
    if add:
        return merged(old + given) if old else given, without(given, old)
    new = without(old, given)
    return new, without(old, new)


def learn(board: Board, event: Event, *, has_news: bool = True) -> list[Task]:
    """Take in an event's facts and book nothing. Returns the tasks that it cancels.

    An update without news left its task as it was.
    """
    if isinstance(event, CancelEvent):
        return [board.tasks[event.task_id]]
    if isinstance(event, SeriesCancelEvent):
        return cancel_order(board, event.series_id)
    if isinstance(event, SeriesEvent):
        reordering = place_order(board, event.series)
        for task in reordering.updated:
            replace_task(board, task)
        return reordering.dropped
    if isinstance(event, TaskEvent) and event.type != "task_update":
        board.put_task(task_of(board, event))
    elif isinstance(event, TaskEvent | ChangeEvent) and has_news:
        replace_task(board, task_of(board, event))
    elif isinstance(event, ReportEvent):
        note_report(board, event)
    elif isinstance(event, WindowEvent):
        change_windows(board, event)
    elif isinstance(event, AntennaEvent):
        change_outages(board, event)
    return []
