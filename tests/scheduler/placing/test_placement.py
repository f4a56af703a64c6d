import pytest

from relaysched.errors import Rejected
from relaysched.events.parsing import validate_event
from tests.builders import T0, Network, cancel, emergency, release, task


@pytest.mark.parametrize(("insertion", "start"), [("earliest", 100), ("latest", 400)])
def test_insertion_strategies(insertion, start):
    net = Network(release(("A", 100, 500)), task("t", 100), insertion=insertion)
    assert net.pieces("t") == [("A", start, start + 100)]


def test_random_insertion_follows_the_seed():
    def start(seed):
        return Network(release(("A", 100, 900)), task("t", 100), insertion="random", seed=seed).pieces("t")[0][1]

    assert start(1) == start(1)
    assert len({start(seed) for seed in range(10)}) > 5


def test_set_up_starts_no_sooner_than_the_arrival():
    assert Network(release(("A", 0, 500)), task("t", 100, setup_s=42)).pieces("t") == [("A", 42, 142)]


def test_windows_that_touch_are_one():
    net = Network(release(("A", 100, 150)), release(("A", 150, 200)), task("t", 100, splittable=False))
    assert net.pieces("t") == [("A", 100, 200)]


@pytest.mark.parametrize(("algorithm", "antenna"), [("tscbt", "B"), ("ha-mcd", "B"), ("ha-tp", "A")])
def test_the_gap_of_least_conflict_spares_a_waiting_rival(algorithm, antenna):
    net = Network(task("first", 100, priority=5), task("rival", 100, antennas=["A"], latest=210), algorithm=algorithm)
    net.send(release(("A", 100, 210), ("B", 300, 410)))
    assert net.pieces("first")[0][0] == antenna
    assert net["rival"].status == ("scheduled" if antenna == "B" else "waiting")


@pytest.mark.parametrize(("algorithm", "winner"), [("ha-tp", "long"), ("greedy", "short")])
def test_greedy_goes_by_priority_per_second(algorithm, winner):
    net = Network(task("short", 20, priority=2), task("long", 100, priority=3), algorithm=algorithm)
    assert list(net.send(release(("A", 100, 200)))) == [winner]


def test_a_split_takes_the_longest_gaps_first():
    net = Network(release(("A", 100, 130), ("A", 200, 280), ("A", 400, 450)), task("t", 120))
    assert (net["t"].reason, net.pieces("t")) == ("split", [("A", 200, 280), ("A", 400, 440)])


def test_a_split_stays_on_one_relay_if_it_can():
    antennas = {"A1": {"relay": "A"}, "A2": {"relay": "A"}}
    net = Network(release(("A1", 100, 160), ("A2", 200, 260), ("B", 400, 500)), task("t", 120), antennas=antennas)
    assert net.pieces("t") == [("A1", 100, 160), ("A2", 200, 260)]


def test_a_split_leaves_its_last_piece_long_enough():
    net = Network(release(("A", 100, 195), ("B", 300, 340)), task("t", 100))
    assert net.pieces("t") == [("A", 100, 180), ("B", 300, 320)]


@pytest.mark.parametrize(
    ("fields", "algorithm"),
    [({"splittable": False}, "best"), ({"max_pieces": 2}, "best"), ({"min_piece_s": 41}, "best"), ({}, "ha-mcd")],
)
def test_a_split_is_all_or_nothing(fields, algorithm):
    net = Network(release(("A", 100, 140), ("A", 200, 240), ("A", 300, 340)), algorithm=algorithm)
    decision = net.send(task("t", 120, **fields))["t"]
    assert (decision.status, decision.pieces) == ("waiting", ())


def test_a_flexible_task_gets_what_fits_and_more_when_time_appears():
    net = Network(release(("A", 100, 180)), task("t", 200, min_duration_s=50))
    assert net.pieces("t") == [("A", 100, 180)]
    assert net.send(release(("A", 180, 400)))["t"].reason == "extended"
    assert net.pieces("t") == [("A", 100, 300)]


def test_own_windows_replace_released_ones_and_an_empty_list_means_none():
    net = Network(release(("A", 0, 900)), task("own", 50, spacecraft="S", on=[("B", 500, 600)]))
    assert net.pieces("own") == [("B", 500, 550)]
    assert net.send(task("none", 50, spacecraft="S", on=[]))["none"].reason == "no_window"


