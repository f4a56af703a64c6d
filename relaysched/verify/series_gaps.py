"""R15: the gaps between the occurrences of a standing order."""

from collections.abc import Iterator

from relaysched.events.decisions import HOLDS_SERVICE
from relaysched.verify.cases import Case


def faults_of_spacing(cases: dict[str, Case], case: Case, now: int, memory_s: int) -> Iterator[str]:
    if case.turn is None:
        return
    previous, following = (cases.get(f"{case.turn.series}.{case.turn.number + step}") for step in (-1, 1))
    for first, second in ((previous, case), (case, following)):
        if first and second and all(one.pieces and one.is_remembered(now, memory_s) for one in (first, second)):
            yield from _faults_between(first, second)


def _faults_between(first: Case, second: Case) -> Iterator[str]:
    # An occurrence that a new version of its order came too late for may keep the old gaps.
    turns = [case.turn for case in (first, second) if case.turn]
    gap = second.pieces[0].start - first.pieces[-1].end
    if gap < (least := min(turn.min_gap for turn in turns)) and least:
        yield f"R15 {second.id} starts {gap} s after {first.id}, and min_gap_s is {least}"
    limits = [turn.max_gap for turn in turns if turn.max_gap is not None]
    are_whole = all(case.status in HOLDS_SERVICE and not case.was_cut for case in (first, second))
    if are_whole and len(limits) == len(turns) and gap > max(limits):
        yield f"R15 {second.id} starts {gap} s after {first.id}, and max_gap_s is {max(limits)}"
