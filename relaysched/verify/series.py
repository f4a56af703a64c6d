"""Standing orders: which occurrences there must be, with which ids and periods, and when each arrives."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from relaysched.config.scheduling import DAY_S, Scheduling
from relaysched.events.decisions import FINAL
from relaysched.events.models import Request, Series
from relaysched.events.opening import Occurrence
from relaysched.verify.tasks import Task
from relaysched.verify.terms import FOREVER, Terms, terms_of

_OF_THE_ORDER = {"every_s", "min_gap_s", "max_gap_s", "window_s", "timezone"}
_OCCURRENCE_ID = re.compile(r"(.*)\.([1-9][0-9]*)", re.DOTALL)


@dataclass
class Order:
    series: Series
    since: int
    # Added to the number of a period, counted from 1, to give its occurrence's.
    shift: int = 0
    # The number of the next occurrence to arrive, and any higher numbers that are there already.
    next_number: int = 1
    arrived: set[int] = field(default_factory=set)

    def service_window(self, number: int) -> tuple[int, int] | None:
        """None if the order has no such occurrence."""
        index = number - self.shift - 1
        start, end = _period_start(self.series, index), _window_end(self.series, index)
        return (start, end) if index >= 0 and end <= (self.series.latest or end) else None

    def number_at(self, time: int) -> int:
        """Of the first occurrence whose service window is not over."""
        # Clock changes put the periods off by a day at most.
        index = max(0, (time - self.series.earliest) // self.series.every_s - 2)
        while _window_end(self.series, index) <= time:
            index += 1
        return self.shift + 1 + index

    def terms(self, number: int, settings: Scheduling) -> Terms | None:
        if (window := self.service_window(number)) is None:
            return None
        fields = {name: value for name, value in self.series if name not in _OF_THE_ORDER}
        fields |= {"id": f"{self.series.id}.{number}", "earliest": window[0], "latest": window[1]}
        return terms_of(Request.model_construct(**fields), settings)

    def occurrence(self, number: int) -> Occurrence:
        series = self.series
        return Occurrence(
            series=series.id,
            number=number,
            min_gap_s=series.min_gap_s,
            max_gap_s=series.max_gap_s,
            period_s=series.every_s if series.window_s else 0,
        )

    def note_arrived(self, numbers: set[int]) -> None:
        self.arrived.update(number for number in numbers if number >= self.next_number)
        while self.next_number in self.arrived:
            self.arrived.remove(self.next_number)
            self.next_number += 1


class Update(NamedTuple):
    order: Order
    # Each unfrozen occurrence with its new terms, or with None if its period is gone.
    changes: list[tuple[Task, Terms | None, Occurrence]]
    is_repeat: bool


class Orders:
    def __init__(self, tasks: dict[str, Task]) -> None:
        self._tasks = tasks
        self._orders: dict[str, Order] = {}
        self.ever_placed: set[str] = set()
        # A replay must stop an endless order, so periods from this time on need no occurrence.
        self.endless_until: int | None = None
        # A daemon goes on past that time, but a plan made with hindsight does not.
        self.has_hindsight = False

    def copy_over(self, tasks: dict[str, Task]) -> "Orders":
        copy = Orders(tasks)
        copy.endless_until, copy.has_hindsight = self.endless_until, self.has_hindsight
        for order in self._orders.values():
            copy.add(replace(order, arrived=set(order.arrived)))
        return copy

    def __contains__(self, series_id: str) -> bool:
        return series_id in self._orders

    def occurrences(self, series_id: str, now: int, settings: Scheduling) -> dict[int, Task]:
        """By number, those still in memory. A task that came by itself under such an id counts too."""
        named = ((*split_id(task_id), task) for task_id, task in self._tasks.items() if task_id.startswith(series_id))
        found = {number: task for name, number, task in named if name == series_id}
        memory_s = settings.retention.memory_s
        return {n: task for n, task in found.items() if task.is_remembered(now, memory_s) and not task.is_withdrawn}

    def is_reserved(self, task_id: str) -> bool:
        """Whether the id is kept for an occurrence to come. That of an earlier, withdrawn one is free."""
        return self._still_to_arrive(task_id) is not None

    def note_withdrawn(self, task_id: str) -> None:
        """An order that has not yet reached this occurrence will make it again."""
        series_id, number = split_id(task_id)
        if order := self._orders.get(series_id):
            order.arrived.discard(number)

    def update_for(self, series: Series, now: int, settings: Scheduling) -> Update:
        """What a `series` event would do."""
        if series.rate_bps is None and series.service in settings.services:
            series = series.model_copy(update={"rate_bps": settings.services[series.service].rate_bps})
        known, old = self.occurrences(series.id, now, settings), self._orders.get(series.id)
        unfrozen = {n: task for n, task in known.items() if _is_unfrozen(task, now, settings.policy.freeze_s)}
        if old and _grid(old.series) == _grid(series):
            order = Order(series, now, old.shift)
            first = order.number_at(now)
            order.next_number = max(first, old.next_number)
        else:
            order = _on_new_grid(series, now, {n: task for n, task in known.items() if n not in unfrozen})
            first = order.next_number
        order.note_arrived(set(known))
        changes = [
            (task, order.terms(number, settings) if number >= first else None, order.occurrence(number))
            for number, task in unfrozen.items()
        ]
        return Update(order, changes, is_repeat=old is not None and old.series == series)

    def place(self, series: Series, now: int, settings: Scheduling, reset: Container[str]) -> list[Task]:
        """Returns the occurrences that it alters or cancels.

        An order that is sent again unchanged alters only those in `reset`.
        """
        update = self.update_for(series, now, settings)
        changes = [change for change in update.changes if not update.is_repeat or change[0].id in reset]
        for task, terms, occurrence in changes:
            if terms:
                task.change(terms, now)
                task.occurrence = occurrence
            else:
                task.cancelled_at = now
        self.add(update.order)
        return [task for task, _, _ in changes]

    def add(self, order: Order) -> None:
        self._orders[order.series.id] = order
        self.ever_placed.add(order.series.id)

    def cancel(self, series_id: str, now: int, settings: Scheduling) -> list[Task]:
        del self._orders[series_id]
        cancelled = self.not_begun(series_id, now, settings)
        for task in cancelled:
            task.cancelled_at = now
        return cancelled

    def not_begun(self, series_id: str, now: int, settings: Scheduling) -> list[Task]:
        open_ones = (task for task in self.occurrences(series_id, now, settings).values() if _is_open(task, now))
        return [task for task in open_ones if not task.has_started(now)]

    def arrival(self, task_id: str, now: int, settings: Scheduling) -> Task | None:
        """The occurrence of that id, if its time has come and it has not arrived before."""
        if (found := self._still_to_arrive(task_id)) is None:
            return None
        order, number = found
        terms = order.terms(number, settings)
        if terms is None or terms.request.earliest > now + settings.policy.series_ahead_s:
            return None
        if self.has_hindsight and self._is_past_the_end(order, terms.request.earliest):
            return None
        self._tasks[task_id] = Task(terms, emergency=False, arrived=now, occurrence=order.occurrence(number))
        order.note_arrived({number})
        return self._tasks[task_id]

    def let_first_ones_arrive(self, series_id: str, now: int, settings: Scheduling) -> None:
        """For an order that an earlier part of the same change set has placed. Its occurrences came with it."""
        if (order := self._orders.get(series_id)) and order.since == now:
            while (due := self.next_due(order, settings.policy.series_ahead_s)) is not None and due <= now:
                if not self.arrival(f"{series_id}.{order.next_number}", now, settings):
                    break

    def take_overdue(self, until: int, ahead_s: int) -> Iterator[tuple[str, int]]:
        """The occurrences that should have arrived by then and have not, and when they were due. Each is named once."""
        for order in self._orders.values():
            while (due := self.next_due(order, ahead_s)) is not None and due <= until:
                number = order.next_number
                yield f"{order.series.id}.{number}", due
                order.note_arrived({number})

    def next_due(self, order: Order, ahead_s: int) -> int | None:
        """When the order's next occurrence must arrive, if one must."""
        if (window := order.service_window(order.next_number)) is None:
            return None
        return None if self._is_past_the_end(order, window[0]) else max(order.since, window[0] - ahead_s)

    def _is_past_the_end(self, order: Order, period_start: int) -> bool:
        return order.series.latest is None and self.endless_until is not None and period_start >= self.endless_until

    def _still_to_arrive(self, task_id: str) -> tuple[Order, int] | None:
        series_id, number = split_id(task_id)
        if (order := self._orders.get(series_id)) is None:
            return None
        return None if number < order.next_number or number in order.arrived else (order, number)