@pytest.mark.parametrize(("exclusive", "status"), [(True, "waiting"), (False, "scheduled")])
def test_spacecraft_exclusivity(exclusive, status):
    net = Network(release(("A", 100, 200), ("B", 100, 200)), task("a", 100), rules={"spacecraft_exclusive": exclusive})
    assert net.send(task("b", 100))["b"].status == status


def test_a_waiting_task_says_what_blocks_it():
    net = Network(release(("A", 100, 250)), task("a", 100))
    blocked, blind, brief = (net.send(t)[t["task"]["id"]] for t in (task("b", 100), task("c", 9, 500), task("d", 200)))
    assert (blocked.reason, blocked.short_s, blocked.blocked_by) == ("no_capacity", 65, ("a",))
    assert (blind.reason, blind.short_s) == ("no_window", 9)
    assert (brief.reason, brief.short_s) == ("no_window", 50)


def test_a_near_miss_of_a_name_gets_a_hint():
    net = Network(release(("A", 100, 250), spacecraft="TERRA"))
    assert "did you mean 'TERRA'" in net.send(task("t", 50, spacecraft="Terra"))["t"].detail


def test_freed_time_goes_to_the_highest_priority():
    net = Network(release(("A", 100, 200)), task("a", 100), task("low", 100, priority=2), task("high", 100, priority=7))
    assert {name: d.status for name, d in net.send(cancel("a")).items()} == {"a": "cancelled", "high": "scheduled"}


def test_tasks_complete_and_fail_at_their_own_instants():
    net = Network(release(("A", 100, 200)), task("a", 100), task("b", 100, latest=300))
    decisions = net.at(5000)
    assert [(d.task_id, d.status, d.at - T0, d.cause) for d in decisions] == [
        ("a", "completed", 200, "timer"),
        ("b", "failed", 300, "timer"),
    ]
    assert decisions[1].blocked_by == ("a",)


def test_a_cancellation_cuts_a_transfer_and_its_teardown_is_paid():
    net = Network(release(("A", 100, 900)), task("a", 500))
    net.at(150)
    net.send(cancel("a"), task("b", 50))
    assert (net.pieces("a"), net.pieces("b")) == ([("A", 100, 150)], [("A", 165, 215)])


def test_an_arrival_pushes_a_neighbour_rather_than_wait():
    net = Network(task("a", 100, on=[("A", 100, 400)]))
    decisions = net.send(task("b", 100, on=[("A", 100, 200)]))
    assert (decisions["a"].reason, net.pieces("a"), net.pieces("b")) == ("moved", [("A", 215, 315)], [("A", 100, 200)])


def test_an_arrival_sends_a_neighbour_to_another_antenna():
    net = Network(task("a", 100, on=[("A", 100, 200), ("B", 150, 250)]), task("b", 100, on=[("A", 100, 200)]))
    assert (net.pieces("a"), net.pieces("b")) == ([("B", 150, 250)], [("A", 100, 200)])


@pytest.mark.parametrize(
    ("first", "policy"), [(task, {"freeze_s": 91}), (task, {"algorithm": "tscbt"}), (emergency, {})]
)
def test_frozen_pieces_and_emergencies_stay_put_and_only_best_moves(first, policy):
    net = Network(first("a", 100, on=[("A", 100, 400)]), **policy)
    assert {name: d.status for name, d in net.send(task("b", 100, on=[("A", 100, 200)])).items()} == {"b": "waiting"}


def test_a_repeated_id_changes_nothing():
    net = Network(task("a", 100) | {"id": "same"})
    assert net.send(task("b", 100) | {"id": "same"}) == {}


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (task("a", 5), "task.id: task 'a' exists already"),
        (cancel("nobody"), "task_id: no task 'nobody'"),
        (task("far", 5, latest=5000), "limits.horizon_s"),
        (release(("A", 0, 5000)), "limits.horizon_s"),
        (task("b", 5), "limits.open_tasks"),
    ],
)
def test_events_that_make_no_sense_now_are_rejected(event, message):
    net = Network(task("a", 100), limits={"horizon_s": 2000, "open_tasks": 1})
    with pytest.raises(Rejected, match=message):
        net.send(event)
    assert "urgent" in net.send(emergency("urgent", 5))


def test_a_request_over_thousands_of_windows_is_answered_within_the_limit_on_pieces():
    engine = Network(release(*(("A", 100 * n, 100 * n + 30) for n in range(1, 5000)))).engine
    fits, too_long = (
        engine.apply(validate_event(task(str(n), 30 * n, latest=10**6))).decisions[0] for n in (1000, 1001)
    )
    assert (len(fits.pieces), too_long.short_s) == (1000, 30)
