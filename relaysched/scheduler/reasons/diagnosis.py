"""Says what keeps a task from being served."""

from typing import NamedTuple

from relaysched.errors import did_you_mean
from relaysched.events.decisions import Reason
from relaysched.events.times import iso
from relaysched.phrasing import first_few
from relaysched.scheduler.placing.agreed import book_agreed, may_be_placed_freely
from relaysched.scheduler.placing.algorithms import algorithm_for
from relaysched.scheduler.placing.exact_split import GAVE_UP, MOST_EXACT_PIECES
from relaysched.scheduler.placing.gaps import free_gaps, outage_blocks, slots_in_reach, slots_in_the_way
from relaysched.scheduler.placing.stages import found_seconds, most_service
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import Span, Spans, clipped, merged, overlapping, total, uncovered
from relaysched.scheduler.state.tasks import Demand, Gap, Task

_MOST_BLOCKERS = 20
_NAMES_IN_TEXT = 4


class Diagnosis(NamedTuple):
    reason: Reason
    detail: str
    short_s: int
    blocked_by: tuple[str, ...] = ()


def queued(task: Task) -> Diagnosis:
    return Diagnosis("no_capacity", "its turn to be placed is still to come", task.min_duration - task.booked)


def diagnose(board: Board, task: Task) -> Diagnosis:
    if not task.agreed or task.slots:
        return _diagnose(board, task)
    with board.trial():
        fault = "its agreed pieces are free" if book_agreed(board, task) else board.remarks[task.id]
    if not may_be_placed_freely(board, task):
        blockers = {
            slot.task_id: None
            for piece in task.agreed
            for channel in board.claims.channels(piece.antenna)
            for slot in slots_in_the_way(board, task, channel, piece.start, piece.end)
        }
        reason: Reason = "no_capacity" if blockers or "an outage of" in fault else "no_window"
        return Diagnosis(reason, f"{fault}; it is pinned to them", task.min_duration, tuple(blockers)[:_MOST_BLOCKERS])
    found = _diagnose(board, task)
    return found._replace(detail=f"{found.detail}; {fault}")


def _diagnose(board: Board, task: Task) -> Diagnosis:
    """Once the task's time has run out, this looks back over its whole service window."""
    demand, need = task.demand(), task.min_duration - task.booked
    start, end = board.service_window(task)
    if need > task.latest - task.earliest:
        length = task.latest - task.earliest
        detail = f"it can never fit, whatever comes free: its service window has {length} s of the {need} s needed"
        return Diagnosis("no_window", detail, need - length)
    left = task.latest - max(task.earliest, board.now + task.setup)
    floor = (board.now if left >= need else board.memory_start) + task.setup
    found = _obstacles(board, task, demand, (max(start, floor), end), too_late=left < need)
    if task.spacing and _loses_sight(board, task, floor, (start, end)):
        if start >= end:
            return Diagnosis("no_window", "the gaps of its series leave nothing of its service window", need)
        detail = f"the gaps of its series narrow its service window to {iso(start)}..{iso(end)}"
        found = found._replace(detail=f"{detail}; {found.detail}")
    if left >= need or task.latest <= board.now:
        return found
    detail = f"it can no longer fit, whatever comes free: {max(0, left)} s of its service window are left"
    return found._replace(detail=f"{detail}; {found.detail}")


def _loses_sight(board: Board, task: Task, floor: int, narrowed: Span) -> bool:
    """Whether any of its visibility lies outside the narrowed service window."""
    start = max(floor, task.earliest, task.arrived + task.setup)
    return any(
        lo < narrowed[0] or narrowed[1] < hi
        for windows in board.reach(task).values()
        for lo, hi in clipped(windows, start, task.latest)
    )