def split_id(task_id: str) -> tuple[str, int]:
    """An occurrence's id as that of its order and its number. Any other id gives an empty name."""
    match = _OCCURRENCE_ID.fullmatch(task_id)
    return (match[1], int(match[2])) if match else ("", 0)


def is_possible(series: Series, now: int, settings: Scheduling) -> bool:
    """Whether a period is left, the gaps can be kept, and the limits allow the order."""
    order, horizon = Order(series, now), now + settings.limits.horizon_s
    first, every = order.number_at(now), series.every_s
    terms = order.terms(first, settings)
    if terms is None or max(series.latest or 0, series.earliest + every) > horizon:
        return False
    can_keep_max_gap = series.max_gap_s is None or terms.duration + series.max_gap_s >= every
    is_long_enough = terms.minimum + series.min_gap_s <= every and terms.minimum <= (series.window_s or every)
    most = settings.limits.series_occurrences
    are_too_many = settings.policy.series_ahead_s // every >= most and order.service_window(first + most) is not None
    return is_long_enough and can_keep_max_gap and not are_too_many


def _zone(series: Series) -> str | None:
    """Only periods of whole days follow the local clock."""
    return series.timezone if series.every_s % DAY_S == 0 else None


def _grid(series: Series) -> object:
    """What decides where the periods begin."""
    return series.earliest, series.every_s, _zone(series)


