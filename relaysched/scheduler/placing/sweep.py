"""Finds pieces in time order, handing over from one antenna to the next.

Longest-first cannot find unbroken coverage: its long pieces leave slivers between them. For a given sequence of
gaps, every rule is a lower bound on the next start, so the earliest handover is never worse than a later one.
That leaves only the sequence to choose, and each gap keeps the few best chains that lead to it.
"""

from typing import NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap
from relaysched.scheduler.state.tasks import Task


class _Chain(NamedTuple):
    """Pieces up to one that starts in `gap`, and whose end is still open."""

    lost: int  # The start less the seconds served before it. Less is better, whatever the gap.
    pieces: int
    start: int
    gap: Gap
    previous: "_Chain | None" = None
    previous_end: int = 0

    @property
    def total(self) -> int:
        return self.gap.end - self.lost


def sweep(board: Board, task: Task, gaps: list[Gap], demand: Demand) -> list[Gap]:
    """Gaps that can all be used together: those that meet the whole demand soonest, or else as much as they can."""
    most_pieces = demand.most_pieces
    usable = _thinned(board, [gap for gap in gaps if gap.end - gap.start >= demand.min_piece])
    usable.sort(key=lambda gap: (gap.end, gap.start))
    unfinished: list[list[_Chain]] = []
    fullest: list[_Chain] = []
    done: tuple[int, int, _Chain] | None = None
    for gap in usable if most_pieces else ():
        if done and gap.start >= done[0]:
            continue
        chains = [_Chain(gap.start, 1, gap.start, gap)]
        for chain in _predecessors(unfinished, fullest, gap.start - task.turnaround):
            board.step.work += 3
            if chain.pieces < most_pieces and (longer := _followed_by(board, task, chain, gap, demand.min_piece)):
                chains.append(longer)
        chains = _undominated(chains)
        for chain in chains:
            finish = max(chain.lost + demand.most, chain.start + demand.min_piece)
            if finish <= gap.end and (done is None or (finish, chain.pieces) < done[:2]):
                done = finish, chain.pieces, chain
        if chains := [chain for chain in chains if chain.total < demand.most]:
            unfinished.append(chains)
            fullest.append(max([*fullest[-1:], chains[0]], key=lambda chain: (chain.total, -chain.pieces)))
    return _pieces(done[2]) if done else _pieces(fullest[-1]) if fullest else []


def _thinned(board: Board, gaps: list[Gap]) -> list[Gap]:
    """A few layers, each covering all that is left with the fewest gaps. Only a crowd of parallel gaps loses any."""
    if len(gaps) <= tuning.SWEEP_PREDECESSORS:
        return gaps
    kept: list[Gap] = []
    left = sorted(gaps, key=lambda gap: (gap.start, -gap.end))
    for _ in range(tuning.SWEEP_LAYERS):
        board.step.work += len(left) // 8
        layer: list[Gap] = []
        passed, covered = [], 0
        for gap in left:
            if layer and gap.end <= layer[-1].end:
                passed.append(gap)
            elif layer and gap.start <= covered:
                passed.append(layer[-1])
                layer[-1] = gap
            else:
                covered = max(gap.start, layer[-1].end) if layer else gap.start
                layer.append(gap)
        kept, left = kept + layer, sorted(passed)
    return kept


def _predecessors(unfinished: list[list[_Chain]], fullest: list[_Chain], clear_before: int) -> list[_Chain]:
    """Of the chains that ended well before a gap, only the fullest matters."""
    first = len(unfinished)
    while (
        first > max(0, len(unfinished) - tuning.SWEEP_PREDECESSORS) and unfinished[first - 1][0].gap.end > clear_before
    ):
        first -= 1
    return [chain for chains in unfinished[first:] for chain in chains] + fullest[max(0, first - 1) : first]


def _followed_by(board: Board, task: Task, chain: _Chain, gap: Gap, min_piece: int) -> _Chain | None:
    apart = board.claims.apart(task, chain.gap.channel, task, gap.channel) or 0
    start = max(gap.start, chain.start + min_piece + apart)
    link = chain
    while link.previous and link.previous_end + task.turnaround > start:
        start = max(
            start, link.previous_end + (board.claims.apart(task, link.previous.gap.channel, task, gap.channel) or 0)
        )
        link = link.previous
    if gap.end - start < min_piece or gap.end <= chain.gap.end:
        return None
    previous_end = min(chain.gap.end, start - apart)
    return _Chain(chain.lost + start - previous_end, chain.pieces + 1, start, gap, chain, previous_end)


def _undominated(chains: list[_Chain]) -> list[_Chain]:
    kept: list[_Chain] = []
    for chain in sorted(chains, key=lambda chain: chain[:3]):
        if not any(other.pieces <= chain.pieces and other.start <= chain.start for other in kept):
            kept.append(chain)
    return kept[: tuning.SWEEP_CHAINS_PER_GAP]


def _pieces(last: _Chain) -> list[Gap]:
    pieces, end = [], last.gap.end
    chain: _Chain | None = last
    while chain:
        pieces.append(Gap(chain.start, end, chain.gap.channel))
        end, chain = chain.previous_end, chain.previous
    return pieces[::-1]
