"""Says what keeps a task from being served."""

from typing import NamedTuple

from relaysched.errors import closest_name
from relaysched.events.decisions import Reason
from relaysched.events.why import Why, faults, standing
from relaysched.scheduler import tuning
from relaysched.scheduler.placing.agreed import exact_slots, may_be_placed_freely
from relaysched.scheduler.placing.algorithms import algorithm_for
from relaysched.scheduler.placing.allowance import quota_left
from relaysched.scheduler.placing.gaps import all_gaps, free_gaps, outage_blocks, slots_in_reach, slots_in_the_way
from relaysched.scheduler.placing.stages import found_seconds, most_service
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.slots import Demand, Gap
from relaysched.scheduler.state.spans import Span, Spans, clipped, merged, overlapping, total, uncovered
from relaysched.scheduler.state.tasks import Task

_MOST_BLOCKERS = 20
_NAMES_IN_TEXT = 4


class Diagnosis(NamedTuple):
    reason: Reason
    why: tuple[Why, ...]
    short_s: int
    blocked_by: tuple[str, ...] = ()


def queued(task: Task) -> Diagnosis:
    return Diagnosis("no_capacity", (standing.Queued(),), task.request.min_duration - task.booked)


def diagnose(board: Board, task: Task) -> Diagnosis:
    agreed = task.request.agreed
    if not agreed or task.slots:
        return _diagnose(board, task)
    why = about_agreed_pieces(board, task) or (standing.AgreedPiecesFree(),)
    if may_be_placed_freely(board, task):
        found = _diagnose(board, task)
        return found._replace(why=found.why + why)
    blockers = {
        slot.task_id: None
        for piece in agreed
        for channel in board.claims.channels(piece.antenna)
        for slot in slots_in_the_way(board, task, channel, piece.start, piece.end)
    }
    reason: Reason = "no_capacity" if blockers or isinstance(why[-1], faults.InOutage) else "no_window"
    reason = "over_quota" if isinstance(why[-1], faults.OverQuota) else reason
    why += (standing.PinnedToAgreed(),)
    return Diagnosis(reason, why, task.request.min_duration, tuple(blockers)[:_MOST_BLOCKERS])


def about_agreed_pieces(board: Board, task: Task) -> tuple[Why, ...]:
    fault = exact_slots(board, task, task.request.agreed or ())[1]
    return (standing.AgreedPiecesBlocked(), fault) if fault else ()


def _diagnose(board: Board, task: Task) -> Diagnosis:
    """Once the task's time has run out, this looks back over its whole service window."""
    request = task.request
    need = _need(task)
    if need > (length := request.latest - request.earliest):
        return Diagnosis("no_window", (standing.NeverFits(length, need),), need - length)
    start, end = board.service_window(task)
    left = request.latest - max(request.earliest, board.now + board.claims.least_notice(task))
    floor = (board.now if left >= need else board.memory_start) + board.claims.least_notice(task)
    found = _obstacles(board, task, (max(start, floor), end), too_late=left < need)
    if request.spacing and _has_visibility_outside(board, task, floor, (start, end)):
        if start >= end:
            return Diagnosis("no_window", (standing.ClosedBySeries(),), need)
        found = found._replace(why=(standing.NarrowedBySeries(start, end), *found.why))
    if left >= need or request.latest <= board.now:
        return found
    return found._replace(why=(standing.NoLongerFits(max(0, left)), *found.why))


def _need(task: Task) -> int:
    """An unsplittable task can only start again."""
    return task.request.min_duration - task.booked * task.request.splittable


def _over_quota(board: Board, task: Task, need: int) -> faults.OverQuota | None:
    """If the quota would keep it waiting even on idle antennas."""
    if not board.quotas.binds(task) or not (left := quota_left(board, task)):
        return None
    usable = [max(0, seconds - task.turnaround) for seconds in left.values()]
    if (sum(usable) if task.request.splittable else max(usable)) >= need and (
        free_gaps(board, task, at_least=need, first=1)
        or not free_gaps(board, task, at_least=need, first=1, windows=board.usable_windows(task))
    ):
        return None
    week = min(left, key=lambda week: (left[week] >= need + task.turnaround, -left[week]))
    return faults.OverQuota(week, max(0, left[week]))


def _has_visibility_outside(board: Board, task: Task, floor: int, narrowed: Span) -> bool:
    start = max(floor, task.request.earliest, task.arrived + task.request.setup)
    return any(
        lo < narrowed[0] or narrowed[1] < hi
        for windows in board.usable_windows(task).values()
        for lo, hi in clipped(windows, start, task.request.latest)
    )


