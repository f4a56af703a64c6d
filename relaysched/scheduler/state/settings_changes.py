"""Whether the bookings that are not over can stand under other settings."""

from collections.abc import Iterator

from relaysched.config.scheduling import Scheduling
from relaysched.events.times import iso
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.claims import Claims
from relaysched.scheduler.state.slots import Channel
from relaysched.scheduler.state.spans import overlapping


def faults_under(old: Board, settings: Scheduling) -> Iterator[str]:
    board = Board(settings)
    board.outages, claims = old.outages, board.claims
    for slot in sorted(slot for task in old.tasks.values() for slot in task.slots if slot.end > old.now):
        task, slot = old.tasks[slot.task_id], slot._replace(channel=renumbered(claims, slot.channel))
        booking = f"task {task.id!r} is booked on {slot.antenna!r} at {iso(slot.start)}"
        if slot.channel not in claims.channels(slot.antenna):
            yield f"{booking} with beam {slot.channel.beam}, which that antenna no longer has"
        if not claims.offers(slot.antenna, task.request.service):
            yield f"{booking} for the service {task.request.service!r}, which that antenna no longer offers"
        if overlapping(board.outages_of(slot.antenna), slot.start, slot.end):
            yield f"{booking}, during an outage of a new member"
        for lane, start, end in claims.held(task, slot):
            near = board.lane(lane).during(start, end)
            others = [
                one
                for one in near
                if one.end + (claims.apart(old.tasks[one.task_id], one.channel, task, slot.channel) or 0) > slot.start
            ]
            if not others:
                board.lanes[lane].add(slot, start, end)
            elif isinstance(lane, Channel):
                yield f"{booking}, and would share {lane.antenna!r} with task {others[0].task_id!r}"
            else:
                both = f"tasks {others[0].task_id!r} and {task.id!r} serve {task.spacecraft!r} at the same time"
                yield f"rules.spacecraft_exclusive and a service's exclusive cannot be turned on: {both}"


def dropped_antennas(board: Board, settings: Scheduling) -> Iterator[str]:
    """A renamed antenna would be booked twice: under its old name and under its new one."""
    for slot in sorted(slot for task in board.tasks.values() for slot in task.slots if slot.end > board.now):
        if _is_listed(board.settings, slot.antenna) and not _is_listed(settings, slot.antenna):
            yield f"task {slot.task_id!r} is booked on {slot.antenna!r} at {iso(slot.start)}, which is no longer listed"


def _is_listed(settings: Scheduling, antenna: str) -> bool:
    return any(antenna == name or antenna in known.members for name, known in settings.antennas.items())


def renumbered(claims: Claims, channel: Channel) -> Channel:
    """A single antenna and the first of several beams are the same thing."""
    return claims.channels(channel.antenna)[0] if channel.beam <= 1 else channel
