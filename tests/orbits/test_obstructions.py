"""Horizon masks and the Sun, against Skyfield and PyEphem looking at every second."""

import re
from itertools import pairwise

import ephem
import numpy as np
import pytest
from pydantic import ValidationError
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.sgp4lib import TEME

from harness.elements import as_oem, as_tle, write_fleet
from relaysched.cli.windows import _station
from relaysched.config.orbits import Station
from relaysched.config.settings import Settings
from relaysched.daemon.rolling import RollingRelease
from relaysched.events.parsing import validate_event
from relaysched.orbits.missing_windows import with_orbit_windows
from relaysched.orbits.releases import releases_from_orbits
from relaysched.orbits.sun import sun_positions
from relaysched.sources.collecting.findings import Found
from relaysched.sources.values.read_options import ReadOptions
from tests.builders import T0
from tests.live import entries
from tests.orbits.sky import RELAYS, USERS, read_in, spans, windows

SCALE = load.timescale(builtin=True)
END = T0 + 86_400
FJORD = {"latitude_deg": 70, "longitude_deg": 19, "height_m": 100}
SITE = wgs84.latlon(70, 19, 100)


def moments(times):
    found = SCALE.utc(1970, 1, 1 + times // 86_400, 0, 0, times % 86_400)
    if len(times) > 1000:  # Nutation is nearly constant, and slow to compute for so many.
        found._nutation_angles_radians = tuple(np.full(len(times), a) for a in found[0]._nutation_angles_radians)
    return found


def sun_by_pyephem(times):
    """In km and in the frame J2000."""
    suns = [ephem.Sun(ephem.Date("1970/1/1") + time / 86_400) for time in times]
    ra, dec, km = np.array([(sun.a_ra, sun.a_dec, sun.earth_distance * 149_597_870.7) for sun in suns]).T
    return km * np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])


def sun_at(times):
    hours = np.arange(T0, END + 3601, 3600)
    return np.array([np.interp(times, hours, axis) for axis in sun_by_pyephem(hours)])


def degrees_between(a, b):
    return np.degrees(np.arccos((a * b).sum(0) / np.linalg.norm(a, axis=0) / np.linalg.norm(b, axis=0)))


def as_skyfield(satellite):
    return EarthSatellite.from_satrec(satellite.sets[0].orbit, SCALE)


def seconds_of(found):
    return np.concatenate([np.arange(start, end + 1) for start, end in spans(found)])


def assert_agrees(found, times, margin_deg, within_deg):
    """A single second above the limit is no window."""
    is_seen, is_clear = np.isin(times, seconds_of(found)), margin_deg > within_deg
    assert not is_seen[margin_deg < -within_deg].any()
    assert is_seen[is_clear & np.roll(is_clear, 1) & np.roll(is_clear, -1)].all()
    assert is_seen.sum() > 100
    assert (~is_seen).sum() > 100


def test_the_sun_is_where_pyephem_has_it():
    times = np.random.default_rng(1).integers(0, 4_100_000_000, 300)
    expected = np.einsum("ijn,jn->in", TEME.rotation_at(moments(times)), sun_by_pyephem(times))
    assert degrees_between(sun_positions(times).T, expected).max() < 0.02


@pytest.mark.parametrize(
    "mask",
    [
        [[0, 5], [90, 25], [180, 5]],
        [[300, 30], [40, 2], [170, 12]],
        [[0, 3], [99, 3], [100, 70], [101, 3], [250, 3], [250, 20], [280, 20], [280, 3], [360, 3]],
        [[azimuth, 15 + 12 * np.sin(azimuth * 0.7)] for azimuth in range(360)],
    ],
    ids=["a hill", "through north", "a mast and a wall", "every degree"],
)
def test_a_mask_hides_what_lies_below_it(mask):
    times = seconds_of(windows(USERS[1:2], [], end=END, stations={"Fjord": FJORD | {"mask_deg": 0}}))
    elevation, azimuth, _ = (as_skyfield(USERS[1]) - SITE).at(moments(times)).altaz()
    points = sorted(mask, key=lambda point: point[0])
    around = np.array([[points[-1][0] - 360, points[-1][1]], *points, [points[0][0] + 360, points[0][1]]])
    found = windows(USERS[1:2], [], end=END, stations={"Fjord": FJORD | {"mask_deg": mask}})
    assert_agrees(found, times, elevation.degrees - np.interp(azimuth.degrees, *around.T), 0.02)


@pytest.mark.parametrize("exclusion_deg", [3, 12])
def test_a_relay_keeps_clear_of_the_sun_unless_the_earth_hides_it(exclusion_deg):
    in_shadow = 0
    for user in USERS:
        times = seconds_of(windows([user], end=END))
        times = times[degrees_between(sun_positions(times).T, -RELAYS[0].positions(times).T) < 25]
        relay, craft = (as_skyfield(body).at(moments(times)).position.km for body in (RELAYS[0], user))
        sun = sun_at(times) - relay
        hidden_by = np.degrees(np.arcsin(6378.137 / np.linalg.norm(relay, axis=0))) - degrees_between(sun, -relay)
        clear_by = degrees_between(sun, craft - relay) - exclusion_deg
        in_shadow += np.sum((clear_by < 0) & (hidden_by > 0))
        found, margin = windows([user], end=END, sun_exclusion_deg=exclusion_deg), np.maximum(clear_by, hidden_by)
        is_seen = np.isin(times, seconds_of(found))
        assert not is_seen[margin < -0.02].any()
        assert is_seen[margin > 0.02].all()
    assert in_shadow > 100
    assert windows(end=END, sun_exclusion_deg=exclusion_deg) != windows(end=END)


