"""Describes an engine's state as the opening of a period."""

from relaysched.events.models import Opportunity, Window
from relaysched.events.opening import KnownOrder, KnownTask, Occurrence, Opening
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.snapshot import dump_state
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.requests import changed_request
from relaysched.scheduler.state.tasks import Task

_DEFAULTS_OF_A_SERVICE = ("setup_s", "teardown_s", "rate_bps")


def opening_of(engine: Engine) -> Opening:
    board = engine.board
    return Opening(
        at=engine.now,
        seq=engine.seq,
        windows=tuple(
            Window(antenna=antenna, spacecraft=spacecraft, start=start, end=end)
            for spacecraft, by_antenna in board.windows.items()
            for antenna, spans in by_antenna.items()
            for start, end in spans
        ),
        outages=tuple(
            Opportunity(antenna=antenna, start=start, end=end)
            for antenna, spans in board.outages.items()
            for start, end in spans
        ),
        tasks=tuple(_known(board, task) for task in board.tasks.values()),
        orders=tuple(
            KnownOrder(series=order.series, next_number=order.next_period + order.shift, shift=order.shift)
            for order in board.series.values()
        ),
        event_ids={event_id: at for at, event_id in engine.memory.seen},
        engine=dump_state(engine),
    )


def _known(board: Board, task: Task) -> KnownTask:
    gaps = task.request.spacing
    return KnownTask(
        request=changed_request(task, {}),
        defaulted=tuple(name for name in _DEFAULTS_OF_A_SERVICE if name not in task.request.stated),
        emergency=task.emergency,
        arrived=task.arrived,
        decided_at=task.decided_at,
        status=task.status,
        pieces=task.pieces,
        cut=task.cut,
        firm_at=board.firm_at(task) if task.status == "scheduled" else None,
        occurrence=Occurrence(
            series=gaps.series, number=gaps.number, min_gap_s=gaps.min_gap, max_gap_s=gaps.max_gap, period_s=gaps.period
        )
        if gaps
        else None,
    )
