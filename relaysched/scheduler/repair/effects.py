"""What each event does to the board at once, before anyone else is placed."""

from relaysched.events.models import AntennaEvent, ChangeEvent, Event, ReportEvent, SeriesEvent, TaskEvent, WindowEvent
from relaysched.scheduler.placing.placement import stretch
from relaysched.scheduler.repair import displacement
from relaysched.scheduler.repair.openings import Opening, on_antenna
from relaysched.scheduler.repair.serving import recover, serve_newcomer
from relaysched.scheduler.repair.settlement import Settlement
from relaysched.scheduler.repair.updates import carry_over, update_task
from relaysched.scheduler.state import facts
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.reports import note_report
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.series import place_order


def take_effect(board: Board, event: Event, settlement: Settlement) -> list[Opening]:
    """Returns the time that the event itself brings."""
    if isinstance(event, TaskEvent | ChangeEvent):
        _on_task(board, event)
    elif isinstance(event, ReportEvent):
        _on_report(board, event)
    elif isinstance(event, SeriesEvent):
        _on_series(board, event, settlement)
    elif isinstance(event, WindowEvent):
        return _on_windows(board, event)
    elif isinstance(event, AntennaEvent):
        return _on_antenna(board, event)
    else:
        for task in facts.learn(board, event):
            displacement.cancel(board, task)
    return []


def _on_series(board: Board, event: SeriesEvent, settlement: Settlement) -> None:
    updated, dropped, made = place_order(board, event.series)
    for task in dropped:
        displacement.cancel(board, task)
    old_slots = [board.tasks[task.id].slots for task in updated]
    for task in updated:
        facts.replace_task(board, task)
        board.disrupt(task, Disruption("updated"))
    lost = [carry_over(board, task, slots, same_terms=True) for task, slots in zip(updated, old_slots, strict=True)]
    for task, slots in zip(updated, lost, strict=True):
        if settlement.has_time_for(task):
            stretch(board, task, task.slots)
            recover(board, task, slots)
    for task in made:
        if settlement.has_time_for(task):
            serve_newcomer(board, task)


def _on_task(board: Board, event: TaskEvent | ChangeEvent) -> None:
    task = facts.task_of(board, event)
    if task.id not in board.tasks:
        board.put_task(task)
        serve_newcomer(board, task)
    elif task.request != board.tasks[task.id].request:
        update_task(board, task)


def _on_report(board: Board, event: ReportEvent) -> None:
    task = board.tasks[event.task_id]
    fell_short = note_report(board, event)
    displacement.shed_excess(board, task)
    reopens = fell_short and task.status not in ("failed", "cancelled")
    board.disrupt(task, Disruption("not_delivered" if reopens else "served"))


def _on_windows(board: Board, event: WindowEvent) -> list[Opening]:
    changes = facts.change_windows(board, event)
    if event.type == "window_release":
        return [Opening(spans, antenna, spacecraft) for antenna, spacecraft, spans in changes]
    for antenna, spacecraft, spans in changes:
        displacement.displace_for_revocation(board, antenna, spacecraft, spans)
    return []


def _on_antenna(board: Board, event: AntennaEvent) -> list[Opening]:
    spans = facts.change_outages(board, event)
    if event.type == "antenna_restore":
        return on_antenna(board, event.antenna, spans) if spans else []
    for span in spans:
        displacement.displace_for_outage(board, event.antenna, *span)
    return []
