"""Searches a live plan and returns small independent proposals, so that one stale booking spoils only its own."""

from relaysched.events.decisions import Change, Proposal
from relaysched.scheduler.search.candidates import candidates_of
from relaysched.scheduler.search.chain import AnnealingSchedule, Chain
from relaysched.scheduler.search.encoding import encode
from relaysched.scheduler.search.pruning import worthwhile_groups
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import pieces_of

_SCHEDULE = AnnealingSchedule(0.08, 0.01, busy_charge=0.25, move_charge=0.06, split_chance=0.3)
_MOVES_PER_TASK = 300


def propose(board: Board, *, attempt: int = 0, landing_at: int = 0) -> list[Proposal]:
    """The board is left as it was. `landing_at` is when the proposals are expected to reach the engine."""
    with board.as_of(landing_at):
        return _search(board, attempt)


def _search(board: Board, attempt: int) -> list[Proposal]:
    candidates = candidates_of(board)
    wanting = sum(candidate.task.booked < candidate.task.duration for candidate in candidates)
    if not wanting:
        return []
    policy = board.settings.policy
    chain = Chain(encode(board, candidates), policy.objective, (policy.seed, board.now, attempt), focus=len(candidates))
    moves = min(board.settings.optimizer.iterations, _MOVES_PER_TASK * wanting)
    chain.run(moves, _SCHEDULE, 0, until=1)
    return [
        Proposal(
            changes=tuple(
                Change(task_id=task.id, before=task.pieces, after=pieces_of(slots)) for task, slots in group.items()
            )
        )
        for group in worthwhile_groups(board, chain.finish())
    ]
