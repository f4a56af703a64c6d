"""How much antenna time each customer holds in each week, and how much more it may have."""

from collections import Counter
from collections.abc import Iterable, Iterator

from relaysched.config.scheduling import DAY_S, Scheduling
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spans import Span
from relaysched.scheduler.state.tasks import Task

WEEK_S = 7 * DAY_S
# 1970 began on a Thursday.
_FIRST_MONDAY = 4 * DAY_S
CustomerWeek = tuple[str, int]


def week_of(time: int) -> int:
    """Monday 00:00 UTC."""
    return time - (time - _FIRST_MONDAY) % WEEK_S


def by_week(spans: Iterable[Span]) -> Iterator[tuple[int, int]]:
    """Each week that a span meets, with the seconds that lie in it."""
    for start, end in spans:
        for week in range(week_of(start), end, WEEK_S):
            yield week, min(end, week + WEEK_S) - max(start, week)


def seconds_by_week(slots: Iterable[Slot]) -> Counter[int]:
    """With set-ups and teardowns, even those that a link would save."""
    total: Counter[int] = Counter()
    for week, seconds in by_week((slot.busy_from, slot.busy_to) for slot in slots):
        total[week] += seconds
    return total


class Quotas:
    """It counts for every customer, so that a quota which is set later finds the week's figures."""

    def __init__(self, settings: Scheduling) -> None:
        given = ((name, customer.hours_per_week) for name, customer in settings.customers.items())
        self.limits = {name: round(hours * 3600) for name, hours in given if hours is not None}
        self.held: Counter[CustomerWeek] = Counter()
        # The part of `held` whose tasks have left memory.
        self.forgotten: Counter[CustomerWeek] = Counter()
        # For the step under way: how `held` has changed, and each task's own padded seconds.
        self._growth: Counter[CustomerWeek] = Counter()
        self._own_growth: Counter[tuple[str, int]] = Counter()

    def binds(self, task: Task) -> bool:
        """Emergencies and what an operator has pinned count, but are never held back."""
        return task.request.customer in self.limits and not (task.emergency or task.is_pinned)

    def left(self, task: Task, week: int) -> int | None:
        """The seconds that a task may add in a week. Above a quota, it may still take back what it gave up just now."""
        if (customer := task.customer) is None or not self.binds(task):
            return None
        given_up = -max(self._own_growth[task.id, week], self._growth[customer, week])
        return max(self.limits[customer] - self.held[customer, week], given_up)

    def count(self, task: Task, padded: Span, unshared: Iterable[Span], sign: int) -> None:
        """For a slot that is booked (1) or released (-1). `unshared` is what no other slot of the customer holds."""
        for week, seconds in by_week(unshared):
            self.held[task.customer or "", week] += sign * seconds
            self._growth[task.customer or "", week] += sign * seconds
        for week, seconds in by_week([padded]):
            self._own_growth[task.id, week] += sign * seconds

    def freed(self) -> set[CustomerWeek]:
        """The quotas of which the step under way has left more than it found."""
        return {key for key, seconds in self._growth.items() if seconds < 0 and key[0] in self.limits}

    def keep_forgotten(self) -> None:
        """What was released since the step began belongs to a task that leaves memory, and so still counts."""
        for key, seconds in self._growth.items():
            self.held[key] -= seconds
            self.forgotten[key] -= seconds
        self.begin_step()

    def begin_step(self) -> None:
        if self._own_growth:
            self._growth, self._own_growth = Counter(), Counter()
