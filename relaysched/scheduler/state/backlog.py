"""The tasks that large events have left for further steps."""

from collections import deque

from relaysched.events.decisions import Deferred


class Backlog:
    """One queue of task ids for each unfinished cause. No task is in two."""

    def __init__(self) -> None:
        self.queues: dict[str, deque[str]] = {}
        self.members: set[str] = set()

    def __len__(self) -> int:
        return len(self.members)

    def change(self, deferred: Deferred) -> None:
        queue = self.queues.setdefault(deferred.cause, deque())
        for _ in range(deferred.taken):
            self.members.remove(queue.popleft())
        queue.extendleft(reversed(deferred.added))
        queue.extend(deferred.appended)
        self.members.update(deferred.added, deferred.appended)
        if not queue:
            del self.queues[deferred.cause]
