import json
from datetime import UTC, datetime

import numpy as np
import pytest
from sgp4.io import fix_checksum
from skyfield.api import EarthSatellite, load, wgs84

from harness.elements import as_omm, as_tle, fleet
from relaysched.config.orbits import Orbits, Station
from relaysched.config.scheduling import Scheduling
from relaysched.errors import UserError
from relaysched.sources.conventions import ReadOptions
from relaysched.sources.orbits.elements import read_elements
from relaysched.sources.orbits.visibility import compute_windows
from tests.builders import T0

RELAYS, USERS = fleet(T0)
END = T0 + 12 * 3600


def windows(users=USERS, relays=RELAYS[:1], start=T0, end=END, **orbits):
    return compute_windows(relays, users, start, end, Orbits(**orbits), Scheduling())


def edges(found):
    return [time for window in found for time in (window.start, window.end)]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "elements").write_bytes(text.encode(encoding))
        return read_elements([tmp_path / "elements"], ReadOptions())

    return read


def edges_second_by_second(relay, user, grazing_km, half_angle):
    times = np.arange(T0, END + 1)
    a, b = (s.orbit.sgp4_array(times // 86400 + 2440587.5, times % 86400 / 86400)[1] for s in (relay, user))
    along = np.clip(np.sum(-a * (b - a), 1) / np.sum((b - a) ** 2, 1), 0, 1)
    clear = np.linalg.norm(a + along[:, None] * (b - a), axis=1) > 6378.137 + grazing_km
    cosine = np.sum(-a * (b - a), 1) / np.linalg.norm(a, axis=1) / np.linalg.norm(b - a, axis=1)
    seen = np.r_[False, clear & (np.degrees(np.arccos(cosine)) <= half_angle), False]
    changes = np.flatnonzero(seen[1:] != seen[:-1])
    return (T0 + changes - np.arange(len(changes)) % 2).tolist()


@pytest.mark.parametrize(("grazing_km", "half_angle"), [(100, None), (300, None), (100, 8.5)])
def test_windows_match_a_line_of_sight_checked_every_second(grazing_km, half_angle):
    for user in USERS:
        found = edges(windows([user], grazing_km=grazing_km, field_of_view_deg=half_angle))
        assert found == pytest.approx(edges_second_by_second(RELAYS[0], user, grazing_km, half_angle or 180), abs=1)
        assert len(found) > 8


def test_a_pass_under_way_at_either_end_counts_and_edges_do_not_depend_on_the_span():
    first, second = windows(USERS[:1])[1:3]
    part = windows(USERS[:1], start=first.start + 77, end=second.end - 77)
    assert edges(part) == [first.start + 77, first.end, second.start, second.end - 77]


def test_a_ground_station_agrees_with_skyfield():
    scale = load.timescale(builtin=True)
    start, end = (scale.from_datetime(datetime.fromtimestamp(time, UTC)) for time in (T0, END))
    times, kinds = EarthSatellite.from_satrec(USERS[1].orbit, scale).find_events(
        wgs84.latlon(78, 15, 400), start, end, 10
    )
    station = Station(latitude_deg=78, longitude_deg=15, height_m=400, mask_deg=10)
    found = [time for time in edges(windows(USERS[1:2], [], stations={"North": station})) if T0 < time < END]
    assert found == pytest.approx([time.utc_datetime().timestamp() for time in times[kinds != 1]], abs=2)
    assert len(found) >= 6


def test_several_antennas_share_a_relays_windows():
    assert {window.antenna for window in windows(antennas_per_relay=2)} == {"Relay 1 SA1", "Relay 1 SA2"}


def test_every_format_gives_the_same_windows(read):
    records = as_omm(USERS)
    rows = [records[0], *(record.values() for record in records)]
    table = "\n".join(",".join(map(str, row)) for row in rows)
    segments = ("".join(f"<{key}>{value}</{key}>" for key, value in record.items()) for record in records)
    xml = (
        '<?xml version="1.0"?><ndm xmlns="urn:x">' + "".join(f"<segment>{one}</segment>" for one in segments) + "</ndm>"
    )
    two_lines = "\n".join(line for line in as_tle(USERS).split("\n") if len(line) == 69)
    for text in (
        as_tle(USERS).replace("\n", " \r\n\r\n"),
        two_lines,
        json.dumps(records),
        table,
        table.replace(",", ";").replace(".", ","),
        xml,
    ):
        assert edges(windows(read(text, "utf-16"))) == pytest.approx(edges(windows()), abs=1)
    assert [satellite.name for satellite in read(two_lines)] == ["200", "201", "202"]


def test_a_bad_checksum_and_a_missing_line_name_their_objects(read):
    lines = as_tle(USERS).split("\n")
    lines[2] = lines[2].replace("51.6", "51.7")
    del lines[5]
    with pytest.raises(
        UserError, match=r"(?s)line 3: Albatross: bad checksum.*Bittern: line 2 of its elements is missing"
    ):
        read("\n".join(lines))


def test_a_decayed_orbit_is_an_error_and_stale_elements_a_warning(read, caplog):
    name, first, second = as_tle(USERS[:1]).split("\n")[:3]
    later = T0 + 60 * 86400
    with pytest.raises(UserError, match="Albatross: the orbit has decayed"):
        windows(
            read(f"{name}\n{fix_checksum(first[:53] + ' 90000-1' + first[61:])}\n{second}"), start=later, end=later + 60
        )
    assert windows(start=later, end=later + 7200)
    assert "Albatross: stale elements" in caplog.text


def test_xml_names_its_own_encoding_and_a_number_must_be_finite(read):
    record = as_omm(USERS)[0] | {"OBJECT_NAME": "きぼう"}
    fields = "".join(f"<{key}>{value}</{key}>" for key, value in record.items())
    assert (
        read(f'<?xml version="1.0" encoding="Shift_JIS"?><segment>{fields}</segment>', "shift_jis")[0].name == "きぼう"
    )
    with pytest.raises(UserError, match="きぼう: BSTAR: nan is not a number"):
        read(json.dumps(record | {"BSTAR": float("nan")}))
