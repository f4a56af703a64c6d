import re
from functools import partial

import numpy as np
import pytest
from skyfield import framelib
from skyfield.api import EarthSatellite, load
from skyfield.sgp4lib import TEME

from harness.elements import as_oem, as_tle, fleet
from relaysched.config.settings import Settings
from relaysched.errors import UserError
from relaysched.events.times import iso
from relaysched.orbits.releases import releases_from_orbits
from relaysched.orbits.satellites import Satellite
from relaysched.sources.values.read_options import ReadOptions
from tests.builders import T0
from tests.orbits.sky import NORTH, RELAYS, USERS, edges, read_in, windows

USER, END = USERS[1], T0 + 4 * 3600
SCALE = load.timescale(builtin=True)
SECONDS = np.arange(T0, END + 1, 7)
PLAIN = as_oem(USER, range(T0, END + 1, 120))
FRAMES = {
    "EME2000": framelib.ICRS,
    "GCRF": framelib.ICRS,
    "MOD": framelib.mean_equator_and_equinox_of_date,
    "TOD": framelib.true_equator_and_equinox_of_date,
    "TEME": TEME,
    "ITRF-97": framelib.itrs,
}
# Seconds ahead of UTC since 2017. The last three wander, and are given for these hours.
AHEAD = {"UTC": 0, "TAI": 37, "GPS": 18, "TT": 69.184, "TDB": 69.1856, "TCG": 70.3541, "TCB": 95.2178}
AHEAD["UT1"] = SCALE.utc(2030, 3, 17, 20).dut1


@pytest.fixture
def read(tmp_path):
    return partial(read_in, tmp_path)


