"""Everything the engine knows about the network. Each change goes through `step`, which can undo it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from relaysched.config.scheduling import Scheduling
from relaysched.scheduler import tuning
from relaysched.scheduler.state.backlog import Backlog
from relaysched.scheduler.state.claims import Claims, LaneName
from relaysched.scheduler.state.lane import Lane
from relaysched.scheduler.state.orders import StandingOrder
from relaysched.scheduler.state.quotas import Quotas
from relaysched.scheduler.state.repeats import Repeats
from relaysched.scheduler.state.scratch import Disruption, Scratch
from relaysched.scheduler.state.slots import Channel, Slot
from relaysched.scheduler.state.spacing import narrowed
from relaysched.scheduler.state.spans import FOREVER, Span, Spans, merged, overlapping, uncovered, without
from relaysched.scheduler.state.task_index import TaskIndex
from relaysched.scheduler.state.tasks import Task

SlotChange = tuple[Task, Slot, tuple[Slot, ...], tuple[Slot, ...]]
_NO_LANE = Lane()
_ASKED_FOR = ("cancelled", "updated", "not_delivered", "served")
_FEW_WINDOWS = 16


class Board:
    def __init__(self, settings: Scheduling, *, has_hindsight: bool = False) -> None:
        self.settings = settings
        self.has_hindsight = has_hindsight
        self.now = 0
        self.arrivals = 0
        self.tasks: dict[str, Task] = {}
        self.windows: dict[str, dict[str, Spans]] = {}
        self.outages: dict[str, Spans] = {}
        self._array_outages: dict[str, Spans] = {}
        self.series: dict[str, StandingOrder] = {}
        # In a replay or a plan, a series without an end makes no period that starts after this time.
        self.endless_until = FOREVER
        # Open tasks that have less than their duration.
        self.underserved = TaskIndex()
        # Booked tasks that new time could serve better: sooner, without a break, or as agreed.
        self.improvable = TaskIndex()
        self.backlog = Backlog()
        self.claims = Claims(settings)
        self.lanes: defaultdict[LaneName, Lane] = defaultdict(Lane)
        self._window_version = 0
        self._window_versions: dict[str, int] = {}
        # A cache for `room.sliding`. An entry depends on the windows, the outages and the request of its slot.
        self.plays: dict[Slot, Span] = {}
        self.quotas = Quotas(settings)
        self.repeats = Repeats()
        self.step = Scratch()

    @property
    def frozen_until(self) -> int:
        """A piece whose set-up starts before this is frozen."""
        return self.now + self.settings.policy.freeze_s

    @property
    def memory_start(self) -> int:
        return self.now - self.settings.retention.memory_s

    def lane(self, name: LaneName) -> Lane:
        return self.lanes.get(name, _NO_LANE)

    def idle_in(self, channel: Channel, start: int, end: int, *, at_least: int = 1) -> Spans:
        """The stretches of a span in which a channel is neither booked nor out of service."""
        idle = [(start, end)]
        for lane in self.claims.antenna_lanes(channel):
            idle = [span for lo, hi in idle for span in self.lane(lane).idle(lo, hi, at_least)]
        if idle and (outages := self.outages_of(channel.antenna)):
            return [(lo, hi) for lo, hi in without(idle, outages) if hi - lo >= at_least]
        return idle

    def longest_idle(self, channel: Channel, start: int, end: int) -> int:
        """The length of a channel's longest idle stretch that reaches into a span, counted in full."""
        lane = self.lane(self.claims.antenna_lanes(channel)[0])
        first, stop = lane.range_of(start, end)
        opens, closes = lane.ends[first - 1] if first else 0, lane.starts[stop] if stop < len(lane.slots) else FOREVER
        idle = self.idle_in(channel, opens, closes)
        self.step.work += len(idle) // 2
        return max([hi - lo for lo, hi in idle if lo < end and start < hi], default=0)

    def outages_of(self, antenna: str) -> Spans:
        """An array is out of service whenever one of its members is."""
        if not (self.claims.has_arrays and (members := self.claims.members(antenna))):
            return self.outages.get(antenna, [])
        if antenna not in self._array_outages:
            self._array_outages[antenna] = merged(
                span for name in (antenna, *members) for span in self.outages.get(name, ())
            )
        return self._array_outages[antenna]

    def begun(self, slot: Slot) -> bool:
        return slot.busy_from < self.now

    def unfrozen(self, slot: Slot) -> bool:
        """Whether it may change without force."""
        return slot.busy_from >= self.frozen_until and not self.is_held_by_pin(self.tasks[slot.task_id])

    def is_held_by_pin(self, task: Task) -> bool:
        """With hindsight, a pin holds only what was agreed elsewhere."""
        return task.is_pinned and (not self.has_hindsight or task.holds_agreed)

    def movable(self, slot: Slot) -> bool:
        """Whether it may be moved for any task's sake. An emergency or an agreed piece moves only for an emergency."""
        task = self.tasks[slot.task_id]
        return not (task.emergency or task.holds_agreed or task.id in self.step.fixed) and self.unfrozen(slot)

    def running(self, task: Task) -> Slot | None:
        """The slot that is being set up or served. Of several on one link, the first."""
        return next((slot for slot in task.slots if slot.busy_from < self.now < slot.end), None)

    def is_live(self, task: Task) -> bool:
        """Whether it will be open when this step ends. Its status is still that of its last decision."""
        disruption = self.step.disruptions.get(task.id)
        reason = disruption and disruption.reason
        return reason != "cancelled" and (task.is_open or reason == "not_delivered")

    def is_cancelled(self, task: Task) -> bool:
        """Earlier, or in this step."""
        disruption = self.step.disruptions.get(task.id)
        return task.status == "cancelled" or (disruption is not None and disruption.reason == "cancelled")

    def promised(self, task: Task) -> bool:
        """Whether only force may take the task's service away. What a waiting victim has kept is a promise too."""
        return self.firm_at(task) is None if task.satisfied else not all(map(self.begun, task.slots))

    def booked_before(self, task: Task) -> int:
        """The seconds that counted toward it when this step began."""
        return self.step.booked_before[task.id] if task.id in self.step.slots_before else task.booked

    def promised_seconds(self, task: Task) -> int:
        """What it had been promised when this step began, or before force took it away."""
        had = self.booked_before(task)
        is_tentative = self.settings.policy.firm_s is not None and task.status == "scheduled"
        if is_tentative and (task.firm or task.emergency or task.is_pinned or self.was_firm(task)):
            is_tentative = False
        return min(task.request.duration, task.owed if is_tentative else max(task.owed, had))

    def firm_at(self, task: Task) -> int | None:
        """When a booking will become a promise; None if it is one."""
        if self.settings.policy.firm_s is None or task.firm or task.emergency or task.holds_agreed:
            return None
        if not self.unfrozen(task.slots[0]) or self.was_firm(task):
            return None
        at = self._firm_time(task.slots[0])
        return at if at > self.now or self.has_hindsight else None

    def was_firm(self, task: Task) -> bool:
        """Whether its booking was already firm when this step began."""
        before = self.step.slots_before.get(task.id, task.slots)
        if self.settings.policy.firm_s is None or self.has_hindsight or not before:
            return False
        return task.status == "waiting" or self._firm_time(before[0]) <= self.now

    def _firm_time(self, first: Slot) -> int:
        policy = self.settings.policy
        return min(first.start - (policy.firm_s or 0), first.busy_from - policy.freeze_s + 1)

    def knows_antenna(self, antenna: str) -> bool:
        """From the settings or from a window, and so from more than an outage."""
        return (
            any(antenna == name or antenna in known.members for name, known in self.settings.antennas.items())
            or any(antenna in windows for windows in self.windows.values())
            or any(antenna in task.request.own_windows for task in self.tasks.values() if task.request.own_windows)
        )

    def windows_of(self, task: Task) -> dict[str, Spans]:
        return self.windows.get(task.spacecraft, {}) if task.request.own_windows is None else task.request.own_windows

    def first_start(self, task: Task) -> int:
        """No piece of the task can start sooner, whatever the time is now."""
        request = task.request
        start = task.arrived + (request.setup if self.claims.switch_s is None else self.claims.least_notice(task))
        return start if start > request.earliest else request.earliest

    def soonest(self, task: Task, channel: Channel, since: int) -> int:
        """When service could start if its set-up may begin at `since`. On a link that is up, it needs none."""
        since, setup = max(since, task.arrived), task.request.setup
        if self.claims.switch_s is not None and since == self.now:
            for slot in self.lane(self.claims.antenna_lanes(channel)[0]).during(since, since + 1):
                if slot.start < since and self.claims.on_one_link(
                    task, channel, self.tasks[slot.task_id], slot.channel
                ):
                    return since + self.claims.least_notice(task)
        return since + setup

    def service_window(self, task: Task) -> Span:
        """For an occurrence of a series, as its neighbours' bookings leave it."""
        span = self.first_start(task), task.request.latest
        return narrowed(self, task, *span) if task.request.spacing else span

    def usable_windows(self, task: Task) -> dict[str, Spans]:
        """Per antenna that the task may use, its windows, unclipped: all that meet its service window."""
        request = task.request
        version = self._window_versions.get(request.spacecraft, 0) if request.own_windows is None else 0
        if task.windows_cache is None or task.windows_cache[0] != version:
            task.windows_cache = version, self._usable_windows(task)
        return task.windows_cache[1]

    def _usable_windows(self, task: Task) -> dict[str, Spans]:
        request, windows, usable = task.request, self.windows_of(task), dict[str, Spans]()
        start, end = self.first_start(task), request.latest
        if start >= end:
            return usable
        for antenna in sorted(windows) if request.antennas is None else request.antennas:
            spans = windows.get(antenna)
            if not spans or not (request.service is None or self.claims.offers(antenna, request.service)):
                continue
            # Thousands of tasks with months to choose from share one list.
            if start < spans[0][1] and spans[-1][0] < end:
                usable[antenna] = spans
            elif near := overlapping(spans, start, end):
                usable[antenna] = spans if len(near) > _FEW_WINDOWS and len(near) > len(spans) // 2 else near
        return usable

    def window_at(self, task: Task, antenna: str, time: int) -> Span | None:
        """The visibility around a second, within the times that the task asked for."""
        request, spans = task.request, self.windows_of(task).get(antenna)
        if not spans or not (request.antennas is None or antenna in request.antennas):
            return None
        if not (at := bisect_right(spans, (time, FOREVER))) or not self.claims.offers(antenna, request.service):
            return None
        start, end = max(spans[at - 1][0], self.first_start(task)), min(spans[at - 1][1], request.latest)
        return (start, end) if start <= time < end else None

    def put_task(self, task: Task) -> None:
        """Add a task that holds no slots, or replace one that holds none."""
        self._touch(task)
        if task.arrival_number == self.arrivals:
            self.step.write(setattr, self, "arrivals", self.arrivals, self.arrivals + 1)
        self.step.put(self.tasks, task.id, task)

    def book(self, task: Task, slots: Iterable[Slot]) -> None:
        """No rule is checked. To change bookings, call `placing.rules.attempt`."""
        for slot in slots:
            self._touch(task)
            old, at = task.slots, bisect_left(task.slots, slot)
            self.step.write(self._set_slots, task, slot, old, (*old[:at], slot, *old[at:]) if old else (slot,))

    def release(self, task: Task, slots: Iterable[Slot]) -> None:
        for slot in slots:
            self._touch(task)
            old, at = task.slots, task.slots.index(slot, bisect_left(task.slots, slot))
            self.step.write(self._set_slots, task, slot, old, old[:at] + old[at + 1 :])

    def slot_changes(self, mark: int) -> list[SlotChange]:
        """Each slot that was booked or released since a mark, with its task's slots before and after."""
        set_slots = self._set_slots
        return [write[1:] for write in self.step.writes[mark:] if write[0] == set_slots]

    def alter(self, task: Task, **values: object) -> None:
        self._touch(task)
        for name, value in values.items():
            self.step.write(_set_and_recount, task, name, getattr(task, name), value)

    def disrupt(self, task: Task, disruption: Disruption) -> None:
        self._touch(task)
        if earlier := self.step.disruptions.get(task.id):
            disruption = Disruption(
                disruption.reason, tuple(dict.fromkeys(earlier.by + disruption.by)), earlier.lost + disruption.lost
            )
        self.step.put(self.step.disruptions, task.id, disruption)
        if disruption.reason in _ASKED_FOR:
            self.step.put(self.step.owed_an_answer, task.id, task)

    def set_windows(self, spacecraft: str, by_antenna: dict[str, Spans]) -> None:
        old = self.windows.get(spacecraft)
        self.step.write(Board._set_windows, self, spacecraft, old, (old or {}) | by_antenna)

    def set_outages(self, antenna: str, spans: Spans) -> None:
        self.step.write(Board._set_outages, self, antenna, self.outages.get(antenna), spans)

    def set_order(self, series_id: str, order: StandingOrder | None) -> None:
        self.step.put(self.series, series_id, order)

    def reset_world(self, windows: dict[str, dict[str, Spans]], outages: dict[str, Spans]) -> None:
        """Replace all windows and outages, between steps."""
        self.windows, self.outages = windows, outages
        self._expire_outages()
        self._window_versions.clear()
        for spacecraft in windows:
            self._expire_usable_windows(spacecraft)

    def restore(self, task: Task, slots: Iterable[Slot]) -> None:
        """Add a stored task, between steps."""
        self.tasks[task.id] = task
        for slot in slots:
            self._set_slots(task, slot, (*task.slots, slot))

    def forget(self, task: Task) -> None:
        """Drop a final task for good, between steps."""
        for slot in task.slots:
            self._set_slots(task, slot, task.slots[1:])
        self.quotas.keep_forgotten()
        del self.tasks[task.id]

    @contextmanager
    def as_of(self, time: int) -> Iterator[None]:
        """Look at the board from a later time, without letting it pass."""
        now, self.now = self.now, max(self.now, time)
        try:
            yield
        finally:
            self.now = now

    def begin_step(self) -> None:
        """The changes so far become final."""
        self.quotas.begin_step()
        self.step = Scratch()

    def _set_windows(self, spacecraft: str, by_antenna: dict[str, Spans] | None) -> None:
        self._expire_usable_windows(spacecraft)
        if by_antenna is None:
            del self.windows[spacecraft]
        else:
            self.windows[spacecraft] = by_antenna

    def _set_outages(self, antenna: str, spans: Spans | None) -> None:
        self._expire_outages()
        if spans:
            self.outages[antenna] = spans
        else:
            self.outages.pop(antenna, None)

    def _expire_usable_windows(self, spacecraft: str) -> None:
        self._window_version += 1
        self._window_versions[spacecraft] = self._window_version
        self.plays.clear()

    def _expire_outages(self) -> None:
        self._array_outages.clear()
        self.plays.clear()

    def _touch(self, task: Task) -> None:
        step = self.step
        if task.id not in step.slots_before:
            step.work += tuning.WORK_PER_DECISION
            step.booked_before[task.id] = task.booked
            step.put(step.slots_before, task.id, task.slots)

    def _set_slots(self, task: Task, slot: Slot, slots: tuple[Slot, ...]) -> None:
        """`slots` are the task's with that one slot added, or taken away."""
        self.step.work += tuning.WORK_PER_SLOT
        is_added, task.slots = len(slots) > len(task.slots), slots
        task.booked_cache = None
        if not is_added:
            self.plays.pop(slot, None)
        if task.request.customer is not None:
            self._count_for_quota(task, slot, 1 if is_added else -1)
        for name, start, end in self.claims.held(task, slot):
            lane = self.lanes[name]
            if is_added:
                lane.add(slot, start, end)
            else:
                lane.remove(slot, start)
                if not lane.slots:
                    del self.lanes[name]

    def _count_for_quota(self, task: Task, slot: Slot, sign: int) -> None:
        """Padding that the slot shares with another of the customer's, on one link, counts once."""
        near = self.lane(self.claims.antenna_lanes(slot.channel)[0]).during(slot.busy_from, slot.busy_to)
        shared = [
            (other.busy_from, other.busy_to)
            for other in near
            if other != slot and self.tasks[other.task_id].customer == task.customer
        ]
        self.quotas.count(task, (slot.busy_from, slot.busy_to), uncovered(slot.busy_from, slot.busy_to, shared), sign)


def _set_and_recount(task: Task, name: str, value: object) -> None:
    setattr(task, name, value)
    task.booked_cache = None
