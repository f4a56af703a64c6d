"""A network that has lived for some days, with each day alike."""

import json

from harness.stepped import SteppedLeader
from relaysched.config.scheduling import DAY_S as DAY
from relaysched.scheduler.snapshot import dump_state
from tests import builders
from tests.builders import T0, cancel, outage, release, series, task

HOUR = 3600
SETTINGS = builders.settings(series_ahead_s=DAY, antennas={"A": {}})
# Seconds after T0, as all times of the builders are.
MIDNIGHT = -T0 % DAY


def day(number, hours=0):
    return MIDNIGHT + number * DAY + int(hours * HOUR)


def leader_of(store, data_dir, now=MIDNIGHT, settings=SETTINGS):
    return SteppedLeader(store, data_dir, settings, T0 + now)


def live(leader, days):
    """On day N, `tN` is served the next morning, `uN` is cancelled, and the antenna is out for an hour."""
    for number in days:
        leader.wait_until(T0 + day(number))
        leader.send(release(("A", day(number), day(number + 3))))
        if number == 0:
            leader.send(series("daily", 300, DAY, day(0, 1)))
        leader.wait_until(T0 + day(number, 9))
        tomorrow = day(number + 1, 6), day(number + 1, 12)
        leader.send(task(f"t{number}", 600, *tomorrow, customer=f"c{number}") | {"id": f"e{number}", "sent_by": "ann"})
        leader.send(task(f"u{number}", 600, *tomorrow), outage("A", day(number, 20), day(number, 21)))
        leader.wait_until(T0 + day(number, 15))
        leader.send(cancel(f"u{number}"), {"type": "unknown"})
    return leader


def state_of(engine):
    return json.loads(json.dumps(dump_state(engine)))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
