"""The scheduling engine: an input goes in, and decisions come out.

Theory of operation
-------------------

The engine is a state machine without a clock and without I/O. It has three inputs: an event, a proposal from the
optimizer, and the passing of time. Each input makes one *step*. The step for an event goes like this:

1. `admission` checks each part of the event, and `state.facts` writes what it says onto the *board*, which holds the
   tasks, their *slots* on the antennas, the windows and the outages.
2. `repair.effects` brings the bookings into line. It takes away the time that is gone, and serves the tasks that the
   event names.
3. `repair.settlement` finds new time for the *victims*, who lost some, and offers freed time to those who wait.
4. `reasons.outcomes` gives a decision to each task that has arrived or changed, and to no other.

Whenever a task needs time, `room.search` looks for it. Two judges serve that search: `placing.rules.attempt` knows
what is legal, and `room.harm` knows what is better.

Every change within a step is logged, and lasts only once `_commit` has run. So a search can try a move and take it
back, a quote is a step that is never committed, and an input that is rejected or raises leaves no trace.

A step has a limit of work. The tasks that it does not reach go to the *backlog*, which `resume` works off.

Time never runs backwards, and a timer's decision carries the instant at which it fell due. The decisions therefore
depend on the inputs alone. `fold` rebuilds the same state from recorded inputs and decisions, without searching.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from heapq import heapify, heappop, heappush

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import FORCED_LOSSES, OPTIMIZER, TIMER, Decision, Deferred, Proposal, Status, Step
from relaysched.events.models import BookingEvent, Event, parts_of, series_named_by, task_named_by
from relaysched.events.why import standing
from relaysched.scheduler.admission import admit_harm, in_part, take_in
from relaysched.scheduler.improving.proposals import adopt
from relaysched.scheduler.reasons.outcomes import due_at, outcome_for
from relaysched.scheduler.repair.effects import Effects, TaskRefused
from relaysched.scheduler.repair.serving import serve
from relaysched.scheduler.repair.settlement import Settlement, goes_first
from relaysched.scheduler.room.permit import permit_for
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.facts import Facts
from relaysched.scheduler.state.outages import write_repeats
from relaysched.scheduler.state.requests import is_id_free
from relaysched.scheduler.state.retention import Memory
from relaysched.scheduler.state.series import Arrivals, make_next
from relaysched.scheduler.state.tasks import Task

_GAVE_UP = standing.GaveUp()


class Engine:
    def __init__(self, settings: Scheduling | None = None) -> None:
        self.board = Board(settings or Scheduling())
        self.memory = Memory()
        self.seq = 0
        self.events_taken = 0
        self._statuses: dict[str, Status] = {}
        self.open_counts: Counter[Status] = Counter()
        self._timers: list[tuple[int, int, str]] = []
        self._arrivals = Arrivals(self.board)
        self.next_occurrence: tuple[int, str] | None = None

    @property
    def now(self) -> int:
        return self.board.now

    @property
    def settings(self) -> Scheduling:
        return self.board.settings

    def next_due(self) -> int | None:
        """When the clock will next make a task final; None once all are."""
        while self._timers:
            due, _, task_id = self._timers[0]
            if task_id in self._statuses and due_at(self.board.tasks[task_id]) == due:
                return due
            heappop(self._timers)
        return None

    def advance(self, now: int) -> list[Decision]:
        """Let time pass. Tasks complete and fail on the way, and occurrences of series arrive."""
        return [decision for step in self.advancing(now) for decision in step.decisions]

    def advancing(self, now: int, *, arrivals: bool = True) -> Iterator[Step]:
        """Like `advance`, but pauses at the instant of each step."""
        while (due := self.next_due()) is not None and due <= now:
            self._set_clock(due)
            task = self.board.tasks[self._timers[0][2]]
            yield self._commit(Step((self._decision(task, TIMER, self.seq + 1),)))
        self._set_clock(now)
        # An occurrence that fell due during downtime arrives only now, so that nothing is booked into the past.
        while arrivals and self.is_arrival_due:
            yield self.arrive()

    @property
    def is_arrival_due(self) -> bool:
        return self.next_occurrence is not None and self.next_occurrence[0] <= self.now

    def arrive(self, *, untried: bool = False) -> Step:
        """The next occurrence of a series arrives. If `untried`, it waits, with no search."""
        assert self.next_occurrence is not None
        board, series_id = self.board, self.next_occurrence[1]
        with self._undone_on_error():
            task = make_next(board, series_id)
            if untried:
                step = Step((self._decision(task, TIMER, self.seq + 1, is_queued=True),))
            else:
                serve(board, task, permit_for(board, task, "arrival"))
                step = self._step(TIMER, Settlement(board, may_move=False).run(), first=[task.id])
        self._note_order(series_id)
        return self._commit(step)

    def note_orders(self) -> None:
        """Call it after changing the board's standing orders or `endless_until` from outside."""
        self._arrivals = Arrivals(self.board)
        self.next_occurrence = self._arrivals.first()

    def apply(self, event: Event) -> Step:
        """Handle an event at the present time; call `advance` first. Raises `Rejected` if it is unusable."""
        if self.memory.has_seen(event.id):
            return Step()
        with self._undone_on_error():
            step = self._decide(event)
        self._note(event)
        return self._commit(step, event)

    @property
    def is_repairing(self) -> bool:
        """Whether emergencies or victims are still in the backlog. Routine input should wait for them."""
        return any(map(self._starts_with_repair, self.board.backlog.queues))

    def resume(self) -> Step:
        """One further step of an input that was too large for one. Call it while there is a backlog."""
        cause = self._next_cause()
        with self._undone_on_error():
            step = self._step(cause, Settlement(self.board).resume(cause))
        return self._commit(step)

    def abandon(self) -> Step:
        """Drop the queue that `resume` would work on, with no search. Its tasks go on waiting."""
        cause = self._next_cause()
        return self._commit(Step(deferred=Deferred(cause=cause, taken=len(self.board.backlog.queues[cause]))))

    @contextmanager
    def rehearsing(self, event: Event) -> Iterator[Step]:
        """What `apply` would answer, and for the while the board as it would stand. Nothing lasts."""
        with self._undone_on_error():
            yield self._decide(event)
            self.board.step.rollback()
        self.board.begin_step()

    def quote(self, event: Event) -> Step:
        with self.rehearsing(event) as step:
            return step

    def consider(self, proposal: Proposal) -> Step:
        """Take a proposal whole if it is still legal and a gain; otherwise drop it and return nothing."""
        with self._undone_on_error():
            if not adopt(self.board, proposal):
                return Step()
            step = self._step(OPTIMIZER, Settlement(self.board, may_move=False).run())
        return self._commit(step)

    def fold(self, at: int, event: Event | None, step: Step) -> None:
        """Take in a recorded input with what came of it."""
        board, decisions = self.board, step.decisions
        self._set_clock(at)
        if event:
            facts = Facts(board, applies_repeats=event.type == "series" and bool(decisions))
            for part in parts_of(event):
                facts.learn(part)
        elif decisions and is_id_free(board, decisions[0].task_id):
            make_next(board, series_id := decisions[0].task_id.rpartition(".")[0])
            self._note_order(series_id)
        tasks = [board.tasks[decision.task_id] for decision in decisions]
        targets = [set(task.slots_for(decision.pieces)) for task, decision in zip(tasks, decisions, strict=True)]
        for task, slots in zip(tasks, targets, strict=True):
            board.release(task, [slot for slot in task.slots if slot not in slots])
        for task, slots, decision in zip(tasks, targets, decisions, strict=True):
            board.book(task, sorted(slots.difference(task.slots)))
            task.cut = decision.cut
        if event:
            self._note(event)
        self._commit(step, event)

    def track(self, task: Task) -> None:
        """File a task under its present status."""
        task.stored = None
        if old_status := self._statuses.pop(task.id, None):
            self.open_counts[old_status] -= 1
        self.board.underserved.keep_if(task.is_open and task.booked < task.request.duration, task)
        self.board.improvable.keep_if(
            task.is_open and task.satisfied and (task.emergency or task.cut or task.is_off_agreement), task
        )
        if not task.is_open:
            self.memory.note_final(task)
            return
        self._statuses[task.id] = task.status
        self.open_counts[task.status] += 1
        heappush(self._timers, (due_at(task), task.arrival_number, task.id))

    @contextmanager
    def _undone_on_error(self) -> Iterator[None]:
        self.board.step.work = 0
        try:
            yield
        except BaseException:
            self.board.step.rollback()
            self.board.begin_step()
            raise

    def _starts_with_repair(self, cause: str) -> bool:
        task = self.board.tasks.get(self.board.backlog.queues[cause][0])
        return task is not None and goes_first(task)

    def _next_cause(self) -> str:
        causes = self.board.backlog.queues
        return next(filter(self._starts_with_repair, causes), next(iter(causes)))

    def _decide(self, event: Event) -> Step:
        board, facts = self.board, Facts(self.board)
        warned = tuple(take_in(board, event, facts, len(self._statuses)))
        is_set, must_fit = (True, event.must_fit) if event.type == "change_set" else (False, False)
        settlement = Settlement(board, may_move=event.type not in ("task_arrival", "emergency"), must_fit=must_fit)
        effects = Effects(board, facts, settlement, is_set=is_set, must_fit=must_fit)
        try:
            settlement.run(effects.carry_out())
            if is_set:
                effects.require_all_fit()
        except TaskRefused as refusal:
            raise in_part(_last_part_about(refusal.task, event), refusal) if is_set else refusal from None
        if event.may_displace is not None:
            admit_harm(board, event, settlement.deferred.values())
        step = self._step(event.id or event.type, settlement, first=map(task_named_by, parts_of(event)))
        return step._replace(warnings=tuple(map(str, warned)), warned=warned) if warned else step

    def _step(self, cause: str, settlement: Settlement, first: Iterable[str | None] = ()) -> Step:
        """The decisions about the tasks that the input names come `first`."""
        board = self.board
        changed = [task for task in map(board.tasks.__getitem__, board.step.slots_before) if self._has_news(task)]
        if len(changed) > 1:
            places = {task_id: place for place, task_id in enumerate(dict.fromkeys(first))}
            changed.sort(key=lambda task: (places.get(task.id, len(places)), task.arrival_number))
        numbered = enumerate(changed, start=self.seq + 1)
        decisions = tuple(self._decision(task, cause, seq, task.id in settlement.deferred) for seq, task in numbered)
        return Step(decisions, deferred=settlement.backlog_change(cause))

    def _has_news(self, task: Task) -> bool:
        asked_for = task.id not in self._statuses or task.id in self.board.step.owed_an_answer
        return asked_for or task.slots != self.board.step.slots_before[task.id]

    def _decision(self, task: Task, cause: str, seq: int, is_queued: bool = False) -> Decision:
        board = self.board
        outcome = outcome_for(
            board,
            task,
            board.step.slots_before.get(task.id, task.slots),
            board.step.disruptions.get(task.id),
            is_queued=is_queued,
        )
        return Decision(
            seq=seq, at=board.now, cause=cause, task_id=task.id, pieces=task.pieces, cut=task.cut, **outcome.as_fields()
        )

    def _commit(self, step: Step, event: Event | None = None) -> Step:
        rebooked = {part.task_id for part in parts_of(event) if isinstance(part, BookingEvent)} if event else ()
        for decision in step.decisions:
            task = self.board.tasks[decision.task_id]
            _note_what_lasts(self.board, task, decision, is_rebooked=task.id in rebooked)
            task.status, task.reason = decision.status, decision.reason
            task.displaced_by, task.decided_at = decision.displaced_by, decision.at
            self.track(task)
            self.seq = decision.seq
        if len(self._timers) > 4 * len(self._statuses) + 64:
            self._drop_stale_timers()
        if step.deferred:
            self.board.backlog.change(step.deferred, is_sparing=event is not None and event.may_displace is not None)
        self.board.begin_step()
        return step

    def _note(self, event: Event) -> None:
        self.events_taken += 1
        if event.type in ("series", "series_cancel", "change_set"):
            for series_id in filter(None, map(series_named_by, parts_of(event))):
                self._note_order(series_id)
        if event.id is not None:
            self.memory.note_event(self.now, event.id)

    def _note_order(self, series_id: str) -> None:
        self._arrivals.note(series_id)
        self.next_occurrence = self._arrivals.first()

    def _set_clock(self, now: int) -> None:
        if now > self.board.now:
            self.board.now = now
            self.memory.forget_old(self.board)
            write_repeats(self.board)

    def _drop_stale_timers(self) -> None:
        tasks: Iterable[Task] = map(self.board.tasks.__getitem__, self._statuses)
        self._timers = [(due_at(task), task.arrival_number, task.id) for task in tasks]
        heapify(self._timers)


