"""Takes a history one step at a time, and checks every rule after each."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import TIMER, Piece
from relaysched.events.models import BookingEvent, ChangeSetEvent, Event, Part, parts_of, series_named_by, task_named_by
from relaysched.verify.acceptance import Acceptance
from relaysched.verify.admissible import misused_ids
from relaysched.verify.agreements import are_as_asked, can_be_as_agreed, faults_of_first_booking
from relaysched.verify.change_sets import faults_of_outcome
from relaysched.verify.decision_rules import (
    faults_of_any_change,
    faults_of_keeping,
    faults_without_force,
    new_pieces,
    takes_service,
)
from relaysched.verify.delivery import faults_of_delivery
from relaysched.verify.force import emergencies_served, hit_by, yields_to
from relaysched.verify.network import Network
from relaysched.verify.occupancy import Occupancy
from relaysched.verify.promises import Promises
from relaysched.verify.quotas import Quotas, faults_of_reason
from relaysched.verify.records import AnyDecision, why_codes
from relaysched.verify.registry import ARRIVALS, Registry
from relaysched.verify.series_gaps import LONG_GAP, faults_of_gaps
from relaysched.verify.task_rules import faults_of_beam_numbers, faults_of_place, faults_of_shape
from relaysched.verify.tasks import Task, in_order


@dataclass
class _Step:
    """What is known of the step being checked. Tasks are given by id."""

    at: int
    decisions: Sequence[AnyDecision]
    # None if it has none, or one that was rejected.
    event: Event | None = None
    # The tasks that the event is about, each with the types of the parts that are.
    own: dict[str, set[str]] = field(default_factory=dict)
    # The tasks that its outages and revocations hit.
    hit: set[str] = field(default_factory=set)
    emergencies: list[Task] = field(default_factory=list)
    first_decisions: dict[str, AnyDecision] = field(default_factory=dict)

    def cancels_earlier_namesake(self, task: Task, decision: AnyDecision) -> bool:
        """Whether the decision is about a withdrawn task, whose id a later part of the set has given to this one."""
        was_withdrawn = "task_withdraw" in self.own.get(task.id, ())
        return was_withdrawn and decision.status == "cancelled" and task.cancelled_at is None

    @cached_property
    def orders_named(self) -> set[str | None]:
        return set(map(series_named_by, parts_of(self.event))) if self.event else set()

    def says_long_gap(self, task_id: str) -> bool:
        return any(one.task_id == task_id and LONG_GAP in why_codes(one) for one in self.decisions)


class Auditor:
    def __init__(self, settings: Scheduling) -> None:
        self.network = Network(settings)
        self.registry = Registry()
        self.promises = Promises()
        self.quotas = Quotas()
        # The time and the seq of the last step, and when each event was taken, by its id.
        self.now = self.seq = 0
        self.taken_at: dict[str | None, int] = {}
        self._occupancy = Occupancy(self.network)
        self._may_displace: dict[str, frozenset[str]] = {}
        # The tasks that are still to be checked against windows and outages, each with the label for its faults.
        self._to_check: dict[str, str] = {}

    @property
    def settings(self) -> Scheduling:
        return self.network.settings

    def is_repeat(self, event_id: str | None, at: int) -> bool:
        return event_id in self.taken_at and at - self.taken_at[event_id] <= self.settings.retention.memory_s

    def step(
        self, at: int, event: Event | None, decisions: Sequence[AnyDecision], *, is_network_known: bool = True
    ) -> list[str]:
        """The rules that a step broke. One of the clock or the optimizer, or a further step, has no event.

        Unless `is_network_known`, windows and outages may still be missing, and are checked with a later step.
        """
        label = f"decision {decisions[-1].seq}" if decisions else f"event {event.id if event else ''}"
        faults = [f"{label}: the clock ran backwards"] if at < self.now else []
        # A daemon that was down lets occurrences arrive late, but before anything else.
        if event or (decisions and decisions[0].cause != TIMER):
            faults += self.missing_occurrences(at - 1)
        self.now = at
        if event and self.is_repeat(event.id, at):
            faults += [f"{label}: a repeated event had an effect"] * bool(decisions)
            event, decisions = None, ()
        step = _Step(at, decisions)
        must_fit = isinstance(event, ChangeSetEvent) and event.must_fit
        old_terms = {task.id: task.terms for task in self.registry.tasks.values()} if must_fit else {}
        if event:
            faults += [f"event {event.id}: {fault}" for fault in self._take_event(step, event)]
        faults += self._take_decisions(step)
        if isinstance(step.event, ChangeSetEvent):
            unmet = faults_of_outcome(step.event, at, step.first_decisions, self.registry.tasks, old_terms)
            faults += [f"event {step.event.id}, {fault}" for fault in unmet]
        for task_id in dict.fromkeys([*step.first_decisions, *sorted(step.hit), *step.own]):
            task = self.registry.tasks[task_id]
            where = self._to_check[task_id] = f"after {label}, {task_id}"
            faults += [f"{where}: {fault}" for fault in self._faults_among_tasks(task, at, step.says_long_gap)]
        faults += [f"after {label}: {fault}" for fault in self.quotas.end_step(self.settings)]
        if is_network_known:
            for task_id, where in self._to_check.items():
                faults += [f"{where}: {f}" for f in faults_of_place(self.network, self.registry.tasks[task_id], at)]
            self._to_check.clear()
        return faults

    def reconfigure(self, settings: Scheduling, at: int) -> list[str]:
        """The rules that bookings still to come break under new settings."""
        tasks = self.registry.tasks.values()
        for task in tasks:
            task.is_forgotten = not task.is_remembered(at, self.settings.retention.memory_s)
        self.network.settings = settings
        ahead = [task for task in tasks if task.pieces and task.busy(task.pieces[-1])[1] > at]
        for task in ahead:
            self._occupancy.record(task)
        return [f"under new settings, {task.id}: {fault}" for task in ahead for fault in self.check(task, at)]

    def missing_occurrences(self, until: int) -> list[str]:
        overdue = self.registry.orders.take_overdue(until, self.settings.policy.series_ahead_s)
        return [f"{task_id}: R15 this occurrence did not arrive in time" for task_id, _ in overdue]

    def learn(self, event: Event, parts: Sequence[Part], at: int, reset: Container[str] = ()) -> dict[str, set[str]]:
        """Takes in these parts of an event that was accepted. Returns what `_Step.own` holds.

        `reset` are the occurrences that an order resets even if it is sent again unchanged.
        """
        if event.id is not None:
            self.taken_at[event.id] = at
        # From now on, a loss in an earlier event's further steps may be this event's doing.
        self._may_displace.clear()
        if event.may_displace is not None:
            self._may_displace[event.id or event.type] = frozenset(event.may_displace)
        own: dict[str, set[str]] = {}
        for part in parts:
            self.network.learn(part, at)
            for task in self.registry.learn(part, at, self.settings, reset):
                own.setdefault(task.id, set()).add(part.type)
                # A later part may give a withdrawn task's id to another, so its time stops counting here.
                self.quotas.record(task)
                if isinstance(part, BookingEvent) and not part.pieces:
                    self.quotas.note_given_up(task)
        return own

    def record(self, task: Task) -> None:
        """Notes the time that the task's pieces hold."""
        self._occupancy.record(task)
        self.quotas.record(task)

    def check(self, task: Task, now: int, says_long_gap: Callable[[str], bool] = lambda _: False) -> Iterator[str]:
        yield from faults_of_place(self.network, task, now)
        yield from self._faults_among_tasks(task, now, says_long_gap)

    def _faults_among_tasks(self, task: Task, now: int, says_long_gap: Callable[[str], bool]) -> Iterator[str]:
        for piece in task.pieces:
            if piece.start not in task.short_notice and task.is_set_up_before(piece, task.arrived):
                task.short_notice[piece.start] = self._occupancy.notice(task, piece)
        yield from faults_of_shape(task, now)
        yield from self._occupancy.clashes(task.id, since=now)
        yield from faults_of_gaps(self.registry.tasks, task, now, self.settings.retention.memory_s, says_long_gap)

    def _take_event(self, step: _Step, event: Event) -> Iterator[str]:
        acceptance, tasks = Acceptance(self.registry, self.settings, step.at), self.registry.tasks
        hit = set(hit_by(event, step.at, tasks, self.network, self._occupancy))
        if not acceptance.was_accepted(event, step.decisions, hit):
            if acceptance.owes_a_decision(event):
                yield f"task {task_named_by(event)} got no decision"
            return
        for misuse in misused_ids(event, self.registry, step.at, self.settings):
            yield f"R9 it had to be rejected: {misuse}"
        # Earlier versions reset changed occurrences whenever their order came again. A decision shows if one was.
        reset = {decision.task_id for decision in step.decisions} if event.type == "series" else ()
        step.event, step.hit, step.own = event, hit, self.learn(event, parts_of(event), step.at, reset)
        if event.type in ARRIVALS and step.own:
            task = tasks[next(iter(step.own))]
            answer = next(decision for decision in step.decisions if decision.task_id == task.id)
            is_as_agreed = are_as_asked(answer.pieces, task.terms.request.pieces or ())
            if not is_as_agreed and can_be_as_agreed(task, self.network, self._occupancy, self.quotas):
                yield f"R13 the agreed pieces of {task.id} were legal and free, and it did not get them"

    def _take_decisions(self, step: _Step) -> Iterator[str]:
        tasks = self.registry.tasks
        step.emergencies = emergencies_served(step.decisions, tasks, step.own)
        new: list[tuple[str, Task, Piece]] = []
        for decision in step.decisions:
            where = f"decision {decision.seq}, {decision.task_id}"
            if decision.seq != self.seq + 1:
                yield f"{where}: seq should be {self.seq + 1}"
            self.seq = decision.seq
            if (task := self.registry.task_for(decision.task_id, decision.at, self.settings)) is None:
                yield f"{where}: no such task has arrived"
            elif not step.cancels_earlier_namesake(task, decision):
                new += [(where, task, piece) for piece in new_pieces(task, decision)]
                yield from (f"{where}: {fault}" for fault in self._faults_of_decision(step, task, decision))
                yield from (f"{where}: {fault}" for fault in self.promises.note(task, decision, self.settings.policy))
                task.take(decision.status, in_order(decision.pieces), decision.at)
                self.record(task)
                step.first_decisions.setdefault(task.id, decision)
        for task_id in step.own.keys() - step.first_decisions.keys():
            self.record(tasks[task_id])
        # Checked last, since the piece whose link a new one stays on may come later in the step.
        for where, task, piece in new:
            is_sudden = task.is_set_up_before(piece, step.at) and step.at <= piece.start
            if is_sudden and piece.start - self._occupancy.notice(task, piece) < step.at:
                yield f"{where}: R8 a new piece leaves no time for its set-up"

    def _faults_of_decision(self, step: _Step, task: Task, decision: AnyDecision) -> Iterator[str]:
        policy, may_displace = self.settings.policy, self._may_displace.get(decision.cause)
        # An event is force for its own task once. A further step in the same second is not.
        asked = set() if task.id in step.first_decisions else step.own.get(task.id, set())
        is_forced = bool(asked) or task.id in step.hit or yields_to(task, step.emergencies)
        yield from faults_of_any_change(task, decision, asked)
        yield from faults_of_keeping(task, decision, policy, is_forced=is_forced, is_given="task_booking" in asked)
        if not is_forced:
            yield from faults_without_force(task, decision, policy)
            yield from self.promises.faults_without_force(task, decision, policy)
        is_own = asked or (task.occurrence and task.occurrence.series in step.orders_named)
        if not is_own and may_displace is not None and task.id not in may_displace and takes_service(task, decision):
            yield "R12 it lost service to an event whose may_displace does not name it"
        if not task.was_booked and "task_booking" not in asked:
            yield from faults_of_first_booking(task, decision.pieces)
        yield from faults_of_beam_numbers(self.network, new_pieces(task, decision))
        yield from faults_of_delivery(task, in_order(decision.pieces), decision.at)
        yield from faults_of_reason(task, decision, self.settings)
