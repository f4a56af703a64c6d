"""What a customer sees. An answer is built anew from the fields listed here; whatever is not listed stays out."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, cast

from pydantic import BaseModel

from relaysched.changes.history import HistoryEntry, TaskChange
from relaysched.config.http import Http
from relaysched.config.scheduling import Service
from relaysched.errors import Rejected
from relaysched.events.decisions import OPTIMIZER, TIMER, Decision, Explained, Piece
from relaysched.events.models import Opportunity, Request, Series
from relaysched.events.passes import Pass
from relaysched.events.plan import Period, Plan, PlannedAntenna, PlannedTask, WeekUsage
from relaysched.events.why import Refused, Why, in_words
from relaysched.events.why.kinds import Kind
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.queries import antenna_names
from relaysched.scheduler.state.spans import Spans, merged
from relaysched.scheduler.state.tasks import Task
from relaysched.store.status import STATUSES, NetworkStatus
from relaysched.views.selection import Selection
from relaysched.web.answers import (
    AntennaWithBusyTime,
    BusyTime,
    Network,
    OwnStatus,
    PlanWithBusyTime,
    Posted,
    Quoted,
    TaskStory,
)
from relaysched.web.caller_view import CallerView, Shown, services_of
from relaysched.web.callers import Forbidden
from relaysched.web.customers.ids import Ids

_SOMEONE_ELSE = "other"
_UNTOLD = "it cannot be used as things stand; an operator can see why"


class CustomerView(CallerView):
    def __init__(self, engine: Engine, http: Http, name: str) -> None:
        super().__init__(engine, http)
        self.name, self.user = name, http.users[name]
        self.ids_of_tasks = Ids(name, lambda stored: self._is_own(self.board.tasks.get(stored)))
        self.ids_of_series = Ids(name, lambda stored: self._is_own(self._standing_order(stored)))
        self.ids_of_events = Ids(name)

    def shown(self, answer: Shown) -> Shown:
        if isinstance(answer, NetworkStatus):
            counts = Counter(task.status for task in self.tasks)
            own = {name: getattr(answer, name) for name in OwnStatus.model_fields}
            return cast(Shown, OwnStatus(**own | {"tasks": dict.fromkeys(STATUSES, 0) | counts}))
        if isinstance(answer, BaseModel) and (fields := FIELDS_SHOWN.get(type(answer))):
            shown = {name: show(self, getattr(answer, name)) for name, show in fields.items()}
            return answer.model_construct(**shown, **_sentences(answer, shown))
        if isinstance(answer, Rejected):
            why = self.redacted(answer.why) if isinstance(answer, Refused) else ()
            return cast(Shown, Rejected(in_words(why) or _UNTOLD, answer.field))
        if isinstance(answer, dict):
            # Its keys are antennas or services.
            return cast(Shown, {name: self.shown(value) for name, value in answer.items()})
        if isinstance(answer, list | tuple):
            return cast(Shown, type(answer)(self.shown(item) for item in answer if not self._is_foreign(item)))
        raise Forbidden("a customer may not see this")

    def task(self, task_id: str) -> Task | None:
        task = self.board.tasks.get(self.ids_of_tasks.stored(task_id))
        return task if self._is_own(task) else None

    def series(self, series_id: str) -> Series | None:
        series = self._standing_order(self.ids_of_series.stored(series_id))
        return series if self._is_own(series) else None

    @cached_property
    def tasks(self) -> list[Task]:
        return [task for task in self.board.tasks.values() if task.customer == self.name]

    def task_ids(self) -> Iterable[str]:
        return (task.id for task in self.tasks)

    def sees(self, spacecraft: str) -> bool:
        return spacecraft in self.user.spacecraft

    def names(self) -> Selection:
        spacecraft = {*self.user.spacecraft, *(task.spacecraft for task in self.tasks)}
        return super().names()._replace(spacecraft=sorted(spacecraft), customer=[self.name])

    def with_busy_time(self, plan: Plan, start: int, end: int) -> Plan:
        held: defaultdict[str, defaultdict[int, Spans]] = defaultdict(lambda: defaultdict(list))
        for slot in (slot for task in self.board.tasks.values() if not self._is_own(task) for slot in task.slots):
            if slot.busy_from < end and start < slot.busy_to:
                held[slot.antenna][slot.channel.beam].append((slot.busy_from, slot.busy_to))
        antennas = tuple(AntennaWithBusyTime(**dict(one), busy=_busy_time(held[one.name])) for one in plan.antennas)
        return PlanWithBusyTime.model_validate(dict(plan) | {"antennas": antennas})

    def redacted(self, reasons: Iterable[Why]) -> tuple[Why, ...]:
        """Each with only the fields that the customer may see, if those still make a sentence."""
        kept = (
            type(why)(**{name: self._field(why.kinds[name], value) for name, value in vars(why).items()})
            for why in reasons
            if why.kinds.keys() >= vars(why).keys() and why.for_customers
        )
        return tuple(filter(str, kept))

    def _field(self, kind: Kind, value: Any) -> Any:
        match kind.shown:
            case "always":
                return value
            case "never":
                return None
            case "task":
                return self.own_task_id(value)
            case "series":
                return self.own_series_id(value)
            case "name":
                return value if value in self._readable_names else None

    def _is_own(self, thing: Task | PlannedTask | Series | TaskChange | WeekUsage | None) -> bool:
        return thing is not None and thing.customer == self.name

    def _standing_order(self, stored: str) -> Series | None:
        return self.board.series[stored].series if stored in self.board.series else None

    def _is_foreign(self, item: object) -> bool:
        if isinstance(item, Decision | Pass):
            return self.own_task_id(item.task_id, item.at) is None
        return isinstance(item, PlannedTask | Series | TaskChange | WeekUsage) and not self._is_own(item)

    def own_task_id(self, stored: str, at: int | None = None) -> str | None:
        """A task that is only quoted, or is forgotten and may have left its id to another, is known by its id alone."""
        task = self.board.tasks.get(stored)
        is_known = task is not None and (at is None or task.arrived <= at)
        is_own = self._is_own(task) if is_known else self.ids_of_tasks.is_chosen(stored)
        return self.ids_of_tasks.seen(stored) if is_own else None

    def own_series_id(self, stored: str) -> str | None:
        is_own = self.ids_of_series.is_chosen(stored) or self._is_own(self._standing_order(stored))
        return self.ids_of_series.seen(stored) if is_own else None

    @cached_property
    def _readable_names(self) -> set[str]:
        return {*self.user.spacecraft, *antenna_names(self.board), *services_of(self.board.settings)}


def _busy_time(by_beam: dict[int, Spans]) -> tuple[BusyTime, ...]:
    spans = ((beam, span) for beam in sorted(by_beam) for span in merged(by_beam[beam]))
    return tuple(BusyTime(start=start, end=end, beam=beam or None) for beam, (start, end) in spans)


Show = Callable[[CustomerView, Any], Any]


def _as_is(names: str) -> dict[str, Show]:
    return dict.fromkeys(names.split(), lambda _, value: value)


def _inner(view: CustomerView, part: Any) -> Any:
    return part and view.shown(part)


def _task_id(view: CustomerView, stored: str) -> str:
    return view.ids_of_tasks.seen(stored)


def _series_id(view: CustomerView, stored: str | None) -> str | None:
    return stored and view.own_series_id(stored)


def _own_tasks(view: CustomerView, stored: tuple[str, ...]) -> tuple[str, ...]:
    return type(stored)(filter(None, map(view.own_task_id, stored)))


def _cause(view: CustomerView, cause: str) -> str:
    if cause in (TIMER, OPTIMIZER):
        return cause
    return view.ids_of_events.seen(cause) if view.ids_of_events.is_chosen(cause) else _SOMEONE_ELSE


def _alternatives(view: CustomerView, alternatives: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """One that would displace others' tasks goes without `may_displace`, which could not name them."""
    shown = []
    for changes in alternatives:
        victims = tuple(changes.get("may_displace", ()))
        own = _own_tasks(view, victims)
        shown.append({name: value for name, value in changes.items() if name in Request.model_fields})
        if "may_displace" in changes and len(own) == len(victims):
            shown[-1]["may_displace"] = list(own)
    return shown


