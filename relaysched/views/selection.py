"""A part of the plan: by spacecraft, antenna, customer and status."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, get_args

from relaysched.errors import Rejected, did_you_mean
from relaysched.events.decisions import Status
from relaysched.events.plan import Plan, PlannedTask
from relaysched.events.times import LAST_SECOND
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.queries import antenna_names, current_plan
from relaysched.scheduler.state.board import Board

_MOST_NAMES_LISTED = 8


class Selection(NamedTuple):
    """A task must match one value of each field that has any."""

    spacecraft: Sequence[str] = ()
    antenna: Sequence[str] = ()
    customer: Sequence[str] = ()
    status: Sequence[str] = ()

    def require_among(self, known: "Selection") -> None:
        """A misspelt name would otherwise pass for an empty plan."""
        for field, values, choices in zip(self._fields, self, known, strict=True):
            for value in values:
                if value not in choices:
                    listed = f"; use one of {', '.join(choices)}" if 0 < len(choices) <= _MOST_NAMES_LISTED else ""
                    raise Rejected(f"{value!r:.80} is not known" + (did_you_mean(value, choices) or listed), field)

    def takes(self, task: PlannedTask) -> bool:
        return (
            (not self.spacecraft or task.spacecraft in self.spacecraft)
            and (not self.customer or task.customer in self.customer)
            and (not self.status or task.status in self.status)
            and (not self.antenna or any(piece.antenna in self.antenna for piece in task.pieces))
        )


def known_names(board: Board) -> Selection:
    """Every value that a selection can have on this board."""
    spacecraft = {*board.windows, *(task.spacecraft for task in board.tasks.values())}
    return Selection(sorted(spacecraft), antenna_names(board), (), get_args(Status))


def selected_plan(
    engine: Engine, selection: Selection, start: int = 0, end: int = LAST_SECOND, only: Iterable[str] | None = None
) -> Plan:
    plan = current_plan(engine, start, end, only)
    antennas = tuple(one for one in plan.antennas if not selection.antenna or one.name in selection.antenna)
    return plan.model_copy(update={"antennas": antennas, "tasks": tuple(filter(selection.takes, plan.tasks))})