def _obstacles(board: Board, task: Task, span: Span, *, too_late: bool) -> Diagnosis:
    demand, need, since = task.demand(), _need(task), span[0] - board.claims.least_notice(task)
    usable = board.usable_windows(task).items()
    visible = {antenna: spans for antenna, windows in usable if (spans := clipped(windows, *span))}
    if not visible:
        return Diagnosis("no_window", (_why_invisible(board, task, span[0]),), need)
    if not any(end - start >= need for spans in visible.values() for start, end in spans):
        channels = board.claims.channels
        gaps = [
            Gap(*span, channel) for antenna, spans in visible.items() for channel in channels(antenna) for span in spans
        ]
        seen, at_most = _obtainable(board, task, gaps, demand)
        if at_most < need:
            return Diagnosis("no_window", (standing.TooLittleVisibility(at_most, need),), need - seen)
        if seen < need:
            gave_up = standing.GaveUp() if _gave_up(board, task) else standing.SplitGaveUp(seen, need)
            return Diagnosis("no_window", (gave_up,), need - seen)
    if quota := _over_quota(board, task, need):
        return Diagnosis("over_quota", (quota,), max(1, min(need, need + task.turnaround - quota.left_s)))
    known = all_gaps(board, task, board.now) if not too_late else None
    free, at_most = _obtainable(board, task, free_gaps(board, task, since=since) if known is None else known, demand)
    why: list[Why]
    if at_most < need:
        none = standing.NoFreeTime if need == task.request.min_duration else standing.NoTimeForTheRest
        why = [standing.TooLittleFreeTime(free, need) if free else none(need)]
    elif free < need:
        why = [standing.SplitGaveUp(free, need)]
    else:
        free, why = 0, [standing.FreedTooLate() if too_late else standing.NoLegalPieces()]
    down = [
        name
        for antenna, spans in visible.items()
        if board.outages_of(antenna)
        for name in (antenna, *board.claims.members(antenna))
        if any(
            overlapping(board.outages.get(name, []), lo - task.request.setup, hi + task.request.teardown)
            for lo, hi in spans
        )
    ]
    blockers = list({slot.task_id: None for slot in slots_in_reach(board, task, since)})
    if blockers and down and _is_out_of_service(board, task, visible, need):
        blockers = []
    why += _in_the_way(board, task, blockers) if blockers else []
    why += [standing.GaveUp()] if _gave_up(board, task) else []
    why += [standing.OutageInTheWay(tuple(dict.fromkeys(down)))] if down else []
    return Diagnosis("no_capacity", tuple(why), need - free, tuple(blockers[:_MOST_BLOCKERS]))


def _gave_up(board: Board, task: Task) -> bool:
    return task.id in board.step.gave_up or (task.search_gave_up and task.id not in board.step.slots_before)


def _is_out_of_service(board: Board, task: Task, visible: dict[str, Spans], need: int) -> bool:
    """Whether outages alone keep it out, so that no booking is to blame."""
    left = (
        span
        for antenna, spans in visible.items()
        for lo, hi in spans
        for span in uncovered(lo, hi, outage_blocks(board, task, antenna, lo, hi))
    )
    return total(merged(left)) < need


def _in_the_way(board: Board, task: Task, blockers: list[str]) -> list[Why]:
    owners = [board.tasks[task_id].request for task_id in blockers]
    why: list[Why] = [standing.InTheWay(tuple(blockers[:_NAMES_IN_TEXT]), len(blockers[_NAMES_IN_TEXT:]) or None)]
    if task.spacecraft in [owner.spacecraft for owner in owners]:
        why.append(standing.OwnSpacecraftBusy())
    if task.emergency and (protected := sum([owner.protected for owner in owners])):
        why.append(standing.ProtectedInTheWay(protected))
    return why


def _obtainable(board: Board, task: Task, gaps: list[Gap], demand: Demand) -> tuple[int, int]:
    """The seconds that a search finds in the gaps, and a figure that none could pass."""
    longest = max([end - start for start, end, _ in gaps], default=0)
    if len(gaps) <= 1 or longest >= demand.least or demand.pieces <= 1 or not algorithm_for(board, task).splits:
        return longest, longest
    demand = demand._replace(pieces=demand.most_pieces)
    found = max(longest, found_seconds(board, task, gaps, demand))
    # Two gaps leave the searches nothing to miss, and an emergency has had the exact one too.
    if len(gaps) == 2 or (task.emergency and len(gaps) <= tuning.EXACT_PIECES and not _gave_up(board, task)):
        return found, found
    return found, max(found, most_service(gaps, demand))


def _why_invisible(board: Board, task: Task, floor: int) -> Why:
    request = task.request
    if floor >= request.latest:
        return standing.ClosesBeforeSetup(request.setup)
    usable = [name for name in board.windows_of(task) if request.antennas is None or name in request.antennas]
    antennas, service = board.settings.antennas, request.service
    if service and not any(board.claims.offers(name, service) for name in usable or antennas or [""]):
        offered = sorted({name for antenna in antennas.values() for name in antenna.services or ()})
        if service in offered:
            return (
                standing.ServiceNotInView(service)
                if request.antennas is None
                else standing.ServiceNotOnItsList(service)
            )
        meant = closest_name(service, offered)
        return standing.ServiceNowhere(service, () if meant else tuple(offered), meant)
    if request.own_windows is not None:
        return standing.NoOwnWindow()
    if (known := board.windows.get(task.spacecraft)) is None:
        return standing.UnknownSpacecraft(task.spacecraft, closest_name(task.spacecraft, sorted(board.windows)))
    for antenna in request.antennas or ():
        if antenna not in known:
            return standing.NoWindowOnAntenna(antenna, closest_name(antenna, sorted(known)))
    return standing.NoWindowYet()
