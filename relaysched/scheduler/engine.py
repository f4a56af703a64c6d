"""The state machine: an input goes in, decisions come out. Every transition is in this file.

Its rules:

- There are three inputs: an event, a proposal and the passing of time. Each makes one step per instant.
- A step works on the board, which can undo it. Only `_commit` makes it last, so an input that is rejected
  or raises leaves no trace.
- A task gets a decision when it arrives and when its status, pieces or request change, and at no other time.
- Time never runs backwards, and timer decisions carry the instant they fell due. The decisions therefore
  depend on the inputs alone, not on how often the clock is read.
- `fold` rebuilds the same state from recorded inputs and decisions, without searching.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from heapq import heapify, heappop, heappush

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import OPTIMIZER, TIMER, Decision, Deferred, Proposal, Status, Step
from relaysched.events.models import AntennaEvent, CancelEvent, Event, TaskEvent, WindowEvent
from relaysched.scheduler.admission import admit
from relaysched.scheduler.improving.proposals import adopt
from relaysched.scheduler.reasons.outcomes import due_at, outcome_for
from relaysched.scheduler.repair import displacement
from relaysched.scheduler.repair.openings import Opening
from relaysched.scheduler.repair.serving import serve, settle
from relaysched.scheduler.repair.updates import update_task
from relaysched.scheduler.state import facts
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.retention import Memory
from relaysched.scheduler.state.tasks import Task


class Engine:
    def __init__(self, settings: Scheduling | None = None) -> None:
        self.board = Board(settings or Scheduling())
        self.memory = Memory()
        self.seq = 0
        self.events_taken = 0
        self._statuses: dict[str, Status] = {}
        self.open_counts: Counter[Status] = Counter()
        self._timers: list[tuple[int, int, str]] = []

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
        """Let time pass. Tasks complete and fail on the way."""
        return [decision for step in self.advancing(now) for decision in step.decisions]

    def advancing(self, now: int) -> Iterator[Step]:
        """Like `advance`, but pauses at the instant of each step."""
        while (due := self.next_due()) is not None and due <= now:
            self._set_clock(due)
            task = self.board.tasks[self._timers[0][2]]
            yield self._commit(Step((self._decision(task, TIMER, self.seq + 1),)))
        self._set_clock(now)

    def apply(self, event: Event) -> Step:
        """Handle an event at the present time; call `advance` first. Raises `Rejected` if it is unusable."""
        if self.memory.has_seen(event.id):
            return Step()
        try:
            step = self._decide(event)
        except BaseException:
            self.board.rollback()
            raise
        self._note(event)
        return self._commit(step)

    @property
    def is_repairing(self) -> bool:
        """Whether tasks that lost their time are still in the backlog. Routine input should wait for them."""
        return False

    def resume(self) -> Step:
        """One further step of an event that was too large for one. Call it while there is a backlog."""
        cause, queue = next(iter(self.board.backlog.queues.items()))
        return self._commit(Step(deferred=Deferred(cause=cause, taken=len(queue))))

    def abandon(self) -> Step:
        """Drop the queue that `resume` would work on, with no search. Its tasks go on waiting."""
        cause, queue = next(iter(self.board.backlog.queues.items()))
        return self._commit(Step(deferred=Deferred(cause=cause, taken=len(queue))))

    def quote(self, event: Event) -> Step:
        """What `apply` would answer, changing nothing."""
        with self.board.trial():
            return self._decide(event)

    def consider(self, proposal: Proposal) -> Step:
        """Take a proposal whole if it is still legal and a gain; otherwise drop it and return nothing."""
        try:
            if not adopt(self.board, proposal):
                self.board.rollback()
                return Step()
            settle(self.board, may_move=False)
            step = self._decisions(OPTIMIZER)
        except BaseException:
            self.board.rollback()
            raise
        return self._commit(step)

    def fold(self, at: int, event: Event | None, step: Step) -> None:
        """Take in a recorded input with what came of it."""
        board, decisions = self.board, step.decisions
        self._set_clock(at)
        if isinstance(event, TaskEvent) and event.type != "task_update":
            board.put_task(facts.task_of(board, event))
        elif isinstance(event, TaskEvent) and decisions:
            facts.replace_task(board, facts.task_of(board, event))
        elif isinstance(event, WindowEvent):
            facts.change_windows(board, event)
        elif isinstance(event, AntennaEvent):
            facts.change_outages(board, event)
        tasks = [board.tasks[decision.task_id] for decision in decisions]
        for task in tasks:
            board.release(task, task.slots)
        for task, decision in zip(tasks, decisions, strict=True):
            board.book(task, task.slots_for(decision.pieces))
            task.cut = decision.cut
        if event:
            self._note(event)
        self._commit(step)

    def track(self, task: Task) -> None:
        """File a task under its present status."""
        task.stored = None
        if old_status := self._statuses.pop(task.id, None):
            self.open_counts[old_status] -= 1
        if task.is_open and task.booked < task.duration:
            self.board.wanting.add(task)
        else:
            self.board.wanting.discard(task.id)
        if not task.is_open:
            self.memory.note_final(task)
            return
        self._statuses[task.id] = task.status
        self.open_counts[task.status] += 1
        heappush(self._timers, (due_at(task), task.order, task.id))
        if len(self._timers) > 4 * len(self._statuses) + 64:
            self._drop_stale_timers()

    def _decide(self, event: Event) -> Step:
        board = self.board
        admit(board, event, len(self._statuses))
        if isinstance(event, TaskEvent):
            self._on_task(event)
        elif isinstance(event, CancelEvent):
            displacement.cancel(board, board.tasks[event.task_id])
            settle(board)
        elif isinstance(event, WindowEvent):
            self._on_windows(event)
        elif isinstance(event, AntennaEvent):
            self._on_antenna(event)
        own_task = event.task.id if isinstance(event, TaskEvent) else None
        return self._decisions(event.id or event.type, first=own_task)

    def _on_task(self, event: TaskEvent) -> None:
        board = self.board
        task = facts.task_of(board, event)
        if event.type != "task_update":
            board.put_task(task)
            serve(board, task)
            settle(board, may_move=False)
        elif not facts.same_request(task, board.tasks[task.id]):
            update_task(board, task)
            settle(board)

    def _on_windows(self, event: WindowEvent) -> None:
        changes = facts.change_windows(self.board, event)
        if event.type == "window_release":
            settle(self.board, [Opening(*span, antenna, spacecraft) for antenna, spacecraft, span in changes])
            return
        for antenna, spacecraft, span in changes:
            displacement.displace_for_revocation(self.board, antenna, spacecraft, *span)
        settle(self.board)

    def _on_antenna(self, event: AntennaEvent) -> None:
        changes = facts.change_outages(self.board, event)
        if event.type == "antenna_restore":
            settle(self.board, [Opening(*span, event.antenna) for span in changes])
            return
        for span in changes:
            displacement.displace_for_outage(self.board, event.antenna, *span)
        settle(self.board)

    def _decisions(self, cause: str, first: str | None = None) -> Step:
        board = self.board
        changed = [task for task in map(board.tasks.__getitem__, board.slots_before) if self._has_news(task)]
        changed.sort(key=lambda task: (task.id != first, task.order))
        return Step(tuple(self._decision(task, cause, seq) for seq, task in enumerate(changed, start=self.seq + 1)))

    def _has_news(self, task: Task) -> bool:
        disruption = self.board.disruptions.get(task.id)
        asked_for = task.id not in self._statuses or (
            disruption is not None and disruption.reason in ("cancelled", "updated")
        )
        return asked_for or task.slots != self.board.slots_before[task.id]

    def _decision(self, task: Task, cause: str, seq: int) -> Decision:
        board = self.board
        outcome = outcome_for(board, task, board.slots_before.get(task.id, task.slots), board.disruptions.get(task.id))
        return Decision(
            seq=seq, at=board.now, cause=cause, task_id=task.id, pieces=task.pieces, cut=task.cut, **outcome._asdict()
        )

    def _commit(self, step: Step) -> Step:
        for decision in step.decisions:
            task = self.board.tasks[decision.task_id]
            task.status, task.reason = decision.status, decision.reason
            task.displaced_by, task.decided_at = decision.displaced_by, decision.at
            self.track(task)
            self.seq = decision.seq
        if step.deferred:
            self.board.backlog.change(step.deferred)
        self.board.end_step()
        return step

    def _note(self, event: Event) -> None:
        self.events_taken += 1
        if event.id is not None:
            self.memory.note_event(self.now, event.id)

    def _set_clock(self, now: int) -> None:
        if now > self.board.now:
            self.board.now = now
            self.memory.forget_old(self.board)

    def _drop_stale_timers(self) -> None:
        tasks: Iterable[Task] = map(self.board.tasks.__getitem__, self._statuses)
        self._timers = [(due_at(task), task.order, task.id) for task in tasks]
        heapify(self._timers)