def _last_part_about(task: Task, event: Event) -> int:
    names = (task.id, task.request.spacing.series) if task.request.spacing else (task.id,)
    named = [task_named_by(part) or series_named_by(part) for part in parts_of(event)]
    return max((index for index, name in enumerate(named) if name in names), default=0)


def _note_what_lasts(board: Board, task: Task, decision: Decision, *, is_rebooked: bool) -> None:
    """What later steps need to know of this one. It is read from the decision, so that a fold finds the same."""
    is_victim = task.booked < task.request.duration and (
        task.is_victim or _lost_by_force(board, task, decision, is_rebooked)
    )
    promised = board.promised_seconds(task) if is_victim else 0
    task.is_victim, task.owed = is_victim, promised if promised > task.booked else 0
    task.firm = decision.status == "scheduled" and (task.firm or task.holds_agreed or board.was_firm(task))
    task.search_gave_up = _GAVE_UP in decision.why
    if task.request.volume and task.transfers:
        task.offsets = {piece.start: piece.offset_bytes for piece in decision.pieces if piece.offset_bytes is not None}
        task.booked_cache = None


def _lost_by_force(board: Board, task: Task, decision: Decision, is_rebooked: bool) -> bool:
    if decision.reason in FORCED_LOSSES:
        return True
    gave_way = any(task_id in board.tasks and not board.tasks[task_id].emergency for task_id in decision.displaced_by)
    is_asked_for = is_rebooked or decision.cause == OPTIMIZER or decision.reason in ("updated", "outranked")
    return task.booked < board.booked_before(task) and not (gave_way or is_asked_for)
