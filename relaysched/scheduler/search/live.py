"""Searches a live plan and returns small independent proposals, so that one stale booking spoils only its own."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, islice, product

from relaysched.events.decisions import Change, Proposal
from relaysched.scheduler import tuning
from relaysched.scheduler.improving.proposals import Targets
from relaysched.scheduler.search.candidates import candidates_of
from relaysched.scheduler.search.chain import Chain, Guide
from relaysched.scheduler.search.encoding import encode
from relaysched.scheduler.search.pruning import worthwhile_groups
from relaysched.scheduler.search.scope import Scope, scope_of
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot, pieces_of

_FOR_WAITING = Guide(
    0.08, 0.02, busy_charge=0.5, move_charge=0.04, antenna_charge=0.02, split_chance=0.7, focus_chance=0.8
)
# A victim may take a booking's place, which then looks for another, and so on along a chain.
_FOR_A_VICTIM = _FOR_WAITING._replace(
    start_temperature=0.15,
    end_temperature=0.15,
    objective_weight=0.1,
    promise_worth=1,
    busy_charge=0,
    move_charge=0.2,
    focus_chance=0.9,
)
_FOR_FEWER_MOVES = _FOR_A_VICTIM._replace(end_temperature=0.05, promise_worth=0.4)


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
        if not _is_too_long_a_repair(group)
    ]


def _is_too_long_a_repair(group: Targets) -> bool:
    def is_nudged(old: Slot, new: Slot) -> bool:
        return old.channel == new.channel and abs(old.start - new.start) <= tuning.NUDGE_S

    victims = sum(bool(task.owed) for task in group)
    moved = sum(not all(map(is_nudged, task.slots, slots)) for task, slots in group.items())
    return bool(victims) and moved > tuning.MOST_MOVED_PER_VICTIM * victims


def _search(board: Board, scope: Scope, attempt: int) -> Targets:
    candidates = candidates_of(board, [*scope.focus, *scope.others], scope.span)
    focus = range(sum(candidate.task in scope.focus for candidate in candidates))
    if not focus:
        return {}
    settings, encoding = board.settings, encode(board, candidates)
    seed, most_moves = (settings.policy.seed, board.now, attempt), settings.optimizer.iterations
    chains = (Chain(encoding, settings, (*seed, number), is_live=True) for number in count())
    if scope.focus[0].owed:
        walk = min(
            tuning.LEAST_WALK_MOVES + tuning.WALK_MOVES_PER_BOOKING * len(candidates),
            math.ceil(most_moves / len(tuning.MOVE_CHARGES)),
        )
        return _smallest_repair(chains, focus, walk).finish()
    chain = next(chains)
    chain.focus_on(focus)
    chain.run(
        min(most_moves, tuning.LIVE_LEAST_MOVES + tuning.LIVE_MOVES_PER_TASK * len(focus)), _FOR_WAITING, 0, until=1
    )
    return chain.finish()


def _smallest_repair(chains: Iterator[Chain], victims: range, walk: int) -> Chain:
    best = next(chains)
    _repair(best, victims, walk)
    restored = [victim for victim in victims if best.lacks_nothing(victim)]
    for other in islice(chains, min(tuning.MOST_FRESH_STARTS, int(best.moved / tuning.MOVED_PER_FRESH_START))):
        _repair(other, restored, walk)
        best = max(best, other, key=lambda chain: chain.score)
    best.focus_on(victims)
    for _ in range(int(tuning.WALKS_PER_MOVED_BOOKING * best.moved)):
        best.run(walk, _FOR_FEWER_MOVES, 0, until=1)
        best.restart_from_best()
    return best


def _repair(chain: Chain, victims: Sequence[int], walk: int) -> None:
    for charge, victim in product(tuning.MOVE_CHARGES, victims):
        if not chain.lacks_nothing(victim):
            chain.focus_on(range(victim, victim + 1))
            chain.run(walk, _FOR_A_VICTIM._replace(move_charge=charge), 0, until=1)
            chain.restart_from_best()
