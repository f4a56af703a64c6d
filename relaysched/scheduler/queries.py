"""Reads the board as a plan. Nothing here changes it."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from relaysched.config.scheduling import Antenna
from relaysched.events.decisions import Decision
from relaysched.events.models import MOST_PIECES, Request
from relaysched.events.plan import PLAN_FORMAT, Period, Plan, PlannedAntenna, PlannedTask, WeekUsage
from relaysched.events.times import LAST_SECOND
from relaysched.scheduler import tuning
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.reasons.outcomes import TaskOutcome, about_gaps, outcome_for
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.quotas import by_week, week_of
from relaysched.scheduler.state.reports import failures_in_a_row
from relaysched.scheduler.state.requests import own_windows_of, task_for
from relaysched.scheduler.state.slots import Channel
from relaysched.scheduler.state.spans import Spans, clipped, merged, overlapping, total
from relaysched.scheduler.state.tasks import Task


def describe(board: Board, task: Task) -> PlannedTask:
    """An unserved task is diagnosed afresh: what blocks it changes without a new decision."""
    if task.status in ("waiting", "failed"):
        fresh = outcome_for(board, task, task.slots, None, is_queued=task.id in board.backlog.members)
        return _row(task, fresh if task.is_open else fresh._replace(status=task.status, reason=task.reason))
    firm_at = board.firm_at(task) if task.status == "scheduled" and not board.has_hindsight else None
    why = about_gaps(board, task) if task.status != "cancelled" else ()
    return _row(task, TaskOutcome(task.status, task.reason, why, displaced_by=task.displaced_by, firm_at=firm_at))


def describe_as_decided(task: Task, decision: Decision) -> PlannedTask:
    """It keeps the decision's own sentence, since one of format 1 or 2 has no `why` to make it from."""
    row = _row(task, TaskOutcome(*(getattr(decision, name) for name in TaskOutcome._fields)))
    return row if row.detail == decision.detail else row.model_copy(update={"detail": decision.detail})


def _row(task: Task, outcome: TaskOutcome) -> PlannedTask:
    return PlannedTask(
        id=task.id,
        pieces=task.pieces,
        spacecraft=task.spacecraft,
        priority=task.request.priority,
        emergency=task.emergency,
        arrived=task.arrived,
        earliest=task.request.earliest,
        latest=task.request.latest,
        duration_s=task.request.duration,
        min_duration_s=task.request.min_duration,
        setup_s=task.request.setup,
        teardown_s=task.request.teardown,
        cut=task.cut,
        service=task.request.service,
        customer=task.customer,
        series=task.request.spacing.series if task.request.spacing else None,
        volume_bytes=task.request.volume,
        rate_bps=task.request.rate,
        pinned=task.request.pinned,
        protected=task.request.protected,
        antennas=None if task.request.antennas is None else tuple(task.request.antennas),
        prefer=task.request.prefer or None,
        splittable=task.request.splittable,
        min_piece_s=task.request.min_piece,
        max_pieces=task.request.max_pieces if task.request.max_pieces < MOST_PIECES else None,
        windows=own_windows_of(task),
        **outcome.as_fields(),
    )


def antenna_names(board: Board) -> list[str]:
    names = {
        *board.settings.antennas,
        *(member for antenna in board.settings.antennas.values() for member in antenna.members),
        *board.outages,
        *(lane.antenna for lane in board.lanes if isinstance(lane, Channel)),
    }
    return sorted(names.union(*board.windows.values()))


def plan_of(
    board: Board,
    seq: int,
    tasks: Iterable[PlannedTask],
    outages: dict[str, Spans] | None = None,
    start: int = 0,
    end: int = LAST_SECOND,
) -> Plan:
    rows = tuple(tasks)
    outages = board.outages if outages is None else outages
    names = {*antenna_names(board), *outages, *(piece.antenna for row in rows for piece in row.pieces)}
    antennas = tuple(
        PlannedAntenna(
            name=name,
            relay=board.settings.relay_of(name),
            **board.settings.antennas.get(name, Antenna()).model_dump(include={"beams", "members", "services"}),
            outages=periods(overlapping(outages.get(name, []), start, end)),
        )
        for name in sorted(names)
    )
    series = tuple(order.series for _, order in sorted(board.series.items()))
    freeze_s = board.settings.policy.freeze_s
    return Plan(
        format=PLAN_FORMAT, at=board.now, seq=seq, freeze_s=freeze_s, antennas=antennas, tasks=rows, series=series
    )


