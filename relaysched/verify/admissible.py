"""Whether the settings and the log so far rule an event out, whatever is booked."""

from relaysched.config.scheduling import Scheduling
from relaysched.events.models import ChangeEvent, Event, Part, SeriesCancelEvent, SeriesEvent, TaskEvent, parts_of
from relaysched.verify.registry import ARRIVALS, Registry
from relaysched.verify.series import Order, is_possible, split_id
from relaysched.verify.task_ids import misused_ids
from relaysched.verify.terms import Terms, changed, terms_of


def is_admissible(event: Event, registry: Registry, at: int, settings: Scheduling) -> bool:
    """For an event that the registry has not learnt yet."""
    parts = parts_of(event)
    if len(parts) > settings.limits.events_per_set or any(misused_ids(event, registry.tasks, at, settings)):
        return False
    return all(map(_Parts(registry, at, settings).admits, parts))


class _Parts:
    """Takes the parts of one event in turn. Each finds the tasks and orders as the earlier ones left them."""

    def __init__(self, registry: Registry, at: int, settings: Scheduling) -> None:
        self._registry, self._at, self._settings = registry, at, settings
        self._horizon = at + settings.limits.horizon_s
        # What the earlier parts have set, by id. None stands for a cancelled order.
        self._terms: dict[str, Terms | None] = {}
        self._orders: dict[str, Order | None] = {}

    def admits(self, part: Part) -> bool:
        if isinstance(part, TaskEvent):
            terms = self._terms[part.task.id] = terms_of(part.task, self._settings)
            is_reserved = part.type in ARRIVALS and self._registry.orders.is_reserved(part.task.id)
            return terms is not None and part.task.latest <= self._horizon and not is_reserved
        if isinstance(part, ChangeEvent):
            old = self._terms_of(part.task_id)
            terms = self._terms[part.task_id] = old and changed(old, part.set, self._settings)
            return terms is not None and ("latest" not in part.set or terms.request.latest <= self._horizon)
        if isinstance(part, SeriesEvent):
            return self._admits_order(part)
        if isinstance(part, SeriesCancelEvent):
            stood = self._orders.get(part.series_id, part.series_id in self._registry.orders)
            self._orders[part.series_id] = None
            return bool(stood)
        return part.type != "window_release" or all(window.end <= self._horizon for window in part.windows)

    def _admits_order(self, part: SeriesEvent) -> bool:
        series, orders = part.series, self._registry.orders
        known = orders.occurrences(series.id, self._at, self._settings).values()
        single = (task for task in known if task.occurrence is None)
        if any(task.emergency or task.terms.request.spacecraft != series.spacecraft for task in single):
            return False
        if not is_possible(series, self._at, self._settings):
            return False
        update = orders.update_for(series, self._at, self._settings)
        self._orders[series.id] = update.order
        if not update.is_repeat:
            self._terms |= {task.id: terms for task, terms, _ in update.changes}
        return True

    def _terms_of(self, task_id: str) -> Terms | None:
        if task_id in self._terms:
            return self._terms[task_id]
        if (task := self._registry.tasks.get(task_id)) and not task.is_withdrawn:
            return task.terms
        series_id, number = split_id(task_id)
        if order := self._orders.get(series_id):
            return order.terms(number, self._settings)
        return task.terms if task else None
