"""The windows and outages as they would be had the undone events never come."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Literal

from relaysched.changes.transitions import is_about_spans
from relaysched.changes.undo.record import UndoRecord
from relaysched.errors import Rejected
from relaysched.events.models import AntennaEvent, Part, Window, WindowEvent
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.facts import Facts
from relaysched.scheduler.state.outages import antennas_named, write_repeats
from relaysched.scheduler.state.repeats import OutageRule
from relaysched.scheduler.state.spans import FOREVER, Span, Spans, clipped, common, merged, without
from relaysched.scheduler.state.tasks import Task
from relaysched.sources.collecting.findings import window_events


class SpanUndo:
    """Later events are played again, so that an outage which overlaps an undone one stays whole."""

    def __init__(self, board: Board, record: UndoRecord) -> None:
        self._board = board
        parts = [part for transition in record.undone for part in transition.parts]
        windows = (window for part in parts if isinstance(part, WindowEvent) for window in part.windows)
        self._pairs = sorted({(window.spacecraft, window.antenna) for window in windows})
        named = (part.antenna for part in parts if isinstance(part, AntennaEvent))
        self._antennas = sorted({antenna for name in named for antenna in antennas_named(board, name)})
        self._wanted = _board_without(board, record) if self._pairs or self._antennas else board

    def parts(self) -> list[Part]:
        return [*self._window_parts(), *(part for antenna in self._antennas for part in self._outage_parts(antenna))]

    def spare(self, task: Task) -> bool:
        """Leaves a task the windows and the antenna time that it is booked in. Returns whether any was at stake."""
        board, wanted, is_spared = self._board, self._wanted, False
        for slot in (slot for slot in task.slots if slot.end > board.now):
            windows = wanted.windows.get(task.spacecraft, {}).get(slot.antenna, [])
            served = [(max(slot.start, board.now), slot.end)]
            if task.request.own_windows is None and (task.spacecraft, slot.antenna) in self._pairs:
                is_spared |= bool(without(served, windows))
                wanted.set_windows(task.spacecraft, {slot.antenna: merged(windows + served)})
            for antenna in {slot.antenna, *board.claims.members(slot.antenna)}.intersection(self._antennas):
                outages, busy = wanted.outages.get(antenna, []), [(slot.busy_from, slot.busy_to)]
                is_spared |= bool(common(outages, busy))
                wanted.set_outages(antenna, without(outages, busy))
        return is_spared

    def _window_parts(self) -> Iterator[Part]:
        yield from window_events("window_release", self._windows_only_on(self._wanted, self._board))
        yield from window_events("window_revoke", self._windows_only_on(self._board, self._wanted))

    def _windows_only_on(self, one: Board, other: Board) -> list[Window]:
        return [
            Window(spacecraft=spacecraft, antenna=antenna, start=start, end=end)
            for spacecraft, antenna in self._pairs
            for start, end in self._beyond(
                *(board.windows.get(spacecraft, {}).get(antenna, []) for board in (one, other))
            )
        ]

    def _outage_parts(self, antenna: str) -> list[Part]:
        """The repeating ones first, and then single spans for what still differs."""
        present, wanted = (
            [rule for rule in one.repeats.rules if rule.antenna == antenna] for one in (self._board, self._wanted)
        )
        parts: list[Part] = []
        if present != wanted:
            lifted = [rule._replace(is_outage=False) for rule in present if rule.is_outage and rule not in wanted]
            parts += map(_event_for, lifted + wanted)
        trial = Board(self._board.settings)
        trial.reset_world(dict(self._board.windows), dict(self._board.outages))
        trial.now, trial.repeats = self._board.now, self._board.repeats
        _learn(trial, parts)
        held, needed = trial.outages.get(antenna, []), self._wanted.outages.get(antenna, [])
        parts += (_single("antenna_restore", antenna, span) for span in self._beyond(held, needed))
        parts += (_single("antenna_outage", antenna, span) for span in self._beyond(needed, held))
        return parts

    def _beyond(self, these: Spans, those: Spans) -> Spans:
        return without(clipped(these, self._board.now, FOREVER), those)


def _board_without(board: Board, record: UndoRecord) -> Board:
    """It has windows and outages, and no tasks."""
    world = next(transition.world_before for transition in record.transitions if transition.world_before)
    other = Board(board.settings)
    other.reset_world(dict(world.windows), dict(world.outages))
    other.repeats = world.repeats
    for transition in record.kept:
        other.now = transition.record.at
        _learn(other, filter(is_about_spans, transition.parts))
    other.now = board.now
    write_repeats(other)
    return other


def _learn(board: Board, parts: Iterable[Part]) -> None:
    write_repeats(board)
    for part in parts:
        with suppress(Rejected):  # The limits may have been lowered since.
            Facts(board).learn(part)
    board.begin_step()


def _single(kind: Literal["antenna_outage", "antenna_restore"], antenna: str, span: Span) -> AntennaEvent:
    return AntennaEvent(type=kind, antenna=antenna, start=span[0], end=span[1])


def _event_for(rule: OutageRule) -> AntennaEvent:
    event = _single("antenna_outage" if rule.is_outage else "antenna_restore", rule.antenna, (rule.start, rule.end))
    if rule.until == rule.start:
        return event
    return event.model_copy(update={"every_s": rule.every_s, "until": None if rule.until == FOREVER else rule.until})
