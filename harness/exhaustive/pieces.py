"""Every piece that one task could hold if it were alone in the network."""

from collections.abc import Iterator

from harness.exhaustive.world import Job, Piece, World

ANTENNAS = "ABC"


def has_begun(world: World, piece: Piece) -> bool:
    return piece.start - world.settings.rules.setup_s < world.now


def is_frozen(world: World, piece: Piece) -> bool:
    return piece.start - world.settings.rules.setup_s < world.now + world.settings.policy.freeze_s


def is_possible(world: World, job: Job, piece: Piece) -> bool:
    """R1, R2 and R6, for what is still to come of a piece."""
    (start, end, antenna), now, rules = piece, world.now, world.settings.rules
    if end <= now:
        return True
    # An outage that is announced too late for the teardown cuts the service where it starts.
    is_late = start < now and any((antenna, at) in world.down for at in range(now, now + rules.teardown_s))
    busy = range(max(now, start - rules.setup_s), end + (0 if is_late else rules.teardown_s))
    return (
        job.earliest <= start < end <= job.latest
        and all((antenna, job.spacecraft, at) in world.visible for at in range(max(now, start), end))
        and not any((antenna, at) in world.down for at in busy)
    )


def is_intact(world: World, job: Job) -> bool:
    return all(is_possible(world, job, piece) for piece in job.pieces)


def has_all(world: World, job: Job) -> bool:
    """Whether its booking, as it stands, gives it exactly its duration."""
    return is_intact(world, job) and sum(seconds_in(job, piece) for piece in job.pieces) == job.duration_s


def endings(world: World, job: Job, begun: Piece) -> list[Piece]:
    """R8: of a piece that has begun, only the end can change."""
    if begun.end <= world.now:
        return [begun]
    ends = range(max(world.now, begun.start + 1), begun.start + job.duration_s + 1)
    return [piece for end in ends if is_possible(world, job, piece := begun._replace(end=end))]


def new_pieces(world: World, job: Job, shortest: int) -> Iterator[Piece]:
    for antenna in ANTENNAS:
        for start in range(max(job.earliest, world.now + world.settings.rules.setup_s), job.latest):
            for end in range(start + shortest, start + job.duration_s + 1):
                if not is_possible(world, job, piece := Piece(start, end, antenna)):
                    break
                yield piece


def seconds_in(job: Job, piece: Piece) -> int:
    """R14. A part of an unsplittable task is worth nothing."""
    seconds = job.delivered.get(piece.start, piece.end - piece.start)
    return seconds if job.splittable or seconds >= job.min_duration_s else 0


def held_by(world: World, job: Job, piece: Piece) -> set[tuple[str, int]]:
    """R4 and R5: the seconds of an antenna, and of a spacecraft or task, that no other piece may hold."""
    rules = world.settings.rules
    user = job.spacecraft if rules.spacecraft_exclusive else job.id
    busy = range(piece.start - rules.setup_s, piece.end + rules.teardown_s)
    return {(piece.antenna, at) for at in busy} | {(user, at) for at in range(piece.start, piece.end)}
