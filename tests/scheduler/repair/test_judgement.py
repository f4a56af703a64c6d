"""Ordinary situations at realistic times, each with what a good human scheduler would do."""

from tests.builders import Network, cancel, change_set, emergency, outage, release, report, restore, task

MINUTE, HOUR = 60, 3600


def network(*events, rules=None, **given):
    usual = {"setup_s": 360, "teardown_s": 240, "min_piece_s": 60}
    return Network(*events, rules=usual | (rules or {}), freeze_s=600, **given)


def request(name, minutes, *windows, make=task, **more):
    """Each window is an antenna, and from which minute to which."""
    spans = [(antenna, start * MINUTE, end * MINUTE) for antenna, start, end in windows]
    return make(name, minutes * MINUTE, 0, 24 * HOUR, on=spans, **more)


def urgent(*args, **more):
    return request(*args, make=emergency, **more)


def minutes(net, name):
    return [(antenna, start / MINUTE, end / MINUTE) for antenna, start, end in net.pieces(name)]


def test_a_flexible_emergency_gets_all_that_its_neighbour_can_slide_away_from():
    net = network(request("next", 60, ("A", 156, 258)))
    net.send(urgent("E", 120, ("A", 120, 240), min_duration_s=20 * MINUTE, splittable=False))
    assert (minutes(net, "E"), minutes(net, "next")) == ([("A", 120, 188)], [("A", 198, 258)])


def test_a_flexible_victim_regains_what_its_neighbour_can_slide_away_from():
    net = network(
        request("hit", 60, ("A", 120, 300), min_duration_s=20 * MINUTE, splittable=False),
        request("next", 60, ("A", 190, 260)),
    )
    net.send(outage("A", HOUR, 134 * MINUTE))
    assert (minutes(net, "hit"), minutes(net, "next")) == ([("A", 140, 190)], [("A", 200, 260)])


def test_an_emergency_does_not_wait_for_the_end_of_a_booking_that_it_must_shorten_anyway():
    net = network(request("long", 180, ("A", 120, 300), min_duration_s=30 * MINUTE))
    net.send(urgent("E", 20, ("A", 180, 300)))
    assert (minutes(net, "E"), minutes(net, "long")) == ([("A", 180, 200)], [("A", 120, 170), ("A", 210, 300)])


def test_an_emergency_does_not_wait_for_seconds_that_a_doomed_task_cannot_use():
    net = network(request("whole", 120, ("A", 60, 180), splittable=False))
    net.at(90 * MINUTE)
    net.send(urgent("E", 20, ("A", 90, 150), splittable=False))
    assert minutes(net, "E") == [("A", 100, 120)]


def test_an_earlier_victim_of_high_priority_takes_what_the_step_found_for_a_new_one():
    net = network(
        request("high", 50, ("A", 60, 120), ("C", 300, 360), priority=5),
        request("low", 50, ("B", 120, 180), ("C", 300, 360)),
    )
    net.send(outage("C", 0, 9 * HOUR), outage("A", 0, 9 * HOUR))
    assert (net["high"].status, net["low"].status) == ("waiting", "scheduled")
    net.send(change_set(restore("C", 0, 9 * HOUR), outage("B", 0, 9 * HOUR)))
    assert net["low"].reason == "outage"
    assert (net["high"].status, net["low"].status) == ("scheduled", "waiting")


def test_a_victim_is_split_between_free_time_and_time_that_a_neighbour_slides_away_from():
    net = network(
        request("hit", 60, ("A", 60, 120), ("B", 180, 220), ("C", 300, 350)),
        request("next", 60, ("C", 305, 390), splittable=False),
    )
    net.send(outage("A", 0, 3 * HOUR))
    assert (minutes(net, "hit"), minutes(net, "next")) == ([("B", 180, 220), ("C", 300, 320)], [("C", 330, 390)])


def test_an_emergency_takes_a_tentative_booking_before_a_promise_of_lower_priority():
    net = network(
        request("firm", 60, ("A", 120, 180)), request("far", 60, ("B", 600, 660), priority=5), firm_s=3 * HOUR
    )
    net.send(urgent("E", 60, ("A", 120, 180), ("B", 600, 660)))
    assert (net["firm"].status, net["far"].status) == ("scheduled", "waiting")


def test_an_emergency_on_an_array_slides_the_tasks_on_all_its_members():
    antennas = {"N": {}, "W": {}, "NW": {"members": ["N", "W"]}}
    net = network(request("n", 60, ("N", 120, 360)), request("w", 60, ("W", 120, 360)), antennas=antennas)
    net.send(urgent("E", 20, ("NW", 120, 240)))
    assert [minutes(net, name) for name in "Enw"] == [[("NW", 120, 140)], [("N", 150, 210)], [("W", 150, 210)]]


def test_an_emergency_that_fell_short_resumes_before_the_next_routine_task():
    net = network(urgent("E", 30, ("A", 60, 240)), request("next", 60, ("A", 90, 360)))
    net.at(90 * MINUTE)
    net.send(report("E", HOUR, delivered_s=10 * MINUTE))
    assert (minutes(net, "E")[1:], minutes(net, "next")) == ([("A", 100, 120)], [("A", 130, 190)])


def test_an_emergency_on_a_live_link_costs_the_transfer_only_two_switches():
    net = network(release(("A", HOUR, 6 * HOUR)), task("long", 2 * HOUR, 0, 9 * HOUR), rules={"switch_s": 30})
    net.at(90 * MINUTE)
    net.send(emergency("E", 10 * MINUTE, 90 * MINUTE, 5 * HOUR))
    assert (minutes(net, "E"), minutes(net, "long")) == ([("A", 90.5, 100.5)], [("A", 60, 90), ("A", 101, 191)])


def test_a_booking_that_an_emergency_split_is_whole_again_once_that_is_cancelled():
    net = network(request("long", 120, ("A", 60, 480)))
    net.at(HOUR)
    net.send(urgent("E", 60, ("A", 120, 186)))
    assert len(net.pieces("long")) == 2
    net.at(90 * MINUTE)
    net.send(cancel("E"))
    assert minutes(net, "long") == [("A", 60, 180)]
