"""Says what an event would get, and what would make its task fit if it does not."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from relaysched.errors import Rejected
from relaysched.events.decisions import HOLDS_SERVICE, Piece
from relaysched.events.models import Event, SeriesEvent, TaskEvent, parts_of, task_named_by
from relaysched.events.parsing import validate_request
from relaysched.events.quotes import Quote
from relaysched.events.times import iso
from relaysched.scheduler.admission import displaced_by
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.state.facts import task_of
from relaysched.scheduler.state.orders import is_occurrence_of
from relaysched.scheduler.state.transfers import whole_bytes_in

Changes = dict[str, Any]
_MOST_HALVINGS = 20


def quote(engine: Engine, event: Event) -> Quote:
    """Raises `Rejected` as `apply` would."""
    event = event.model_copy(update={"id": event.id or "quote"})
    board, named, parts = engine.board, task_named_by(event), parts_of(event)
    with engine.rehearsing(event) as step:
        own = {task_id for part in parts if (task_id := task_named_by(part))}
        orders = {part.series.id for part in parts if isinstance(part, SeriesEvent)}
        own |= {one.task_id for one in step.decisions if is_occurrence_of(one.task_id, orders)}
        wanted = [task for task in map(board.tasks.__getitem__, own) if board.is_live(task) or task.id == named]
        has_task = event.type != "task_cancel" and bool(wanted or orders)
        fits = all(task.satisfied for task in wanted) if has_task else None
        displaces = displaced_by(board, event)
    alternatives: list[Changes] = []
    if isinstance(event, TaskEvent) and not fits:
        alternatives = list(_Alternatives(engine, event))
    elif isinstance(event, TaskEvent) and event.type == "emergency":
        alternatives = list(_Alternatives(engine, event).sooner(step.decisions[0].pieces))
    others = {*own, *displaces}
    return Quote(
        fits=fits,
        displaces=displaces,
        moves=[one.task_id for one in step.decisions if one.status in HOLDS_SERVICE and one.task_id not in others],
        decisions=list(step.decisions),
        why=next((decision.why for decision in step.decisions if decision.task_id == named), ()),
        warnings=list(step.warnings),
        warned=step.warned,
        alternatives=alternatives,
        unfinished=step.deferred is not None,
    )


class _Alternatives:
    """Each is found with a loosened request, and then tried exactly as it is offered."""

    def __init__(self, engine: Engine, event: TaskEvent) -> None:
        self._engine, self._event = engine, event
        self._task = task_of(engine.board, event)

    def __iter__(self) -> Iterator[Changes]:
        for find in (self._without_pieces, self._later, self._shorter, self._other_antenna, self._split):
            if changes := next(filter(self._pieces_with, find()), None):
                yield changes

    def sooner(self, pieces: tuple[Piece, ...]) -> Iterator[Changes]:
        """For an emergency that waits so that nobody loses: the earliest `latest` that it could meet by force."""
        board, task = self._engine.board, self._task
        fails = max(task.request.earliest, board.now + board.claims.least_notice(task)) + task.request.min_duration - 1
        fits = waits_until = pieces[-1].end
        latest = fails + 1
        for _ in range(_MOST_HALVINGS):
            if waits_until - fails <= task.turnaround or fits - fails <= 1:
                break
            sooner = self._pieces_with({"latest": iso(latest)})
            fits, fails = (sooner[-1].end, fails) if sooner else (fits, latest)
            latest = (fits + fails) // 2
        if waits_until - fits > task.turnaround:
            with self._engine.rehearsing(event := self._changed({"latest": iso(fits)})) as step:
                if step.decisions[0].status == "scheduled":
                    yield {"latest": iso(fits), "may_displace": displaced_by(board, event)}

    def _changed(self, changes: Changes) -> TaskEvent:
        fields = {name: value for name, value in (dict(self._event.task) | changes).items() if value is not None}
        return self._event.model_copy(update={"task": validate_request(fields)})

    def _pieces_with(self, changes: Changes) -> tuple[Piece, ...]:
        with suppress(Rejected):
            for decision in self._engine.quote(self._changed(changes)).decisions[:1]:
                if decision.task_id == self._task.id and decision.status == "scheduled":
                    return decision.pieces
        return ()

    def _without_pieces(self) -> Iterator[Changes]:
        if self._task.request.agreed:
            yield {"pieces": None}

    def _later(self) -> Iterator[Changes]:
        """The same service window, shifted just far enough."""
        board, task = self._engine.board, self._task
        last = max((spans[-1][1] for spans in board.windows_of(task).values() if spans), default=0)
        if (last := min(last, board.now + board.settings.limits.horizon_s)) <= task.request.latest:
            return
        open_ended = task_of(board, self._changed({"latest": last}))
        ends = [
            gap.start + task.request.min_duration
            for gap in free_gaps(board, open_ended, at_least=task.request.min_duration, first=1)
        ]
        for latest in ends or [last]:
            pieces = self._pieces_with({"latest": latest})
            # Moving others or splitting may do before the first free gap.
            while (
                pieces
                and pieces[-1].end - 1 > task.request.latest
                and (sooner := self._pieces_with({"latest": (task.request.latest + pieces[-1].end) // 2}))
            ):
                pieces = sooner
            if pieces:
                latest = max(pieces[-1].end, task.request.latest + 1)
                yield {
                    "earliest": iso(min(pieces[0].start, task.request.earliest + latest - task.request.latest)),
                    "latest": iso(latest),
                }
            yield {"latest": iso(latest)}

    def _shorter(self) -> Iterator[Changes]:
        fits = sum(piece.end - piece.start for piece in self._pieces_with({"min_duration_s": 1}))
        fails = self._task.request.min_duration
        for _ in range(_MOST_HALVINGS if fits else 0):
            if fails - fits > 1:
                middle = (fits + fails) // 2
                fits, fails = (middle, fails) if self._pieces_with(self._lasting(middle)) else (fits, middle)
        if 0 < fits < self._task.request.min_duration:
            yield self._lasting(fits)

    def _lasting(self, seconds: int) -> Changes:
        task = self._task
        changes: Changes = {"duration_s": seconds}
        if task.request.volume and task.request.rate:
            changes = {"volume_bytes": whole_bytes_in(seconds, task.request.rate)}
        return changes | ({"min_duration_s": seconds} if self._event.task.min_duration_s else {})

    def _other_antenna(self) -> Iterator[Changes]:
        if self._task.request.antennas is not None and (pieces := self._pieces_with({"antennas": None})):
            yield {"antennas": sorted({piece.antenna for piece in pieces})}
            yield {"antennas": None}

    def _split(self) -> Iterator[Changes]:
        request = self._event.task
        changes: Changes = {} if request.splittable else {"splittable": True}
        if changes:
            yield changes
        if request.max_pieces and (pieces := self._pieces_with(changes | {"max_pieces": None})):
            yield changes | {"max_pieces": len(pieces)}
