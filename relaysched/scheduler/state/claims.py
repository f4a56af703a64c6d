"""Which lanes does a piece hold, and for how long? Nothing else in the scheduler decides that.

Each beam of an antenna is a lane. A piece holds its own, or on an array those of all the members, from the start
of its set-up to the end of its teardown. While it serves, it also holds a service lane: its spacecraft's, or its
own task's where a spacecraft may use several antennas at once. Two pieces clash exactly if they hold one lane at
one time.

With `rules.switch_s` there is one exception. Two pieces on one link, which means the same beam, spacecraft, service,
set-up and teardown, need only that many seconds between them. Their paddings may overlap.
"""

from functools import lru_cache

from relaysched.config.scheduling import Scheduling
from relaysched.scheduler.state.slots import Channel, Slot
from relaysched.scheduler.state.spans import Span
from relaysched.scheduler.state.tasks import Task

_NAMES_CACHED = 4096
LaneName = Channel | tuple[str, str]
# A lane, and for how long before a piece's start and after its end it is held. Plain, since many are made.
Claim = tuple[LaneName, int, int]


class Claims:
    def __init__(self, settings: Scheduling) -> None:
        self._antennas = settings.antennas
        self._arrays = {name for name, antenna in settings.antennas.items() if antenna.members}
        self.has_arrays = bool(self._arrays)
        self._exclusive = settings.rules.spacecraft_exclusive
        self._shared_services = {name for name, service in settings.services.items() if not service.exclusive}
        self.switch_s = settings.rules.switch_s
        self.channels = lru_cache(_NAMES_CACHED)(self._channels)
        self.antenna_lanes = lru_cache(_NAMES_CACHED)(self._antenna_lanes)
        self.sharing = lru_cache(_NAMES_CACHED)(self._sharing)
        self.all_lanes = lru_cache(_NAMES_CACHED)(self._all_lanes)

    def _channels(self, antenna: str) -> tuple[Channel, ...]:
        beams = self._antennas[antenna].beams if antenna in self._antennas else 1
        return tuple(Channel(antenna, beam) for beam in range(1, beams + 1)) if beams > 1 else (Channel(antenna),)

    def _antenna_lanes(self, channel: Channel) -> tuple[Channel, ...]:
        members = self.members(channel.antenna)
        return tuple(lane for member in members for lane in self.channels(member)) or (channel,)

    def members(self, antenna: str) -> tuple[str, ...]:
        return self._antennas[antenna].members if antenna in self._antennas else ()

    def _sharing(self, antenna: str) -> tuple[str, ...]:
        """The antennas that share a lane with this one, itself included."""
        dishes = set(self.members(antenna) or (antenna,))
        arrays = (name for name, other in self._antennas.items() if not dishes.isdisjoint(other.members))
        return tuple(sorted({antenna, *dishes, *arrays}))

    def offers(self, antenna: str, service: str | None) -> bool:
        if service is None or antenna not in self._antennas:
            return True
        return (offered := self._antennas[antenna].services) is None or service in offered

    def _all_lanes(self, antenna: str) -> list[Channel]:
        return [lane for channel in self.channels(antenna) for lane in self.antenna_lanes(channel)]

    def service_lane(self, task: Task) -> LaneName:
        request = task.request
        if self._exclusive and request.service not in self._shared_services:
            return "spacecraft", request.spacecraft
        return "task", task.id

    def link_of(self, task: Task) -> object:
        """Equal for tasks between which an antenna need not tear down."""
        request = task.request
        return request.spacecraft, request.service, request.setup, request.teardown

    def on_one_link(self, task: Task, channel: Channel, other: Task, other_channel: Channel) -> bool:
        return self.switch_s is not None and channel == other_channel and self.link_of(task) == self.link_of(other)

    def least_notice(self, task: Task) -> int:
        """How soon a piece can start that follows one under way on its link."""
        return task.request.setup if self.switch_s is None else min(self.switch_s, task.request.setup)

    def of(self, task: Task, channel: Channel) -> list[Claim]:
        """The antenna's lanes come first, and the service lane last."""
        service: Claim = self.service_lane(task), 0, 0
        if channel.antenna not in self._arrays:
            return [(channel, task.request.setup, task.request.teardown), service]
        return [*((lane, task.request.setup, task.request.teardown) for lane in self.antenna_lanes(channel)), service]

    def held(self, task: Task, slot: Slot) -> list[tuple[LaneName, int, int]]:
        held: list[tuple[LaneName, int, int]] = [(self.service_lane(task), slot.start, slot.end)]
        for lane in self.antenna_lanes(slot.channel):
            held.append((lane, slot.busy_from, slot.busy_to))
        return held

    def share_antenna(self, one: Channel, other: Channel) -> bool:
        lanes, others = self.antenna_lanes(one), self.antenna_lanes(other)
        return lanes[0] in others or (len(lanes) > 1 and not set(lanes).isdisjoint(others))

    def apart(self, first: Task, channel: Channel, second: Task, second_channel: Channel) -> int | None:
        """The least time from the end of one piece to the start of a later one; None if they may overlap."""
        if self.share_antenna(channel, second_channel):
            turnaround = first.request.teardown + second.request.setup
            is_linked = self.switch_s is not None and self.on_one_link(first, channel, second, second_channel)
            return min(self.switch_s or 0, turnaround) if is_linked else turnaround
        return 0 if self.service_lane(first) == self.service_lane(second) else None

    def denied(self, task: Task, channel: Channel, owner: Task, slot: Slot) -> Span | None:
        """The time in which the owner's slot keeps the task from being served on a channel, if any."""
        if channel == slot.channel or self.share_antenna(channel, slot.channel):
            if self.switch_s is not None and self.on_one_link(task, channel, owner, slot.channel):
                apart = min(self.switch_s, task.turnaround)
                return slot.start - apart, slot.end + apart
            return slot.busy_from - task.request.teardown, slot.busy_to + task.request.setup
        if owner is task or self.service_lane(owner) == self.service_lane(task):
            return slot.start, slot.end
        return None


def span_on(lane: LaneName, slot: Slot) -> Span:
    """For how long a slot holds one of its lanes."""
    return (slot.busy_from, slot.busy_to) if isinstance(lane, Channel) else (slot.start, slot.end)
