"""Under `best`, an emergency is served as early as it can be without harm."""

from itertools import permutations
from random import Random

import pytest

from tests.builders import T0, Network, cancel, emergency, outage, release, restore, task

DAY = 86_400


def test_it_goes_ahead_of_bookings_that_have_slack():
    net = Network(*(task(f"r{n}", 100, 100, DAY, on=[("A", 0, DAY)]) for n in range(14)))
    net.send(emergency("E", 50, 100, DAY, on=[("A", 0, DAY)]))
    assert net.pieces("E") == [("A", 100, 150)]
    assert net.engine.open_counts["scheduled"] == 15


def test_a_long_chain_slides_where_no_booking_could_leave_it():
    chain = (task(f"r{n}", 100, 100 + 115 * n, 265 + 115 * n, on=[("A", 0, DAY)], splittable=False) for n in range(30))
    net = Network(*chain, emergency("E", 50, 100, DAY, on=[("A", 0, DAY)]))
    assert net.pieces("E") == [("A", 100, 150)]
    assert net.engine.open_counts["scheduled"] == 31


def test_it_waits_rather_than_take_service_but_moves_a_frozen_piece():
    tight = task("tight", 100, 125, 225, on=[("A", 0, DAY)])
    net = Network(task("frozen", 100, 0, 110, on=[("A", 0, DAY)]), tight)
    assert list(net.send(emergency("E", 50, 0, DAY, on=[("A", 0, DAY)]))) == ["E"]
    assert net.pieces("E") == [("A", 240, 290)]
    net = Network(task("frozen", 100, 0, DAY, on=[("A", 0, DAY)]), tight)
    assert net.send(emergency("E", 50, 0, DAY, on=[("A", 0, DAY)]))["frozen"].status == "scheduled"
    assert net.pieces("E") == [("A", 10, 60)]


def test_it_is_split_if_that_starts_and_ends_sooner():
    net = Network(emergency("E", 100, 0, DAY, on=[("A", 100, 150), ("B", 300, 360), ("A", 9000, 9500)]))
    assert net.pieces("E") == [("A", 100, 150), ("B", 300, 350)]


def test_its_start_is_the_earliest_that_any_order_of_one_antenna_allows():
    found = 0
    for seed in range(150):
        random, net, jobs = Random(seed), Network(freeze_s=0), {}
        for name in "abcde":
            length, opens = random.randint(20, 90), random.randint(10, 250)
            job = opens, opens + length + random.choice([0, 40, 150, 400]), length
            net.send(task(name, length, *job[:2], on=[("A", 0, DAY)], splittable=False))
            jobs |= {name: job} if net[name].status == "scheduled" else {}
        jobs["E"] = random.randint(10, 150), DAY, random.randint(20, 90)
        net.send(emergency("E", jobs["E"][2], jobs["E"][0], DAY, on=[("A", 0, DAY)], splittable=False))
        assert all(net[name].status == "scheduled" for name in jobs)
        found += net.pieces("E")[0][1] == min(filter(None, (start_of_e(order, jobs) for order in permutations(jobs))))
    assert found >= 0.95 * 150


def start_of_e(order, jobs):
    ready, starts = 10, {}
    for name in order:
        opens, closes, length = jobs[name]
        starts[name] = max(ready, opens)
        ready = starts[name] + length + 15
        if starts[name] + length > closes:
            return None
    return starts["E"]


@pytest.mark.parametrize(
    ("obstacle", "relief"),
    [
        ([release(("A", 5000, 6000))], release(("B", 0, 6000))),
        ([release(("B", 0, 6000)), outage("B", 0, 4990)], restore("B", 0, 4990)),
        ([release(("B", 0, 6000)), task("long", 4975, 10, 4985)], cancel("long")),
    ],
)
@pytest.mark.parametrize(("algorithm", "start"), [("best", 10), ("tscbt", 5000)])
def test_it_moves_forward_when_earlier_time_appears(obstacle, relief, algorithm, start):
    net = Network(*obstacle, emergency("E", 100, 0, DAY), algorithm=algorithm)
    assert net.pieces("E")[0][1] == 5000
    net.send(relief)
    assert net.pieces("E")[0][1] == start


def test_emergencies_step_aside_in_a_chain():
    net = Network(
        emergency("E1", 100, 100, 200, on=[("A", 0, DAY), ("B", 0, DAY)], priority=9),
        emergency("E2", 100, 100, 200, on=[("B", 0, DAY), ("C", 0, DAY)], priority=9),
        task("routine", 100, 100, 200, on=[("C", 0, DAY)]),
        emergency("E3", 100, 100, 200, on=[("A", 0, DAY)]),
    )
    assert [net.pieces(name)[0][0] for name in ("E1", "E2", "E3")] == ["B", "C", "A"]
    assert net["routine"].reason == "preempted"


def test_an_equal_is_delayed_only_for_one_that_could_not_be_served_otherwise():
    net = Network(
        emergency("E1", 100, 100, DAY, on=[("A", 0, DAY)]), emergency("E2", 100, 100, DAY, on=[("A", 0, DAY)])
    )
    assert (net.pieces("E1"), net.pieces("E2")) == ([("A", 100, 200)], [("A", 215, 315)])
    net.send(emergency("E3", 100, 100, 200, on=[("A", 0, DAY)]))
    assert net.pieces("E3") == [("A", 100, 200)]
    assert net.engine.open_counts["scheduled"] == 3


def test_a_frozen_emergency_stays():
    net = Network(emergency("E1", 100, 0, DAY, on=[("A", 0, DAY)]), emergency("E2", 100, 0, 110, on=[("A", 0, DAY)]))
    assert (net["E1"].pieces[0].start - T0, net["E2"].status) == (10, "waiting")


@pytest.mark.parametrize(("priority", "served"), [(5, (100, 0)), (6, (40, 60))])
def test_an_emergency_gives_up_seconds_beyond_its_minimum_only_to_a_higher_one(priority, served):
    net = Network(emergency("old", 100, on=[("A", 100, 215)], min_duration_s=40, priority=5))
    net.send(emergency("new", 60, on=[("A", 100, 215)], priority=priority))
    assert (net["old"].served_s, net["new"].served_s) == served
