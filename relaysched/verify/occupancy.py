"""Who holds each beam of each antenna and each spacecraft, for finding overlaps."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from relaysched.events.times import iso
from relaysched.verify.network import Network
from relaysched.verify.tasks import Slot, Task, slots_of

_Claim = tuple[int, int, str]


class _Resource(NamedTuple):
    kind: str
    name: str
    beam: int = 1


class Occupancy:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._claims: defaultdict[_Resource, list[_Claim]] = defaultdict(list)
        self._longest: defaultdict[_Resource, int] = defaultdict(int)
        self._of_task: dict[str, list[tuple[_Resource, _Claim]]] = {}

    def record(self, task: Task) -> None:
        for resource, claim in self._of_task.get(task.id, []):
            del self._claims[resource][bisect_left(self._claims[resource], claim)]
        claims = [claim for slot in slots_of(task.pieces) for claim in self._claims_of(task, slot)]
        self._of_task[task.id] = claims
        for resource, claim in claims:
            self._longest[resource] = max(self._longest[resource], claim[1] - claim[0])
            insort(self._claims[resource], claim)

    def on_antenna(self, antenna: str, start: int, end: int) -> list[str]:
        """The tasks that hold an antenna during a span, on any beam or through an array."""
        return [task_id for beam in self._beams(antenna) for task_id in self._holders(beam, start, end)]

    def clashes(self, task_id: str, since: int) -> Iterator[str]:
        for resource, (start, end, _) in self._of_task.get(task_id, []):
            if end > since and len(others := self._holders(resource, start, end)) > 1:
                others.remove(task_id)
                rule = "R4" if resource.kind == "antenna" else "R5"
                yield f"{rule} overlaps {others[0]} on {resource.kind} {resource.name} at {iso(start)}"

    def is_free(self, task: Task, slot: Slot) -> bool:
        return not any(self._holders(resource, lo, hi) for resource, (lo, hi, _) in self._claims_of(task, slot))

    def _claims_of(self, task: Task, slot: Slot) -> Iterator[tuple[_Resource, _Claim]]:
        busy = *task.busy(slot), task.id
        yield _Resource("antenna", slot.antenna, slot.beam), busy
        for member in self._network.antenna(slot.antenna).members:
            yield from ((beam, busy) for beam in self._beams(member))
        if self._network.settings.rules.spacecraft_exclusive:
            yield _Resource("spacecraft", task.terms.request.spacecraft), (slot.start, slot.end, task.id)

    def _beams(self, antenna: str) -> list[_Resource]:
        return [_Resource("antenna", antenna, beam + 1) for beam in range(self._network.antenna(antenna).beams)]

    def _holders(self, resource: _Resource, start: int, end: int) -> list[str]:
        claims = self._claims[resource]
        near = claims[bisect_left(claims, (start - self._longest[resource],)) : bisect_left(claims, (end,))]
        return [task_id for _, until, task_id in near if until > start]
