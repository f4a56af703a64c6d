"""Publishes a schedule whole, as one change set, or says all that stands in its way."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from relaysched.changes.bundles import Bundle, bundled
from relaysched.changes.sets import as_pieces, blamed_part, booking, change_set, in_the_way, rehearse, unstarted
from relaysched.errors import Rejected
from relaysched.events.models import AgreedPiece, ChangeEvent, Part, TaskEvent, parts_of, task_named_by
from relaysched.phrasing import first_few
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.requests import as_gaps, task_for
from relaysched.scheduler.state.tasks import Task
from relaysched.sources.collecting.findings import Found

_NAMES_SHOWN = 10
# Withdrawing one at a time spares those that can be pushed aside, but costs a rehearsal each.
_MOST_WITHDRAWN_ONE_BY_ONE = 10


class Publication(NamedTuple):
    """With `obstacles` nothing may be sent. Without a `bundle` nothing needs to be."""

    bundle: Bundle | None
    obstacles: list[str]


class _Row(NamedTuple):
    part: Part
    place: str


def is_schedule(found: Sequence[Found]) -> bool:
    return any(_pieces_of(item) for item in found)


def is_booked_so(task: Task, pieces: Sequence[AgreedPiece]) -> bool:
    """A piece that names no beam matches any."""
    return len(pieces) == len(task.slots) and all(
        asked[:2] == held[:2] and asked.channel in (held.channel, (held.antenna, 0))
        for asked, held in zip(as_gaps(pieces), task.slots, strict=True)
    )


def publication(
    engine: Engine, found: Sequence[Found], differing: Sequence[Found], *, renegotiate: bool, must_fit: bool
) -> Publication:
    """`found` is all that the files hold, and `differing` the events that a sync would send for them."""
    board = engine.board
    scheduled = {task_named_by(item.event): item for item in found if _pieces_of(item)}
    asking = {task_named_by(item.event) for item in differing if _asks_for_other_pieces(board, item)}
    bookings = list(_bookings(board, [item for task_id, item in scheduled.items() if task_id not in asking]))
    if not differing and all(
        row.part.pieces == row.part.replaces for row in bookings if row.part.type == "task_booking"
    ):
        return Publication(None, [])
    rows = [*(_Row(part, item.place) for item in differing for part in parts_of(item.event)), *bookings]
    trial = _Trial(engine, rows, scheduled)
    losers, obstacles = trial.losers(), trial.obstacles
    if losers and not renegotiate:
        obstacles += [
            f"{place}: {name!r} holds that time, and the schedule does not book it" for name, place in losers.items()
        ]
        obstacles.append(f"cancel {first_few(list(losers), _NAMES_SHOWN)}, or add --renegotiate to have them wait")
    return Publication(
        None if obstacles else bundled([*trial.withdrawals.values(), *rows], must_fit=must_fit), obstacles
    )


class _Trial:
    """The engine names one fault at a time. So each is noted and taken out of the way, until the rest fits."""

    def __init__(self, engine: Engine, rows: Sequence[_Row], scheduled: Mapping[str | None, Found]) -> None:
        self._engine, self._board, self._rows, self._scheduled = engine, engine.board, list(rows), scheduled
        self.withdrawals: dict[str, _Row] = {}
        self.obstacles: list[str] = []

    def losers(self) -> dict[str, str]:
        """The tasks that the schedule does not book and that would lose their time, each with the row that takes it."""
        while rows := [*self.withdrawals.values(), *self._rows]:
            try:
                unserved = rehearse(self._engine, change_set(row.part for row in rows)).unserved
            except Rejected as rejection:
                index, own = blamed_part(rejection)
                if index is None or index < len(self.withdrawals):
                    self.obstacles.append(str(own))
                    break
                self._get_past(rows[index], own)
            else:
                lost = unserved.difference(self._scheduled)
                return {task_id: row.place for task_id, row in self.withdrawals.items() if task_id in lost}
        return {}

    def _get_past(self, row: _Row, rejection: Rejected) -> None:
        task_id = task_named_by(row.part)
        if task_id in self._scheduled and self._clear_time_for(self._scheduled[task_id]):
            if len(self.withdrawals) > _MOST_WITHDRAWN_ONE_BY_ONE:
                for item in self._scheduled.values():
                    self._clear_time_for(item)
            return
        self.obstacles.append(f"{row.place}: {rejection}")
        self._rows.remove(row)
        # Left where it is, the task would pass for an obstacle to other rows.
        task = self._board.tasks.get(task_id or "")
        if task and task.id in self._scheduled and _may_be_cleared(self._board, task):
            self._withdraw(task, row.place)

    def _clear_time_for(self, item: Found) -> bool:
        """Returns whether anyone was in the way who could give way."""
        holders = _holders(self._board, item)
        others = [task for task in holders if task.id not in self._scheduled and task.id not in self.withdrawals]
        for task in others:
            self._withdraw(task, item.place)
        return bool(others)

    def _withdraw(self, task: Task, place: str) -> None:
        self.withdrawals[task.id] = _Row(booking(self._board, task, ()), place)


def _pieces_of(item: Found) -> tuple[AgreedPiece, ...]:
    return item.event.task.pieces or () if item.origin == "schedule" and isinstance(item.event, TaskEvent) else ()


def _asks_for_other_pieces(board: Board, item: Found) -> bool:
    """A set must give a task the pieces that it newly agrees on, but not those that it had agreed on before."""
    if not isinstance(item.event, ChangeEvent):
        return bool(_pieces_of(item))
    pieces = as_gaps(map(AgreedPiece.model_validate, item.event.set.get("pieces") or ()))
    return bool(pieces) and pieces != board.tasks[item.event.task_id].request.agreed


def _bookings(board: Board, items: Sequence[Found]) -> Iterator[_Row]:
    """For known tasks whose requests stay. One that is in place already is named too, so that nothing pushes it."""
    for item in items:
        if (task := board.tasks.get(task_named_by(item.event) or "")) and task.is_open:
            held, pieces = unstarted(board, task.slots), _pieces_of(item)
            if is_booked_so(task, pieces):
                pieces = as_pieces(held)
            elif any(map(board.begun, task.slots)):
                continue  # The row was read without the pieces that have begun.
            yield _Row(booking(board, task, pieces), item.place)


def _holders(board: Board, item: Found) -> list[Task]:
    """The tasks that hold time which a row asks for, as far as they could give it up."""
    assert isinstance(item.event, TaskEvent)
    try:
        task = task_for(board, item.event.task)
    except Rejected:
        return []
    slots = [
        task.slot(channel, piece.start, piece.end)
        for piece in _pieces_of(item)
        for channel in board.claims.channels(piece.antenna)
        if piece.beam in (None, channel.beam)
    ]
    holders = map(board.tasks.__getitem__, in_the_way(board, task, slots))
    return [holder for holder in holders if _may_be_cleared(board, holder)]


def _may_be_cleared(board: Board, task: Task) -> bool:
    return task.is_open and not task.emergency and bool(task.slots) and all(map(board.unfrozen, task.slots))
