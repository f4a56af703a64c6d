"""A small fleet, and short ways to its windows."""

from sgp4.io import fix_checksum

from harness.elements import as_tle, fleet
from relaysched.config.orbits import Orbits, Station
from relaysched.config.scheduling import Scheduling
from relaysched.errors import BadInput
from relaysched.orbits.files.catalogue import read_orbits
from relaysched.orbits.visibility import as_windows, compute_visibility
from relaysched.sources.values.read_options import ReadOptions
from tests.builders import T0

RELAYS, USERS = fleet(T0)
END = T0 + 12 * 3600
NORTH = {"North": Station(latitude_deg=78, longitude_deg=15, height_m=400, mask_deg=10)}


def windows(users=USERS, relays=RELAYS[:1], start=T0, end=END, antennas=None, **orbits):
    visibility = compute_visibility(relays, users, start, end, Orbits(**orbits), Scheduling(antennas=antennas or {}))
    if visibility.faults:
        raise BadInput([fault.message for fault in visibility.faults])
    return as_windows(visibility.seen)


def spans(found):
    return [(window.start, window.end) for window in found]


def edges(found):
    return [time for span in spans(found) for time in span]


def read_in(folder, *texts, encoding="utf-8", **options):
    paths = [folder / f"orbits{number}" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(text.encode(encoding))
    satellites, faults = read_orbits(paths, ReadOptions(**options))
    if faults:
        raise BadInput([fault.message for fault in faults])
    return satellites


def altered(satellite, name=None, first=(0, ""), second=(0, "")):
    """Its TLE, with text written over each line from a column on."""
    title, *lines = as_tle([satellite]).splitlines()
    changed = (
        line[:at] + text + line[at + len(text) :] for line, (at, text) in zip(lines, (first, second), strict=True)
    )
    return "\n".join([title if name is None else name, *map(fix_checksum, changed), ""])


def decaying(satellite):
    return altered(satellite, first=(53, " 90000-1"))