def _period_start(series: Series, index: int) -> int:
    """The first period has the index 0."""
    if index == 0 or (zone := _zone(series)) is None:
        return series.earliest + index * series.every_s
    # Adding to a datetime moves its wall clock, and sets fold to 0.
    local = datetime.fromtimestamp(series.earliest, ZoneInfo(zone))
    try:
        return int((local + timedelta(seconds=index * series.every_s)).timestamp())
    except OverflowError:
        return series.earliest + index * series.every_s


def _window_end(series: Series, index: int) -> int:
    period_end = _period_start(series, index + 1)
    return min(period_end, _period_start(series, index) + series.window_s) if series.window_s else period_end


def _on_new_grid(series: Series, now: int, kept: dict[int, Task]) -> Order:
    """An order whose periods have moved. Its first is the one after the service of the occurrences that are `kept`.

    If `ID.3` is kept but its period is gone, new occurrences start at `ID.4`, or at `ID.5` after a long pause.
    """
    order = Order(series, now)
    first = order.number_at(now)
    served_until = max((_served_until(task, now) for task in kept.values()), default=0)
    while _period_start(series, first - 1) < served_until:
        first += 1

    def is_on_the_grid(number: int, task: Task) -> bool:
        window = _period_start(series, number - 1), _window_end(series, number - 1)
        return task.cancelled_at is None and (task.terms.request.earliest, task.terms.request.latest) == window

    follows_on = bool(kept) and max(kept) == first - 1
    if not follows_on and all(number < first or is_on_the_grid(number, task) for number, task in kept.items()):
        return Order(series, now, next_number=first)
    last = kept[max(kept)]
    pause = _period_start(series, first - 1) - (_served_until(last, now) or last.terms.request.latest)
    number = max(kept) + (1 if series.max_gap_s is None or pause <= series.max_gap_s else 2)
    return Order(series, now, shift=number - first, next_number=number)


def _served_until(task: Task, now: int) -> int:
    """0 if it has no service. After an earlier part of a set has cancelled it, only the past counts."""
    until = FOREVER if task.cancelled_at is None else now
    return max((min(piece.end, until) for piece in task.pieces if piece.start < until), default=0)


def _is_open(task: Task, now: int) -> bool:
    return task.status not in FINAL and task.cancelled_at is None and task.terms.request.latest > now


def _is_unfrozen(task: Task, now: int, freeze_s: int) -> bool:
    return _is_open(task, now) and not any(task.was_to_be_set_up_before(one, now + freeze_s) for one in task.pieces)
