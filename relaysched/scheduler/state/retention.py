"""Lets the past leave memory. What is forgotten depends on the time alone, so a replay forgets the same."""

from collections import deque
from heapq import heappop, heappush

from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import FOREVER, Spans, overlapping
from relaysched.scheduler.state.tasks import Task

_SWEEP_EVERY_S = 3600


class Memory:
    def __init__(self) -> None:
        self.seen: deque[tuple[int, str]] = deque()
        self._seen_ids: set[str] = set()
        self._final: list[tuple[int, str]] = []
        self._swept_at = 0

    def has_seen(self, event_id: str | None) -> bool:
        return event_id in self._seen_ids

    def note_event(self, at: int, event_id: str) -> None:
        self.seen.append((at, event_id))
        self._seen_ids.add(event_id)

    def note_final(self, task: Task) -> None:
        heappush(self._final, (_over_at(task), task.id))

    def note_sweep(self, board: Board) -> bool:
        """Whether a new hour has begun since the last call."""
        previous, self._swept_at = self._swept_at, board.memory_start - board.memory_start % _SWEEP_EVERY_S
        return self._swept_at > previous

    def forget_old(self, board: Board) -> None:
        cutoff = board.memory_start
        while self.seen and self.seen[0][0] < cutoff:
            self._seen_ids.discard(self.seen.popleft()[1])
        while self._final and self._final[0][0] < cutoff:
            over_at, task_id = heappop(self._final)
            # A report may have reopened the task since, or renewed its last decision.
            if (task := board.tasks.get(task_id)) and not task.is_open and _over_at(task) == over_at:
                board.forget(task)
        if self.note_sweep(board):
            board.series = {
                name: order
                for name, order in board.series.items()
                if (order.series.latest or FOREVER) > self._swept_at or order.next_period <= order.last_period
            }
            windows = ((spacecraft, _not_over(spans, self._swept_at)) for spacecraft, spans in board.windows.items())
            kept = {spacecraft: spans for spacecraft, spans in windows if spans}
            board.reset_world(kept, _not_over(board.outages, self._swept_at))


def _over_at(task: Task) -> int:
    """When a final task stops mattering to others. An occurrence holds its id and gaps until the next period ends."""
    request, over_at = task.request, task.decided_at + task.request.teardown
    if request.spacing is None:
        return over_at
    return max(over_at, request.earliest + 2 * (request.spacing.period or request.latest - request.earliest))


def _not_over(by_antenna: dict[str, Spans], cutoff: int) -> dict[str, Spans]:
    kept = (
        (antenna, spans if spans and spans[0][1] > cutoff else overlapping(spans, cutoff, FOREVER))
        for antenna, spans in by_antenna.items()
    )
    return {antenna: spans for antenna, spans in kept if spans}
