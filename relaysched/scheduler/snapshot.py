"""The engine's state as plain data, and back."""

from dataclasses import fields
from operator import attrgetter
from typing import Any

from relaysched.config.scheduling import Scheduling
from relaysched.errors import UserError
from relaysched.events.decisions import FORCED_LOSSES, TIMER, Deferred
from relaysched.events.models import Series
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.placing.algorithms import rank
from relaysched.scheduler.state.orders import StandingOrder
from relaysched.scheduler.state.outages import write_repeats
from relaysched.scheduler.state.quotas import week_of
from relaysched.scheduler.state.repeats import OutageRule, Repeats
from relaysched.scheduler.state.settings_changes import dropped_antennas, faults_under, renumbered
from relaysched.scheduler.state.slots import Channel, Gap
from relaysched.scheduler.state.spans import Spans
from relaysched.scheduler.state.tasks import Spacing, Task, TaskRequest
from relaysched.scheduler.state.transfers import Transfer

_REQUEST_COLUMNS = [field.name for field in fields(TaskRequest)]
_TASK_COLUMNS = [
    field.name
    for field in fields(Task)
    if field.init and field.name not in ("request", "slots", "stored", "windows_cache", "cover_cache")
]
# What formats 1 and 2 called some columns.
_RENAMED = {"order": "arrival_number", "harmed": "is_victim"}
_FAULTS_SHOWN = 20
_values_of = attrgetter(*(f"request.{name}" for name in _REQUEST_COLUMNS), *_TASK_COLUMNS)


def dump_state(engine: Engine) -> dict[str, Any]:
    """Shares nothing that the engine later changes, so it can be written out on another thread."""
    board = engine.board
    return {
        "settings": board.settings.scheduling().model_dump(),
        "now": board.now,
        "seq": engine.seq,
        "arrivals": board.arrivals,
        "windows": dict(board.windows),
        "outages": dict(board.outages),
        "seen": list(engine.memory.seen),
        "backlog": [(cause, list(queue)) for cause, queue in board.backlog.queues.items()],
        "sparing": sorted(board.backlog.sparing),
        "series": [(order.series.model_dump(mode="json"), *order[1:]) for _, order in sorted(board.series.items())],
        "repeats": board.repeats,
        "quota_used": sorted(
            (*key, seconds)
            for key, seconds in board.quotas.forgotten.items()
            if seconds and key[1] >= week_of(board.now)
        ),
        "columns": _REQUEST_COLUMNS + _TASK_COLUMNS,
        "tasks": [task.stored or _store(task) for task in board.tasks.values()],
    }


def _store(task: Task) -> tuple[object, ...]:
    task.stored = _values_of(task), [(slot.start, slot.end, *slot.channel) for slot in task.slots]
    return task.stored


def load_state(state: dict[str, Any]) -> Engine:
    engine = Engine(Scheduling.model_validate(state["settings"]))
    board = engine.board
    columns = [_RENAMED.get(name, name) for name in state["columns"]]
    for values, slots in state["tasks"]:
        task = _task_from(dict(zip(columns, values, strict=True)))
        board.restore(
            task,
            [task.slot(renumbered(board.claims, Channel(*channel)), start, end) for start, end, *channel in slots],
        )
        engine.track(task)
    board.now, board.arrivals, engine.seq = state["now"], state["arrivals"], state["seq"]
    windows = {spacecraft: _spans_by_antenna(spans) for spacecraft, spans in state["windows"].items()}
    board.reset_world(windows, _spans_by_antenna(state["outages"]))
    for at, event_id in state["seen"]:
        engine.memory.note_event(at, event_id)
    for cause, task_ids in state.get("backlog", ()):
        board.backlog.change(Deferred(cause=cause, appended=task_ids), is_sparing=cause in state.get("sparing", ()))
    for series, *counters in state.get("series", ()):
        board.series[series["id"]] = StandingOrder(Series.model_validate(series), *counters)
    rules, written_until = state.get("repeats", ((), 0))
    board.repeats = Repeats(tuple(OutageRule(*rule) for rule in rules), written_until)
    for customer, week, seconds in state.get("quota_used", ()):
        board.quotas.held[customer, week] += seconds
        board.quotas.forgotten[customer, week] += seconds
    board.begin_step()
    engine.note_orders()
    engine.memory.note_sweep(board)
    return engine


def _task_from(row: dict[str, Any]) -> Task:
    """JSON has turned tuples into lists, and the keys of mappings into text."""
    row["agreed"] = tuple(Gap(start, end, Channel(*channel)) for start, end, channel in row.get("agreed") or ()) or None
    row["spacing"] = Spacing(*row["spacing"]) if row.get("spacing") else None
    row["own_windows"] = None if row["own_windows"] is None else _spans_by_antenna(row["own_windows"])
    row["transfers"] = {int(start): Transfer(*transfer) for start, transfer in row.get("transfers", {}).items()}
    row["offsets"] = {int(start): offset for start, offset in row.get("offsets", {}).items()}
    # Format 2 stored this sum of the reports.
    row.pop("missed", None)
    for name in ("displaced_by", "stated", "prefer"):
        row[name] = tuple(row.get(name, ()))
    request = TaskRequest(**{name: row.pop(name) for name in _REQUEST_COLUMNS if name in row})
    task = Task(request=request, **row)
    task.is_victim |= task.status == "waiting" and task.reason in FORCED_LOSSES
    if "owed" not in row and task.is_victim and task.status == "waiting":
        task.owed = request.min_duration
    return task


def reconfigured(engine: Engine, settings: Scheduling) -> Engine:
    """The same state under new settings. Known tasks keep the set-up, teardown and piece length they came with."""
    # Earlier releases let an antenna be dropped, and their journals must still load.
    require_compatible(engine, settings, may_drop_antennas=True)
    new = load_state(dump_state(engine) | {"settings": settings.scheduling().model_dump()})
    board = new.board
    write_repeats(board)
    if _capacity(settings) != _capacity(engine.settings):
        # More beams, services or quota may be just what a waiting task lacked.
        waiting = [
            task for task in board.underserved if task.id not in board.backlog.members and board.usable_windows(task)
        ]
        waiting.sort(key=lambda task: rank(board, task))
        board.backlog.change(Deferred(cause=TIMER, appended=tuple(task.id for task in waiting)))
    return new


def require_compatible(engine: Engine, settings: Scheduling, *, may_drop_antennas: bool = False) -> None:
    """Raises `UserError`, naming the bookings, if any that is not over would break the new settings."""
    if _capacity(settings) == _capacity(engine.settings):
        return
    dropped = () if may_drop_antennas else dropped_antennas(engine.board, settings)
    if faults := list(dict.fromkeys([*dropped, *faults_under(engine.board, settings)])):
        more = [f"and {len(faults) - _FAULTS_SHOWN} more"] if faults[_FAULTS_SHOWN:] else []
        raise UserError(
            "; ".join([*faults[:_FAULTS_SHOWN], *more]) + ". Cancel or change those tasks, or wait until they are over"
        )


def _capacity(settings: Scheduling) -> object:
    """The settings that say what can be booked beside what."""
    shared = {name for name, service in settings.services.items() if not service.exclusive}
    return settings.antennas, settings.customers, settings.rules.spacecraft_exclusive, settings.rules.switch_s, shared


def _spans_by_antenna(data: dict[str, list[Any]]) -> dict[str, Spans]:
    return {antenna: [(start, end) for start, end in spans] for antenna, spans in data.items()}
