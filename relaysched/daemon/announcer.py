"""Works out the entries of the passes stream.

The writer asks before it moves the engine's clock and before it stores a batch, and the entries are stored in that
batch. So in every stored state, the passes that have had their set-up and not their end are exactly the pieces that
are under way on the board. A new leader reads them from there, and neither repeats nor misses an entry.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from relaysched.events.decisions import Decision
from relaysched.events.passes import Pass, PassType
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Channel, Slot

# Within one second, an antenna is told to end a pass before it is told to set up the next.
_RANK: dict[PassType, int] = {"pass.end": 0, "pass.setup": 1, "pass.start": 2}


class _PieceName(NamedTuple):
    """A piece keeps its name when it is cut or lengthened. One that is moved is another piece."""

    task_id: str
    channel: Channel
    start: int


class _Due(NamedTuple):
    at: int
    type: PassType
    fields: dict[str, Any]


class Announcer:
    def __init__(self, board: Board, seq: int | None) -> None:
        """`seq` is that of the last stored entry, or None if no leader of this network has announced passes."""
        self.seq = seq or 0
        under_way = {} if seq is None else _setups(board, board.now)
        # The pieces that await their end, with their fields, since one that is withdrawn leaves the board.
        self._open = {name: _fields(board, slot) for name, (_, slot) in under_way.items()}
        self._open_tasks = {name.task_id for name in self._open}

    def is_affected_by(self, board: Board, decisions: Iterable[Decision]) -> bool:
        """Whether they may concern a pass that is under way. Most concern only the future."""
        for decision in decisions:
            task = board.tasks.get(decision.task_id)
            if decision.task_id in self._open_tasks or (task and task.slots and task.slots[0].busy_from <= board.now):
                return True
        return False

    def announce(self, board: Board, until: int, late_before: float) -> tuple[Pass, ...]:
        """What has changed at the board's time, and what falls due after it, up to and including `until`."""
        setups = _setups(board, until)
        due = [*self._broken_off(board, setups), *self._as_planned(board, setups, until)]
        self._open_tasks = {name.task_id for name in self._open}
        due.sort(key=lambda one: (one.at, _RANK[one.type]))
        first, self.seq = self.seq + 1, self.seq + len(due)
        return tuple(
            Pass(seq=seq, type=one.type, at=one.at, late=one.fields["end"] < late_before, **one.fields)
            for seq, one in enumerate(due, start=first)
        )

    def _broken_off(self, board: Board, setups: dict[_PieceName, tuple[int, Slot]]) -> Iterator[_Due]:
        for name in [name for name in self._open if name not in setups or setups[name][0] > board.now]:
            announced, task = self._open.pop(name), board.tasks.get(name.task_id)
            slot = next((slot for slot in task.slots if _name_of(slot) == name), None) if task else None
            if slot and slot.end <= board.now:
                yield _Due(board.now, "pass.end", _fields(board, slot) | _link_after(board, slot))
            else:
                yield _Due(board.now, "pass.end", announced | {"withdrawn": True})

    def _as_planned(self, board: Board, setups: dict[_PieceName, tuple[int, Slot]], until: int) -> Iterator[_Due]:
        for name, (setup_at, slot) in setups.items():
            is_new = name not in self._open
            starts = slot.start <= until and (is_new or slot.start > board.now)
            if not (is_new or starts or slot.end <= until):
                continue
            fields = self._open[name] = _fields(board, slot)
            if is_new:
                yield _Due(setup_at, "pass.setup", fields | _link_before(board, slot))
            if starts:
                yield _Due(max(setup_at, slot.start), "pass.start", fields)
            if slot.end <= until:
                del self._open[name]
                yield _Due(slot.end, "pass.end", fields | _link_after(board, slot))


def _setups(board: Board, until: int) -> dict[_PieceName, tuple[int, Slot]]:
    """The pieces that are not over at the board's time and are set up by `until`, each with the time of that.

    A set-up begins no earlier than the piece before it ends, so that an antenna has one pass at a time even where
    it stays on a link.
    """
    found = {}
    for lane_name, lane in board.lanes.items():
        if isinstance(lane_name, Channel):
            free_from = board.now
            for slot in lane.during(board.now, until + 1):
                if slot.end > board.now:
                    if (setup_at := max(slot.busy_from, free_from)) <= until:
                        found[_name_of(slot)] = setup_at, slot
                    free_from = slot.end
    return found


def _name_of(slot: Slot) -> _PieceName:
    return _PieceName(slot.task_id, slot.channel, slot.start)


def _fields(board: Board, slot: Slot) -> dict[str, Any]:
    task = board.tasks[slot.task_id]
    piece = task.pieces[task.slots.index(slot)]
    return dict(piece) | {"task_id": task.id, "spacecraft": task.spacecraft, "service": task.request.service}


def _link_before(board: Board, slot: Slot) -> dict[str, bool]:
    return {"stays_on_link": any(other.start < slot.start for other in _on_its_link(board, slot))}


def _link_after(board: Board, slot: Slot) -> dict[str, bool]:
    return {"stays_on_link": any(other.start > slot.start for other in _on_its_link(board, slot))}


def _on_its_link(board: Board, slot: Slot) -> list[Slot]:
    """Only pieces that stay on one link hold an antenna at the same time."""
    return board.lane(board.claims.antenna_lanes(slot.channel)[0]).during(slot.busy_from, slot.busy_to)
