"""Standing orders: which occurrences there must be, with which ids and periods, and when each arrives."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import FINAL
from relaysched.events.models import Request, Series
from relaysched.verify.tasks import Occurrence, Task
from relaysched.verify.terms import Terms, terms_of

_OF_THE_ORDER = {"every_s", "min_gap_s", "max_gap_s"}
_OCCURRENCE_ID = re.compile(r"(.*)\.([1-9][0-9]*)", re.DOTALL)


@dataclass
class Order:
    series: Series
    since: int
    # Added to the number of a period, counted from 1, to give its occurrence's.
    shift: int = 0
    # Of the next occurrence to arrive, and the later ones that are there already.
    next_number: int = 1
    arrived: set[int] = field(default_factory=set)

    def period(self, number: int) -> tuple[int, int] | None:
        series = self.series
        start = series.earliest + (number - self.shift - 1) * series.every_s
        end = start + series.every_s
        return (start, end) if series.earliest <= start and end <= (series.latest or end) else None

    def number_at(self, time: int) -> int:
        """Of the first period that is not over."""
        return self.shift + 1 + max(0, (time - self.series.earliest) // self.series.every_s)

    def terms(self, number: int, settings: Scheduling) -> Terms | None:
        if (period := self.period(number)) is None:
            return None
        fields = {name: value for name, value in self.series if name not in _OF_THE_ORDER}
        fields |= {"id": f"{self.series.id}.{number}", "earliest": period[0], "latest": period[1]}
        return terms_of(Request.model_construct(**fields), settings)

    def occurrence(self, number: int) -> Occurrence:
        return Occurrence(self.series.id, number, self.series.min_gap_s, self.series.max_gap_s)


class Orders:
    def __init__(self, tasks: dict[str, Task]) -> None:
        self._tasks = tasks
        self._orders: dict[str, Order] = {}
        # A replay stops an endless order somewhere. No occurrence from this time on is missed.
        self.endless_until: int | None = None

    def __contains__(self, series_id: str) -> bool:
        return series_id in self._orders

    def occurrences(self, series_id: str, now: int, settings: Scheduling) -> dict[int, Task]:
        """By number, those still in memory. A task that came by itself under such an id counts too."""
        named = (_OCCURRENCE_ID.fullmatch(task_id) for task_id in self._tasks if task_id.startswith(series_id))
        found = {int(match[2]): self._tasks[match[0]] for match in named if match and match[1] == series_id}
        return {number: task for number, task in found.items() if task.is_remembered(now, settings.retention.memory_s)}

    def is_kept_for_an_order(self, task_id: str) -> bool:
        return self._still_to_arrive(task_id) is not None

    def place(self, series: Series, now: int, settings: Scheduling) -> list[Task]:
        """Returns the occurrences that it alters or cancels."""
        if series.rate_bps is None and series.service in settings.services:
            series = series.model_copy(update={"rate_bps": settings.services[series.service].rate_bps})
        known, old = self.occurrences(series.id, now, settings), self._orders.get(series.id)
        loose = {number: task for number, task in known.items() if _is_loose(task, now, settings.policy.freeze_s)}
        if old and (old.series.earliest, old.series.every_s) == (series.earliest, series.every_s):
            first = old.number_at(now)
            order = Order(series, now, old.shift, max(first, old.next_number))
        else:
            order = _on_new_grid(series, now, {n: task for n, task in known.items() if n not in loose})
            first = order.next_number
        for number, task in loose.items():
            if number >= first and (terms := order.terms(number, settings)):
                task.terms, task.occurrence = terms, order.occurrence(number)
            else:
                task.cancelled_at = now
        self._orders[series.id] = order
        self._pass_over_arrived(order, set(known))
        return list(loose.values())

    def cancel(self, series_id: str, now: int, settings: Scheduling) -> list[Task]:
        del self._orders[series_id]
        open_ones = (task for task in self.occurrences(series_id, now, settings).values() if _is_open(task, now))
        cancelled = [task for task in open_ones if not any(piece.start < now for piece in task.pieces)]
        for task in cancelled:
            task.cancelled_at = now
        return cancelled

    def arrival(self, task_id: str, now: int, settings: Scheduling) -> Task | None:
        """The occurrence of that id, if its time has come and it has not arrived before."""
        if (found := self._still_to_arrive(task_id)) is None:
            return None
        order, number = found
        terms = order.terms(number, settings)
        if terms is None or terms.request.earliest > now + settings.policy.series_ahead_s:
            return None
        self._tasks[task_id] = Task(terms, emergency=False, arrived=now, occurrence=order.occurrence(number))
        self._pass_over_arrived(order, {number})
        return self._tasks[task_id]

    def overdue(self, until: int, ahead_s: int) -> Iterator[tuple[str, int]]:
        """The occurrences that should have arrived by then and have not, and when they were due. Each is named once."""
        for order in self._orders.values():
            while (period := order.period(number := order.next_number)) and max(
                order.since, period[0] - ahead_s
            ) <= until:
                if order.series.latest is None and self.endless_until is not None and period[0] >= self.endless_until:
                    break
                yield f"{order.series.id}.{number}", max(order.since, period[0] - ahead_s)
                self._pass_over_arrived(order, {number})

    def _still_to_arrive(self, task_id: str) -> tuple[Order, int] | None:
        match = _OCCURRENCE_ID.fullmatch(task_id)
        if match is None or (order := self._orders.get(match[1])) is None:
            return None
        number = int(match[2])
        return (order, number) if number >= order.next_number and number not in order.arrived else None

    @staticmethod
    def _pass_over_arrived(order: Order, numbers: set[int]) -> None:
        order.arrived.update(number for number in numbers if number >= order.next_number)
        while order.next_number in order.arrived:
            order.arrived.remove(order.next_number)
            order.next_number += 1


def is_possible(series: Series, now: int, settings: Scheduling) -> bool:
    """Whether a period is left, the gaps can be kept, and the limits allow the order."""
    order, horizon = Order(series, now), now + settings.limits.horizon_s
    first, every = order.number_at(now), series.every_s
    terms = order.terms(first, settings)
    if terms is None or max(series.latest or 0, series.earliest + every) > horizon:
        return False
    is_in_reach = series.max_gap_s is None or terms.duration + series.max_gap_s >= every
    most = settings.limits.series_occurrences
    are_too_many = settings.policy.series_ahead_s // every >= most and order.period(first + most) is not None
    return terms.least + series.min_gap_s <= every and is_in_reach and not are_too_many


def _on_new_grid(series: Series, now: int, kept: dict[int, Task]) -> Order:
    """It starts after the occurrences that stay are served, and numbers on if their ids are in the way."""
    order = Order(series, now)
    first = order.number_at(now)
    served_until = max((task.pieces[-1].end for task in kept.values() if task.pieces), default=0)
    if served_until > series.earliest:
        first = max(first, order.number_at(served_until - 1) + 1)

    def is_on_the_grid(number: int, task: Task) -> bool:
        start, request = series.earliest + (number - 1) * series.every_s, task.terms.request
        return task.cancelled_at is None and (request.earliest, request.latest) == (start, start + series.every_s)

    follows_on = bool(kept) and max(kept) == first - 1
    if not follows_on and all(number < first or is_on_the_grid(number, task) for number, task in kept.items()):
        return Order(series, now, next_number=first)
    last = kept[max(kept)]
    pause = series.earliest + (first - 1) * series.every_s
    pause -= last.pieces[-1].end if last.pieces else last.terms.request.latest
    number = max(kept) + (1 if series.max_gap_s is None or pause <= series.max_gap_s else 2)
    return Order(series, now, shift=number - first, next_number=number)


def _is_open(task: Task, now: int) -> bool:
    return task.status not in FINAL and task.cancelled_at is None and task.terms.request.latest > now


def _is_loose(task: Task, now: int, freeze_s: int) -> bool:
    return _is_open(task, now) and not any(task.is_frozen(piece, now + freeze_s) for piece in task.pieces)
