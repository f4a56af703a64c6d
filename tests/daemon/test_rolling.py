import pytest

from harness.elements import as_oem, as_tle, fleet
from relaysched.config.settings import Settings
from relaysched.daemon.rolling import RollingRelease
from relaysched.errors import UserError
from relaysched.events.times import epoch_seconds, iso
from relaysched.scheduler.state.spans import merged, without
from tests import builders
from tests.live import entries
from tests.orbits.sky import RELAYS, USERS, decaying

HOUR, DAY = 3600, 86_400
T0 = builders.T0 // HOUR * HOUR


class Network:
    """A leader's rolling release, and the windows that its events add up to."""

    def __init__(self, store, folder, **tables):
        self._store, self.folder = store, folder
        self.write(users=as_tle(USERS), relays=as_tle(RELAYS), more=as_tle(USERS[:1]))
        orbits = {"relays": [folder / "relays"], "users": [folder / "users", folder / "more"]}
        self._release = RollingRelease(Settings(orbits=orbits, **tables))
        assert store.acquire("leader", 600)

    def write(self, **files):
        for name, text in files.items():
            (self.folder / name).write_text(text)

    def run(self, now, **files):
        self.write(**files)
        return self._release.run(self._store, "leader", now)

    def entries(self):
        return entries(self._store, self._store.keys.inputs["events"])

    def windows(self, spacecraft, antenna="Relay 1"):
        spans = []
        for event in (part for entry in self.entries() for part in entry.get("events", [entry])):
            own = (w for w in event["windows"] if (w["antenna"], w["spacecraft"]) == (antenna, spacecraft))
            given = [(int(epoch_seconds(w["start"])), int(epoch_seconds(w["end"]))) for w in own]
            spans = merged(spans + given) if event["type"] == "window_release" else without(spans, given)
        return spans


@pytest.fixture
def network(store, tmp_path):
    network = Network(store, tmp_path)
    condition = network.run(T0)
    assert (condition.alarms, condition.figures.skipped_objects, condition.figures.windows_until) == ((), 0, T0 + DAY)
    return network


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (decaying(fleet(T0 - 90 * DAY)[1][2]), "Curlew: the orbit has decayed"),
        (as_tle(USERS[2:]).replace("28.5", "28.6"), "Curlew: bad checksum"),
        (as_tle(USERS[2:]).replace("Curlew\n", "")[:40], "202: line 2 of its elements is missing"),
    ],
    ids=["decayed", "damaged", "cut short"],
)
def test_a_bad_object_keeps_its_windows_and_the_others_go_on(network, text, cause):
    before = network.windows("Curlew")
    condition = network.run(T0 + 6 * HOUR, users=as_tle(USERS[:2]) + text)
    assert [cause in alarm for alarm in condition.alarms] == [True]
    assert (condition.figures.skipped_objects, condition.figures.windows_until) == (1, T0 + 30 * HOUR)
    assert network.run(T0 + 6 * HOUR) == condition
    assert network.windows("Curlew") == before
    assert network.windows("Bittern")[-1][1] > T0 + 29 * HOUR
    assert network.run(T0 + 6 * HOUR, users=as_tle(USERS)).alarms == ()
    assert network.windows("Curlew")[-1][1] > T0 + 29 * HOUR


def test_a_bad_relay_keeps_the_windows_of_its_antennas_and_arrays(store, tmp_path):
    antennas = {"SA": {"relay": "Relay 1"}, "MA": {"relay": "Relay 1"}, "Both": {"members": ["SA", "MA"]}}
    network = Network(store, tmp_path, antennas=antennas)
    network.run(T0)
    before = network.windows("Curlew", "SA")
    network.run(T0 + 6 * HOUR, relays=as_tle(RELAYS).replace(" 1.0000", " 1.0001", 1))
    assert [network.windows("Curlew", name) for name in antennas] == [before] * 3
    assert before[-1][1] <= T0 + DAY < network.windows("Curlew", "Relay 2")[-1][1]


def test_only_sound_files_show_that_an_object_is_gone(network):
    before = network.windows("Curlew")
    (network.folder / "users").unlink()
    assert "No such file" in network.run(T0 + HOUR).alarms[0]
    assert network.windows("Albatross")[-1][1] > T0 + DAY
    with pytest.raises(UserError, match="holds no TLE"):
        network.run(T0 + HOUR, more="broken")
    assert network.windows("Curlew") == before
    network.run(T0 + HOUR, users=as_tle(USERS[:2]), more=as_tle(USERS[:1]))
    assert network.windows("Curlew")[-1][1] <= T0 + HOUR


def test_with_every_object_bad_the_horizon_stops_moving(network):
    condition = network.run(T0 + 6 * HOUR, relays=as_tle(RELAYS).replace("U ", "U1"))
    assert T0 + 23 * HOUR < condition.figures.windows_until <= T0 + DAY


def test_an_ephemeris_takes_back_nothing_outside_its_span(network):
    before, shifted = network.windows("Curlew"), fleet(T0 + 600)[1][2]
    ephemeris = as_oem(shifted, range(T0 + 6 * HOUR, T0 + 12 * HOUR + 1, 120))
    condition = network.run(T0, users=ephemeris)
    assert condition.alarms == (f"Curlew: its ephemeris ends at {iso(T0 + 12 * HOUR)}, within the horizon",)
    after = network.windows("Curlew")
    changed = without(before, after) + without(after, before)
    assert changed
    assert all(T0 + 6 * HOUR <= start < end <= T0 + 12 * HOUR for start, end in changed)


@pytest.mark.parametrize(("entry_bytes", "sets"), [(2**20, 1), (20_000, 3)])
def test_an_orbit_update_is_one_set_or_else_one_for_each_spacecraft(store, tmp_path, entry_bytes, sets):
    network = Network(store, tmp_path, limits={"entry_bytes": entry_bytes})
    network.run(T0)
    before, shifted = len(network.entries()), fleet(T0 + 600)[1]
    network.run(T0, users=as_tle(shifted[:3]), more=as_tle(shifted[:1]))
    update = network.entries()[before:]
    assert [[part["type"] for part in one["events"]] for one in update] == [["window_release", "window_revoke"]] * sets