def current_plan(engine: Engine, start: int = 0, end: int = LAST_SECOND, only: Iterable[str] | None = None) -> Plan:
    """The remembered tasks that have a piece in the span, or lack service and have a service window that meets it."""
    board = engine.board
    tasks = board.tasks.values() if only is None else filter(None, map(board.tasks.get, only))
    rows = (describe(board, task) for task in tasks if _meets(task, start, end))
    return plan_of(board, engine.seq, rows, start=start, end=end)


def _meets(task: Task, start: int, end: int) -> bool:
    if any(slot.busy_from < end and start < slot.busy_to for slot in task.slots):
        return True
    return not task.satisfied and task.request.earliest < end and start < task.request.latest


def free_time(board: Board, start: int, end: int) -> dict[str, tuple[Period, ...]]:
    """Per antenna, the time from now on in which it is in service and has a beam that is not booked."""
    start, channels = max(start, board.now), board.claims.channels
    idle = {
        name: [span for one in channels(name) for span in board.idle_in(one, start, end)]
        for name in antenna_names(board)
    }
    return {name: periods(merged(spans)) for name, spans in idle.items()}


def free_time_for(
    board: Board, spacecraft: str, service: str | None, duration_s: int, start: int, end: int
) -> dict[str, tuple[Period, ...]]:
    """Per antenna, the spans in which a new task could be served for so long, with nobody moved."""
    if end <= start:
        return {}
    request = Request(id="-", spacecraft=spacecraft, service=service, earliest=start, latest=end, duration_s=duration_s)
    task = task_for(board, request)
    found: dict[str, set[tuple[int, int]]] = {}
    for gap in free_gaps(board, task, at_least=duration_s):
        found.setdefault(gap.antenna, set()).add(gap[:2])
    return {antenna: periods(_outermost(spans)) for antenna, spans in sorted(found.items())}


def _outermost(spans: set[tuple[int, int]]) -> Spans:
    """Gaps on two beams cannot be joined, since a piece stays on one. Those inside another say nothing new."""
    kept: Spans = []
    for start, end in sorted(spans, key=lambda span: (span[0], -span[1])):
        if not kept or end > kept[-1][1]:
            kept.append((start, end))
    return kept


def booked_share(board: Board, antenna: str, start: int, end: int) -> float:
    """The share of an antenna's capacity in a span that bookings hold, set-up and teardown included."""
    lanes = board.claims.all_lanes(antenna)
    idle = sum(total(board.lane(lane).idle(start, end, 1)) for lane in lanes)
    return 1 - idle / (len(lanes) * (end - start))


def failing_antennas(board: Board) -> dict[str, int]:
    """Those whose last passes have all failed, and how many in a row."""
    streaks = {name: failures_in_a_row(board, name) for name in antenna_names(board)}
    return {name: passes for name, passes in streaks.items() if passes >= tuning.FAILURES_IN_A_ROW}


def usage_of(board: Board, customer: str) -> list[WeekUsage]:
    """For this week, and each later one in which the customer has a booking."""
    busy: defaultdict[Channel, Spans] = defaultdict(list)
    for slot in (slot for task in board.tasks.values() if task.customer == customer for slot in task.slots):
        busy[slot.channel].append((max(slot.busy_from, board.now), slot.busy_to))
    booked = Counter({week_of(board.now): 0})
    for week, seconds in by_week(span for spans in busy.values() for span in merged(spans)):
        booked[week] += seconds
    quota, held = board.quotas.limits.get(customer), board.quotas.held
    return [
        WeekUsage(
            customer=customer,
            week=week,
            used_s=held[customer, week] - seconds,
            booked_s=seconds,
            quota_s=quota,
            left_s=None if quota is None else max(0, quota - held[customer, week]),
        )
        for week, seconds in sorted(booked.items())
    ]


def visibility(windows: dict[str, Spans], start: int, end: int) -> dict[str, tuple[Period, ...]]:
    return {antenna: periods(clipped(spans, start, end)) for antenna, spans in sorted(windows.items())}


def periods(spans: Spans) -> tuple[Period, ...]:
    return tuple(Period(start=start, end=end) for start, end in spans)
