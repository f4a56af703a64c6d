"""What each event says about the world, apart from any booking. The daemon, a replay, a fold and a plan share it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import assert_never

from relaysched.events.models import (
    AntennaEvent,
    BookingEvent,
    CancelEvent,
    ChangeEvent,
    Part,
    ReportEvent,
    SeriesCancelEvent,
    SeriesEvent,
    TaskEvent,
    UndoEvent,
    WindowEvent,
)
from relaysched.events.why import Refused, refusals
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.outages import antennas_named, change_outages
from relaysched.scheduler.state.reports import note_report, settled_transfers
from relaysched.scheduler.state.requests import (
    as_gaps,
    changed_request,
    new_version,
    stated_after,
    task_for,
    with_defaults,
)
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.series import cancel_order, place_order
from relaysched.scheduler.state.slots import Gap
from relaysched.scheduler.state.spans import FOREVER, Spans, clipped, merged, without
from relaysched.scheduler.state.tasks import Task, TaskRequest
from relaysched.scheduler.state.transfers import Transfer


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


class Facts:
    """Takes in the parts of one event, and remembers how things stood before them, so that only the end counts.

    Releases before format 3 let an order that was sent again overwrite its occurrences. `applies_repeats` does
    that too, for folding their records.
    """

    def __init__(self, board: Board, *, applies_repeats: bool = False) -> None:
        self._board, self._applies_repeats = board, applies_repeats
        # These go by task id.
        self.arrived: list[str] = []
        self.cancelled: list[str] = []
        self.reported: list[str] = []
        self.reordered: set[str] = set()
        self.old_requests: dict[str, TaskRequest] = {}
        self.bookings: dict[str, tuple[Gap, ...]] = {}
        self.old_windows: dict[tuple[str, str], Spans] = {}
        self.old_outages: dict[str, Spans] = {}

    def learn(self, event: Part) -> None:
        """Raises `Rejected`. A changed task is left with only the slots that have begun."""
        board = self._board
        match event:
            case TaskEvent() if event.type != "task_update":
                board.put_task(task_of(board, event))
                self.arrived.append(event.task.id)
            case TaskEvent() | ChangeEvent():
                self._replace(task_of(board, event))
            case CancelEvent():
                self._cancel([board.tasks[event.task_id]])
            case ReportEvent():
                self._report(event)
            case SeriesEvent():
                updated, dropped, made = place_order(board, event.series, even_if_unchanged=self._applies_repeats)
                self._cancel(dropped)
                for task in updated:
                    self._replace(task)
                self.reordered.update(task.id for task in updated)
                self.arrived += [task.id for task in made]
            case SeriesCancelEvent():
                self._cancel(cancel_order(board, event.series_id))
            case WindowEvent():
                self._change_windows(event)
            case AntennaEvent():
                for antenna in antennas_named(board, event.antenna):
                    self.old_outages.setdefault(antenna, board.outages.get(antenna, []))
                    change_outages(board, event, antenna)
            case BookingEvent():
                self._rebook(board.tasks[event.task_id], as_gaps(event.pieces))
            case UndoEvent():
                self._undo(board.tasks[event.task_id], event)
            case _:
                assert_never(event)

    def _cancel(self, tasks: Iterable[Task]) -> None:
        for task in tasks:
            self._board.disrupt(task, Disruption("cancelled"))
            self.cancelled.append(task.id)

    def _undo(self, task: Task, event: UndoEvent) -> None:
        if event.type == "task_withdraw":
            self._board.alter(task, withdrawn=True)
            self._cancel([task])
        else:
            self._board.alter(task, status="waiting", reason="no_capacity", withdrawn=False)
            self._board.disrupt(task, Disruption("updated"))
            self.arrived.append(task.id)

    def _report(self, event: ReportEvent) -> None:
        board, task = self._board, self._board.tasks[event.task_id]
        fell_short = note_report(board, event)
        self.reported.append(task.id)
        if fell_short and task.status not in ("failed", "cancelled") and task.id not in self.cancelled:
            board.disrupt(task, Disruption("not_delivered"))
        elif task.id not in board.step.disruptions:
            board.disrupt(task, Disruption("served"))

    def _rebook(self, task: Task, pieces: tuple[Gap, ...]) -> None:
        if task.holds_agreed:
            started = (Gap(*slot[:3]) for slot in task.slots if slot.start < self._board.now)
            agreed = tuple(sorted({*started, *pieces})) or task.request.agreed
            self._replace(new_version(task, replace(task.request, agreed=agreed)))
        self.bookings[task.id] = pieces

    def _replace(self, new: Task) -> None:
        board, claims = self._board, self._board.claims
        old = board.tasks[new.id]
        if new.request == old.request:
            # A default that is now spelt out must outlast a later change of service.
            if new.request.stated != old.request.stated:
                board.alter(old, request=new.request, stored=None)
            return
        self.old_requests.setdefault(old.id, old.request)
        if new.request.agreed and new.request.agreed != old.request.agreed:
            # Of several parts that name a task's pieces, the last decides.
            self.bookings.pop(old.id, None)
        kept = [slot for slot in old.slots if board.begun(slot)]
        holds = [
            (task.spacecraft, task.request.setup, task.request.teardown, claims.service_lane(task))
            for task in (old, new)
        ]
        if holds[0] != holds[1]:
            if any(slot.start < board.now for slot in kept):
                raise Refused("task", refusals.LinkInUse())
            kept = []
        if claims.switch_s is not None and claims.link_of(old) != claims.link_of(new):
            if any(slot.start < board.now < slot.busy_to for slot in kept):
                raise Refused("task", refusals.LinkStillUp())
            # A piece that has not started may count on a link that is no longer its own.
            kept = [slot for slot in kept if slot.start < board.now]
        new.transfers = transfers = settled_transfers(board, old)
        if new.request.splittable and not old.request.splittable:
            # A piece that was given up for a new start must not count again.
            for piece in old.pieces:
                if piece.delivered_s == 0 and piece.end <= board.now:
                    transfers[piece.start] = transfers.get(piece.start, Transfer(None))._replace(
                        delivered_s=0, delivered_bytes=piece.delivered_bytes
                    )
        board.release(old, old.slots)
        board.put_task(new)
        board.book(new, kept)
        board.disrupt(new, Disruption("updated"))

    def _change_windows(self, event: WindowEvent) -> None:
        board = self._board
        given: defaultdict[str, defaultdict[str, Spans]] = defaultdict(lambda: defaultdict(list))
        for window in event.windows:
            given[window.spacecraft][window.antenna].append((window.start, window.end))
        board.step.work += len(event.windows)
        for spacecraft, by_antenna in given.items():
            updated = {}
            for antenna, spans in by_antenna.items():
                old = board.windows.get(spacecraft, {}).get(antenna, [])
                ahead = clipped(merged(spans), board.now, FOREVER)
                new = without(old, ahead) if event.type == "window_revoke" else merged(old + ahead) if old else ahead
                if new != old:
                    self.old_windows.setdefault((antenna, spacecraft), old)
                    updated[antenna] = new
            if updated:
                board.set_windows(spacecraft, updated)
