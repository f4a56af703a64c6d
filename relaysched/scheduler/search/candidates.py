"""The tasks that a search may place, and the time that is theirs to share."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.improving.proposals import may_be_searched
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.quotas import WEEK_S, by_week, seconds_by_week, week_of
from relaysched.scheduler.state.slots import Channel, Demand, Gap, Slot
from relaysched.scheduler.state.spacing import neighbours
from relaysched.scheduler.state.spans import FOREVER, Span
from relaysched.scheduler.state.tasks import Task


class Candidate(NamedTuple):
    """A task whose open part the search may place. All seconds are those beyond its fixed slots."""

    task: Task
    movable: list[Slot]
    # The seconds that it must keep, or 0. Only a waiting victim has fewer than `demand.least`.
    promised: int
    demand: Demand
    gaps: list[Gap]
    # Whether it keeps a gap to another occurrence of its series.
    spaced: bool
    # By week, what its customer's candidates may hold together. None if they could not use up the quota.
    quota: dict[int, int] | None = None

    @property
    def fixed(self) -> list[Slot]:
        return [slot for slot in self.task.slots if slot not in self.movable]

    def gap_around(self, slot: Slot) -> int | None:
        """The index of the gap in which a movable slot lies."""
        for index, (start, end, channel) in enumerate(self.gaps):
            if channel == slot.channel and start <= slot.start and slot.end <= end:
                return index
        return None


def candidates_of(
    board: Board,
    tasks: Collection[Task],
    span: Span = (0, FOREVER),
    *,
    renegotiate: bool = False,
    for_bound: bool = False,
) -> list[Candidate]:
    """In the tasks' order. Bookings stay clear of the frozen zone; a waiting task may be placed inside it.

    With `renegotiate`, a promise does not bind unless a part of it is fixed.
    """
    # An ordinary task can have the id of an occurrence. It does not know that its neighbours keep gaps to it.
    namesakes = {other for task in tasks for other in neighbours(board, task) if other and not other.request.spacing}
    contenders = {}
    for task in tasks:
        if may_be_searched(board, task) and task not in namesakes:
            movable = [slot for slot in task.slots if board.movable(slot)]
            may_lose = not board.promised(task) or (renegotiate and len(movable) == len(task.slots))
            if movable or not task.satisfied:
                contenders[task] = movable, 0 if may_lose else sum(slot.length for slot in movable)
    while True:
        with board.step.trial():
            for task, (movable, _) in contenders.items():
                board.release(task, movable)
            found = (_candidate(board, task, *terms, span) for task, terms in contenders.items())
            candidates = _with_quotas(board, list(filter(None, found)))
        placeable = {candidate.task for candidate in candidates} - (
            set() if for_bound else _over_quota(board, candidates)
        )
        if all(task in placeable for task, (movable, _) in contenders.items() if movable):
            return candidates
        # A booking that the search could not make again stays, and its time is not for the others.
        contenders = {task: terms for task, terms in contenders.items() if task in placeable}


def _candidate(board: Board, task: Task, movable: list[Slot], promised: int, span: Span) -> Candidate | None:
    """The task holds only its fixed slots when this is called."""
    demand = _demand(task, movable, promised)
    # A volume may have several holes, and `demand` is for the first. Only a task that was cut can start again.
    can_be_served = task.booked + demand.most >= task.request.min_duration
    may_add = task.request.splittable or not task.slots or (task.cut and all(map(board.begun, task.slots)))
    if not (can_be_served and may_add and demand.pieces > 0 and demand.least <= demand.most):
        return None
    least = promised or demand.least
    gaps = _gaps(board, task, movable, least if demand.pieces == 1 else min(least, demand.min_piece), span)
    candidate = Candidate(task, movable, promised, demand, gaps, _is_spaced(board, task))
    fits = sum(gap.length for gap in gaps) >= least and None not in map(candidate.gap_around, movable)
    return candidate if fits else None


def _is_spaced(board: Board, task: Task) -> bool:
    """Each pair of occurrences keeps the gaps that the later one states."""
    spacings = (one.request.spacing for one in (task, neighbours(board, task)[1]) if one)
    return any(spacing and spacing.binds for spacing in spacings)


def _gaps(board: Board, task: Task, movable: list[Slot], shortest: int, span: Span) -> list[Gap]:
    since, until = span[0] - task.request.setup, span[1]
    if movable:
        since, until = max(board.frozen_until, min(since, movable[0].busy_from)), max(until, movable[-1].end)
    # The search itself keeps the gaps of a series and the quota, since the tasks that they depend on may move too.
    unspaced = replace(task, request=replace(task.request, spacing=None)) if task.request.spacing else task
    windows = board.usable_windows(task)
    return free_gaps(board, unspaced, at_least=shortest, since=max(board.now, since), until=until, windows=windows)


def _demand(task: Task, movable: list[Slot], promised: int) -> Demand:
    demand = task.demand()
    counted = task.booked if task.request.splittable else 0
    least = max(promised, task.request.min_duration - counted) if promised else demand.least
    min_piece = min(
        [max(demand.min_piece, min(task.request.min_piece, least)), *(s.length for s in movable if task.cut)]
    )
    pieces = max(len(movable), min(demand.pieces, tuning.OPTIMIZER_PIECES, max(1, demand.most // min_piece)))
    return Demand(least, demand.most, pieces, min_piece)


def _with_quotas(board: Board, candidates: list[Candidate]) -> list[Candidate]:
    """The movable slots are off the board when this is called.

    A plan may move a pinned task, which no quota holds back. Its time still counts against the customer's others.
    """
    limited = {candidate.task.customer for candidate in candidates if board.quotas.binds(candidate.task)}
    left: defaultdict[str, dict[int, int]] = defaultdict(dict)
    asked: Counter[str] = Counter()
    for task, _, _, demand, gaps, *_ in candidates:
        if task.customer is not None and task.customer in limited:
            asked[task.customer] += demand.most + demand.pieces * task.turnaround
            start, end = min(gaps).start - task.request.setup, max(gap.end for gap in gaps) + task.request.teardown
            for week in range(week_of(start), end, WEEK_S):
                held = board.quotas.held[task.customer, week]
                left[task.customer][week] = max(0, board.quotas.limits[task.customer] - held)
    tight = {customer: weeks for customer, weeks in left.items() if asked[customer] > min(weeks.values())}
    return [one._replace(quota=tight.get(one.task.customer or "")) for one in candidates] if tight else candidates


def _over_quota(board: Board, candidates: list[Candidate]) -> set[Task]:
    """The tasks booked in a week whose quota is passed already, as the kernel counts. That follows a lowered quota."""
    quotas = {candidate.task: candidate.quota for candidate in candidates if candidate.quota}
    held: Counter[tuple[str | None, int]] = Counter()
    previous: dict[Channel, Slot] = {}
    slots = sorted(slot for candidate in candidates for slot in candidate.movable) if quotas else []
    for slot in slots:
        customer, before = board.tasks[slot.task_id].customer, previous.get(slot.channel)
        shared_to = before.busy_to if before and board.tasks[before.task_id].customer == customer else 0
        for week, seconds in by_week([(max(slot.busy_from, shared_to), slot.busy_to)]):
            held[customer, week] += seconds
        previous[slot.channel] = slot
    return {
        task
        for slot in slots
        if (task := board.tasks[slot.task_id]) in quotas
        for week in seconds_by_week([slot])
        if held[task.customer, week] > quotas[task][week]
    }
