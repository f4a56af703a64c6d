"""R16: no step raises a customer's antenna time in a week above `hours_per_week`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import ceil
from typing import NamedTuple

from relaysched.config.scheduling import DAY_S, Scheduling
from relaysched.events.times import iso
from relaysched.verify.intervals import Intervals, paint, size
from relaysched.verify.records import AnyDecision, AnyPlannedTask
from relaysched.verify.tasks import Task

_WEEK_S = 7 * DAY_S
_A_MONDAY = 4 * DAY_S


class _Week(NamedTuple):
    customer: str
    monday: int


class _Use(NamedTuple):
    """The part of a piece, with its set-up and teardown, that lies in one week."""

    start: int
    end: int
    beam: tuple[str, int]


_Uses = dict[Task, list[_Use]]


class Quotas:
    """Tasks are told apart by identity, so one that was forgotten still counts when another has its id."""

    def __init__(self) -> None:
        self._uses: defaultdict[_Week, _Uses] = defaultdict(dict)
        self._weeks_of: dict[Task, list[_Week]] = {}
        # For the weeks that this step has touched, what the tasks that it touched used before.
        self._before: defaultdict[_Week, _Uses] = defaultdict(dict)

    def record(self, task: Task) -> None:
        for week in self._weeks_of.pop(task, ()):
            self._before[week].setdefault(task, self._uses[week].pop(task))
        for week, uses in _uses_by_week(task).items():
            self._before[week].setdefault(task, [])
            self._uses[week][task] = uses
            self._weeks_of.setdefault(task, []).append(week)

    def note_given_up(self, task: Task) -> None:
        """A set has taken its pieces away. If no quota holds it back, whatever it gets then is booked last."""
        for week in self._weeks_of.get(task, ()) if _is_exempt(task) else ():
            self._before[week][task] = []

    def end_step(self, settings: Scheduling) -> list[str]:
        """The quotas that were broken by what has been recorded since the last call."""
        faults = []
        for week, changed in self._before.items():
            quota, after = _quota_s(week.customer, settings), self._uses[week]
            if quota is not None and _routine_work_passes(quota, changed, after):
                faults.append(
                    f"R16 the customer {week.customer} now has {_seconds(after.values())} s in the week from "
                    f"{iso(week.monday)}, and its quota is {quota} s"
                )
        self._before.clear()
        return faults

    def has_room_for(self, task: Task, settings: Scheduling) -> bool:
        """For a task that is not recorded, with set-ups and teardowns of its own."""
        quota = _quota_s(task.terms.request.customer, settings)
        if quota is None or _is_exempt(task):
            return True
        wanted = _uses_by_week(task).items()
        return all(_seconds(self._uses[week].values()) + _seconds([uses]) < quota for week, uses in wanted)


def faults_of_reason(task: Task, state: AnyDecision | AnyPlannedTask, settings: Scheduling) -> Iterator[str]:
    if state.reason != "over_quota":
        return
    if state.status != "waiting" or _is_exempt(task) or _quota_s(task.terms.request.customer, settings) is None:
        yield "R16 the reason is over_quota, yet it is no waiting task that a quota can hold back"


def _quota_s(customer: str | None, settings: Scheduling) -> int | None:
    known = settings.customers.get(customer or "")
    return None if known is None or known.hours_per_week is None else ceil(round(known.hours_per_week * 3600, 3))


def _is_exempt(task: Task) -> bool:
    return task.emergency or task.terms.pinned


def _uses_by_week(task: Task) -> dict[_Week, list[_Use]]:
    """A task that is given to another customer takes all its time along, the served part too."""
    found: defaultdict[_Week, list[_Use]] = defaultdict(list)
    if task.is_withdrawn or (customer := task.terms.request.customer) is None:
        return found
    for piece in task.pieces:
        start, end = task.busy(piece)
        for monday in range(start - (start - _A_MONDAY) % _WEEK_S, end, _WEEK_S):
            use = _Use(max(start, monday), min(end, monday + _WEEK_S), (piece.antenna, piece.beam or 1))
            found[_Week(customer, monday)].append(use)
    return found


def _seconds(uses_of_tasks: Iterable[list[_Use]]) -> int:
    """Padding that two pieces share counts once."""
    busy: defaultdict[tuple[str, int], Intervals] = defaultdict(list)
    for uses in uses_of_tasks:
        for use in uses:
            paint(busy[use.beam], use.start, use.end)
    return sum(map(size, busy.values()))


def _routine_work_passes(quota: int, changed: _Uses, after: _Uses) -> bool:
    """`changed` holds what the step's tasks used before it. What exempt ones got may have been booked last."""
    kept = {task: [use for use in after.get(task, ()) if use in changed[task]] for task in filter(_is_exempt, changed)}
    used = _seconds((after | kept).values())
    return used > quota and used > _seconds((after | changed).values())