def _obstacles(board: Board, task: Task, demand: Demand, span: Span, *, too_late: bool) -> Diagnosis:
    need, since = task.min_duration - task.booked, span[0] - task.setup
    visible = {antenna: spans for antenna, windows in board.reach(task).items() if (spans := clipped(windows, *span))}
    if not visible:
        return Diagnosis("no_window", _why_invisible(board, task, span[0]), need)
    if not any(end - start >= need for spans in visible.values() for start, end in spans):
        channels = board.claims.channels
        gaps = [
            Gap(*span, channel) for antenna, spans in visible.items() for channel in channels(antenna) for span in spans
        ]
        seen, at_most = _obtainable(board, task, gaps, demand)
        if at_most < need:
            return Diagnosis("no_window", f"visibility holds only {at_most} s of the {need} s needed", need - seen)
        if seen < need:
            return Diagnosis("no_window", _no_division("its visibility", seen, need), need - seen)
    free, at_most = _obtainable(board, task, free_gaps(board, task, since=since), demand)
    if at_most < need:
        causes = [f"{need - free} s short of the {need} s needed"]
    elif free < need:
        causes = [_no_division("the free time", free, need)]
    else:
        free, causes = 0, ["time came free too late" if too_late else "the free time does not divide into legal pieces"]
    outages = [
        antenna
        for antenna, spans in visible.items()
        if board.outages_of(antenna)
        and any(overlapping(spans, *down) for down in outage_blocks(board, task, antenna, *span))
    ]
    blockers = list({slot.task_id: None for slot in slots_in_reach(board, task, since)})
    if blockers and outages and _is_out_of_service(board, task, visible, need):
        blockers = []
    causes += _in_the_way(board, task, blockers) if blockers else []
    causes += [GAVE_UP] if board.remarks.get(task.id) == GAVE_UP else []
    causes += [f"outage of {first_few(outages, _NAMES_IN_TEXT)}"] if outages else []
    return Diagnosis("no_capacity", "; ".join(causes), need - free, tuple(blockers[:_MOST_BLOCKERS]))


def _is_out_of_service(board: Board, task: Task, visible: dict[str, Spans], need: int) -> bool:
    """Whether outages alone keep it out, so that no booking is to blame."""
    left = (
        span
        for antenna, spans in visible.items()
        for lo, hi in spans
        for span in uncovered(lo, hi, outage_blocks(board, task, antenna, lo, hi))
    )
    return total(merged(left)) < need


def _in_the_way(board: Board, task: Task, blockers: list[str]) -> list[str]:
    owners = [board.tasks[task_id] for task_id in blockers]
    causes = [f"in the way: {first_few(blockers, _NAMES_IN_TEXT)}"]
    if own := sum([owner.spacecraft == task.spacecraft for owner in owners]):
        causes.append(f"{own} of them for its own spacecraft")
    if task.emergency and (protected := sum([owner.protected for owner in owners])):
        causes.append(f"{protected} of them protected")
    is_live_routine = not task.emergency and not board.has_hindsight
    if is_live_routine and any(owner.priority < task.priority and not owner.emergency for owner in owners):
        if board.settings.policy.firm_s is None:
            causes.append("bookings of lower priority are promises, since policy.firm_s is not set")
        else:
            causes.append("under policy.firm_s, a booking gives way only before it is firm and if the objective gains")
    return causes


def _no_division(what: str, found: int, need: int) -> str:
    return f"the search for pieces in {what} gave up at {found} s of the {need} s needed"


def _obtainable(board: Board, task: Task, gaps: list[Gap], demand: Demand) -> tuple[int, int]:
    """The seconds that a search finds in the gaps, and a figure that none could pass."""
    lengths = sorted([end - start for start, end, _ in gaps], reverse=True)
    longest = lengths[0] if lengths else 0
    if longest >= demand.least or demand.pieces <= 1 or not algorithm_for(board, task).splits:
        return longest, longest
    demand = demand._replace(pieces=demand.most_pieces)
    at_most = max(longest, most_service(gaps, demand))
    found = max(longest, found_seconds(board, task, gaps, demand))
    # Two gaps leave the searches nothing to miss, and an emergency has had the exact one too.
    if len(gaps) <= 2 or (task.emergency and len(gaps) <= MOST_EXACT_PIECES and task.id not in board.remarks):
        return found, found
    return found, max(found, at_most)


def _why_invisible(board: Board, task: Task, floor: int) -> str:
    if floor >= task.latest:
        return f"the service window closes before a set-up of {task.setup} s can end"
    windows = board.windows_of(task)
    usable = [name for name in windows if task.antennas is None or name in task.antennas]
    if task.service and not any(
        board.claims.offers(name, task.service) for name in usable or board.settings.antennas or [""]
    ):
        offered = sorted({name for antenna in board.settings.antennas.values() for name in antenna.services or ()})
        if task.service in offered:
            if task.antennas is not None:
                return f"no antenna of its list with a window offers the service {task.service!r}"
            return f"no antenna on which it has a window offers the service {task.service!r}"
        return f"no antenna offers the service {task.service!r}" + (
            did_you_mean(task.service, offered) or f"; there are {', '.join(map(repr, offered))}"
        )
    if task.own_windows is not None:
        return "none of the task's own windows lies in its service window on an allowed antenna"
    if task.spacecraft not in board.windows:
        return f"no window is known for {task.spacecraft!r}" + did_you_mean(task.spacecraft, sorted(board.windows))
    known = board.windows[task.spacecraft]
    for antenna in task.antennas or ():
        if antenna not in known:
            return f"no window is known on antenna {antenna!r}" + did_you_mean(antenna, sorted(known))
    return "no window released so far lies in the service window on an allowed antenna"
