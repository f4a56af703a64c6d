"""Walks a log and its decisions together, checking every rule after every step."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import FINAL, OPTIMIZER, TIMER, Decision, Recorded
from relaysched.events.models import AntennaEvent, CancelEvent, Event, TaskEvent, WindowEvent
from relaysched.events.plan import Plan
from relaysched.verify.occupancy import Occupancy
from relaysched.verify.records import DecisionRecord, PlanRecord
from relaysched.verify.rules import faults_of_change, faults_of_state, faults_without_force
from relaysched.verify.world import Case, World, services

AnyDecision = Decision | DecisionRecord
_FORCES = ("emergency", "antenna_outage", "window_revoke")


class Auditor:
    """Takes one step at a time and returns the rules that it broke."""

    def __init__(self, settings: Scheduling) -> None:
        self.settings = settings
        self.world = World()
        self._occupancy = Occupancy()
        self._seen: dict[str | None, int] = {}
        self._now = self._seq = 0

    def is_repeat(self, event: Event, at: int) -> bool:
        return event.id in self._seen and at - self._seen[event.id] <= self.settings.retention.memory_s

    def step(self, at: int, event: Event | None, decisions: Sequence[AnyDecision]) -> list[str]:
        faults = [f"{_label(event, decisions)}: the clock ran backwards"] if at < self._now else []
        self._now = at
        if event and self.is_repeat(event, at):
            return faults + [f"{_label(event, decisions)}: a repeated event had an effect"] * bool(decisions)
        own_task = _own_task(event)
        answered = any(decision.task_id == own_task for decision in decisions)
        if event and (answered or own_task is None):
            self.learn(event, at)
        elif event and self._owes_an_answer(event, at):
            faults.append(f"event {event.id}: task {own_task} got no decision")
        forced = (event is not None and event.type in _FORCES) or any(map(self._serves_emergency, decisions))
        for decision in decisions:
            changes = self._change(decision, forced=forced, asked_for=decision.task_id == own_task)
            faults += [f"decision {decision.seq}, {decision.task_id}: {fault}" for fault in changes]
        for task_id in dict.fromkeys([decision.task_id for decision in decisions] + self._exposed_by(event, at)):
            if task_id in self.world.cases:
                faults += [f"after {_label(event, decisions)}, {task_id}: {fault}" for fault in self.check(task_id, at)]
        return faults

    def learn(self, event: Event, at: int) -> None:
        if event.id is not None:
            self._seen[event.id] = at
        cases = self.world.cases
        if isinstance(event, WindowEvent | AntennaEvent):
            self.world.learn(event, at)
        elif isinstance(event, TaskEvent) and event.type != "task_update":
            if event.task.id not in cases or cases[event.task.id].status in FINAL:
                cases[event.task.id] = Case(event.task, self.settings.rules, event.type == "emergency", at)
        elif (case := cases.get(_own_task(event) or "")) and case.cancelled_at is None:
            if isinstance(event, CancelEvent):
                case.cancelled_at = at
            elif isinstance(event, TaskEvent):
                case.request, case.rules = event.task, self.settings.rules

    def hold(self, case: Case) -> None:
        self._occupancy.record(case)

    def check(self, task_id: str, since: int = 0) -> Iterator[str]:
        yield from faults_of_state(self.world, self.world.cases[task_id])
        yield from self._occupancy.clashes(task_id, exclusive=self.settings.rules.spacecraft_exclusive, since=since)

    def _change(self, decision: AnyDecision, *, forced: bool, asked_for: bool) -> Iterator[str]:
        if decision.seq != self._seq + 1:
            yield f"seq should be {self._seq + 1}"
        self._seq = decision.seq
        case = self.world.cases.get(decision.task_id)
        if case is None:
            yield "no such task has arrived"
            return
        pieces = services(decision.pieces)
        yield from faults_of_change(case, decision.status, pieces, decision.at)
        if not (forced or asked_for):
            yield from faults_without_force(case, decision.status, pieces, decision.at, self.settings.policy)
        case.was_cut |= any(case.busy(piece)[0] < decision.at and not piece.is_kept_in(pieces) for piece in case.pieces)
        case.status, case.pieces = decision.status, pieces
        self.hold(case)

    def _serves_emergency(self, decision: AnyDecision) -> bool:
        case = self.world.cases.get(decision.task_id)
        if case is None or not case.emergency:
            return False
        return decision.status == "scheduled" and services(decision.pieces) != case.pieces

    def _exposed_by(self, event: Event | None, at: int) -> list[str]:
        """The tasks that an event may have left in the wrong without any decision."""
        if isinstance(event, AntennaEvent) and event.type == "antenna_outage":
            return self._occupancy.holders(("antenna", event.antenna), max(at, event.start), event.end)
        if isinstance(event, WindowEvent) and event.type == "window_revoke":
            spans = ((("antenna", window.antenna), max(at, window.start), window.end) for window in event.windows)
            return [task_id for span in spans for task_id in self._occupancy.holders(*span)]
        return []

    def _owes_an_answer(self, event: Event, at: int) -> bool:
        """An update may be refused; an arrival or a cancellation only for a reason that the log shows."""
        case = self.world.cases.get(_own_task(event) or "")
        if not isinstance(event, TaskEvent):
            return case is not None and case.status not in FINAL
        if case or event.type == "task_update":
            return False
        limits = self.settings.limits
        open_tasks = sum(case.status not in FINAL for case in self.world.cases.values())
        return event.task.latest <= at + limits.horizon_s and open_tasks < limits.open_tasks


def audit(
    settings: Scheduling,
    events: Sequence[Event],
    plan: Plan | PlanRecord,
    decisions: Sequence[AnyDecision] | None = None,
    recording: Iterable[Recorded] = (),
) -> list[str]:
    """Every broken rule. Without decisions, the plan is judged as made with hindsight."""
    auditor = Auditor(settings)
    if decisions is None:
        faults = list(_adopt_plan(auditor, events, plan))
    else:
        lived = [event for event in events if plan.at is None or (event.at or 0) <= plan.at]
        faults = list(_walk(auditor, lived, decisions, deque(entry for entry in recording if entry.settings)))
    cases, rows = auditor.world.cases, {row.id: row for row in plan.tasks}
    faults += [f"{task_id}: in the log or in the plan, not in both" for task_id in sorted(cases.keys() ^ rows.keys())]
    faults += ["the plan lists a task twice"] * (len(rows) < len(plan.tasks))
    for task_id in sorted(cases.keys() & rows.keys()):
        if (cases[task_id].status, cases[task_id].pieces) != (rows[task_id].status, services(rows[task_id].pieces)):
            faults.append(f"{task_id}: the plan differs from its last decision")
    return faults


def _adopt_plan(auditor: Auditor, events: Sequence[Event], plan: Plan | PlanRecord) -> Iterator[str]:
    for event in events:
        if not auditor.is_repeat(event, event.at or 0):
            auditor.learn(event, event.at or 0)
    rows = [row for row in plan.tasks if row.id in auditor.world.cases]
    for row in rows:
        case = auditor.world.cases[row.id]
        case.status, case.pieces = row.status, services(row.pieces)
        auditor.hold(case)
    for row in rows:
        yield from (f"{row.id}: {fault}" for fault in auditor.check(row.id))


def _walk(
    auditor: Auditor, events: Sequence[Event], decisions: Sequence[AnyDecision], changes: deque[Recorded]
) -> Iterator[str]:
    steps = deque(list(step) for _, step in groupby(decisions, lambda decision: (decision.at, decision.cause)))
    causes = {(event.at, event.id) for event in events}
    taken: set[str | None] = {TIMER, OPTIMIZER}

    def take_settings(events_done: int, at: int) -> None:
        while changes and changes[0].after_events <= events_done and changes[0].at <= at:
            auditor.settings = changes.popleft().settings or auditor.settings

    def is_unprompted(first: AnyDecision, event: Event) -> bool:
        return (first.at, first.cause) not in causes or (first.cause in taken and first.cause != event.id)

    for index, event in enumerate(events):
        at = event.at or 0
        while steps and is_unprompted(steps[0][0], event) and _comes_before(steps[0][0], event, steps):
            take_settings(index, steps[0][0].at)
            yield from _unprompted(auditor, steps.popleft(), taken)
        take_settings(index, at)
        its_own = steps and (steps[0][0].at, steps[0][0].cause) == (at, event.id) and _answers(steps[0], event)
        yield from auditor.step(at, event, steps.popleft() if its_own else [])
        taken.add(event.id)
    for step in steps:
        take_settings(len(events), step[0].at)
        yield from _unprompted(auditor, step, taken)


def _comes_before(first: AnyDecision, event: Event, steps: deque[list[AnyDecision]]) -> bool:
    """Within one second the history does not say where an event without decisions stood. Take the lawful order."""
    if first.at != event.at or first.cause != OPTIMIZER:
        return first.at <= (event.at or 0)
    if event.type not in ("window_release", "antenna_restore"):
        return True
    later = next((step[0] for step in steps if step[0].cause != OPTIMIZER), None)
    return later is not None and (later.at, later.cause) == (event.at, event.id)


def _answers(step: list[AnyDecision], event: Event) -> bool:
    """A rejected event may share its id and second with its corrected successor."""
    return _own_task(event) in (None, *(decision.task_id for decision in step))


def _unprompted(auditor: Auditor, step: list[AnyDecision], taken: set[str | None]) -> Iterator[str]:
    if step[0].cause not in taken:
        yield f"decision {step[0].seq}: its cause {step[0].cause!r} is no event of the log up to that time"
    yield from auditor.step(step[0].at, None, step)


def _own_task(event: Event | None) -> str | None:
    return event.task.id if isinstance(event, TaskEvent) else event.task_id if isinstance(event, CancelEvent) else None


def _label(event: Event | None, decisions: Sequence[AnyDecision]) -> str:
    return f"decision {decisions[-1].seq}" if decisions else f"event {event.id if event else ''}"
