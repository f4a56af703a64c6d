"""Finds the tasks whose service window meets a span without looking at the others."""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Iterator

from relaysched.scheduler.state.tasks import Task

_Entry = tuple[int, int, Task]


class TaskIndex:
    """Tasks are shelved by the length of their window, so that one long window does not widen every look-up."""

    def __init__(self) -> None:
        self._shelves: dict[int, list[_Entry]] = {}
        self._members: dict[str, Task] = {}
        self._turnarounds: Counter[int] = Counter()

    @property
    def longest_turnaround(self) -> int:
        return max(self._turnarounds, default=0)

    def __iter__(self) -> Iterator[Task]:
        return iter(self._members.values())

    def __len__(self) -> int:
        return len(self._members)

    def __contains__(self, task: Task) -> bool:
        return task.id in self._members

    def add(self, task: Task) -> None:
        if self._members.get(task.id) is not task:
            self.discard(task.id)
            self._members[task.id] = task
            self._turnarounds[task.turnaround] += 1
            insort(self._shelves.setdefault(_shelf_of(task), []), (task.request.earliest, task.arrival_number, task))

    def keep_if(self, belongs: bool, task: Task) -> None:
        if belongs:
            self.add(task)
        else:
            self.discard(task.id)

    def discard(self, task_id: str) -> None:
        if task := self._members.pop(task_id, None):
            self._turnarounds[task.turnaround] -= 1
            if not self._turnarounds[task.turnaround]:
                del self._turnarounds[task.turnaround]
            shelf = self._shelves[_shelf_of(task)]
            del shelf[bisect_left(shelf, (task.request.earliest, task.arrival_number))]

    def meeting(self, start: int, end: int) -> Iterator[Task]:
        for longest, shelf in sorted(self._shelves.items()):
            for index in range(bisect_left(shelf, (start - longest,)), bisect_left(shelf, (end,))):
                task = shelf[index][2]
                if task.request.latest > start:
                    yield task


def _shelf_of(task: Task) -> int:
    return 1 << (task.request.latest - task.request.earliest).bit_length()