def _sentences(answer: BaseModel, shown: dict[str, Any]) -> dict[str, Any]:
    """Made anew from the redacted reasons. An operator's sentence is never passed on."""
    if isinstance(answer, Explained):
        return {"detail": in_words(shown["why"])}
    if isinstance(answer, Posted | Quoted):
        return {"warnings": type(answer.warnings)(map(str, shown["warned"]))}
    return {}


_STANDING: dict[str, Show] = _as_is("status reason cut short_s firm_at") | {
    "pieces": _inner,
    "why": CustomerView.redacted,
    "blocked_by": _own_tasks,
    "displaced_by": _own_tasks,
}
_TERMS: dict[str, Show] = {"windows": _inner} | _as_is(
    "spacecraft customer priority earliest latest duration_s min_duration_s volume_bytes rate_bps service antennas "
    "splittable min_piece_s max_pieces setup_s teardown_s pinned protected prefer"
)
_PIECE = _as_is("antenna start end beam offset_bytes length_bytes delivered_s delivered_bytes")
FIELDS_SHOWN: dict[type[BaseModel], dict[str, Show]] = {
    Period: _as_is("start end"),
    Opportunity: _as_is("antenna start end"),
    Piece: _PIECE,
    Pass: _PIECE | _as_is("seq type at spacecraft service late withdrawn stays_on_link") | {"task_id": _task_id},
    Service: _as_is("setup_s teardown_s rate_bps exclusive"),
    PlannedAntenna: _as_is("name relay beams members services") | {"outages": _inner},
    Decision: _STANDING | _as_is("seq at") | {"task_id": _task_id, "cause": _cause},
    PlannedTask: _STANDING | _TERMS | _as_is("emergency arrived") | {"id": _task_id, "series": _series_id},
    Series: _TERMS | _as_is("every_s min_gap_s max_gap_s window_s timezone") | {"id": _series_id},
    Plan: _as_is("format at seq freeze_s") | {"antennas": _inner, "tasks": _inner, "series": _inner},
    Network: _as_is("rules") | {"antennas": _inner, "services": _inner, "customers": lambda view, _: [view.name]},
    TaskStory: {"task": _inner, "history": _inner, "displaced": _inner, "windows": _inner},
    Posted: _as_is("repeat") | {"event_id": _cause, "decisions": _inner, "warned": CustomerView.redacted},
    WeekUsage: _as_is("customer week used_s booked_s quota_s left_s"),
    HistoryEntry: _as_is("at") | {"id": _cause, "tasks": _inner},
    TaskChange: _as_is("spacecraft customer effect status reason fields")
    | {"task_id": _task_id, "before": _inner, "after": _inner},
    Quoted: _as_is("fits unfinished")
    | {
        "alternatives": _alternatives,
        "displaces": _own_tasks,
        "moves": _own_tasks,
        "decisions": _inner,
        "why": CustomerView.redacted,
        "warned": CustomerView.redacted,
    },
}
