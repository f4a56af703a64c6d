"""Checks a network's whole stream of passes against its plan. It shares no code with the daemon."""

from collections import Counter
from collections.abc import Iterator, Sequence

from relaysched.events.passes import Pass
from relaysched.events.plan import Plan

_MAY_FOLLOW = {None: {"pass.setup"}, "pass.setup": {"pass.start", "pass.end"}, "pass.start": {"pass.end"}}


def pass_problems(passes: Sequence[Pass], plan: Plan, since: int = 0) -> Iterator[str]:
    """`since` is when the network first had a leader that announces passes."""
    if [entry.seq for entry in passes] != list(range(1, len(passes) + 1)):
        yield "the passes are not numbered from 1 without a gap or a repeat"
    if [entry.at for entry in passes] != sorted(entry.at for entry in passes):
        yield "the passes are not in the order of their times"
    under_way: dict[tuple[str, int | None], Pass] = {}
    served: Counter[tuple[str, str, int, int]] = Counter()
    for entry in passes:
        before = under_way.pop((entry.antenna, entry.beam), None)
        is_another_piece = before is not None and (before.task_id, before.start) != (entry.task_id, entry.start)
        if is_another_piece or entry.type not in _MAY_FOLLOW[before.type if before else None]:
            yield f"{entry.to_json()} follows {before.to_json() if before else 'no set-up'} on its antenna"
        if entry.type != "pass.end":
            under_way[entry.antenna, entry.beam] = entry
        elif not entry.withdrawn:
            served[entry.task_id, entry.antenna, entry.start, entry.end] += 1
            if (
                entry.at != entry.end
                or not before
                or (before.type, before.at) != ("pass.start", max(entry.start, since))
            ):
                yield f"{entry.to_json()} was not started and ended at its times"
    pieces = [(task.id, piece.antenna, piece.start, piece.end) for task in plan.tasks for piece in task.pieces]
    over = Counter(piece for piece in pieces if since < piece[3] <= plan.at)
    yield from (f"{piece} was served, and not announced" for piece in over - served)
    yield from (f"{piece} was announced, and not served" for piece in served - over)
    running = {piece[:3] for piece in pieces if piece[2] <= plan.at < piece[3]}
    started = {
        (entry.task_id, entry.antenna, entry.start) for entry in under_way.values() if entry.type == "pass.start"
    }
    yield from (f"{piece} is under way by only one of the plan and the passes" for piece in running ^ started)
    coming = {piece[:3] for piece in pieces if plan.at < piece[3]}
    for entry in under_way.values():
        if (entry.task_id, entry.antenna, entry.start) not in coming:
            yield f"{entry.to_json()} has had no end"
