"""A quick guess at what ejecting a booking would cost. It decides which ways are tried first, or at all."""

from collections.abc import Iterable

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.spans import Spans, overlapping
from relaysched.scheduler.state.tasks import Task

# The priority that would be lost: by emergencies, and by any task.
Price = tuple[float, float]


class Prices:
    """Its answers hold for the board as it stands."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._known: dict[Slot, Price] = {}

    def of(self, slot: Slot) -> Price:
        """Nothing, if its owner sees free time that would hold it."""
        if (price := self._known.get(slot)) is None:
            board, owner = self._board, self._board.tasks[slot.task_id]
            length = slot.end - max(slot.start, board.now)
            board.step.work += 15
            is_stuck = owner.is_pinned or not free_gaps(board, owner, at_least=length, first=1, ignoring=slot)
            lost = owner.request.priority * is_stuck
            price = self._known[slot] = lost * owner.emergency, lost
        return price

    def of_all(self, slots: Iterable[Slot]) -> Price:
        prices = {slot.task_id: self.of(slot) for slot in slots}.values()
        return sum([price[0] for price in prices]), sum([price[1] for price in prices])

    def free_to_go(self, slots: list[Slot]) -> set[Slot]:
        """A few movable slots whose price is nothing. One look at the idle antennas rules out most."""
        board, tasks = self._board, self._board.tasks
        if not slots:
            return set()
        requests = [tasks[slot.task_id].request for slot in slots]
        start = max(
            board.frozen_until,
            min(slots).start - tuning.LOOK_BACK_S,
            min([one.earliest - one.setup for one in requests]),
        )
        end = min(max(slots).end + tuning.LOOK_BACK_S, max([one.latest + one.teardown for one in requests]))
        shortest = min([slot.busy_to - slot.busy_from for slot in slots])
        if board.claims.switch_s is not None:
            shortest = min([slot.length for slot in slots])
        antennas = set[str]().union(*[board.windows_of(tasks[slot.task_id]) for slot in slots])
        idle = [
            (antenna, span)
            for antenna in sorted(antennas)
            for channel in board.claims.channels(antenna)
            for span in board.idle_in(channel, start, end, at_least=shortest)
        ]
        board.step.work += 5 * len(antennas) + len(slots) * (2 + len(idle) // 4)
        found: set[Slot] = set()
        for slot in sorted(slots, key=lambda slot: slot.end - slot.start) if idle else ():
            if self._sees_any(tasks[slot.task_id], slot, idle) and board.movable(slot) and not self.of(slot)[1]:
                found.add(slot)
                if len(found) >= tuning.EJECTED_FOR_AN_ARRIVAL:
                    break
        return found

    def _sees_any(self, owner: Task, slot: Slot, idle: list[tuple[str, tuple[int, int]]]) -> bool:
        request, length = owner.request, slot.end - slot.start
        setup, teardown = (request.setup, request.teardown) if self._board.claims.switch_s is None else (0, 0)
        for antenna, (lo, hi) in idle:
            lo, hi = lo + setup, hi - teardown
            if hi - lo >= length and hi - length >= request.earliest and lo + length <= request.latest:
                lo, hi = max(lo, request.earliest), min(hi, request.latest)
                windows: Spans = self._board.windows_of(owner).get(antenna, [])
                if any(min(hi, end) - max(lo, start) >= length for start, end in overlapping(windows, lo, hi)):
                    return True
        return False
