"""Lives through a log in SimPy's time: one process feeds events, one is the clock, one is the optimizer.

With link failures, further processes watch the pieces and send reports.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import simpy

from relaysched.config.links import Links
from relaysched.config.scheduling import Scheduling
from relaysched.errors import Rejected
from relaysched.events.decisions import Decision, Recorded, Step
from relaysched.events.models import Event
from relaysched.events.opening import Opening
from relaysched.events.plan import Plan
from relaysched.replay.link_failures import LinkWatch, Process
from relaysched.scheduler.batch import last_window_end
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.ledger import Ledger
from relaysched.scheduler.search.pace import SearchPace
from relaysched.scheduler.snapshot import load_state, reconfigured


@dataclass
class Outcome:
    plan: Plan
    decisions: list[Decision]
    rejected: list[tuple[Event, Rejected]]
    warnings: list[tuple[Event, str]]
    reports: list[Event]
    """Those that link failures caused. Each came after the log's events of its second."""


def replay(
    settings: Scheduling,
    events: Sequence[Event],
    *,
    until: int | None = None,
    recording: Sequence[Recorded] | None = None,
    opening: Opening | None = None,
    links: Links | None = None,
    on_event: Callable[[], object] = lambda: None,
) -> Outcome:
    """Run until every task is final, or up to and including `until`. Events need `at` and must be in order.

    With the `recording` of a daemon's export, its proposals take the place of a search.
    With the `opening` of an exported period, it starts from that state and not from an empty network.
    """
    return _Simulation(settings, events, recording, opening, links, on_event).run(until)


class _Simulation:
    def __init__(
        self,
        settings: Scheduling,
        events: Sequence[Event],
        recording: Sequence[Recorded] | None,
        opening: Opening | None,
        links: Links | None,
        on_event: Callable[[], object],
    ) -> None:
        self._engine = load_state(opening.engine) if opening else Engine(settings.scheduling())
        if opening and recording is None:
            self._engine = reconfigured(self._engine, settings)
        self._ledger = Ledger(self._engine.board)
        self._decisions: list[Decision] = []
        self._rejected: list[tuple[Event, Rejected]] = []
        self._warnings: list[tuple[Event, str]] = []
        self._endless_until = last_window_end([*opening.as_events(), *events] if opening else events)
        self._on_event = on_event
        self._is_recorded = recording is not None
        self._inputs = _interleaved(events, recording or ())
        self._env = simpy.Environment(opening.at if opening else (self._inputs[0].at or 0) if self._inputs else 0)
        self._changed = self._env.event()
        self._reports: list[Event] = []
        self._watch = None
        if links and links.failures_per_hour:
            self._watch = LinkWatch(self._env, links, settings, self._after_the_log, self._report)
            for row in self._ledger.plan(self._engine).tasks:
                # The watch hears of the opening's bookings as if they had just been decided.
                booked = Decision(seq=0, at=row.arrived, cause="", task_id=row.id, **dict(row))
                self._watch.follow(booked, row.spacecraft)
        self._env.process(self._feed())
        self._env.process(self._keep_time())
        if settings.searches and recording is None:
            self._env.process(self._optimize())

    def run(self, until: int | None) -> Outcome:
        if until is None:
            self._env.run()
        elif until >= self._env.now:
            self._env.run(until + 0.5)
            self._catch_up()
        return Outcome(self._ledger.plan(self._engine), self._decisions, self._rejected, self._warnings, self._reports)

    def _feed(self) -> Process:
        self._finish_backlog()  # An opening may have one.
        while self._inputs:
            if (wait := (self._inputs[0].at or 0) - self._env.now) > 0:
                yield self._env.timeout(wait)
            self._catch_up()
            item = self._inputs.popleft()
            self._step_with(item)
            if not isinstance(item, Recorded):
                self._on_event()

    def _after_the_log(self) -> Process:
        while self._inputs and (self._inputs[0].at or 0) <= self._env.now:
            yield self._env.timeout(0)

    def _report(self, report: Event) -> None:
        self._reports.append(report)
        self._catch_up()
        self._step_with(report)

    def _step_with(self, item: Event | Recorded) -> None:
        self._take(item)
        self._finish_backlog()
        self._announce_change()

    def _take(self, item: Event | Recorded) -> None:
        if not isinstance(item, Recorded):
            try:
                self._note(self._engine.apply(item), item)
            except Rejected as rejection:
                self._rejected.append((item, rejection))
        elif item.proposal:
            self._note(self._engine.consider(item.proposal))
        elif item.further_step:
            if self._engine.board.backlog:
                self._note(self._engine.abandon() if item.abandoned else self._engine.resume())
        elif item.settings:
            self._engine = reconfigured(self._engine, item.settings)
        elif self._engine.next_occurrence:
            self._note(self._engine.arrive(untried=item.abandoned))

    def _keep_time(self) -> Process:
        """Even when all tasks are final it waits for a change, since a report can reopen one."""
        while True:
            due = self._next_due()
            yield self._changed if due is None else self._changed | self._env.timeout(due - self._env.now)
            self._catch_up()

    def _optimize(self) -> Process:
        pace = SearchPace()
        while self._inputs or self._next_due() is not None:
            every_s = self._engine.settings.optimizer.replay_every_s
            # With no task open there is nothing to search for until the next input, which may be years away.
            idle_s = (
                (self._inputs[0].at or 0) - self._env.now
                if self._inputs and self._engine.next_due() is None and not self._engine.next_occurrence
                else 0
            )
            yield self._env.timeout(max(1, idle_s // every_s) * every_s)
            self._catch_up()
            if pace.is_due(self._engine):
                for proposal in pace.propose(self._engine.board):
                    self._note(self._engine.consider(proposal))
                    self._finish_backlog()
                self._announce_change()

    @property
    def _follows_recording(self) -> bool:
        """While it lasts, it says when occurrences arrive and when further steps are taken."""
        return self._is_recorded and bool(self._inputs)

    def _next_due(self) -> int | None:
        self._bound_series()
        arrival = None if self._follows_recording else self._engine.next_occurrence
        times = [due for due in (self._engine.next_due(), arrival and arrival[0]) if due is not None]
        return max(int(self._env.now), min(times)) if times else None

    def _bound_series(self) -> None:
        if not self._follows_recording and self._engine.board.endless_until != self._endless_until:
            self._engine.board.endless_until = self._endless_until
            self._engine.note_orders()

    def _catch_up(self) -> None:
        self._bound_series()
        for step in self._engine.advancing(int(self._env.now), arrivals=not self._follows_recording):
            self._note(step)
            self._finish_backlog()

    def _finish_backlog(self) -> None:
        """Further steps take no simulated time, unless a recording says when the daemon took them."""
        while self._engine.board.backlog and not self._follows_recording:
            self._note(self._engine.resume())

    def _note(self, step: Step, event: Event | None = None) -> None:
        self._ledger.note(self._engine.board, step.decisions)
        self._decisions += step.decisions
        if self._watch:
            for decision in step.decisions:
                self._watch.follow(decision, self._engine.board.tasks[decision.task_id].spacecraft)
        self._warnings += [(event, sentence) for sentence in step.warnings] if event else ()

    def _announce_change(self) -> None:
        self._changed.succeed()
        self._changed = self._env.event()


def _interleaved(events: Sequence[Event], recording: Sequence[Recorded]) -> deque[Event | Recorded]:
    numbered: list[tuple[float, Event | Recorded]] = [(entry.after_events - 0.5, entry) for entry in recording]
    numbered += enumerate(events)
    return deque(item for _, item in sorted(numbered, key=lambda pair: pair[0]))
