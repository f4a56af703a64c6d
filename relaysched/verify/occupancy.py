"""R4 and R5: who holds each lane, that is each beam of each antenna and each spacecraft."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from relaysched.events.decisions import Piece
from relaysched.events.times import iso
from relaysched.verify.network import Network
from relaysched.verify.tasks import Slot, Task, slots_of


class _Lane(NamedTuple):
    kind: str
    name: str
    beam: int = 1


class _Claim(NamedTuple):
    start: int
    end: int
    task_id: str
    slot: Slot
    # Two pieces are on one link if they have one of these in common. A spacecraft's lane has none.
    links: frozenset[object] = frozenset()


# Not a lane that is held: it lists the pieces that an outage of an antenna can hit, on any beam or through an array.
_EXPOSED = "exposed"


class Occupancy:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._claims: defaultdict[_Lane, list[_Claim]] = defaultdict(list)
        self._longest: defaultdict[_Lane, int] = defaultdict(int)
        self._of_task: dict[str, list[tuple[_Lane, _Claim]]] = {}

    def record(self, task: Task) -> None:
        for lane, claim in self._of_task.get(task.id, []):
            del self._claims[lane][bisect_left(self._claims[lane], claim)]
        claims = [claim for slot in slots_of(task.pieces) for claim in self._claims_of(task, slot)]
        self._of_task[task.id] = claims
        for lane, claim in claims:
            self._longest[lane] = max(self._longest[lane], claim.end - claim.start)
            insort(self._claims[lane], claim)

    def on_antenna(self, antenna: str, start: int, end: int) -> list[tuple[int, int, str]]:
        """The spans in which tasks hold an antenna between two times, each with its task's id."""
        return [claim[:3] for claim in self._overlapping(_Lane(_EXPOSED, antenna), start, end)]

    def clashes(self, task_id: str, since: int) -> Iterator[str]:
        for lane, claim in self._of_task.get(task_id, []):
            if lane.kind == _EXPOSED or claim.end <= since:
                continue
            for other in self._overlapping(lane, max(since, claim.start), claim.end):
                if other is not claim and not (self._follows(claim, other) or self._follows(other, claim)):
                    rule = "R4" if lane.kind == "antenna" else "R5"
                    yield f"{rule} overlaps {other.task_id} on {lane.kind} {lane.name} at {iso(claim.start)}"
                    break

    def is_free(self, task: Task, slot: Slot) -> bool:
        """With room for a set-up and teardown of its own."""
        claims = ((lane, claim) for lane, claim in self._claims_of(task, slot) if lane.kind != _EXPOSED)
        return not any(self._overlapping(lane, claim.start, claim.end) for lane, claim in claims)

    def notice(self, task: Task, piece: Piece) -> int:
        """How long before its start a piece must be known: its set-up, or `switch_s` if it stays on a link."""
        lane, claim = next(self._claims_of(task, slots_of([piece])[0]))
        setup = piece.start - claim.start
        if any(self._follows(claim, other) for other in self._overlapping(lane, claim.start, claim.end)):
            return min(setup, self._network.settings.rules.switch_s or 0)
        return setup

    def _follows(self, second: _Claim, first: _Claim) -> bool:
        """Whether the antenna can stay on the link from the first piece to the second."""
        switch_s = self._network.settings.rules.switch_s
        if switch_s is None or first.links.isdisjoint(second.links):
            return False
        return second.slot.start - first.slot.end >= switch_s

    def _claims_of(self, task: Task, slot: Slot) -> Iterator[tuple[_Lane, _Claim]]:
        terms, paddings = task.terms_of(slot), task.paddings_of(slot)
        link = slot.antenna, slot.beam, terms.request.spacecraft, terms.request.service
        busy = _Claim(*task.busy(slot), task.id, slot, frozenset((link, padding) for padding in paddings))
        yield _Lane("antenna", slot.antenna, slot.beam), busy
        for member in self._network.antenna(slot.antenna).members:
            for beam in range(1, self._network.antenna(member).beams + 1):
                yield _Lane("antenna", member, beam), busy
        if self._network.holds_spacecraft(terms):
            yield _Lane("spacecraft", terms.request.spacecraft), _Claim(slot.start, slot.end, task.id, slot)
        setup, teardown = map(max, zip(*paddings, strict=True))
        for antenna in self._network.with_members(slot.antenna):
            yield _Lane(_EXPOSED, antenna), _Claim(slot.start - setup, slot.end + teardown, task.id, slot)

    def _overlapping(self, lane: _Lane, start: int, end: int) -> list[_Claim]:
        claims = self._claims[lane]
        near = claims[bisect_left(claims, (start - self._longest[lane],)) : bisect_left(claims, (end,))]
        return [claim for claim in near if claim.end > start]
