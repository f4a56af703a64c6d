"""Keeps what the engine forgets, so that a plan can list every task of a long history."""

from collections.abc import Iterable

from relaysched.events.decisions import Decision
from relaysched.events.models import AntennaEvent, Event
from relaysched.events.plan import Plan, PlannedTask
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.queries import describe, describe_as_decided, plan_of
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import Spans, clipped, merged


class Ledger:
    def __init__(self) -> None:
        self._rows: dict[str, PlannedTask | None] = {}
        self._outages: dict[str, Spans] = {}

    def note(self, board: Board, event: Event | None, decisions: Iterable[Decision]) -> None:
        """Call after each step, before time passes."""
        for decision in decisions:
            task = board.tasks[decision.task_id]
            self._rows[task.id] = None if task.is_open else describe_as_decided(task, decision)
        if isinstance(event, AntennaEvent):
            past = clipped(self._outages.get(event.antenna, []), 0, board.now)
            self._outages[event.antenna] = merged(past + board.outages.get(event.antenna, []))
            if event.antenna not in board.outages and not (past and board.knows_antenna(event.antenna)):
                del self._outages[event.antenna]

    def plan(self, engine: Engine) -> Plan:
        board = engine.board
        rows = (row or describe(board, board.tasks[task_id]) for task_id, row in self._rows.items())
        return plan_of(board, engine.seq, rows, self._outages)
