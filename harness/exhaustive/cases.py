"""Draws small networks that are about full, and one event of each type to send to them."""

from collections.abc import Callable
from random import Random

from harness.exhaustive.pieces import ANTENNAS, has_begun
from harness.exhaustive.world import Fields, Job, World
from relaysched.config.scheduling import Scheduling

_HORIZON, _SPACECRAFT, _TASKS = 36, "STUV", 8
_TERMS = ("id", "spacecraft", "priority", "earliest", "latest", "duration_s", "min_duration_s")
_SHAPE = ("splittable", "max_pieces", "pinned", "protected")


def random_settings(random: Random) -> Scheduling:
    rules = {"setup_s": random.randint(1, 2), "teardown_s": random.randint(0, 2), "min_piece_s": random.randint(2, 3)}
    rules["spacecraft_exclusive"] = random.random() < 0.5
    policy = {"freeze_s": 3, "objective": random.choice(["completion", "priority"])}
    return Scheduling.model_validate({"rules": rules, "policy": policy | {"firm_s": random.choice([None] * 4 + [8])}})


def first_events(random: Random) -> list[Fields]:
    windows = [
        {"antenna": random.choice(ANTENNAS), "spacecraft": spacecraft, "start": at, "end": at + random.randint(6, 16)}
        for spacecraft in _SPACECRAFT
        for at in (random.randrange(_HORIZON - 6) for _ in range(4))
    ]
    kinds = ("emergency" if random.random() < 0.15 else "task_arrival" for _ in range(_TASKS))
    tasks = [{"type": kind, "task": _request(random, f"t{number}", 0)} for number, kind in enumerate(kinds)]
    return [{"type": "window_release", "windows": windows}, *tasks]


def _request(random: Random, name: str, now: int) -> Fields:
    duration, earliest = random.randint(3, 9), random.randint(now, 16)
    return {
        "id": name,
        "spacecraft": random.choice(_SPACECRAFT),
        "priority": random.randint(1, 5),
        "earliest": earliest,
        "latest": min(_HORIZON, earliest + duration + random.randint(4, 24)),
        "duration_s": duration,
        "min_duration_s": random.randint(3, duration) if random.random() < 0.25 else duration,
        "splittable": random.random() < 0.6,
        "max_pieces": random.choice([2, 3, 1000]),
        "pinned": random.random() < 0.07,
        "protected": random.random() < 0.03,
    }


def _arrival(random: Random, world: World) -> Fields:
    return {"type": "task_arrival", "task": _request(random, "new", world.now)}


def _emergency(random: Random, world: World) -> Fields:
    return {"type": "emergency", "task": _request(random, "E", world.now)}


def _new_terms(random: Random, world: World) -> tuple[Job, Fields] | None:
    ahead = [job for job in _open(world) if not job.was_cut and not any(has_begun(world, one) for one in job.pieces)]
    if not ahead:
        return None
    job = random.choice(ahead)
    longer = job.duration_s + random.randint(1, 3)
    later = max(job.earliest, world.now) + random.randint(1, 6)
    return job, random.choice(
        [
            {"duration_s": longer, "min_duration_s": longer},
            {"duration_s": 3, "min_duration_s": 3},
            {"earliest": later, "latest": max(later + 1, job.latest)},
            {"earliest": world.now, "latest": _HORIZON},
        ]
    )


def _update(random: Random, world: World) -> Fields | None:
    if not (found := _new_terms(random, world)):
        return None
    return {"type": "task_update", "task": {name: getattr(found[0], name) for name in _TERMS + _SHAPE} | found[1]}


def _change(random: Random, world: World) -> Fields | None:
    found = _new_terms(random, world)
    return {"type": "task_change", "task_id": found[0].id, "set": found[1]} if found else None


def _cancel(random: Random, world: World) -> Fields | None:
    booked = [job for job in _open(world) if job.pieces]
    return {"type": "task_cancel", "task_id": random.choice(booked).id} if booked else None


def _report(random: Random, world: World) -> Fields | None:
    jobs = (job for job in world.jobs.values() if job.latest > world.now)
    if not (started := [(job, piece) for job in jobs for piece in job.pieces if piece.start < world.now]):
        return None
    job, piece = random.choice(started)
    delivered = random.randrange(min(piece.end, world.now) - piece.start)
    return {"type": "service_report", "task_id": job.id, "start": piece.start, "delivered_s": delivered}


def _series(random: Random, world: World) -> Fields:
    every, duration = random.randint(8, 12), random.randint(3, 4)
    terms = {"id": "daily", "spacecraft": random.choice(_SPACECRAFT), "priority": random.randint(1, 5)}
    times = {"earliest": world.now, "latest": _HORIZON, "every_s": every, "min_gap_s": random.randint(0, 4)}
    return {
        "type": "series",
        "series": terms | times | {"duration_s": duration, "min_duration_s": duration, "splittable": False},
    }


def _span(random: Random, world: World, longest: int) -> Fields:
    start = random.randint(world.now, _HORIZON - 10)
    return {"antenna": random.choice(ANTENNAS), "start": start, "end": start + random.randint(1, longest)}


def _booked_span(random: Random, world: World) -> tuple[str, Fields]:
    """A span that hits a booking, if there is one, and that booking's spacecraft."""
    booked = [(job, piece) for job in _open(world) for piece in job.pieces if piece.end > world.now]
    if not booked:
        return random.choice(_SPACECRAFT), _span(random, world, 8)
    job, piece = random.choice(booked)
    second = random.randrange(max(world.now, piece.start), piece.end)
    start, end = max(world.now, second - random.randint(0, 4)), second + random.randint(1, 4)
    return job.spacecraft, {"antenna": piece.antenna, "start": start, "end": end}


def _release(random: Random, world: World) -> Fields:
    lacking = [job.spacecraft for job in _open(world) if job.emergency or not job.was_served]
    window = _span(random, world, 14) | {"spacecraft": random.choice(lacking or _SPACECRAFT)}
    return {"type": "window_release", "windows": [window]}


def _revoke(random: Random, world: World) -> Fields:
    spacecraft, span = _booked_span(random, world)
    return {"type": "window_revoke", "windows": [span | {"spacecraft": spacecraft}]}


def outage(random: Random, world: World) -> Fields:
    return {"type": "antenna_outage"} | _booked_span(random, world)[1]


def _restore(random: Random, world: World) -> Fields | None:
    if not world.down:
        return None
    antenna, start = min(world.down)
    return {"type": "antenna_restore", "antenna": antenna, "start": start, "end": max(world.down)[1] + 1}


def _change_set(random: Random, world: World) -> Fields:
    makers = random.sample([_arrival, _emergency, _cancel, _release, _revoke, outage], random.randint(2, 3))
    return {"type": "change_set", "events": [event for make in makers if (event := make(random, world))]}


def _open(world: World) -> list[Job]:
    def is_over(job: Job) -> bool:
        return job.latest <= world.now or (job.was_served and job.pieces[-1].end <= world.now)

    return [job for job in world.jobs.values() if not is_over(job)]


# Each gives None if the network has nothing that such an event could be about.
EVENTS: dict[str, Callable[[Random, World], Fields | None]] = {
    "task_arrival": _arrival,
    "emergency": _emergency,
    "task_update": _update,
    "task_change": _change,
    "task_cancel": _cancel,
    "service_report": _report,
    "series": _series,
    "window_release": _release,
    "window_revoke": _revoke,
    "antenna_outage": outage,
    "antenna_restore": _restore,
    "change_set": _change_set,
}
