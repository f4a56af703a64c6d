"""The full search, which improves a whole plan for as long as its budget lasts."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from relaysched.config.scheduling import Objective
from relaysched.scheduler import tuning
from relaysched.scheduler.batch import fill_up
from relaysched.scheduler.improving.objective import Gain
from relaysched.scheduler.improving.proposals import Targets, rebook
from relaysched.scheduler.search.candidates import Candidate, candidates_of
from relaysched.scheduler.search.chain import Chain, Guide
from relaysched.scheduler.search.encoding import encode
from relaysched.scheduler.state.board import Board

# Given a chain's moves so far and its gain, the share of the budget that is spent. The search ends at 1.
Budget = Callable[[int, Gain], float]

# Each stage lasts until a share of the budget is spent. Charging for antenna time steers toward plans with room for
# one more task. The last stage drops that charge and starts again from the best plan, to win the ties.
_STAGES: dict[Objective, list[tuple[float, Guide]]] = {
    "completion": [
        (0.9, Guide(0.1, 0.012, busy_charge=0.33)),
        (1, Guide(0.015, 0.002, priority_bonus=0.1)),
    ],
    "priority": [(0.9, Guide(0.1, 0.012, busy_charge=0.15)), (1, Guide(0.02, 0.005))],
    "time": [
        (0.97, Guide(0.1, 0.012, split_chance=0.8)),
        (1, Guide(0.005, 0.001, split_chance=0.8)),
    ],
    "fair": [(1, Guide(0.2, 0.004, split_chance=1))],
}
# Both are too small to outweigh a task. They settle which of several equal plans is found.
_ANTENNA_CHARGE = 0.005
_MOVE_CHARGES: dict[Objective, float] = {"completion": 0.03, "priority": 0.03, "time": 0.01, "fair": 0.01}


def improve(board: Board, budget: Budget) -> None:
    """Never leaves the board with a worse plan. The budget is first asked once the search is compiled."""
    if not rebook(board, search(board, candidates_of(board, board.tasks.values()), budget)):
        raise AssertionError("the search returned a plan that breaks a rule")
    board.begin_step()
    fill_up(board)


def search(board: Board, candidates: list[Candidate], budget: Budget, *, is_live: bool = False) -> Targets:
    """The best changes that it finds. The board is left as it was."""
    if not candidates:
        return {}
    candidates = sorted(candidates, key=lambda candidate: min(candidate.gaps))
    policy = board.settings.policy
    encoding = encode(board, candidates)
    seeds = [(policy.seed, number) for number in range(tuning.PLAN_CHAINS)]
    chains = [Chain(encoding, board.settings, seed, is_live=is_live) for seed in seeds]
    chains[0].compile()
    heat = min(1, math.sqrt(tuning.PLAN_TASKS_AT_FULL_HEAT / len(candidates)))
    stages = [(ends, guide.scaled(heat)) for ends, guide in _STAGES[policy.objective]]
    stages[-1] = 1, stages[-1][1]._replace(antenna_charge=_ANTENNA_CHARGE)
    if is_live:
        stages = [(ends, guide._replace(move_charge=_MOVE_CHARGES[policy.objective])) for ends, guide in stages]
    with ThreadPoolExecutor(tuning.PLAN_CHAINS) as threads:
        list(threads.map(lambda chain: _cool(chain, stages, budget), chains))
    return max(chains, key=lambda chain: chain.score).finish()


def _cool(chain: Chain, stages: list[tuple[float, Guide]], budget: Budget) -> None:
    moves, begins = 0, 0.0
    for ends, guide in stages:
        while (spent := budget(moves, chain.gain)) < ends:
            chain.run(tuning.PLAN_MOVES_PER_LOOK, guide, (spent - begins) / (ends - begins))
            moves += tuning.PLAN_MOVES_PER_LOOK
        chain.restart_from_best()
        begins = ends
