"""Searches a live plan and returns small independent proposals, so that one stale booking spoils only its own."""

from relaysched.events.decisions import Change, Proposal
from relaysched.scheduler import tuning
from relaysched.scheduler.improving.proposals import Targets
from relaysched.scheduler.search.candidates import candidates_of
from relaysched.scheduler.search.chain import Chain, Guide
from relaysched.scheduler.search.encoding import encode
from relaysched.scheduler.search.pruning import worthwhile_groups
from relaysched.scheduler.search.scope import Scope, scope_of
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import pieces_of

_FOR_WAITING = Guide(
    0.08, 0.02, busy_charge=0.5, move_charge=0.04, antenna_charge=0.02, split_chance=0.7, focus_chance=0.8
)
# A victim may take a booking's place, which then looks for another, and so on along a chain.
_FOR_A_VICTIM = Guide(
    0.08,
    0.08,
    objective_weight=0.1,
    promise_worth=1,
    busy_charge=0.1,
    move_charge=0.04,
    antenna_charge=0.02,
    split_chance=0.7,
    focus_chance=0.9,
)
_FOR_FEWER_MOVES = Guide(
    0.1,
    0.03,
    objective_weight=0.1,
    promise_worth=1,
    busy_charge=0.1,
    move_charge=0.2,
    antenna_charge=0.1,
    split_chance=0.7,
    focus_chance=0.9,
)
MOVES_PER_WALK = 1000
WALKS = 6
MOVES_TO_TIDY = 6000


def propose(board: Board, scope: Scope | None = None, *, attempt: int = 0, landing_at: int = 0) -> list[Proposal]:
    """The board is left as it was. `landing_at` is when the proposals are expected to reach the engine."""
    scope = scope or scope_of(board, sorted(board.underserved, key=lambda task: not task.owed), attempt)
    with board.as_of(landing_at):
        groups = worthwhile_groups(board, _search(board, scope, attempt))
    return [
        Proposal(
            changes=tuple(
                Change(task_id=task.id, before=task.pieces, after=pieces_of(slots)) for task, slots in group.items()
            )
        )
        for group in groups
    ]


def _search(board: Board, scope: Scope, attempt: int) -> Targets:
    candidates = candidates_of(board, [*scope.focus, *scope.others], scope.span)
    focus = range(sum(candidate.task in scope.focus for candidate in candidates))
    if not focus:
        return {}
    settings = board.settings
    chain = Chain(encode(board, candidates), settings, (settings.policy.seed, board.now, attempt), is_live=True)
    if scope.focus[0].owed:
        _repair(chain, focus)
    else:
        chain.focus_on(focus)
        moves = tuning.LIVE_LEAST_MOVES + tuning.LIVE_MOVES_PER_TASK * len(focus)
        chain.run(min(settings.optimizer.iterations, moves), _FOR_WAITING, 0, until=1)
    return chain.finish()


def _repair(chain: Chain, victims: range) -> None:
    """Many short walks find shorter chains than one long one."""
    before = chain.score
    for victim in [*victims] * WALKS:
        if not chain.lacks_nothing(victim):
            chain.focus_on(range(victim, victim + 1))
            chain.run(MOVES_PER_WALK, _FOR_A_VICTIM, 0, until=1)
            chain.restart_from_best()
    for _ in range(MOVES_TO_TIDY // MOVES_PER_WALK if chain.score > before else 0):
        chain.run(MOVES_PER_WALK, _FOR_FEWER_MOVES, 0, until=1)
        chain.restart_from_best()