def sampled(frame="EME2000", system="UTC", times=None, epoch=None, start=T0, satellite=USER):
    """The orbit of a TLE as Skyfield has it in this frame: the metadata, and each state's words."""
    times = np.arange(-240, END - T0 + 241, 240.0) if times is None else np.array(times, dtype=float)
    moments = SCALE.utc(1970, 1, 1 + start // 86_400, 0, 0, start % 86_400 + times)
    place = EarthSatellite.from_satrec(satellite.sets[0].orbit, SCALE).at(moments)
    axes = FRAMES[frame] if epoch is None else framelib.InertialFrame("", FRAMES[frame].rotation_at(SCALE.utc(epoch)))
    position, velocity = place.frame_xyz_and_velocity(axes)
    if system == "UTC":
        stamps = moments.utc_iso(places=4)
    else:
        stamps = np.datetime_as_string(((start + times + AHEAD[system]) * 1e6).astype("datetime64[us]"))
    states = np.vstack([position.km, velocity.km_per_s]).T
    rows = [[stamp, *(f"{value:.9e}" for value in state)] for stamp, state in zip(stamps, states, strict=True)]
    metadata = {"OBJECT_NAME": satellite.name, "OBJECT_ID": "", "CENTER_NAME": "Earth", "REF_FRAME": frame}
    metadata |= {"REF_FRAME_EPOCH": f"{epoch}-001T00:00:00"} if epoch else {}
    return metadata | {"TIME_SYSTEM": system, "START_TIME": stamps[0], "STOP_TIME": stamps[-1]}, rows


def kvn(metadata, rows):
    head = ["CCSDS_OEM_VERS = 1.0", "CREATION_DATE  = 2030-001T00:00:00", "ORIGINATOR     = ", "", "META_START"]
    body = [*(f"{key:<20} = {value}" for key, value in metadata.items()), "META_STOP", "", "COMMENT MASS=470.00"]
    body.insert(len(metadata), "USEABLE_STOP_TIME =\nINTERPOLATION = Lagrange")
    return " \n".join([*head, *body, *map("  ".join, rows)])


def xml(metadata, rows):
    def tags(pairs):
        return "".join(f"<{key}>{value}</{key}>" for key, value in pairs)

    keys = "EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"
    states = tags(("stateVector", tags(zip(keys, row, strict=True))) for row in rows).replace("<X>", '<X units="km">')
    body = tags([("segment", tags([("metadata", tags(metadata.items())), ("data", "<COMMENT/>" + states)]))])
    header = tags([("CREATION_DATE", "2030-001T00:00:00.000Z"), ("ORIGINATOR", "")])
    message = f'<oem id="CCSDS_OEM_VERS" version="2.0">{tags([("header", header), ("body", body)])}</oem>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{message}\n</ndm>'


def error_km(satellite, truth=USER, times=SECONDS):
    return np.linalg.norm(satellite.positions(times) - truth.positions(times), axis=1).max()


def seen(users, relays=RELAYS[:1]):
    return edges(windows(users, relays, end=END, stations=NORTH))


@pytest.mark.parametrize("write", [kvn, xml, lambda *given: re.sub(r"<(/?)(?=\w)", r"<\1ndm:", xml(*given))])
def test_an_ephemeris_gives_the_windows_of_the_tle_it_was_made_from(write, read, caplog):
    told = []
    users, relays = read(write(*sampled()), tell=told.append), read(write(*sampled(satellite=RELAYS[0])))
    assert seen(users, relays) == pytest.approx(seen([USER]), abs=1)
    assert len(seen(users)) >= 10
    assert re.search("read as OEM in (KVN|XML): 1 segment of 1 object", told[0])
    assert not caplog.text


@pytest.mark.parametrize(("frame", "epoch"), [*((frame, None) for frame in FRAMES), ("TOD", 2020), ("TEME", 2020)])
def test_frames_are_honoured(frame, epoch, read):
    assert error_km(*read(kvn(*sampled(frame, epoch=epoch)))) < 0.01


@pytest.mark.parametrize("system", AHEAD)
def test_time_systems_are_honoured(system, read):
    assert error_km(*read(kvn(*sampled(system=system)))) < 0.02


def test_a_leap_second_is_a_second_of_flight(read):
    midnight = 1_483_228_800  # 2017 began after 23:59:60.
    satellite = fleet(midnight - 600)[1][0]
    metadata, rows = sampled(times=range(0, 301, 30), start=midnight - 150, satellite=satellite)
    assert rows[5][0].startswith("2016-12-31T23:59:60")
    # SGP4 stands still for that second, and a real orbit does not.
    steady = sampled(times=range(0, 301, 30), start=midnight - 750, satellite=fleet(midnight - 1200)[1][0])[1]
    (flown,) = read(kvn(metadata, [[row[0], *state[1:]] for row, state in zip(rows, steady, strict=True)]))
    times = np.arange(midnight - 100, midnight + 100)
    step_km = np.linalg.norm(np.diff(flown.positions(times), axis=0), axis=1)
    assert step_km / step_km[0] == pytest.approx(1 + (times[1:] == midnight), abs=0.001)


def test_states_packed_around_a_burn_do_not_upset_their_neighbours(read):
    metadata, rows = sampled(times=[0, 240, 480, 482, 484, 486, 720, 960])
    for row in rows[3:6]:
        row[4] = str(float(row[4]) + 0.001)
    assert error_km(*read(kvn(metadata, rows)), times=np.arange(T0, T0 + 961)) < 0.05


def test_nothing_is_interpolated_across_a_manoeuvre(read):
    burn, other = T0 + 3600, Satellite(USER.name, USERS[2].sets)
    before, after = as_oem(USER, range(T0, burn + 1, 120)), as_oem(other, range(burn, END + 1, 120))
    in_two_segments = before + after[after.index("META_START") :]
    in_one = re.sub("STOP_TIME.*", f"STOP_TIME = {iso(END)}", before) + after.split("META_STOP\n")[1]
    for texts in ([in_two_segments], [in_one], [before, after], [before + after]):
        (satellite,) = read(*texts)
        assert error_km(satellite, USER, np.arange(T0, burn)) < 0.01
        assert error_km(satellite, other, np.arange(burn, END + 1)) < 0.01


def test_the_newest_ephemeris_goes_first_and_elements_fill_the_rest(read):
    other = Satellite(USER.name, USERS[2].sets)
    newer = as_oem(other, range(T0 + 600, T0 + 1201, 60)).replace("2030-01-01", "2030-01-02", 1)
    (satellite,) = read(newer, as_oem(USER, range(T0, T0 + 3601, 60)), as_tle([other]))
    for truth, start, end in ((USER, 0, 599), (other, 600, 1200), (USER, 1201, 3600), (other, 3601, 9000)):
        assert error_km(satellite, truth, T0 + np.arange(start, end + 1)) < 0.02


def test_windows_keep_to_the_usable_span_to_the_second(read, caplog):
    first, second = windows([USER])[1:3]
    start, end = first.start + 101, second.end - 101
    usable = f"USEABLE_START_TIME = {iso(start)}\nUSEABLE_STOP_TIME = {iso(end)}\nSTOP_TIME"
    satellites = read(as_oem(USER, range(T0, T0 + 8 * 3600, 120)).replace("STOP_TIME", usable))
    assert edges(windows(satellites)) == pytest.approx([start, first.end, second.start, end], abs=1)
    assert edges(windows(satellites))[::3] == [start, end]
    assert f"Bittern: no ephemeris, and so no windows, from {iso(T0)} to {iso(start)}, or in 1 later" in caplog.text
    with pytest.raises(UserError, match=f"Bittern: its ephemeris, of {iso(start)} to {iso(end)}, covers nothing"):
        windows(satellites, start=end + 1, end=end + 3600)


def test_a_gap_of_seconds_between_segments_splits_a_window(read):
    whole = windows([USER])[1]
    gap = whole.start // 30 * 30 + 305
    satellites = read(as_oem(USER, range(gap - 3600, gap + 1, 60), range(gap + 9, gap + 3600, 60)))
    assert edges(windows(satellites, start=whole.start, end=gap + 60)) == [whole.start, gap, gap + 9, gap + 60]


def without_lines(first, last):
    lines = PLAIN.split("\n")
    return "\n".join(lines[:first] + lines[last:])


def with_state(number, change):
    lines = PLAIN.split("\n")
    stamp, *values = lines[12 + number].split()
    lines[12 + number] = " ".join([stamp, *(str(change(float(value))) for value in values[:3]), *values[3:]])
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "last_good", "next_good", "cause"),
    [
        (without_lines(20, 40), 7, 28, "are too far apart to interpolate"),
        (with_state(9, lambda km: km * 1.3), 8, 10, "or one is wrong"),
        (with_state(9, lambda km: 0), 8, 10, "lies inside the Earth"),
    ],
    ids=["missing states", "a wrong state", "a state of zeros"],
)
def test_a_flaw_costs_only_the_time_around_it(text, last_good, next_good, cause, read, caplog):
    satellites, lost_from, lost_to = read(text), T0 + 120 * last_good, T0 + 120 * next_good
    assert edges(windows(satellites, start=lost_to, end=END)) == pytest.approx(
        edges(windows([USER], start=lost_to, end=END)), abs=1
    )
    assert not caplog.text
    windows(satellites, end=END)
    assert f"no windows, from {iso(lost_from)} to {iso(lost_to)}" in caplog.text
    assert cause in caplog.text
    assert error_km(*satellites, times=np.r_[T0 : lost_from + 1, lost_to : END + 1]) < 0.05
    with pytest.raises(UserError, match=f"covers nothing.*{cause}"):
        windows(satellites, start=lost_from + 10, end=lost_to - 10)


