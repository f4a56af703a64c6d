"""Raises an alarm for an antenna whose passes keep failing."""

import shlex

from relaysched.daemon.term import Term
from relaysched.scheduler.queries import failing_antennas
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import overlapping
from relaysched.store.health import Condition


def watch_antennas(term: Term) -> Condition | None:
    return term.ask(lambda: Condition(alarms=antenna_alarms(term.engine.board)))


def antenna_alarms(board: Board) -> tuple[str, ...]:
    """An antenna that is out of service needs none: the operator has done what it asks."""
    return tuple(
        f"the last {passes} passes on the antenna {name!r} have failed. Check it, and take it out of service "
        f"meanwhile with `relaysched outage {shlex.quote(name)} --to +2h`"
        for name, passes in failing_antennas(board).items()
        if not overlapping(board.outages_of(name), board.now, board.now + 1)
    )
