"""A part of the plan: by spacecraft, antenna, customer and status."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, get_args

from relaysched.errors import Rejected, did_you_mean
from relaysched.events.decisions import Status
from relaysched.events.models import Series
from relaysched.events.plan import Plan, WeekUsage
from relaysched.events.times import LAST_SECOND, epoch_seconds
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.queries import antenna_names, current_plan, usage_of
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import Task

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

    def takes_owner(self, request: Task | Series) -> bool:
        return (not self.spacecraft or request.spacecraft in self.spacecraft) and (
            not self.customer or request.customer in self.customer
        )

    def takes(self, task: Task) -> bool:
        return (
            self.takes_owner(task)
            and (not self.status or task.status in self.status)
            and (not self.antenna or any(slot.antenna in self.antenna for slot in task.slots))
        )


def time_limit(name: str, given: object, default: int) -> int:
    try:
        return default if given is None else int(epoch_seconds(given))
    except ValueError as error:
        raise Rejected(str(error), name) from None


def known_names(board: Board) -> Selection:
    """Every value that a selection can have on this board."""
    requests: list[Task | Series] = [*board.tasks.values(), *(order.series for order in board.series.values())]
    spacecraft = {*board.windows, *(request.spacecraft for request in requests)}
    customers = {*board.settings.customers, *(request.customer for request in requests if request.customer)}
    return Selection(sorted(spacecraft), antenna_names(board), sorted(customers), get_args(Status))


def selected_plan(
    engine: Engine, selection: Selection, start: int = 0, end: int = LAST_SECOND, only: Iterable[str] | None = None
) -> Plan:
    # A piece on an array holds each member.
    arrays = (name for name, one in engine.settings.antennas.items() if set(one.members) & set(selection.antenna))
    selection = selection._replace(antenna=(*selection.antenna, *arrays))
    known = engine.board.tasks
    tasks = known.values() if only is None else filter(None, map(known.get, only))
    plan = current_plan(engine, start, end, (task.id for task in tasks if selection.takes(task)))
    antennas = tuple(one for one in plan.antennas if not selection.antenna or one.name in selection.antenna)
    return plan.model_copy(update={"antennas": antennas, "series": tuple(filter(selection.takes_owner, plan.series))})


def selected_usage(board: Board, customers: Sequence[str], known: Selection) -> list[WeekUsage]:
    """Of some customers, or else of all that are known. Raises `Rejected` for an unknown one."""
    Selection(customer=customers).require_among(known)
    return [week for name in dict.fromkeys(customers or known.customer) for week in usage_of(board, name)]
