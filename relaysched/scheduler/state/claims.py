"""Which lanes does a piece hold, and for how long? Nothing else in the scheduler decides that.

A piece holds its antenna's lanes from the start of its set-up to the end of its teardown. While it serves, it
also holds a service lane: its spacecraft's, or its own task's where a spacecraft may use several antennas at
once. Two pieces clash exactly if they hold one lane at one time.
"""

from functools import lru_cache

from relaysched.config.scheduling import Scheduling
from relaysched.scheduler.state.spans import Span
from relaysched.scheduler.state.tasks import Channel, Slot, Task

_NAMES_CACHED = 4096
LaneName = Channel | tuple[str, str]
# A lane, and for how long before a piece's start and after its end it is held. Plain, since many are made.
Claim = tuple[LaneName, int, int]


class Claims:
    def __init__(self, settings: Scheduling) -> None:
        self._exclusive = settings.rules.spacecraft_exclusive
        self.channels = lru_cache(_NAMES_CACHED)(self._channels)
        self.antenna_lanes = lru_cache(_NAMES_CACHED)(self._antenna_lanes)

    def _channels(self, antenna: str) -> tuple[Channel, ...]:
        return (Channel(antenna),)

    def _antenna_lanes(self, channel: Channel) -> tuple[Channel, ...]:
        return (channel,)

    def all_lanes(self, antenna: str) -> list[Channel]:
        return [lane for channel in self.channels(antenna) for lane in self.antenna_lanes(channel)]

    def service_lane(self, task: Task) -> LaneName:
        return ("spacecraft", task.spacecraft) if self._exclusive else ("task", task.id)

    def of(self, task: Task, channel: Channel) -> list[Claim]:
        """The antenna's lanes come first, and the service lane last."""
        claims: list[Claim] = []
        for lane in self.antenna_lanes(channel):
            claims.append((lane, task.setup, task.teardown))
        claims.append((self.service_lane(task), 0, 0))
        return claims

    def held(self, task: Task, slot: Slot) -> list[tuple[LaneName, int, int]]:
        held: list[tuple[LaneName, int, int]] = [(self.service_lane(task), slot.start, slot.end)]
        for lane in self.antenna_lanes(slot.channel):
            held.append((lane, slot.busy_from, slot.busy_to))
        return held

    def share_antenna(self, one: Channel, other: Channel) -> bool:
        return one == other

    def denied(self, task: Task, channel: Channel, owner: Task, slot: Slot) -> Span | None:
        """The time in which the owner's slot keeps the task from being served on a channel, if any."""
        if self.share_antenna(channel, slot.channel):
            return slot.busy_from - task.teardown, slot.busy_to + task.setup
        if owner is task or self.service_lane(owner) == self.service_lane(task):
            return slot.start, slot.end
        return None


def span_on(lane: LaneName, slot: Slot) -> Span:
    """For how long a slot holds one of its lanes."""
    return (slot.busy_from, slot.busy_to) if isinstance(lane, Channel) else (slot.start, slot.end)
