"""Books the very pieces that a request names, or says why it cannot."""

from relaysched.events.times import iso
from relaysched.scheduler.placing.gaps import is_free, outage_blocks, slots_in_the_way
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spacing import keeps_spacing
from relaysched.scheduler.state.tasks import Gap, Slot, Task

_TOO_SOON = "leaves no time for its set-up"


def may_be_placed_freely(board: Board, task: Task) -> bool:
    """A pinned task waits for its agreed pieces. Once one has begun, a remainder goes wherever it fits."""
    return not (task.agreed and (task.pinned or task.protected)) or any(map(board.begun, task.slots))


def book_agreed(board: Board, task: Task) -> bool:
    """For a task that holds only slots that have begun. On False nothing has changed but the task's remark."""
    mark = board.mark()
    if fault := _book_each(board, task):
        board.rollback(mark)
        board.remarks[task.id] = f"its agreed pieces cannot be booked: {fault}"
    return not fault


def return_to_agreed(board: Board, task: Task) -> None:
    """Give a task that is booked elsewhere its agreed pieces, if they are free and no fewer seconds."""
    if all(map(board.unfrozen, task.slots)):
        mark, had = board.mark(), task.booked
        board.release(task, task.slots)
        if not book_agreed(board, task) or task.booked < had:
            board.rollback(mark)


def _book_each(board: Board, task: Task) -> str:
    held = {(slot.start, slot.end, slot.antenna) for slot in task.slots}
    for piece in task.agreed or ():
        if (piece.start, piece.end, piece.antenna) not in held:
            channels = board.claims.channels(piece.antenna)
            # Beam 1 of a single antenna is the antenna.
            named = [channel for channel in channels if piece.channel.beam in (0, channel.beam or 1)]
            slots = [task.slot(channel, piece.start, piece.end) for channel in named]
            if (slot := next((slot for slot in slots if is_free(board, task, slot)), None)) is None:
                return f"the one at {iso(piece.start)} {_obstacle(board, task, piece, slots)}"
            board.book(task, [slot])
    if not task.min_duration <= task.booked <= task.duration:
        wanted = f"{task.min_duration}..{task.duration}" if task.min_duration < task.duration else task.duration
        return f"they add up to {task.booked} s, not to {wanted} s"
    if not keeps_spacing(board, task):
        return "they break the gaps of its series"
    return "" if task.well_formed() else "they break splittable, min_piece_s or max_pieces"


def _obstacle(board: Board, task: Task, piece: Gap, slots: list[Slot]) -> str:
    if not slots:
        return f"names a beam that {piece.antenna!r} does not have"
    if not task.earliest <= piece.start < piece.end <= task.latest:
        return "is outside the service window"
    if slots[0].busy_from < task.arrived:
        return _TOO_SOON
    if task.service and not board.claims.offers(piece.antenna, task.service):
        return "is on an antenna that does not offer its service"
    window = board.window_at(task, piece.antenna, piece.start)
    if window is None or window[1] < piece.end:
        return f"is in no window that it may use on {piece.antenna!r}"
    if outage_blocks(board, task, piece.antenna, piece.start, piece.end):
        return f"meets an outage of {piece.antenna!r}"
    if others := slots_in_the_way(board, task, slots[0].channel, piece.start, piece.end):
        return f"clashes with {others[0].task_id!r}"
    # Last, so that a piece whose time has passed still says what kept it out.
    return _TOO_SOON if board.begun(slots[0]) else "clashes with another of its own"
