import json

import pytest

from relaysched.errors import Rejected
from relaysched.scheduler.queries import usage_of
from relaysched.scheduler.snapshot import dump_state, load_state, reconfigured
from relaysched.scheduler.state.quotas import WEEK_S, week_of
from tests.builders import (
    T0,
    Network,
    agreed,
    booking,
    cancel,
    change,
    change_set,
    emergency,
    outage,
    release,
    settings,
    task,
)

MONDAY = week_of(T0) + WEEK_S - T0
SKY = release(("A", 0, MONDAY + WEEK_S), ("B", 0, MONDAY + WEEK_S))


def quota(seconds):
    return {"customers": {"ibis": {"hours_per_week": seconds / 3600}}}


def own(name, duration, earliest=100, latest=5000, make=task, **more):
    return make(name, duration, earliest, latest, customer="ibis", **more)


def test_a_task_over_the_quota_waits_and_a_flexible_one_gets_what_is_left():
    net = Network(SKY, own("a", 600), own("b", 600), **quota(1000))
    assert (net["b"].reason, net["b"].why[0].left_s) == ("over_quota", 385)
    assert {"duration_s": 370} in net.quote(own("c", 600)).alternatives
    assert net.send(own("flexible", 600, min_duration_s=100))["flexible"].pieces[0].counted_s == 370


def test_freed_quota_goes_to_a_waiting_task_wherever_its_time_lies():
    net = Network(SKY, own("a", 600, 100, 800), own("b", 600, 9000, 9900), **quota(1000))
    assert net.send(cancel("a"))["b"].status == "scheduled"


def test_a_task_goes_on_into_the_next_week():
    net = Network(SKY, own("a", 1500, 100, MONDAY + 5000), **quota(1000))
    assert [(usage.booked_s, usage.left_s) for usage in usage_of(net.engine.board, "ibis")] == [(1000, 0), (530, 470)]


def test_emergencies_and_pinned_tasks_count_but_are_not_held_back():
    net = Network(SKY, own("E", 900, make=emergency), own("p", 900, pinned=True), own("a", 20), **quota(1000))
    assert [net[name].reason for name in "Epa"] == ["inserted", "inserted", "over_quota"]


def test_a_lower_quota_takes_nothing_away_not_even_from_a_victim():
    net = Network(SKY, own("a", 600), own("b", 600), **quota(2000))
    net.engine = reconfigured(net.engine, lower := settings(**quota(100)))
    assert net.auditor.reconfigure(lower, net.engine.now) == []
    assert {one.status for one in net.send(outage("A", 0, 9000)).values()} == {"scheduled"}


def test_a_higher_quota_is_offered_to_those_who_wait():
    net = Network(SKY, own("a", 600), **quota(100))
    assert reconfigured(net.engine, settings(**quota(1000))).resume().decisions[0].status == "scheduled"


def test_forgotten_tasks_still_count_after_a_restart():
    net = Network(SKY, own("a", 600), retention={"memory_s": 100}, **quota(1000))
    net.at(2000)
    net.engine = load_state(json.loads(json.dumps(dump_state(net.engine))))
    assert not net.engine.board.tasks
    assert usage_of(net.engine.board, "ibis")[0].used_s == 615
    assert net.send(own("b", 600))["b"].reason == "over_quota"


def test_padding_that_a_link_shares_counts_once():
    net = Network(SKY, own("a", 100), own("b", 100), rules={"switch_s": 2}, **quota(217))
    assert (net["b"].status, usage_of(net.engine.board, "ibis")[0].left_s) == ("scheduled", 0)


@pytest.mark.parametrize(("allowed_s", "served_s"), [(9000, 900), (800, 770)])
def test_a_quota_does_not_stand_in_the_way_of_handovers(allowed_s, served_s):
    overlapping = release(("A", 100, 500), ("B", 400, 900), ("A", 800, 1000))
    net = Network(overlapping, own("a", 900, min_duration_s=700), **quota(allowed_s))
    assert net["a"].served_s == served_s


def test_with_links_a_flexible_task_gets_what_is_left_though_the_quota_would_hold_its_bare_seconds():
    net = Network(SKY, own("flexible", 100, min_duration_s=50), rules={"switch_s": 0}, **quota(105))
    assert net["flexible"].booked_s == 90


@pytest.mark.parametrize("now", [100, 150])
def test_a_task_that_has_begun_goes_to_another_customer_only_within_its_quota(now):
    net = Network(SKY, task("long", 600, 100), task("short", 100, 100, on=[("C", 0, 900)]), **quota(500))
    net.at(now)
    with pytest.raises(Rejected, match="quota"):
        net.send(change("long", customer="ibis"))
    net.send(change("short", customer="ibis"))
    assert usage_of(net.engine.board, "ibis")[0].left_s == 385


def test_a_task_that_leaves_a_customer_frees_its_served_time_too():
    net = Network(SKY, own("a", 400), own("b", 400), **quota(500))
    net.at(200)
    assert net.send(change("a", customer=None))["b"].status == "scheduled"


def test_a_pinned_task_that_a_set_takes_its_pieces_from_is_booked_again_whatever_its_quota():
    net = Network(SKY, own("pinned", 400, pinned=True), **quota(500))
    net.send(change_set(booking("pinned"), own("agreed", 200, pieces=agreed(("B", 2000, 2200)))))
    assert (net["pinned"].status, net["agreed"].status) == ("scheduled", "scheduled")
