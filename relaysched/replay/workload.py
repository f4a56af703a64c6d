"""Seeded workloads by equations 28-31 of the paper, on windows of the built-in constellation."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from random import Random

from relaysched.config.orbits import Orbits
from relaysched.config.scheduling import Rules, Scheduling
from relaysched.events.models import AntennaEvent, CancelEvent, Event, Request, TaskEvent, Window, WindowEvent
from relaysched.orbits import constellation
from relaysched.orbits.visibility import as_windows, compute_visibility
from relaysched.replay import fleet
from relaysched.sources.collecting.findings import window_events

HOUR = 3600
# The paper's table 2: the length of a service window, and the share of the drawn duration that is asked for.
_WINDOW_MEAN_S, _WINDOW_STD_S = 3600, 600
_ASKED_SHARE = (0.6, 1.0)
_RELEASE_EVERY_S = 6 * HOUR
_LONGEST_NOTICE_S = 12 * HOUR
_CANCELLED_SHARE = 0.04


@dataclass(frozen=True)
class Workload:
    start: int
    seed: int = 0
    hours: int = 24
    tasks: int = 300
    spacecraft: int = 10
    relays: int = 3
    mean_s: float = 900
    std_s: float = 300
    live: bool = False
    emergencies: int = 0
    disruptions: int = 0
    fleet: bool = False
    windows_first: bool = False

    @property
    def end(self) -> int:
        return self.start + self.hours * HOUR

    @property
    def settings(self) -> Scheduling:
        """The paper lets a spacecraft use several antennas at once; a live day does not."""
        rules = Rules(spacecraft_exclusive=self.live)
        if not self.fleet:
            return Scheduling(rules=rules)
        antennas = fleet.antennas(constellation.relay_names(self.relays))
        return Scheduling(rules=rules, services=fleet.SERVICES, antennas=antennas)


def generate(workload: Workload) -> list[Event]:
    """A static case has all tasks and then all windows an hour ahead; a live one has them arrive over the day."""
    random = Random(workload.seed)
    users = constellation.users(workload.spacecraft, workload.start)
    relays = constellation.relays(workload.relays, workload.start)
    # Invented elements do not age.
    orbits = Orbits(stale_days=1e6, stations=fleet.STATIONS if workload.fleet else {})
    visibility = compute_visibility(relays, users, workload.start, workload.end + 2 * HOUR, orbits, workload.settings)
    windows = as_windows(visibility.seen)
    names = [user.name for user in users]
    arrivals = [_arrival(workload, random, f"T{number:04}", names) for number in range(workload.tasks)]
    events: list[Event] = list(arrivals)
    if workload.live:
        events += _rolling_releases(workload, windows)
        events += _cancellations(random, arrivals)
    else:
        events += window_events("window_release", windows, workload.start - HOUR)
    events += (_emergency(workload, random, f"E{number:03}", names) for number in range(workload.emergencies))
    for _ in range(workload.disruptions):
        events += _disruption(workload, random, windows)
    events.sort(key=lambda event: (event.at or 0, workload.windows_first and event.type != "window_release"))
    return [event.model_copy(update={"id": f"e{number}"}) for number, event in enumerate(events, start=1)]


def _duration(workload: Workload, random: Random) -> int:
    return max(1, round(random.uniform(*_ASKED_SHARE) * abs(random.gauss(workload.mean_s, workload.std_s))))


def _arrival(workload: Workload, random: Random, task_id: str, spacecraft: list[str]) -> TaskEvent:
    earliest = random.randrange(workload.start, workload.end)
    task = Request(
        id=task_id,
        spacecraft=random.choice(spacecraft),
        priority=random.randint(1, 10),
        earliest=earliest,
        latest=earliest + max(1, round(abs(random.gauss(_WINDOW_MEAN_S, _WINDOW_STD_S)))),
        duration_s=_duration(workload, random),
    )
    if workload.fleet:
        task = fleet.with_service(task, random, spacecraft, workload.end, is_urgent=False)
    at = earliest - random.randint(HOUR // 2, _LONGEST_NOTICE_S) if workload.live else workload.start - HOUR
    return TaskEvent(type="task_arrival", at=at, task=task)


def _emergency(workload: Workload, random: Random, task_id: str, spacecraft: list[str]) -> TaskEvent:
    at, duration = random.randrange(workload.start, workload.end), _duration(workload, random)
    task = Request(
        id=task_id,
        spacecraft=random.choice(spacecraft),
        priority=random.randint(1, 10),
        earliest=at,
        latest=at + duration + random.randint(720, 1500),
        duration_s=duration,
    )
    if workload.fleet:
        task = fleet.with_service(task, random, spacecraft, workload.end, is_urgent=True)
    return TaskEvent(type="emergency", at=at, task=task)


def _rolling_releases(workload: Workload, windows: list[Window]) -> Iterator[WindowEvent]:
    """Each block of windows is released one block ahead."""

    def block_of(window: Window) -> int:
        return (window.start - workload.start) // _RELEASE_EVERY_S

    for block, group in groupby(sorted(windows, key=block_of), block_of):
        yield from window_events("window_release", list(group), workload.start + (block - 1) * _RELEASE_EVERY_S)


def _cancellations(random: Random, arrivals: list[TaskEvent]) -> Iterator[CancelEvent]:
    for arrival in random.sample(arrivals, int(len(arrivals) * _CANCELLED_SHARE)):
        at = random.randint((arrival.at or 0) + 1, arrival.task.earliest)
        yield CancelEvent(type="task_cancel", at=at, task_id=arrival.task.id)


def _disruption(workload: Workload, random: Random, windows: list[Window]) -> Iterator[Event]:
    """A lost window, or an outage that may end early."""
    window = random.choice(windows)
    at = max(workload.start, window.start - random.randrange(HOUR))
    if random.random() < 0.6:
        yield WindowEvent(type="window_revoke", at=at, windows=(window,))
        return
    start = at + random.choice((0, HOUR))
    end = start + random.randint(HOUR, 2 * HOUR)
    yield AntennaEvent(type="antenna_outage", at=at, antenna=window.antenna, start=start, end=end)
    if random.random() < 0.5:
        back = random.randrange(start + 1, end)
        yield AntennaEvent(type="antenna_restore", at=back, antenna=window.antenna, start=back, end=end)
