"""Standing orders: which occurrences there must be, with which ids and periods, and when each arrives."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import FINAL
from relaysched.events.models import Request, Series
from relaysched.verify.cases import Case, Turn
from relaysched.verify.terms import terms_of

_OF_THE_ORDER = {"every_s", "min_gap_s", "max_gap_s"}


@dataclass
class Order:
    series: Series
    since: int
    # Added to the number of a period, counted from 1, to give its occurrence's.
    shift: int = 0
    # The number of the next occurrence to arrive.
    next_number: int = 1
    is_cancelled: bool = False
    occurrences: dict[int, Case] = field(default_factory=dict)

    def period(self, number: int) -> tuple[int, int] | None:
        series = self.series
        start = series.earliest + (number - self.shift - 1) * series.every_s
        end = start + series.every_s
        exists = not self.is_cancelled and start >= series.earliest and end <= (series.latest or end)
        return (start, end) if exists else None

    def number_at(self, time: int) -> int:
        """The first period that is not over."""
        return self.shift + 1 + max(0, (time - self.series.earliest) // self.series.every_s)

    def request(self, number: int) -> Request | None:
        if (period := self.period(number)) is None:
            return None
        fields = {name: value for name, value in self.series if name not in _OF_THE_ORDER}
        fields |= {"id": f"{self.series.id}.{number}", "earliest": period[0], "latest": period[1]}
        return Request.model_construct(**fields)

    def turn(self, number: int) -> Turn:
        return Turn(self.series.id, number, self.series.min_gap_s, self.series.max_gap_s)


class Orders:
    def __init__(self) -> None:
        self._orders: dict[str, Order] = {}
        # A replay stops an endless order somewhere. No occurrence that ends after this is missed.
        self.endless_until: int | None = None

    def __contains__(self, series_id: str) -> bool:
        return series_id in self._orders and not self._orders[series_id].is_cancelled

    def occurrence(self, series_id: str, number: int) -> Case | None:
        return self._orders[series_id].occurrences.get(number)

    def place(self, series: Series, now: int, settings: Scheduling) -> list[Case]:
        """Returns the occurrences that a replacement alters or cancels."""
        order = self._orders.setdefault(series.id, Order(series, now))
        is_new_grid = (order.series.earliest, order.series.every_s) != (series.earliest, series.every_s)
        order.series, order.since, order.is_cancelled = series, now, False
        spent = [n for n, case in order.occurrences.items() if _is_begun(case, now) or case.terms.request.latest <= now]
        if is_new_grid and spent:
            order.shift += max(0, max(spent) + 1 - order.number_at(now))
        order.next_number = order.number_at(now)
        altered = []
        for number, case in order.occurrences.items():
            if _is_over(case, now) or any(case.is_frozen(one, now + settings.policy.freeze_s) for one in case.pieces):
                continue
            request = order.request(number) if number >= order.next_number else None
            if request and (terms := terms_of(request, settings)):
                case.terms, case.turn = terms, order.turn(number)
            else:
                case.cancelled_at = now
            altered.append(case)
        return altered

    def cancel(self, series_id: str, now: int) -> list[Case]:
        order = self._orders[series_id]
        order.is_cancelled = True
        cancelled = [c for c in order.occurrences.values() if c.status not in FINAL and not _is_begun(c, now)]
        for case in cancelled:
            case.cancelled_at = now
        return cancelled

    def arrival(self, task_id: str, now: int, settings: Scheduling) -> Case | None:
        """The occurrence of that id, if its time has come and it has not arrived before."""
        series_id, _, digits = task_id.rpartition(".")
        order = self._orders.get(series_id)
        if order is None or not digits.isdecimal():
            return None
        number = int(digits)
        request = order.request(number) if number >= order.next_number and number not in order.occurrences else None
        if request is None or request.id != task_id or request.earliest > now + settings.policy.series_ahead_s:
            return None
        if (terms := terms_of(request, settings)) is None:
            return None
        order.occurrences[number] = Case(terms, emergency=False, arrived=now, turn=order.turn(number))
        return order.occurrences[number]

    def overdue(self, until: int, ahead_s: int) -> Iterator[tuple[str, int]]:
        """The occurrences that should have arrived by then and have not, and when they were due. Each is named once."""
        for order in self._orders.values():
            while (period := order.period(order.next_number)) and period[0] - ahead_s <= until:
                if order.next_number not in order.occurrences:
                    if order.series.latest is None and period[1] > (self.endless_until or period[1]):
                        break
                    yield f"{order.series.id}.{order.next_number}", max(order.since, period[0] - ahead_s)
                order.next_number += 1


def _is_over(case: Case, now: int) -> bool:
    return case.status in FINAL or case.cancelled_at is not None or case.terms.request.latest <= now


def _is_begun(case: Case, now: int) -> bool:
    return any(case.is_frozen(piece, now) for piece in case.pieces)
