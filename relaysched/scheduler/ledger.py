"""Keeps what the engine forgets, so that a plan can list every task and outage of a long history."""

from collections.abc import Iterable

from relaysched.events.decisions import Decision
from relaysched.events.plan import Plan, PlannedTask
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.queries import describe, describe_as_decided, plan_of
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import Spans, clipped, merged


class Ledger:
    def __init__(self, board: Board) -> None:
        """It begins with the tasks that are open on the board."""
        # An open task has no row yet, since the board can still describe it.
        self._rows: dict[str, PlannedTask | None] = {task.id: None for task in board.tasks.values() if task.is_open}
        self._outages: dict[str, Spans] = {}
        self._outages_on_board: dict[str, Spans] = {}
        self._note_outages(board)

    def note(self, board: Board, decisions: Iterable[Decision]) -> None:
        """Call after each step, before time passes."""
        for decision in decisions:
            task = board.tasks[decision.task_id]
            self._rows[task.id] = None if task.is_open else describe_as_decided(task, decision)
        self._note_outages(board)

    def plan(self, engine: Engine) -> Plan:
        board = engine.board
        self._note_outages(board)
        rows = (row or describe(board, board.tasks[task_id]) for task_id, row in self._rows.items())
        return plan_of(board, engine.seq, rows, self._outages)

    def _note_outages(self, board: Board) -> None:
        """The past stays as it was noted, and the board says what is ahead."""
        before = self._outages_on_board
        if before == board.outages:
            return
        for antenna in before.keys() | board.outages.keys():
            past = clipped(self._outages.get(antenna, []), 0, board.now)
            self._outages[antenna] = merged(past + board.outages.get(antenna, []))
            is_withdrawn = antenna not in board.outages and before[antenna][-1][1] > board.now
            # An antenna that is known only from a withdrawn outage was a typing mistake.
            if is_withdrawn and not (past and board.knows_antenna(antenna)):
                del self._outages[antenna]
        self._outages_on_board = dict(board.outages)