def test_ephemerides_that_overlap_where_they_were_joined(read):
    assert error_km(*read(PLAIN + "\n".join(PLAIN.split("\n")[-9:]))) < 0.05


def test_a_segment_that_cannot_be_used_matters_only_in_its_own_time(tmp_path):
    at_the_moon = as_oem(USER, range(END, END + 3600, 120)).replace("= EARTH", "= MOON")
    (tmp_path / "flight.oem").write_text(PLAIN + at_the_moon[at_the_moon.index("META_START") :])
    settings = Settings(orbits={"users": [tmp_path / "flight.oem"], "stations": NORTH})
    assert releases_from_orbits(settings, T0, END, ReadOptions())
    with pytest.raises(UserError, match="segment 2: Bittern: CENTER_NAME: MOON"):
        releases_from_orbits(settings, T0, END + 60, ReadOptions())


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text + "\nCOVARIANCE_START\nCOMMENT km\n\nEPOCH = 2030-001T00:00:00\n1e-3\n\nCOVARIANCE_STOP\n\n",
        lambda text: text.replace("\n", "\n\n"),
        lambda text: text.replace("\n", "\nCOMMENT checked\n"),
        lambda text: text.replace(" ", "\t"),
    ],
    ids=["covariance", "blank lines", "comments", "tabs"],
)
def test_what_carries_no_state_may_stand_anywhere(change, read):
    assert error_km(*read(change(PLAIN))) < 0.05


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("= EARTH", "= MOON"), "segment 1: Bittern: CENTER_NAME: MOON is not supported"),
        (PLAIN.replace("= TEME", "= RTN"), "REF_FRAME: RTN is not one of"),
        (PLAIN.replace("= TEME", "= TEMEOFEPOCH"), "needs a REF_FRAME_EPOCH"),
        (PLAIN.replace("= UTC", "= MET"), "TIME_SYSTEM: MET is not one of"),
        (re.sub("TIME_SYSTEM.*\n", "", PLAIN), "an OEM as KVN, but incomplete: TIME_SYSTEM is missing"),
        (re.sub("<REF_FRAME>.*</REF_FRAME>", "", xml(*sampled())), "as XML, but incomplete: REF_FRAME is missing"),
        (xml(*sampled()).replace('"km"', '"m"'), "not a valid OEM as XML.*expected `km`"),
        (PLAIN[:-30], "not a valid OEM as KVN: line 133"),
        (without_lines(13, 999), "too short to use"),
        (as_oem(USER, range(T0, END, 1800)), "are too far apart to interpolate"),
        (without_lines(12, 999) + "\n" + "\n".join(PLAIN.split("\n")[:11:-1]), "is out of time order"),
        (re.sub(r"( -?\d+)\.(\d{3})", r"\1\2.", PLAIN), "too fast to be in km/s"),
        (re.sub(r"(?m)^\d{4}-\d\d", "2030-13", PLAIN), "is not a real time"),
        (re.sub(r"(_TIME = )\d{4}", r"\g<1>2001", PLAIN), "lie outside its span"),
    ],
    ids=lambda value: value[:30],
)
def test_an_ephemeris_that_cannot_be_trusted_is_refused_with_its_cause(text, cause, read):
    with pytest.raises(UserError, match=cause):
        read(text)
