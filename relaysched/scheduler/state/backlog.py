"""The tasks that large events have left for further steps."""

from collections import deque

from relaysched.events.decisions import Deferred


class Backlog:
    """One queue of task ids for each unfinished cause. No task is in two."""

    def __init__(self) -> None:
        self.queues: dict[str, deque[str]] = {}
        self.members: set[str] = set()
        # The causes that came with `may_displace`. Their further steps take service from nobody.
        self.sparing: set[str] = set()

    def __len__(self) -> int:
        return len(self.members)

    def change(self, deferred: Deferred, *, is_sparing: bool = False) -> None:
        queue = self.queues.setdefault(deferred.cause, deque())
        for _ in range(deferred.taken):
            self.members.remove(queue.popleft())
        queue.extendleft(reversed(deferred.added))
        queue.extend(deferred.appended)
        self.members.update(deferred.added, deferred.appended)
        if is_sparing:
            self.sparing.add(deferred.cause)
        if not queue:
            del self.queues[deferred.cause]
            self.sparing.discard(deferred.cause)
