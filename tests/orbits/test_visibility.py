from datetime import UTC, datetime

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from harness.elements import fleet
from relaysched.config.orbits import Station
from relaysched.orbits.satellites import Satellite
from tests.builders import T0
from tests.orbits.sky import END, NORTH, RELAYS, USERS, edges, spans, windows

SCALE = load.timescale(builtin=True)


def moment(time):
    return SCALE.from_datetime(datetime.fromtimestamp(time, UTC))


def seconds_in(spans):
    return {second for start, end in spans for second in range(start, end)}


def edges_second_by_second(relay, user, grazing_km, half_angle):
    times = np.arange(T0, END + 1)
    a, b = (s.sets[0].orbit.sgp4_array(times // 86400 + 2440587.5, times % 86400 / 86400)[1] for s in (relay, user))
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
    satellite = EarthSatellite.from_satrec(USERS[1].sets[0].orbit, SCALE)
    times, kinds = satellite.find_events(wgs84.latlon(78, 15, 400), moment(T0), moment(END), 10)
    found = [time for time in edges(windows(USERS[1:2], [], stations=NORTH)) if T0 < time < END]
    assert found == pytest.approx([time.utc_datetime().timestamp() for time in times[kinds != 1]], abs=2)
    assert len(found) >= 6


@pytest.mark.parametrize("mask_deg", [60, 80, 88])
def test_every_pass_of_two_seconds_is_found_wherever_it_falls_between_samples(mask_deg):
    """Stations stand beside the ground track, up to where the pass is gone. Skyfield looks ten times a second."""
    satellite = EarthSatellite.from_satrec(USERS[0].sets[0].orbit, SCALE)
    lengths, tenths = [], np.arange(-900, 900) / 10
    for overhead in range(T0 + 300, T0 + 330, 11):
        times = moment(overhead) + tenths / 86_400
        below = wgs84.geographic_position_of(satellite.at(moment(overhead)))
        latitude, longitude = below.latitude.degrees, below.longitude.degrees

        def elevations(north, times=times, latitude=latitude, longitude=longitude):
            return (satellite - wgs84.latlon(latitude + north, longitude)).at(times).altaz()[0].degrees

        near, far = 0, 4
        for _ in range(15):
            north = (near + far) / 2
            above = overhead + tenths[elevations(north) > mask_deg]
            near, far = (north, far) if len(above) > 21 else (near, north)
            if len(above) > 21:
                station = Station(latitude_deg=latitude + north, longitude_deg=longitude, mask_deg=mask_deg)
                found = windows(USERS[:1], [], end=T0 + 600, stations={"Beside": station})
                assert edges(found) == pytest.approx([above[0] + 0.5, above[-1] - 0.5], abs=0.9)
                lengths.append(len(above) / 10)
    assert min(lengths) < 2.5


def test_each_element_set_is_used_where_its_epoch_is_nearest():
    (early,), (late,) = USERS[0].sets, fleet(END - 14)[1][0].sets
    both, middle = Satellite("Albatross", [late, early]), (T0 + END - 14) // 2
    before, after = windows([Satellite("A", [early])], end=middle), windows([Satellite("A", [late])], start=middle)
    found = seconds_in(spans(windows([both])))
    assert found ^ seconds_in(spans(before + after)) <= {middle - 1}
    assert found != seconds_in(spans(windows(USERS[:1])))
    assert both.age_s(T0, END) == pytest.approx(middle - T0, abs=1)


def test_several_antennas_share_a_relays_windows():
    assert {window.antenna for window in windows(antennas_per_relay=2)} == {"Relay 1 SA1", "Relay 1 SA2"}


def by_antenna(antennas, relays=RELAYS[:1], **orbits):
    found = windows(USERS[1:2], relays, antennas=antennas, **orbits)
    names = {window.antenna for window in found}
    return {name: spans(window for window in found if window.antenna == name) for name in names}


def test_each_antenna_of_a_relay_has_its_own_field_of_view():
    antennas = {"SA": {"relay": "Relay 1"}, "MA": {"relay": "Relay 1", "field_of_view_deg": 6, "beams": 5}}
    found = by_antenna(antennas | {"Relay 1": {"field_of_view_deg": 30}}, field_of_view_deg=8)
    alone = {angle: spans(windows(USERS[1:2], field_of_view_deg=angle)) for angle in (6, 8, None)}
    assert found == {"MA": alone[6], "SA": alone[8], "Relay 1": alone[None]}
    assert alone[6] != alone[8] != alone[None]


def test_an_array_sees_a_spacecraft_while_all_its_members_do():
    stations = NORTH | {"Fjord": Station(latitude_deg=70, longitude_deg=19)}
    arrays = {
        "Ground": {"members": ["North", "Fjord"]},
        "Mixed": {"members": ["North", "Relay 1"], "relay": "Relay 1"},
        "Narrow": {"members": ["North", "Fjord"], "field_of_view_deg": 70},
    }
    found = {name: seconds_in(own) for name, own in by_antenna(arrays, stations=stations).items()}
    assert found["North"] > found["Ground"] == found["North"] & found["Fjord"] > found["Narrow"]
    assert found["North"] > found["Mixed"] == found["North"] & found["Relay 1"]


def test_an_antenna_that_the_orbits_cannot_place_is_named(caplog):
    antennas = {"SA": {"relay": "Relay-1"}, "North": {}, "Far": {}, "Pair": {"members": ["North", "Far"]}}
    assert set(by_antenna(antennas, stations=NORTH)) == {"Relay 1", "North"}
    assert "its relay 'Relay-1'; did you mean 'Relay 1'?" in caplog.text
    assert "the array 'Pair' gets no windows: its member 'Far'" in caplog.text
