import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from relaysched.errors import Rejected, UserError
from relaysched.scheduler.snapshot import dump_state, load_state, require_compatible
from tests.builders import T0, Network, outage, release, restore, series, settings, task

DAY = 86_400
RELAY = {"A": {"relay": "R"}, "B": {"relay": "R"}, "C": {}}


def outages(net, antenna="A"):
    return [(start - T0, end - T0) for start, end in net.engine.board.outages.get(antenna, [])]


def test_an_outage_of_a_relay_takes_all_its_antennas_down():
    net = Network(release(("A", 0, 900), ("B", 0, 900), ("C", 500, 900)), task("a", 100), antennas=RELAY)
    net.send(outage("R", 0, 900))
    assert (net.pieces("a"), sorted(net.engine.board.outages), net.warnings) == ([("C", 500, 600)], ["A", "B"], "")
    net.send(restore("R", 0, 900))
    assert not net.engine.board.outages


def test_an_antenna_goes_before_a_relay_of_the_same_name():
    net = Network(outage("R", 0, 900), antennas=RELAY | {"R": {}})
    assert list(net.engine.board.outages) == ["R"]


def test_an_outage_repeats_and_a_restore_lifts_only_the_time_that_it_names():
    net = Network(
        release(("A", 0, 9000)), outage("A", 100, 200) | {"every_s": 1000, "until": T0 + 2100}, restore("A", 1100, 1200)
    )
    assert outages(net) == [(100, 200), (2100, 2200)]


def test_an_outage_without_an_end_outlasts_the_horizon_and_a_restart():
    daily = outage("A", 100, 200) | {"every_s": DAY}
    net = Network(daily, restore("A", 40 * DAY, 41 * DAY), antennas=RELAY, limits={"horizon_s": 10 * DAY})
    net.engine = load_state(json.loads(json.dumps(dump_state(net.engine))))
    net.at(39 * DAY)
    net.send(release(("A", 39 * DAY, 45 * DAY)))
    for day, status in ((40, "scheduled"), (41, "waiting")):
        assert net.send(task(f"t{day}", 50, day * DAY + 100, day * DAY + 200))[f"t{day}"].status == status
    net.send(daily | {"type": "antenna_restore"})
    net.at(90 * DAY)
    assert outages(net) == []


def test_an_outage_that_repeats_too_often_is_rejected():
    with pytest.raises(Rejected, match=r"every_s: it would repeat"):
        Network(outage("A", 0, 10) | {"every_s": 60})


def test_a_daily_window_keeps_its_local_time_through_a_clock_change():
    berlin = ZoneInfo("Europe/Berlin")
    first, last = (int(datetime(2030, *when, tzinfo=berlin).timestamp()) - T0 for when in ((3, 29, 6), (4, 1, 8)))
    order = series("s", 600, DAY, first, last, window_s=7200, timezone="Europe/Berlin")
    net = Network(release(("A", 0, 30 * DAY)), order, series_ahead_s=30 * DAY)
    windows = [(net[f"s.{number}"].earliest, net[f"s.{number}"].latest) for number in range(1, 5)]
    assert [[datetime.fromtimestamp(at, berlin).hour for at in window] for window in windows] == [[6, 8]] * 4
    assert (windows[2][0] - windows[1][0], net.warnings) == (DAY - 3600, "")


def test_a_last_period_that_gets_no_occurrence_is_warned_of():
    net = Network(series("s", 600, DAY, 0, 3 * DAY - 60))
    assert "gets no occurrence" in net.warnings


def test_an_antenna_with_bookings_cannot_be_dropped_or_renamed():
    net = Network(release(("A", 100, 900)), task("a", 100), antennas=RELAY)
    require_compatible(net.engine, settings(antennas={"A": {}}))
    with pytest.raises(UserError, match=r"task 'a' is booked on 'A' .* no longer listed"):
        require_compatible(net.engine, settings(antennas={"Dish A": {}}))


def test_a_new_grid_skips_no_period_whose_window_is_still_to_come():
    net = Network(release(("A", 20, 9000)), series("s", 100, 1000, latest=3000))
    net.send(series("s", 50, 1000, -100, 3000, window_s=150))
    assert net["s.2"].earliest == T0 + 900
