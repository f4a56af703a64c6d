"""Reads the journal as transitions: each recorded input, with what it touched as it stood before and after."""

from collections.abc import Callable, Iterator
from copy import copy
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from relaysched.errors import UserError
from relaysched.events.decisions import TIMER
from relaysched.events.models import Part, Series, parts_of, series_named_by, task_named_by
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.repeats import Repeats
from relaysched.scheduler.state.requests import changed_request
from relaysched.scheduler.state.spans import Spans
from relaysched.scheduler.state.tasks import Task
from relaysched.store.journal import Record
from relaysched.store.past import Gap, Past
from relaysched.store.replica import Replica
from relaysched.store.store import Store

Result = TypeVar("Result")


class World(NamedTuple):
    """A board's windows and outages at one moment."""

    windows: dict[str, dict[str, Spans]]
    outages: dict[str, Spans]
    repeats: Repeats


class Transition(NamedTuple):
    """`tasks` and `series` hold a pair, before and after, under each id. None stands for one that is not there."""

    record: Record
    tasks: dict[str, tuple[Task | None, Task]]
    series: dict[str, tuple[Series | None, Series | None]]
    world_before: World | None
    """Only for an event about windows or outages."""

    @property
    def cause(self) -> str:
        """An event's id, also for its further steps; or `optimizer`, or `timer`."""
        record = self.record
        return (record.event and record.event.id) or (record.decisions[0].cause if record.decisions else TIMER)

    @property
    def parts(self) -> tuple[Part, ...]:
        return _parts_in(self.record)

    @property
    def undoes(self) -> tuple[str, ...]:
        return getattr(self.record.event, "undoes", ())


class Journal(NamedTuple):
    """Where a network's past is kept."""

    store: Store
    data_dir: Path
    network: str

    def read(self, since: int, reader: Callable[[Iterator[Transition]], Result]) -> tuple[Result, int]:
        """Gives `reader` the transitions from a time on.

        Also returns the time from which they are complete, which is later if the archive has a gap.
        """
        past = Past.of_network(*self)

        def read_after(replica: Replica) -> tuple[Result, int]:
            # A checkpoint may have been taken in the middle of its second.
            complete_from = max(since, replica.engine.now + 1) if replica.head else since
            return reader(_transitions(past, replica, since)), complete_from

        try:
            return past.read(since, past.head.now + 1, read_after)
        except Gap as gap:
            raise UserError(f"history and undo need the archive, but {gap}; is --data-dir the daemon's?") from None


def request_fields(task: Task) -> dict[str, Any]:
    """Its request as a `task_change` would write it."""
    return changed_request(task, {}).model_dump(mode="json", exclude={"id"})


def is_about_spans(part: Part) -> bool:
    return part.type in ("window_release", "window_revoke", "antenna_outage", "antenna_restore")


def _transitions(past: Past, replica: Replica, since: int) -> Iterator[Transition]:
    for batch in past.following(replica, past.head.now + 2):
        folding = replica.taking(batch)
        for record in batch.records:
            if record.at >= since and (record.event or record.decisions):
                yield _fold_one(replica.engine.board, record, folding)
            else:
                next(folding)
        next(folding, None)


def _fold_one(board: Board, record: Record, folding: Iterator[Record]) -> Transition:
    parts = _parts_in(record)
    task_ids = [*(decision.task_id for decision in record.decisions), *filter(None, map(task_named_by, parts))]
    old_tasks = {task_id: copy(board.tasks.get(task_id)) for task_id in task_ids}
    old_series = {name: _series(board, name) for name in filter(None, map(series_named_by, parts))}
    world = World(dict(board.windows), dict(board.outages), board.repeats) if any(map(is_about_spans, parts)) else None
    next(folding)
    tasks = {}
    for task_id, old in old_tasks.items():
        if new := board.tasks.get(task_id):
            # An id can pass to a new task, once the old one is withdrawn or forgotten.
            tasks[task_id] = old if old and old.arrival_number == new.arrival_number else None, copy(new)
    return Transition(record, tasks, {name: (old, _series(board, name)) for name, old in old_series.items()}, world)


def _parts_in(record: Record) -> tuple[Part, ...]:
    return parts_of(record.event) if record.event else ()


def _series(board: Board, name: str) -> Series | None:
    return board.series[name].series if name in board.series else None
