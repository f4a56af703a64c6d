"""Which lanes does a piece hold, and for how long? Nothing else in the scheduler decides that.

Each beam of an antenna is a lane. A piece holds its own, or on an array those of all the members, from the start
of its set-up to the end of its teardown. While it serves, it also holds a service lane: its spacecraft's, or its
own task's where a spacecraft may use several antennas at once. Two pieces clash exactly if they hold one lane at
one time.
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
        self._exclusive = settings.rules.spacecraft_exclusive
        self.channels = lru_cache(_NAMES_CACHED)(self._channels)
        self.antenna_lanes = lru_cache(_NAMES_CACHED)(self._antenna_lanes)
        self.linked = lru_cache(_NAMES_CACHED)(self._linked)
        self.all_lanes = lru_cache(_NAMES_CACHED)(self._all_lanes)

    def _channels(self, antenna: str) -> tuple[Channel, ...]:
        beams = self._antennas[antenna].beams if antenna in self._antennas else 1
        return tuple(Channel(antenna, beam) for beam in range(1, beams + 1)) if beams > 1 else (Channel(antenna),)

    def _antenna_lanes(self, channel: Channel) -> tuple[Channel, ...]:
        members = self.members(channel.antenna)
        return tuple(lane for member in members for lane in self.channels(member)) or (channel,)

    def members(self, antenna: str) -> tuple[str, ...]:
        return self._antennas[antenna].members if antenna in self._antennas else ()

    def _linked(self, antenna: str) -> tuple[str, ...]:
        """The antennas that share a lane with this one, itself included."""
        dishes = set(self.members(antenna) or (antenna,))
        arrays = (name for name, other in self._antennas.items() if not dishes.isdisjoint(other.members))
        return tuple(sorted({antenna, *dishes, *arrays}))

    def offers(self, antenna: str, service: str | None) -> bool:
        offered = self._antennas[antenna].services if antenna in self._antennas else None
        return service is None or offered is None or service in offered

    def _all_lanes(self, antenna: str) -> list[Channel]:
        return [lane for channel in self.channels(antenna) for lane in self.antenna_lanes(channel)]

    def service_lane(self, task: Task) -> LaneName:
        return ("spacecraft", task.spacecraft) if self._exclusive else ("task", task.id)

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
            return first.request.teardown + second.request.setup
        return 0 if self.service_lane(first) == self.service_lane(second) else None

    def denied(self, task: Task, channel: Channel, owner: Task, slot: Slot) -> Span | None:
        """The time in which the owner's slot keeps the task from being served on a channel, if any."""
        if self.share_antenna(channel, slot.channel):
            return slot.busy_from - task.request.teardown, slot.busy_to + task.request.setup
        if owner is task or self.service_lane(owner) == self.service_lane(task):
            return slot.start, slot.end
        return None


def span_on(lane: LaneName, slot: Slot) -> Span:
    """For how long a slot holds one of its lanes."""
    return (slot.busy_from, slot.busy_to) if isinstance(lane, Channel) else (slot.start, slot.end)
