"""The tasks and standing orders as they stood before the undone events, less what others have changed since."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from relaysched.changes.sets import in_the_way, unstarted
from relaysched.changes.transitions import request_fields
from relaysched.changes.undo.record import UndoRecord
from relaysched.errors import Rejected
from relaysched.events.models import CancelEvent, Part, Series, SeriesCancelEvent, UndoEvent, task_named_by
from relaysched.events.parsing import validate_event
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.series import occurrences
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task

Fields = dict[str, Any]


class RequestUndo:
    """Gathers what is to be asked of the engine. Whether it can all be had is found out afterwards."""

    def __init__(self, board: Board, record: UndoRecord) -> None:
        self._board = board
        # The parts that end or reopen a task, that replace or end an order, and that change a task: in this order.
        self._presence: list[Part] = []
        self._orders: list[Part] = []
        self._changes: list[Part] = []
        self.bookings: dict[str, tuple[Slot, ...]] = {}
        self.newly_booked: set[str] = set()
        """Tasks that waited before the undone events, and got their time from them."""
        self.making_way: set[str] = set()
        """Those of `bookings` that change only for another's sake. If one cannot, that is not worth a word."""
        self.problems: list[tuple[str, str]] = []
        """What cannot be brought back: the id of a task or an order, and why."""
        self._placed_since = {
            task_id
            for step in record.since
            for task_id in filter(step.tasks.__contains__, filter(None, map(task_named_by, step.parts)))
            if (before := step.tasks[task_id][0]) and before.slots != step.tasks[task_id][1].slots
        }
        self._ended_orders: set[str] = set()
        self._sent_orders: set[str] = set()
        self._undo_orders(record)
        self._undo_tasks(record)
        self._clear_the_way(record)

    @property
    def parts(self) -> list[Part]:
        """All but the bookings."""
        return [*self._presence, *self._orders, *self._changes]

    def _undo_orders(self, record: UndoRecord) -> None:
        versions: defaultdict[str, list[tuple[Fields | None, Fields | None]]] = defaultdict(list)
        for step in record.undone:
            for name, (before, after) in step.series.items():
                if before != after:
                    versions[name].append((_fields_of(before), _fields_of(after)))
        for name, pairs in versions.items():
            order = self._board.series.get(name)
            present, first, last = _fields_of(order.series if order else None), pairs[0][0], pairs[-1][1]
            if first is None:
                self._end_order(name)
            elif present is None and last is not None:
                self.problems.append((name, "it has been cancelled since"))
            elif present is not None and last is None:
                self.problems.append((name, "it has been ordered anew since"))
            else:
                changes = [(before, after) for before, after in pairs if before and after]
                fields = self._reverted(name, present, changes) if present else first
                if self._add(self._orders, name, {"type": "series", "series": fields}):
                    self._sent_orders.add(name)

    def _end_order(self, name: str) -> None:
        self._ended_orders.add(name)
        if name in self._board.series:
            self._orders.append(SeriesCancelEvent(type="series_cancel", series_id=name))

    def _undo_tasks(self, record: UndoRecord) -> None:
        versions: defaultdict[str, list[tuple[Task | None, Task]]] = defaultdict(list)
        for step in record.undone:
            reported = {task_named_by(part) for part in step.parts if part.type == "service_report"}
            for task_id, pair in step.tasks.items():
                present = self._board.tasks.get(task_id)
                if task_id in reported:
                    self.problems.append((task_id, "a report is about the past; send a new one to correct it"))
                elif present and present.arrival_number == pair[1].arrival_number:
                    versions[task_id].append(pair)
                elif pair[0] and pair[0].is_open:
                    self.problems.append((task_id, "its id belongs to a new task" if present else "it is over"))
        arrived_since = {task_id for step in record.since for task_id, (before, _) in step.tasks.items() if not before}
        for name in self._ended_orders:
            for task in occurrences(self._board, name).values():
                if task.id in arrived_since and task.request.spacing:
                    versions[task.id] = [(None, task)]
        for task_id, pairs in versions.items():
            self._undo_task(self._board.tasks[task_id], pairs)

    def _undo_task(self, task: Task, versions: list[tuple[Task | None, Task]]) -> None:
        first, last = versions[0][0], versions[-1][1]
        order = task.request.spacing and task.request.spacing.series
        if first is None and order in self._sent_orders:
            # The order that comes back decides whether this occurrence has a period. Its booking must not hinder that.
            if task.slots and all(map(self._board.unfrozen, task.slots)):
                self.bookings[task.id] = ()
                self.making_way.add(task.id)
            return
        if first is None or first.status == "cancelled":
            self._end_task(task, frees_id=first is None or first.withdrawn)
            return
        if not first.is_open:
            return
        if task.status == last.status == "cancelled" and task.request.latest > self._board.now:
            self._presence.append(UndoEvent(type="task_reopen", task_id=task.id))
        elif not task.is_open:
            is_late = last.status == "cancelled"
            self.problems.append((task.id, "its time is over" if is_late else f"it is {task.status} by now"))
            return
        changes = [(old, new) for old, new in versions if old and old.request != new.request]
        if changes or order in self._sent_orders:
            present = request_fields(task)
            fields = self._reverted(
                task.id, present, [(request_fields(old), request_fields(new)) for old, new in changes]
            )
            # An order that comes back overwrites its occurrences, so those get all their fields again.
            overwritten = fields.keys() - {"pieces"} if order in self._sent_orders else ()
            if differing := {
                name: value for name, value in fields.items() if value != present[name] or name in overwritten
            }:
                self._add(self._changes, task.id, {"type": "task_change", "task_id": task.id, "set": differing})
        self._undo_booking(task, first, last)

    def _end_task(self, task: Task, *, frees_id: bool) -> None:
        if any(slot.start < self._board.now for slot in task.slots):
            self.problems.append((task.id, "the service that it has had cannot be taken back, and its id stays taken"))
        if frees_id and task.status != "completed" and not task.withdrawn:
            self._presence.append(UndoEvent(type="task_withdraw", task_id=task.id))
        elif task.is_open:
            self._presence.append(CancelEvent(type="task_cancel", task_id=task.id))

    def _undo_booking(self, task: Task, first: Task, last: Task) -> None:
        board = self._board
        if task.slots == first.slots:
            if first.request != task.request and (held := unstarted(board, task.slots)):
                self.bookings[task.id] = held
        elif task.slots != last.slots and task.satisfied and task.id in self._placed_since:
            self.problems.append((task.id, "a later event has placed it, so it stays there"))
        elif task.booked > max(first.booked, last.booked) and first.request == task.request:
            return  # It has been given more since, and keeps that.
        elif not first.slots and first.request == task.request:
            self.newly_booked.add(task.id)
        elif not self._is_ahead(task, first.slots):
            self.problems.append((task.id, "its old booking, or its present one, has already begun"))
        else:
            self.bookings[task.id] = unstarted(board, first.slots)

    def _clear_the_way(self, record: UndoRecord) -> None:
        """The optimizer and later arrivals may have pushed other bookings into the vacated time. Those go back too."""
        board, earlier = self._board, dict[str, Task | None]()
        for step in record.since:
            for task_id, (before, _) in step.tasks.items():
                earlier.setdefault(task_id, before)
        taken = {*self.bookings, *self.newly_booked, *self._placed_since, *map(task_named_by, self.parts)}
        queue = list(self.bookings)
        while queue:
            returning = queue.pop()
            for task in map(
                board.tasks.__getitem__, in_the_way(board, board.tasks[returning], self.bookings[returning])
            ):
                old = earlier.get(task.id)
                if task.id not in taken and old and old.booked >= task.booked and self._is_ahead(task, old.slots):
                    self.bookings[task.id] = unstarted(board, old.slots)
                    self.making_way.add(task.id)
                    queue.append(task.id)
                    taken.add(task.id)

    def _is_ahead(self, task: Task, slots: tuple[Slot, ...]) -> bool:
        """Whether these slots differ from the task's own only in the future."""
        now = self._board.now
        return [slot for slot in slots if slot.start < now] == [slot for slot in task.slots if slot.start < now]

    def _reverted(self, name: str, present: Fields, changes: Iterable[tuple[Fields, Fields]]) -> Fields:
        """A field goes back unless it has been given yet another value since."""
        fields = dict(present)
        for before, after in reversed(list(changes)):
            for field in (field for field in fields if before[field] not in (after[field], fields[field])):
                if fields[field] == after[field]:
                    fields[field] = before[field]
                else:
                    self.problems.append((name, f"its {field} has been changed again since, and stays so"))
        return fields

    def _add(self, parts: list[Part], name: str, event: Fields) -> bool:
        try:
            part = validate_event(event, self._board.settings.limits)
        except Rejected as rejection:
            self.problems.append((name, f"its old terms do not go with later changes: {rejection.cause}"))
            return False
        assert part.type != "change_set"
        parts.append(part)
        return True


def _fields_of(series: Series | None) -> Fields | None:
    return series.model_dump(mode="json") if series else None
