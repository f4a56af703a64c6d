"""The one place that knows what is better. Of two ways to serve a task, the one of less `Harm` is taken."""

from collections.abc import Sequence
from operator import add, sub
from typing import NamedTuple

from relaysched.scheduler import tuning
from relaysched.scheduler.placing.preference import preference, unwelcome
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task


class Harm(NamedTuple):
    """Compared field by field, so any amount of one counts for less than the least of an earlier one."""

    # 1. The priority of the emergencies that are not served.
    emergencies: float = 0
    # 2. Promises. The priority of those that lose their minimum, and of the shares that they lose.
    promises: float = 0
    promised_shares: float = 0
    # Bookings that are moved though pinned or just asked for, and unsplittable ones that must start again.
    broken: int = 0
    # 3. What a flexible emergency lacks, and how much later an emergency ends than it was told, for one of no higher
    # priority. Then when emergencies end, by priority. Each cut counts as a delay of one turnaround.
    emergency_seconds: float = 0
    postponed: int = 0
    delay: float = 0
    # 4. What the objective misses, and its two tie-breaks.
    objective: float = 0
    objective_second: float = 0
    objective_third: float = 0
    # 5. Pieces on an antenna that has just failed them, or on an array.
    unwelcome: int = 0
    # 6. Bookings that change, then the place in `prefer`, then the seconds by which bookings move.
    disturbance: float = 0
    preference: int = 0
    distance: int = 0

    def plus(self, other: "Harm") -> "Harm":
        return Harm._make(map(add, self, other))

    def minus(self, other: "Harm") -> "Harm":
        return Harm._make(map(sub, self, other))


NO_HARM = Harm()


class Judge:
    """Weighs what is done for one task, the `claimant`."""

    def __init__(self, board: Board, claimant: Task) -> None:
        self._board, self._claimant = board, claimant

    def harm_to(self, task: Task, slots: Sequence[Slot]) -> Harm:
        """If it held these slots, against what it was told before this step."""
        board, request = self._board, task.request
        told = () if board.has_hindsight else board.step.slots_before.get(task.id, task.slots)
        seconds, priority = task.seconds_in(slots), request.priority
        is_served, promised = seconds >= request.min_duration, board.promised_seconds(task)
        if not (is_served or request.splittable):
            seconds = 0  # A part of an unsplittable task is of no use.
        changed = set(slots).symmetric_difference(told)
        new = [slot for slot in slots if slot in changed and slot.end > board.now]
        gone = [slot for slot in told if slot in changed]
        lengthened = {(slot.start, slot.channel): slot.end for slot in new}
        broken_off = [slot for slot in gone if lengthened.get((slot.start, slot.channel), 0) < slot.end]
        was_cut = any(map(board.begun, broken_off))
        is_broken = bool(broken_off) and (
            task.is_pinned or (not request.splittable and broken_off[0].start < board.now)
        )
        delay = self._claimant.request.priority * task.turnaround if was_cut and task is not self._claimant else 0
        postponed = 0
        if task.emergency and is_served:
            delay += priority * (slots[-1].end - board.now)
            if told and task is not self._claimant and not self._claimant.may_preempt(task):
                postponed = max(0, slots[-1].end - told[-1].end)
        ahead = [slot.antenna for slot in slots if slot.start >= board.now]
        disturbance, distance = self._changes(new, gone) if new and gone else (0, 0)
        return Harm(
            priority if task.emergency and not is_served else 0,
            priority if promised >= request.min_duration and not is_served else 0,
            round(priority * max(0, promised - seconds) / request.duration * _EXACT) / _EXACT,
            is_broken or board.step.lacks_fixed_slots(task, slots),
            priority * (request.duration - seconds) if task.emergency else 0,
            postponed,
            delay,
            *self._objective(is_served, priority, seconds),
            sum([unwelcome(board, task, antenna) for antenna in ahead]),
            disturbance + tuning.EXTRA_PIECE * max(0, len(slots) - max(1, len(told))),
            sum([preference(task, antenna) for antenna in ahead]) if request.prefer else 0,
            distance,
        )

    def _objective(self, is_served: bool, priority: float, seconds: int) -> tuple[float, float, float]:
        """Fairness is no sum over tasks. Seconds stand in for it here, and `search` asks it before any is taken."""
        match self._board.settings.policy.objective:
            case "completion":
                return -is_served, -priority * is_served, -seconds
            case "priority":
                return -priority * is_served, -is_served, -seconds
        return -seconds, 0, 0

    def _changes(self, new: list[Slot], gone: list[Slot]) -> tuple[float, int]:
        """Each new slot is taken to replace the old one that it is most like."""
        costs = [min([(self._cost(old, slot), abs(slot.start - old.start)) for old in gone]) for slot in new]
        return sum([cost for cost, _ in costs]), sum([distance for _, distance in costs])

    def _cost(self, old: Slot, new: Slot) -> float:
        if old.channel == new.channel and old.start < new.end + old.length and new.start < old.end + old.length:
            cost = shift_cost(abs(new.start - old.start))
        else:
            cost = tuning.MOVE
        # The less notice an owner gets, the more a change costs it: up to twice as much.
        notice = max(0, min(old.start, new.start) - self._board.now)
        return round(cost * (1 + tuning.SHORT_NOTICE_S / (tuning.SHORT_NOTICE_S + notice)) * 64) / 64


# Shares are kept as binary fractions, so that adding and subtracting them leaves no rounding error.
_EXACT = 2**20


def shift_cost(seconds: int) -> float:
    return tuning.NUDGE if seconds <= tuning.NUDGE_S else tuning.SLIDE
