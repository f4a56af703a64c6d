"""Makes the occurrences of standing orders, and books nothing. Live handling and the journal's fold share it."""

from heapq import heapify, heappop, heappush
from typing import NamedTuple

from relaysched.config.scheduling import DAY_S
from relaysched.events.models import Series
from relaysched.events.why import Refused, refusals
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.orders import StandingOrder, occurrence_number
from relaysched.scheduler.state.requests import duration_and_rate, is_id_free, new_version, task_for, with_defaults
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task


class Reordering(NamedTuple):
    """The new versions of occurrences, not yet on the board; those that have no period any more; and the new ones."""

    updated: list[Task]
    dropped: list[Task]
    made: list[Task]


def occurrences(board: Board, series_id: str) -> dict[int, Task]:
    """By number. One that came in by itself, with a plan from elsewhere, counts too."""
    named = (
        task
        for task_id, task in board.tasks.items()
        if task_id.startswith(series_id) and not is_id_free(board, task_id)
    )
    return {number: task for task in named if (number := occurrence_number(task.id, series_id))}


def place_order(board: Board, series: Series, *, even_if_unchanged: bool = False) -> Reordering:
    """Raises `Rejected` if other tasks have the ids of its occurrences."""
    # The rate is fixed now, so that no later change of the settings can leave an occurrence without one.
    series = series.model_copy(update={"rate_bps": duration_and_rate(series, board.settings, "series")[1]})
    if (present := board.series.get(series.id)) and present.series == series and not even_if_unchanged:
        return Reordering([], [], [])
    known = occurrences(board, series.id)
    for task in known.values():
        if task.request.spacing is None and (task.spacecraft != series.spacecraft or task.emergency):
            raise Refused("series.id", refusals.IdTakenByOtherTask(task.id))
    loose = {number: task for number, task in known.items() if _is_ahead(board, task) and not _is_frozen(board, task)}
    order = _numbered(board, series, {number: task for number, task in known.items() if number not in loose})
    first = order.period_at(board.now) if _has_same_grid(board, series) else order.next_period
    change = Reordering([], [], [])
    for number, old in sorted(loose.items()):
        if not first <= (period := number - order.shift) <= order.last_period:
            change.dropped.append(old)
            continue
        request = with_defaults(order.request(period), board.settings, order.spacing(period))
        if request != old.request:
            change.updated.append(new_version(old, request))
    _advance(board, order, order.next_period)
    while (due := arrival_time(board, board.series[series.id])) is not None and due <= board.now:
        change.made.append(make_next(board, series.id))
    return change


def cancel_order(board: Board, series_id: str) -> list[Task]:
    """Returns the occurrences that have not begun."""
    board.set_order(series_id, None)
    open_ones = (task for task in occurrences(board, series_id).values() if _is_ahead(board, task))
    return [task for task in open_ones if not any(slot.start < board.now for slot in task.slots)]


def arrival_time(board: Board, order: StandingOrder) -> int | None:
    """When its next occurrence is due; None if there is none."""
    start = order.start_of(order.next_period)
    if order.next_period > order.last_period or (order.series.latest is None and start >= board.endless_until):
        return None
    return start - board.settings.policy.series_ahead_s


class Arrivals:
    """When the orders' next occurrences are due, soonest first. Call `note` after an order has changed."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._due = [(at, name) for name in board.series if (at := self._due_at(name)) is not None]
        heapify(self._due)

    def note(self, series_id: str) -> None:
        if (at := self._due_at(series_id)) is not None:
            heappush(self._due, (at, series_id))

    def first(self) -> tuple[int, str] | None:
        while self._due and self._due_at(self._due[0][1]) != self._due[0][0]:
            heappop(self._due)
        return self._due[0] if self._due else None

    def _due_at(self, series_id: str) -> int | None:
        order = self._board.series.get(series_id)
        return arrival_time(self._board, order) if order else None


def make_next(board: Board, series_id: str) -> Task:
    order = board.series[series_id]
    task = task_for(board, order.request(order.next_period), spacing=order.spacing(order.next_period))
    board.put_task(task)
    _advance(board, order, order.next_period + 1)
    return task


def _advance(board: Board, order: StandingOrder, period: int) -> None:
    while not is_id_free(board, order.task_id(period)):
        period += 1
    board.set_order(order.series.id, order._replace(next_period=period))


def _is_ahead(board: Board, task: Task) -> bool:
    """With hindsight, an occurrence is still open when its period is over."""
    return board.is_live(task) and task.request.latest > board.now


def _is_frozen(board: Board, task: Task) -> bool:
    return any(slot.busy_from < board.frozen_until for slot in _booking_of(board, task))


def _booking_of(board: Board, task: Task) -> tuple[Slot, ...]:
    """An earlier part of a change set may have taken its slots off the board, until they are carried over."""
    return board.step.slots_before.get(task.id, task.slots)


def _has_same_grid(board: Board, series: Series) -> bool:
    old = board.series.get(series.id)
    return old is not None and _grid(old.series) == _grid(series)


def _grid(series: Series) -> object:
    """What decides where the periods begin. Only periods of whole days follow the local clock."""
    return series.earliest, series.every_s, None if series.every_s % DAY_S else series.timezone


def _numbered(board: Board, series: Series, kept: dict[int, Task]) -> StandingOrder:
    """If `ID.3` must stay but its period is gone, new occurrences start at `ID.4`."""
    order = StandingOrder(series)
    first = order.period_at(board.now)
    if _has_same_grid(board, series):
        old = board.series[series.id]
        return StandingOrder(series, max(first, old.next_period), old.shift)
    served_until = max((_served_until(board, task) for task in kept.values()), default=0)
    while order.start_of(first) < served_until:
        first += 1
    clashes = any(
        number >= first
        and (order.span(number) != (task.request.earliest, task.request.latest) or board.is_cancelled(task))
        for number, task in kept.items()
    )
    last = max(kept, default=0)
    if not (clashes or (kept and last + 1 == first)):
        return StandingOrder(series, first)
    return StandingOrder(series, first, last + 1 - first + _is_paused(board, series, kept[last], order.span(first)[0]))


def _served_until(board: Board, task: Task) -> int:
    """0 if it has no service. One that this very step cancels still holds the slots that it is about to lose."""
    if board.is_cancelled(task):
        return max((min(slot.end, board.now) for slot in task.slots if slot.start < board.now), default=0)
    return max((slot.end for slot in _booking_of(board, task)), default=0)


def _is_paused(board: Board, series: Series, last: Task, resumes: int) -> bool:
    """A number is left out then, since the next after `last` could never keep `max_gap_s`."""
    ended = _served_until(board, last) or last.request.latest
    return series.max_gap_s is not None and ended + series.max_gap_s < resumes
