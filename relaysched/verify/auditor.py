"""Takes a history one step at a time, and checks every rule after each."""

from collections.abc import Iterator, Sequence

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import TIMER
from relaysched.events.models import AntennaEvent, Event, ReportEvent, WindowEvent, task_named_by
from relaysched.verify.agreements import can_be_as_agreed, faults_of_first_booking, is_as_agreed
from relaysched.verify.decision_rules import faults_of_change, faults_without_force, new_pieces
from relaysched.verify.delivery import faults_of_delivery
from relaysched.verify.force import emergencies_served, faults_of_reach, hit_by, yields_to
from relaysched.verify.network import Network
from relaysched.verify.occupancy import Occupancy
from relaysched.verify.promises import Promises
from relaysched.verify.records import AnyDecision
from relaysched.verify.registry import Registry
from relaysched.verify.series_gaps import faults_of_spacing
from relaysched.verify.task_rules import faults_of_beam_numbers, faults_of_place, faults_of_shape
from relaysched.verify.tasks import Task, in_order


class Auditor:
    def __init__(self, settings: Scheduling) -> None:
        self.network = Network(settings)
        self.registry = Registry()
        self.promises = Promises()
        self._occupancy = Occupancy(self.network)
        self._seen: dict[str | None, int] = {}
        self._may_displace: dict[str, frozenset[str]] = {}
        self._unplaced: dict[str, str] = {}
        self._now = self._seq = 0

    @property
    def settings(self) -> Scheduling:
        return self.network.settings

    def has_taken(self, event_id: str) -> bool:
        return event_id in self._seen

    def is_repeat(self, event_id: str | None, at: int) -> bool:
        return event_id in self._seen and at - self._seen[event_id] <= self.settings.retention.memory_s

    def step(
        self, at: int, event: Event | None, decisions: Sequence[AnyDecision], *, is_network_known: bool = True
    ) -> list[str]:
        """The rules that a step broke. One of the clock or the optimizer, or a further step, has no event.

        Unless `is_network_known`, windows and outages may still be missing, and are checked with a later step.
        """
        label = f"decision {decisions[-1].seq}" if decisions else f"event {event.id if event else ''}"
        faults = [f"{label}: the clock ran backwards"] if at < self._now else []
        # A daemon that was down lets occurrences arrive late, but before anything else.
        if event or (decisions and decisions[0].cause != TIMER):
            faults += self.missing_occurrences(at - 1)
        self._now = at
        if event and self.is_repeat(event.id, at):
            faults += [f"{label}: a repeated event had an effect"] * bool(decisions)
            event, decisions = None, ()
        hit = hit_by(event, at, self.registry.tasks, self._occupancy)
        if event and not self._was_accepted(event, at, decisions, hit):
            if self.registry.owes_an_answer(event, at, self.settings):
                faults.append(f"event {event.id}: task {task_named_by(event)} got no decision")
            event, hit = None, []
        own = [task.id for task in self.learn(event, at)] if event else []
        faults += self._decide(event, decisions, own=set(own), hit=set(hit))
        for task_id in dict.fromkeys([decision.task_id for decision in decisions] + hit + own):
            if task := self.registry.tasks.get(task_id):
                self._unplaced[task_id] = f"after {label}, {task_id}"
                faults += [f"after {label}, {task_id}: {fault}" for fault in self._faults_among_tasks(task, at)]
        if is_network_known:
            for task_id, where in self._unplaced.items():
                faults += [f"{where}: {f}" for f in faults_of_place(self.network, self.registry.tasks[task_id], at)]
            self._unplaced.clear()
        return faults

    def reconfigure(self, settings: Scheduling, at: int) -> list[str]:
        """The rules that bookings still to come break under new settings."""
        self.network.settings = settings
        ahead = [task for task in self.registry.tasks.values() if task.pieces and task.busy(task.pieces[-1])[1] > at]
        for task in ahead:
            self.hold(task)
        return [f"under new settings, {task.id}: {fault}" for task in ahead for fault in self.check(task, at)]

    def missing_occurrences(self, until: int) -> list[str]:
        overdue = self.registry.orders.overdue(until, self.settings.policy.series_ahead_s)
        return [f"{task_id}: R15 this occurrence did not arrive in time" for task_id, _ in overdue]

    def learn(self, event: Event, at: int) -> list[Task]:
        """Takes in an event that was accepted. Returns the tasks that it is about."""
        if event.id is not None:
            self._seen[event.id] = at
        # What an earlier event's further steps do from now on may be this one's doing.
        self._may_displace.clear()
        if event.may_displace is not None:
            self._may_displace[event.id or event.type] = frozenset(event.may_displace)
        if isinstance(event, WindowEvent | AntennaEvent):
            self.network.learn(event, at)
            return []
        return self.registry.learn(event, at, self.settings)

    def hold(self, task: Task) -> None:
        self._occupancy.record(task)

    def check(self, task: Task, now: int = 0) -> Iterator[str]:
        yield from faults_of_place(self.network, task, now)
        yield from self._faults_among_tasks(task, now)

    def _faults_among_tasks(self, task: Task, now: int) -> Iterator[str]:
        yield from faults_of_shape(task, now)
        yield from self._occupancy.clashes(task.id, since=now)
        yield from faults_of_spacing(self.registry.tasks, task, now, self.settings.retention.memory_s)
        if task.cancelled_at is not None and task.status != "cancelled":
            yield f"R9 {task.status} after its cancellation"

    def _was_accepted(self, event: Event, at: int, decisions: Sequence[AnyDecision], hit: list[str]) -> bool:
        """A log holds rejected events too, and its history does not name them."""
        if (task_id := task_named_by(event)) is not None:
            return any(decision.task_id == task_id for decision in decisions)
        if decisions:
            return True
        if not self.registry.is_admissible(event, at, self.settings):
            return False
        # One that is limited in its harm was refused if it would have had decisions.
        harms = any(self.registry.tasks[task_id].pieces[-1].end > at for task_id in hit)
        return event.may_displace is None or not (
            harms or self.registry.would_change_occurrences(event, at, self.settings)
        )

    def _decide(
        self, event: Event | None, decisions: Sequence[AnyDecision], *, own: set[str], hit: set[str]
    ) -> Iterator[str]:
        emergencies = emergencies_served(decisions, self.registry.tasks)
        for decision in decisions:
            where = f"decision {decision.seq}, {decision.task_id}"
            if decision.seq != self._seq + 1:
                yield f"{where}: seq should be {self._seq + 1}"
            self._seq = decision.seq
            task = self.registry.task_for(decision.task_id, decision.at, self.settings)
            if task is None:
                yield f"{where}: no such task has arrived"
                continue
            if task.id in own:
                faults = list(self._faults_of_answer(task, event, decision))
            else:
                is_forced = task.id in hit or yields_to(task, emergencies)
                faults = list(self._faults_of_consequence(task, decision, is_forced=is_forced))
            yield from (f"{where}: {fault}" for fault in [*faults, *self._take(task, decision)])
            own.discard(task.id)

    def _faults_of_answer(self, task: Task, event: Event | None, decision: AnyDecision) -> Iterator[str]:
        yield from faults_of_change(task, decision, is_reported=isinstance(event, ReportEvent))
        is_arrival = event is not None and event.type in ("task_arrival", "emergency")
        if is_arrival and not is_as_agreed(task, decision.pieces):  # noqa: SIM102
            if can_be_as_agreed(self.network, self._occupancy, task):
                yield "R13 its agreed pieces were legal and free, and it did not get them"

    def _faults_of_consequence(self, task: Task, decision: AnyDecision, *, is_forced: bool) -> Iterator[str]:
        yield from faults_of_change(task, decision, is_reported=False)
        yield from faults_of_reach(task, decision, self._may_displace.get(decision.cause))
        if not is_forced:
            yield from faults_without_force(task, decision, self.settings.policy)
            yield from self.promises.faults_without_force(task, decision, self.settings.policy)

    def _take(self, task: Task, decision: AnyDecision) -> Iterator[str]:
        pieces = in_order(decision.pieces)
        yield from faults_of_beam_numbers(self.network, new_pieces(task, decision))
        yield from faults_of_delivery(task, pieces, decision.at)
        yield from self.promises.note(task, decision, self.settings.policy)
        if not task.was_booked:
            yield from faults_of_first_booking(task, pieces)
        task.take(decision.status, pieces, decision.at)
        self.hold(task)
