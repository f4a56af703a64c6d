"""Turns pieces that an event names into slots, and says what stands in their way."""

from collections.abc import Sequence
from dataclasses import replace

from relaysched.events.why import Why, faults
from relaysched.scheduler.placing.rules import slot_fault, task_fault
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.quotas import seconds_by_week
from relaysched.scheduler.state.slots import Channel, Gap, Slot
from relaysched.scheduler.state.tasks import Task


def may_be_placed_freely(board: Board, task: Task) -> bool:
    """A pinned task waits for its agreed pieces. Once one has begun, a remainder goes wherever it fits."""
    return not (task.request.agreed and task.is_pinned) or any(map(board.begun, task.slots))


def may_keep(board: Board, task: Task) -> bool:
    """R3: whether a victim that is left below its minimum may hold on to its pieces."""
    if not task.slots or board.has_hindsight:
        return False
    if not board.step.slots_before.get(task.id, task.slots):
        return False  # This very step has booked it, so its owner was never told of any piece.
    if task.request.splittable and task.slots[0].start < board.now:
        return True
    return task.booked >= board.settings.policy.keep_share * task.request.min_duration


def exact_slots(board: Board, task: Task, pieces: Sequence[Gap]) -> tuple[list[Slot], Why | None]:
    """The slots for some pieces in place of the task's that have not begun, and the first rule that they would break.

    Nothing is changed. A piece that names no beam gets the first that is free.
    """
    kept = [slot for slot in task.slots if board.begun(slot)]
    replaced, slots = task.slots[len(kept) :], list[Slot]()
    held = {(slot.start, slot.end, slot.antenna) for slot in kept}
    first_fault = None
    for piece in pieces:
        if (piece.start, piece.end, piece.antenna) not in held:
            choices = [task.slot(channel, piece.start, piece.end) for channel in _channels_for(board, piece)]
            found = [
                slot_fault(board, task, slot, ignoring=replaced) or _own_clash(board, task, slot, slots)
                for slot in choices
            ]
            board.step.work += 8 * len(choices)
            index = found.index(None) if None in found else 0
            slots.append(choices[index])
            first_fault = first_fault or found[index]
    as_booked = replace(task, slots=tuple(sorted(kept + slots)))
    if has_wrong_total(board, task, slots):
        total = sum(slot.length for slot in as_booked.slots) if as_booked.satisfied else as_booked.booked
        first_fault = first_fault or faults.WrongTotal(total, task.request.min_duration)
    return slots, first_fault or task_fault(board, as_booked) or _over_quota(board, task, slots, replaced)


def has_wrong_total(board: Board, task: Task, new: list[Slot]) -> bool:
    """Whether new slots beside those that have begun are too little, or a needless second start."""
    begun, least = [slot for slot in task.slots if board.begun(slot)], task.request.min_duration
    if new and not task.request.splittable and task.seconds_in(begun) >= least:
        return True
    return task.seconds_in(sorted({*begun, *new})) < least


def _over_quota(board: Board, task: Task, slots: list[Slot], replaced: Sequence[Slot]) -> Why | None:
    """Padding that a link would save is counted too, so this only explains; `attempt` decides."""
    for week, seconds in (seconds_by_week(slots) - seconds_by_week(replaced)).items():
        if (left := board.quotas.left(task, week)) is not None and seconds > left:
            return faults.OverQuota(week, max(0, left))
    return None


def _channels_for(board: Board, piece: Gap) -> list[Channel]:
    # Beam 1 of a single antenna is the antenna.
    channels = board.claims.channels(piece.antenna)
    return [channel for channel in channels if piece.channel.beam in (0, channel.beam or 1)] or [piece.channel]


def _own_clash(board: Board, task: Task, slot: Slot, earlier: list[Slot]) -> Why | None:
    for other in reversed(earlier):
        if other.busy_to <= slot.busy_from:
            break
        if other.end + (board.claims.apart(task, other.channel, task, slot.channel) or 0) > slot.start:
            return faults.OwnClash(slot.start)
    return None
