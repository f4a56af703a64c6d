"""Everything the engine knows. Each change within a step can be undone, which gives trials and quotes."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import Reason
from relaysched.scheduler.state.backlog import Backlog
from relaysched.scheduler.state.claims import Claims, LaneName
from relaysched.scheduler.state.lane import Lane
from relaysched.scheduler.state.orders import Order
from relaysched.scheduler.state.spacing import narrowed
from relaysched.scheduler.state.spans import FOREVER, Span, Spans, merged, overlapping, without
from relaysched.scheduler.state.task_index import TaskIndex
from relaysched.scheduler.state.tasks import Channel, Slot, Task

Value = TypeVar("Value")
_NO_LANE = Lane()
_ASKED_FOR = ("cancelled", "updated", "not_delivered", "served")
_WORK_PER_SLOT, _WORK_PER_DECISION = 8, 25
_FEW_WINDOWS = 16


class Disruption(NamedTuple):
    """What happened to a task in this step from outside."""

    reason: Reason
    by: tuple[str, ...] = ()
    lost: tuple[Slot, ...] = ()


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
        self.series: dict[str, Order] = {}
        # A log has an end, and so its series without one make no period that starts after this.
        self.endless_until = FOREVER
        self.wanting = TaskIndex()
        # Booked in full, but new time could serve them better: sooner, without a break, or as agreed.
        self.improvable = TaskIndex()
        self.backlog = Backlog()
        self.claims = Claims(settings)
        self.lanes: defaultdict[LaneName, Lane] = defaultdict(Lane)
        self._window_version = 0
        self._window_versions: dict[str, int] = {}
        # Per slot, how far it could slide, and the longest window among those. See `_expire_leeways`.
        self.leeways: dict[Slot, Span] = {}
        self.widest_leeway = 0
        # The step under way. Its work is counted in operations of about a microsecond. No count may depend on a
        # cache, so that every machine and every restart ends the step at the same place.
        self.slots_before: dict[str, tuple[Slot, ...]] = {}
        self.disruptions: dict[str, Disruption] = {}
        self.owed_an_answer: dict[str, Task] = {}
        self.vacated: list[tuple[Slot, Task]] = []
        self.remarks: dict[str, str] = {}
        self.work = 0
        self._undo: list[Callable[[], object]] = []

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
        self.work += len(idle) // 2
        return max([hi - lo for lo, hi in idle if lo < end and start < hi], default=0)

    def outages_of(self, antenna: str) -> Spans:
        """An array is out of service whenever one of its members is."""
        if not (members := self.claims.members(antenna)):
            return self.outages.get(antenna, [])
        if antenna not in self._array_outages:
            self._array_outages[antenna] = merged(
                span for name in (antenna, *members) for span in self.outages.get(name, ())
            )
        return self._array_outages[antenna]

    def begun(self, slot: Slot) -> bool:
        return slot.busy_from < self.now

    def unfrozen(self, slot: Slot) -> bool:
        """Whether it may change without force. With hindsight, a pin holds only what was agreed elsewhere."""
        task = self.tasks[slot.task_id]
        is_pinned = (task.pinned or task.protected) and (not self.has_hindsight or task.holds_agreed)
        return not is_pinned and slot.busy_from >= self.now + self.settings.policy.freeze_s

    def movable(self, slot: Slot) -> bool:
        """Whether it may be moved for any task's sake. An emergency or an agreed piece moves only for an emergency."""
        task = self.tasks[slot.task_id]
        return not (task.emergency or (task.agreed and task.holds_agreed)) and self.unfrozen(slot)

    def running(self, task: Task) -> Slot | None:
        return next((slot for slot in task.slots if slot.busy_from < self.now < slot.end), None)

    def promised(self, task: Task) -> bool:
        """Whether only force may take the task's service away."""
        return task.satisfied and self.firm_at(task) is None

    def firm_at(self, task: Task) -> int | None:
        """When a booking will become a promise; None if it is one."""
        if self.settings.policy.firm_s is None or task.firm or not self.movable(task.slots[0]) or self.was_firm(task):
            return None
        at = self._firm_time(task.slots[0])
        return at if at > self.now or self.has_hindsight else None

    def was_firm(self, task: Task) -> bool:
        """Whether time had made a promise of the booking that it held before this step."""
        before = self.slots_before.get(task.id, task.slots)
        is_tentative_at_first = self.settings.policy.firm_s is not None and not self.has_hindsight
        return is_tentative_at_first and task.status == "scheduled" and self._firm_time(before[0]) <= self.now

    def _firm_time(self, first: Slot) -> int:
        policy = self.settings.policy
        return min(first.start - (policy.firm_s or 0), first.busy_from - policy.freeze_s + 1)

    def knows_antenna(self, antenna: str) -> bool:
        """From the settings or from a window, and so from more than an outage."""
        return (
            any(antenna == name or antenna in known.members for name, known in self.settings.antennas.items())
            or any(antenna in windows for windows in self.windows.values())
            or any(antenna in task.own_windows for task in self.tasks.values() if task.own_windows)
        )

    def windows_of(self, task: Task) -> dict[str, Spans]:
        return self.windows.get(task.spacecraft, {}) if task.own_windows is None else task.own_windows

    def service_window(self, task: Task) -> Span:
        """For an occurrence of a series, as its neighbours' bookings leave it."""
        start = max(task.earliest, task.arrived + task.setup)
        return narrowed(self, task, start, task.latest) if task.spacing else (start, task.latest)

    def reach(self, task: Task) -> dict[str, Spans]:
        """Per antenna that the task may use, its windows, unclipped: all that meet its service window."""
        version = self._window_versions.get(task.spacecraft, 0) if task.own_windows is None else 0
        if task.reach_cache is None or task.reach_cache[0] != version:
            windows = self.windows_of(task)
            start = max(task.earliest, task.arrived + task.setup)
            reach = {}
            for antenna in (sorted(windows) if task.antennas is None else task.antennas) if start < task.latest else ():
                spans = windows.get(antenna, [])
                if not spans or not (task.service is None or self.claims.offers(antenna, task.service)):
                    continue
                # Thousands of tasks with months to choose from share one list.
                if start < spans[0][1] and spans[-1][0] < task.latest:
                    reach[antenna] = spans
                elif near := overlapping(spans, start, task.latest):
                    reach[antenna] = spans if len(near) > _FEW_WINDOWS and len(near) > len(spans) // 2 else near
            task.reach_cache = version, reach
        return task.reach_cache[1]

    def window_at(self, task: Task, antenna: str, time: int) -> Span | None:
        """The visibility around a second, within the times that the task asked for."""
        for start, end in overlapping(self.reach(task).get(antenna, []), time, time + 1):
            start, end = max(start, task.earliest, task.arrived + task.setup), min(end, task.latest)
            return (start, end) if start <= time < end else None
        return None

    def put_task(self, task: Task) -> None:
        """Add a task that holds no slots, or replace one that holds none."""
        self._touch(task)
        if task.id not in self.tasks:
            self.arrivals += 1
            self._undo.append(self._uncount_arrival)
        self._assign(self.tasks, task.id, task)

    def book(self, task: Task, slots: Iterable[Slot]) -> None:
        for slot in slots:
            self._touch(task)
            self._link(task, slot)
            self._undo.append(lambda slot=slot: self._unlink(task, slot))  # type: ignore[misc]

    def release(self, task: Task, slots: Iterable[Slot]) -> None:
        for slot in slots:
            self._touch(task)
            self._unlink(task, slot)
            self.vacated.append((slot, task))
            self._undo.append(self.vacated.pop)
            self._undo.append(lambda slot=slot: self._link(task, slot))  # type: ignore[misc]

    def alter(self, task: Task, **values: object) -> None:
        self._touch(task)
        for name, value in values.items():
            self._undo.append(partial(setattr, task, name, getattr(task, name)))
            setattr(task, name, value)

    def disrupt(self, task: Task, disruption: Disruption) -> None:
        self._touch(task)
        if earlier := self.disruptions.get(task.id):
            disruption = Disruption(
                disruption.reason, tuple(dict.fromkeys(earlier.by + disruption.by)), earlier.lost + disruption.lost
            )
        self._assign(self.disruptions, task.id, disruption)
        if disruption.reason in _ASKED_FOR:
            self._assign(self.owed_an_answer, task.id, task)

    def set_windows(self, spacecraft: str, by_antenna: dict[str, Spans]) -> None:
        self._expire_reach(spacecraft)
        self._undo.append(lambda: self._expire_reach(spacecraft))
        self._assign(self.windows, spacecraft, self.windows.get(spacecraft, {}) | by_antenna)

    def set_outages(self, antenna: str, spans: Spans) -> None:
        self._expire_outages()
        self._undo.append(self._expire_outages)
        self._assign(self.outages, antenna, spans or None)

    def set_order(self, series_id: str, order: Order | None) -> None:
        self._assign(self.series, series_id, order)

    def reset_world(self, windows: dict[str, dict[str, Spans]], outages: dict[str, Spans]) -> None:
        """Replace all windows and outages, between steps."""
        self.windows, self.outages = windows, outages
        self._expire_outages()
        self._window_versions.clear()
        for spacecraft in windows:
            self._expire_reach(spacecraft)

    def restore(self, task: Task, slots: Iterable[Slot]) -> None:
        """Add a stored task, between steps."""
        self.tasks[task.id] = task
        for slot in slots:
            self._link(task, slot)

    def forget(self, task: Task) -> None:
        """Drop a final task for good, between steps."""
        for slot in task.slots:
            self._unlink(task, slot)
        del self.tasks[task.id]

    def mark(self) -> int:
        return len(self._undo)

    def rollback(self, mark: int = 0) -> None:
        while len(self._undo) > mark:
            self._undo.pop()()

    @contextmanager
    def trial(self) -> Iterator[None]:
        mark = self.mark()
        try:
            yield
        finally:
            self.rollback(mark)

    @contextmanager
    def as_of(self, time: int) -> Iterator[None]:
        """Look at the board from a later time, without letting it pass."""
        now, self.now = self.now, max(self.now, time)
        try:
            yield
        finally:
            self.now = now

    def begin_step(self) -> None:
        self.remarks.clear()
        self.work = 0

    def end_step(self) -> None:
        self._undo.clear()
        self.slots_before.clear()
        self.disruptions.clear()
        self.owed_an_answer.clear()
        self.vacated.clear()
        self.begin_step()

    def _expire_reach(self, spacecraft: str) -> None:
        self._window_version += 1
        self._window_versions[spacecraft] = self._window_version
        self.leeways.clear()

    def _expire_outages(self) -> None:
        self._array_outages.clear()
        self.leeways.clear()

    def _expire_leeways(self, lane: Lane, slot: Slot) -> None:
        """Beside windows and outages, a leeway depends on the slots of its service lane that lie in its window."""
        if self.leeways:
            for near in lane.during(slot.start - self.widest_leeway, slot.end + self.widest_leeway):
                self.leeways.pop(near, None)

    def _uncount_arrival(self) -> None:
        self.arrivals -= 1

    def _touch(self, task: Task) -> None:
        if task.id not in self.slots_before:
            self.work += _WORK_PER_DECISION
            self._assign(self.slots_before, task.id, task.slots)

    def _assign(self, mapping: dict[str, Value], key: str, value: Value | None) -> None:
        """None stands for no entry."""
        self._undo.append(partial(_put, mapping, key, mapping.get(key)))
        _put(mapping, key, value)

    def _link(self, task: Task, slot: Slot) -> None:
        self.work += _WORK_PER_SLOT
        at = bisect_left(task.slots, slot)
        task.slots = (*task.slots[:at], slot, *task.slots[at:])
        for name, start, end in self.claims.held(task, slot):
            self.lanes[name].add(slot, start, end)
        self._expire_leeways(self.lanes[self.claims.service_lane(task)], slot)

    def _unlink(self, task: Task, slot: Slot) -> None:
        self.work += _WORK_PER_SLOT
        at = task.slots.index(slot, bisect_left(task.slots, slot))
        task.slots = task.slots[:at] + task.slots[at + 1 :]
        self._expire_leeways(self.lanes[self.claims.service_lane(task)], slot)
        for name, start, _ in self.claims.held(task, slot):
            lane = self.lanes[name]
            lane.remove(slot, start)
            if not lane.slots:
                del self.lanes[name]


def _put(mapping: dict[str, Value], key: str, value: Value | None) -> None:
    if value is None:
        mapping.pop(key, None)
    else:
        mapping[key] = value
