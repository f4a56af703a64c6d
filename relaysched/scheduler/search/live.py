"""Searches a live plan and returns small independent proposals, so that one stale booking spoils only its own."""

from relaysched.events.decisions import Change, Proposal
from relaysched.scheduler import tuning
from relaysched.scheduler.search.candidates import candidates_of
from relaysched.scheduler.search.chain import AnnealingSchedule, Chain
from relaysched.scheduler.search.encoding import encode
from relaysched.scheduler.search.pruning import worthwhile_groups
from relaysched.scheduler.search.scope import Scope, scope_of
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import pieces_of

_SCHEDULE = AnnealingSchedule(0.08, 0.02, busy_charge=0.5, move_charge=0.04, split_chance=0.7, focus_chance=0.8)


def propose(board: Board, scope: Scope | None = None, *, attempt: int = 0, landing_at: int = 0) -> list[Proposal]:
    """The board is left as it was. `landing_at` is when the proposals are expected to reach the engine."""
    scope = scope or scope_of(board, board.underserved, attempt)
    with board.as_of(landing_at):
        return _search(board, scope, attempt)


def _search(board: Board, scope: Scope, attempt: int) -> list[Proposal]:
    candidates = candidates_of(board, [*scope.focus, *scope.others], scope.span)
    focus = sum(candidate.task in scope.focus for candidate in candidates)
    if not focus:
        return []
    policy = board.settings.policy
    chain = Chain(encode(board, candidates), policy.objective, (policy.seed, board.now, attempt), focus=focus)
    chain.run(
        min(board.settings.optimizer.iterations, tuning.LIVE_LEAST_MOVES + tuning.LIVE_MOVES_PER_TASK * focus),
        _SCHEDULE,
        0,
        until=1,
    )
    return [
        Proposal(
            changes=tuple(
                Change(task_id=task.id, before=task.pieces, after=pieces_of(slots)) for task, slots in group.items()
            )
        )
        for group in worthwhile_groups(board, chain.finish())
    ]
