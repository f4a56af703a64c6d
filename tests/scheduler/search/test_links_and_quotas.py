from random import Random

import pytest

from relaysched.config.scheduling import Scheduling
from relaysched.scheduler.batch import load_batch, two_stages
from relaysched.scheduler.improving.proposals import rebook, worth_of
from relaysched.scheduler.search.bound import bound, plan_value
from relaysched.scheduler.search.replan import replan
from relaysched.scheduler.state.quotas import WEEK_S, week_of
from tests.builders import T0, Network, log_of, settings, spans_of, task
from tests.scheduler.search.networks import FLEET, PLAIN, planned

MONDAY = week_of(T0) + WEEK_S


def with_quotas(given, **seconds):
    customers = {name: {"hours_per_week": limit / 3600} for name, limit in seconds.items()}
    return Scheduling.model_validate(given.model_dump() | {"customers": customers})


def requests_around_monday(random, antennas):
    """Few spacecraft and customers, so that many tasks can share a link and the quotas run out."""
    for number in range(40):
        duration, starts = random.randint(10, 80), [random.randrange(900) for _ in range(random.randint(1, 4))]
        optional = {"min_duration_s": random.randint(5, duration), "splittable": False, "setup_s": 40}
        optional |= {"service": random.choice("XY"), "prefer": [random.choice(antennas)]}
        fields = {key: value for key, value in optional.items() if random.random() < 0.3}
        windows = [(random.choice(antennas), start, start + random.randint(40, 200)) for start in starts]
        fields |= {"spacecraft": random.choice("ST"), "customer": random.choice("uvw"), "t0": MONDAY - 500}
        yield task(f"t{number}", duration, on=windows, **fields)


def random_settings(seed, objective):
    rules = {"switch_s": [0, 3, None, 20][seed % 4]}
    given = settings(rules, [PLAIN, FLEET][seed % 3 == 0], services={"Y": {"exclusive": False}}, objective=objective)
    return with_quotas(given, u=144, v=288)


@pytest.mark.parametrize("objective", ["completion", "time"])
def test_plans_keep_links_shared_services_and_quotas_and_stay_within_the_bound(objective):
    gained = 0
    for seed in range(12):
        given = random_settings(seed, objective)
        board, first = planned(given, log_of(*requests_around_monday(Random(seed), list(given.antennas))), 1500)
        assert first <= plan_value(board) <= bound(board)
        gained += plan_value(board) > first
    assert gained >= 9


@pytest.mark.parametrize("renegotiate", [False, True])
def test_each_group_of_a_new_plan_is_legal_and_a_gain_alone_and_after_the_others(renegotiate):
    found = 0
    for seed in range(12):
        given = random_settings(seed, "completion")
        board, _ = load_batch(given, log_of(*requests_around_monday(Random(seed), list(given.antennas))))
        two_stages(board)
        for booked in board.tasks.values():
            booked.firm = True
        groups = replan(board, lambda done, gain: done / 1500, renegotiate=renegotiate)
        for group in groups:
            assert worth_of(board, group).in_order > (0,) * 6
            assert renegotiate or all(one.seconds_in(slots) >= one.booked for one, slots in group.items())
            with board.step.trial():
                assert rebook(board, group)
        assert all(rebook(board, group) for group in reversed(groups))
        found += len(groups)
    assert found >= 6


def test_the_search_chains_tasks_on_one_link_and_the_bound_allows_it():
    common = {"on": [("A", 100, 266)], "splittable": False}
    chain = (task(name, 40, spacecraft="S", **common) for name in "abcd")
    events = log_of(task("other", 40, priority=9, **common), *chain)
    assert plan_value(planned(settings(), events)[0]) == 3
    board, first = planned(settings({"switch_s": 2}), events)
    assert (first, plan_value(board), bound(board)) == (3, 4, 4)


def test_a_quota_is_spent_on_many_short_tasks_rather_than_one_long_one_elsewhere():
    short = (task(f"s{n}", 30, on=[("B", 200 * n, 200 * n + 30)], customer="u") for n in (1, 2, 3, 4))
    events = log_of(task("long", 120, on=[("A", 800, 950)], customer="u", priority=9), *short)
    board, first = planned(with_quotas(settings(), u=144), events)
    assert (first, plan_value(board), bound(board)) == (1, 3, 3)


def test_the_time_of_a_pinned_task_that_a_plan_may_move_still_counts_against_the_quota():
    pinned = task("pinned", 100, on=[("A", 100, 400)], customer="u", pinned=True)
    events = log_of(pinned, task("routine", 60, on=[("B", 500, 600)], customer="u", splittable=False))
    board, _ = planned(with_quotas(settings(), u=144), events)
    assert [one.id for one in board.tasks.values() if one.satisfied] == ["pinned"]


def test_bookings_above_a_lowered_quota_stay_and_the_others_are_still_searched():
    net = Network(
        task("over", 100, on=[("D", 100, 400)], customer="u"),
        task("big", 200, on=[("A", 100, 300)]),
        *(task(name, 50, on=[("A", 100, 300)]) for name in "xy"),
    )
    board = net.engine.board
    board.quotas.limits["u"] = 50
    (group,) = replan(board, lambda done, gain: done / 1500, renegotiate=True)
    assert {one.id for one in group} == {"big", "x", "y"}
    assert spans_of(board.tasks["over"].pieces) == net.pieces("over")


def test_tasks_swap_antennas_where_each_prefers_the_other():
    both = [("A", 100, 200), ("B", 100, 200)]
    events = log_of(task("easy", 100, on=both, priority=9), task("choosy", 100, on=both, prefer=["A"]))
    assert planned(settings(), events)[0].tasks["choosy"].slots[0].antenna == "A"
