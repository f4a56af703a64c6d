"""Who holds each beam of each antenna and each spacecraft, for finding overlaps."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from relaysched.events.times import iso
from relaysched.verify.cases import Case, Contact, contacts_of
from relaysched.verify.world import World

_Claim = tuple[int, int, str]


class _Resource(NamedTuple):
    kind: str
    name: str
    beam: int = 1


class Occupancy:
    def __init__(self, world: World) -> None:
        self._world = world
        self._claims: defaultdict[_Resource, list[_Claim]] = defaultdict(list)
        self._longest: defaultdict[_Resource, int] = defaultdict(int)
        self._of_task: dict[str, list[tuple[_Resource, _Claim]]] = {}

    def record(self, case: Case) -> None:
        for resource, claim in self._of_task.get(case.id, []):
            del self._claims[resource][bisect_left(self._claims[resource], claim)]
        claims = [claim for contact in contacts_of(case.pieces) for claim in self._claims_of(case, contact)]
        self._of_task[case.id] = claims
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

    def is_free(self, case: Case, contact: Contact) -> bool:
        return not any(self._holders(resource, lo, hi) for resource, (lo, hi, _) in self._claims_of(case, contact))

    def _claims_of(self, case: Case, contact: Contact) -> Iterator[tuple[_Resource, _Claim]]:
        busy = *case.busy(contact), case.id
        yield _Resource("antenna", contact.antenna, contact.beam), busy
        for member in self._world.antenna(contact.antenna).members:
            yield from ((beam, busy) for beam in self._beams(member))
        if self._world.settings.rules.spacecraft_exclusive:
            yield _Resource("spacecraft", case.terms.request.spacecraft), (contact.start, contact.end, case.id)

    def _beams(self, antenna: str) -> list[_Resource]:
        return [_Resource("antenna", antenna, beam + 1) for beam in range(self._world.antenna(antenna).beams)]

    def _holders(self, resource: _Resource, start: int, end: int) -> list[str]:
        claims = self._claims[resource]
        near = claims[bisect_left(claims, (start - self._longest[resource],)) : bisect_left(claims, (end,))]
        return [task_id for _, until, task_id in near if until > start]
