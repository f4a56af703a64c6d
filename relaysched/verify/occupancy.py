"""Who holds each antenna and each spacecraft, for finding overlaps."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator

from relaysched.events.times import iso
from relaysched.verify.world import Case

_Claim = tuple[int, int, str]
_Resource = tuple[str, str]


class Occupancy:
    def __init__(self) -> None:
        self._claims: defaultdict[_Resource, list[_Claim]] = defaultdict(list)
        self._longest = 0
        self._of_task: dict[str, list[tuple[_Resource, _Claim]]] = {}

    def record(self, case: Case) -> None:
        task_id = case.request.id
        for resource, claim in self._of_task.get(task_id, []):
            del self._claims[resource][bisect_left(self._claims[resource], claim)]
        claims = self._of_task[task_id] = []
        for piece in case.pieces:
            claims.append((("antenna", piece.antenna), (*case.busy(piece), task_id)))
            claims.append((("spacecraft", case.request.spacecraft), (piece.start, piece.end, task_id)))
        for resource, claim in claims:
            self._longest = max(self._longest, claim[1] - claim[0])
            insort(self._claims[resource], claim)

    def holders(self, resource: _Resource, start: int, end: int) -> list[str]:
        claims = self._claims[resource]
        near = claims[bisect_left(claims, (start - self._longest,)) : bisect_left(claims, (end,))]
        return [task_id for _, until, task_id in near if until > start]

    def clashes(self, task_id: str, *, exclusive: bool, since: int) -> Iterator[str]:
        for (kind, name), (start, end, _) in self._of_task[task_id]:
            if end > since and (kind == "antenna" or exclusive):
                others = self.holders((kind, name), start, end)
                if task_id in others:
                    others.remove(task_id)
                if others:
                    yield f"{'R4' if kind == 'antenna' else 'R5'} overlaps {others[0]} on {kind} {name} at {iso(start)}"
