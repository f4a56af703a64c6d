"""What one step has done so far. It is all forgotten when the step ends."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from relaysched.events.decisions import Reason
from relaysched.scheduler.state.slots import Gap, Slot
from relaysched.scheduler.state.tasks import Task

# One change: a function `write(target, key, value)`, its target and key, the old value and the new one.
Write = tuple[Callable[[Any, Any, Any], None], Any, Any, Any, Any]


class Disruption(NamedTuple):
    """What happened to a task in this step from outside: why, through which tasks, and which slots it lost."""

    reason: Reason
    by: tuple[str, ...] = ()
    lost: tuple[Slot, ...] = ()
    # It was given other pieces, and its request is the same.
    is_booking_only: bool = False


class Scratch:
    """Every change of the board is written here first, so that it can be undone, and done again."""

    __slots__ = (
        "booked_before",
        "disruptions",
        "excused",
        "fixed",
        "gave_up",
        "last_gaps",
        "owed_an_answer",
        "slots_before",
        "work",
        "writes",
    )

    def __init__(self) -> None:
        self.writes: list[Write] = []
        # For each task that the step has touched, the slots that it held when the step began.
        self.slots_before: dict[str, tuple[Slot, ...]] = {}
        self.booked_before: dict[str, int] = {}
        self.disruptions: dict[str, Disruption] = {}
        # The tasks that get a decision even if their slots stay the same.
        self.owed_an_answer: dict[str, Task] = {}
        # The ids of the tasks whose search ended at a limit, with no proof that they cannot be served.
        self.gave_up: set[str] = set()
        # The tasks whose pieces the event itself has named, with those slots. Only force takes them in this step.
        self.fixed: dict[str, tuple[Slot, ...]] = {}
        # The occurrences that could not keep `max_gap_s`.
        self.excused: dict[str, bool] = {}
        # The last write, a task and a time, and the gaps that the task then had from that time on.
        self.last_gaps: tuple[Write, Task, int, list[Gap]] | None = None
        # Counted in operations of about a microsecond. No count may depend on a cache, so that every machine and
        # every restart ends a step at the same place.
        self.work = 0

    def write(self, write: Callable[[Any, Any, Any], None], target: Any, key: Any, old: Any, new: Any) -> None:
        self.writes.append((write, target, key, old, new))
        write(target, key, new)

    def put(self, mapping: dict[str, Any], key: str, value: Any) -> None:
        """None stands for no entry."""
        self.write(_put, mapping, key, mapping.get(key), value)

    def lacks_fixed_slots(self, task: Task, slots: Sequence[Slot]) -> bool:
        return task.id in self.fixed and not set(slots).issuperset(self.fixed[task.id])

    def mark(self) -> int:
        return len(self.writes)

    def rollback(self, mark: int = 0) -> None:
        writes = self.writes
        while len(writes) > mark:
            write, target, key, old, _ = writes.pop()
            write(target, key, old)

    def redo(self, writes: Iterable[Write]) -> None:
        """Make changes again that were rolled back. The board must stand as it did when they were first made."""
        for write in writes:
            self.write(*write)

    @contextmanager
    def trial(self) -> Iterator[None]:
        mark = len(self.writes)
        try:
            yield
        finally:
            self.rollback(mark)


def _put(mapping: dict[str, Any], key: str, value: Any) -> None:
    if value is None:
        mapping.pop(key, None)
    else:
        mapping[key] = value