@pytest.mark.parametrize("exclusion_deg", [10, 60])
def test_a_station_keeps_clear_of_the_sun_by_day(exclusion_deg):
    stations = {"Fjord": FJORD | {"mask_deg": 0}}
    times = seconds_of(windows(USERS[1:2], [], end=END, stations=stations))
    at = moments(times)
    ground, line = SITE.at(at).position.km, (as_skyfield(USERS[1]) - SITE).at(at).position.km
    up = wgs84.latlon(70, 19, 1100).at(at).position.km - ground
    sun = sun_at(times) - ground
    margin = np.maximum(degrees_between(sun, line) - exclusion_deg, degrees_between(sun, up) - 90)
    found = windows(USERS[1:2], [], end=END, stations=stations, sun_exclusion_deg=exclusion_deg)
    assert_agrees(found, times, margin, 0.02)


def test_each_antenna_may_have_its_own_exclusion():
    own = {"Default": {}, "None": {"sun_exclusion_deg": 0}, "Wide": {"sun_exclusion_deg": 12}}
    antennas = {name: {"relay": "Relay 1"} | fields for name, fields in own.items()}
    antennas["Pair"] = {"members": ["Default", "None"]}
    antennas["Careful pair"] = {"members": ["Default", "None"], "sun_exclusion_deg": 12}
    found = windows(end=END, antennas=antennas, sun_exclusion_deg=5)
    for name, angle in {"Default": 5, "None": 0, "Wide": 12, "Pair": 5, "Careful pair": 12}.items():
        assert spans(w for w in found if w.antenna == name) == spans(windows(end=END, sun_exclusion_deg=angle))


def test_edges_depend_neither_on_the_span_nor_on_where_ephemerides_meet(tmp_path):
    sky = {"stations": {"Fjord": FJORD | {"mask_deg": [[0, 2], [90, 30], [200, 9]]}}, "sun_exclusion_deg": 20}
    whole = windows(USERS[1:2], [], end=END, **sky)
    cuts = [T0, *(window.start + 7 for window in whole if window.end > window.start + 9), END]
    parts = [w for a, b in pairwise(cuts) for w in windows(USERS[1:2], [], start=a, end=b, **sky)]
    assert set(seconds_of(parts)) == set(seconds_of(whole))
    pieces = [[*range(a, b, 60), b] for a, b in pairwise(cuts)]
    joined = windows(read_in(tmp_path, as_oem(USERS[1], *pieces)), [], end=END, **sky)
    assert np.array(spans(joined)) == pytest.approx(np.array(spans(whole)), abs=1)


def test_it_is_told_how_much_each_took(tmp_path):
    _, users = write_fleet(tmp_path, T0, users=1)

    def seconds_and_words(mask, sun):
        said = []
        orbits = {"users": [users], "stations": {"Hill": _station(f"45N,105W,0,{mask}")}, "sun_exclusion_deg": sun}
        found = releases_from_orbits(Settings(orbits=orbits), T0, END, ReadOptions(tell=said.append))
        return sum(end - start for start, end in spans(found[0].event.windows)), said[1:]

    hills = "0:5,90:25,180:5"
    (free, nothing), (masked, _), (left, (line,)) = map(seconds_and_words, (5, hills, hills), (0, 0, 40))
    told = [int(minutes) * 60 + int(seconds) for minutes, seconds in re.findall(r"(\d+) min (\d+) s", line)]
    assert (nothing, told) == ([], [free, free - masked, masked - left])
    assert re.fullmatch("Hill: of .* in view, the horizon mask .* took .* and the Sun took .*", line)


def test_the_daemon_and_a_plan_get_the_same_windows(store, tmp_path):
    start = T0 // 3600 * 3600
    sky = {"stations": {"Fjord": FJORD | {"mask_deg": [[0, 2], [90, 30], [200, 9]]}}}
    antennas, path = {"Fjord": {"sun_exclusion_deg": 30}}, tmp_path / "user.tle"
    path.write_text(as_tle(USERS[1:2]))
    settings = Settings(orbits=sky | {"users": [path]}, antennas=antennas)
    user = read_in(tmp_path, path.read_text())
    expected = spans(windows(user, [], start, start + 86_400, antennas, **sky))
    assert expected != spans(windows(user, [], start, start + 86_400, **sky))
    assert store.acquire("leader", 600)
    RollingRelease(settings).run(store, "leader", start)
    (release,) = map(validate_event, entries(store, store.keys.inputs["events"]))
    request = {"id": "a", "spacecraft": "Bittern", "earliest": start, "latest": start + 86_400, "duration_s": 60}
    within_a_set = {"type": "change_set", "at": start, "events": [{"type": "task_arrival", "task": request}]}
    added, _ = with_orbit_windows([Found(validate_event(within_a_set), "log")], settings, ReadOptions())
    assert spans(release.windows) == spans(added.event.windows) == expected


@pytest.mark.parametrize(
    "place",
    ["-33.5,-105.25", "33.5S,105.25W", "33.5 °s,105.25° w", "S33.5,W105.25", "33°30'S,105:15:00W", "−33.5,-105 15"],
)
def test_latitudes_and_longitudes_as_people_write_them(place):
    assert Station(**_station(place)) == Station(latitude_deg=-33.5, longitude_deg=-105.25)


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ("105W,40N", "letters N and S"),
        ("40N,-105W", "either a sign or"),
        ("40°75'N,10E", "60 or more minutes"),
        ("40,10,0,0:5,90", "pairs of azimuth and elevation"),
        ("40,10,0,5:0,25:90", "the elevation 90"),
        ("40,10,0,400:5", "the azimuth 400"),
        ("40,10,0,nan", "the elevation nan"),
    ],
)
def test_a_station_that_makes_no_sense(place, cause):
    with pytest.raises(ValidationError, match=cause):
        Station(**_station(place))
