"""Standing orders."""

import json
from itertools import pairwise

import pytest

from relaysched.errors import Rejected
from relaysched.replay.simulation import replay
from relaysched.scheduler.batch import load_batch, two_stages
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.snapshot import dump_state, load_state
from relaysched.scheduler.state.spacing import keeps_spacing
from tests.builders import (
    T0,
    Network,
    agreed,
    booking,
    cancel,
    change_set,
    emergency,
    log_of,
    outage,
    release,
    reopen,
    series,
    series_cancel,
    settings,
    task,
    undo,
    withdraw,
)

ALWAYS = release(("A", 0, 100_000))


def gaps(net, count):
    rows = [net[f"s.{n}"] for n in range(1, count + 1)]
    return [second.pieces[0].start - first.pieces[-1].end for first, second in pairwise(rows)]


def test_each_period_has_one_occurrence_which_arrives_when_it_is_near():
    net = Network(ALWAYS, series_ahead_s=1500)
    assert list(net.send(series("s", 100, 1000, latest=4500))) == ["s.1", "s.2"]
    assert [(d.task_id, d.cause) for d in net.at(500) if d.status == "scheduled"] == [("s.3", "timer")]
    assert (net["s.3"].earliest - T0, net["s.3"].latest - T0, net["s.3"].series) == (2000, 3000, "s")
    for time in range(1000, 9000, 500):
        net.at(time)
    assert {name: task.status for name, task in net.engine.board.tasks.items()} == {
        f"s.{n}": "completed" for n in (1, 2, 3, 4)
    }


def test_a_restart_and_a_follower_make_none_twice():
    net = Network(ALWAYS, series("s", 100, 1000), series_ahead_s=1500)
    net.at(600)
    follower, restored = Engine(net.settings), load_state(json.loads(json.dumps(dump_state(net.engine))))
    for record in net.records:
        follower.fold(*record)
    assert net.engine.advance(T0 + 1600) == restored.advance(T0 + 1600) == follower.advance(T0 + 1600)
    assert list(restored.board.tasks) == ["s.1", "s.2", "s.3", "s.4"]


def test_one_that_fell_due_during_downtime_is_not_booked_into_the_past():
    net = Network(ALWAYS, series("s", 100, 1000), series_ahead_s=0)
    net.engine.advance(T0 + 1500)
    assert net.pieces("s.2") == [("A", 1510, 1610)]


@pytest.mark.parametrize("algorithm", ["best", "tscbt"])
def test_earlier_occurrences_shift_so_that_a_late_pass_is_not_missed(algorithm):
    passes = release(("A", 100, 200), ("A", 700, 800), ("A", 1200, 1300), ("A", 1700, 1800), ("A", 2800, 2900))
    net = Network(passes, series("s", 100, 1000, latest=3000, min_gap_s=600, max_gap_s=1100), algorithm=algorithm)
    assert [net.pieces(f"s.{n}")[0][1] for n in (1, 2, 3)] == [700, 1700, 2800]


@pytest.mark.parametrize(
    "event",
    [
        outage("A", 900, 1500),
        emergency("E", 500, 1000, 1500, on=[("A", 0, 9000)]),
        task("b", 100, 1050, 1150, on=[("A", 0, 9000)]),
    ],
)
def test_the_gaps_survive_moves_and_repair(event):
    net = Network(ALWAYS, series("s", 100, 1000, 100, 5100, min_gap_s=800, max_gap_s=1000), event)
    assert net.engine.open_counts["waiting"] == 0
    assert all(800 <= gap <= 1000 for gap in gaps(net, 5))


def test_a_new_order_replaces_what_is_not_frozen():
    net = Network(ALWAYS, series("s", 100, 1000, latest=4000))
    decisions = net.send(series("s", 200, 1000, latest=3000))
    assert {name: (d.status, net[name].duration_s) for name, d in decisions.items()} == {
        "s.2": ("scheduled", 200),
        "s.3": ("scheduled", 200),
        "s.4": ("cancelled", 100),
    }
    assert net.send(series("s", 200, 1000, latest=3000)) == {}


def test_under_a_new_grid_the_numbers_follow_on():
    net = Network(ALWAYS, series("s", 100, 1000, latest=6000))
    net.at(2500)
    net.send(series("s", 100, 2000, 3000, 7000))
    assert [(net[f"s.{n}"].status, net[f"s.{n}"].earliest - T0) for n in (4, 5, 6)] == [
        ("scheduled", 3000),
        ("scheduled", 5000),
        ("cancelled", 5000),
    ]


@pytest.mark.parametrize(("resumes", "first"), [(1000, "s.2"), (5000, "s.3")])
def test_after_a_pause_longer_than_the_gap_a_number_is_left_out(resumes, first):
    net = Network(ALWAYS, series("s", 100, 1000, max_gap_s=1200), series_ahead_s=6000)
    net.at(200)
    net.send(series("s", 100, 1000, resumes, max_gap_s=1200))
    assert net.pieces(first) == [("A", resumes, resumes + 100)]


def test_cancelling_spares_what_has_begun_and_the_order_can_be_placed_again():
    net = Network(ALWAYS, series("s", 100, 1000), series_ahead_s=2000)
    net.at(50)
    assert list(net.send(series_cancel("s"))) == ["s.2", "s.3"]
    assert [decision.task_id for decision in net.at(1000)] == ["s.1"]
    assert [net[name].earliest - T0 for name in net.send(series("s", 100, 1000))] == [1000, 2000, 3000]


def test_a_cancelled_occurrence_frees_its_neighbour():
    net = Network(release(("A", 890, 1100)), series("s", 100, 1000, latest=2000, min_gap_s=500))
    assert net["s.2"].status == "waiting"
    assert net.send(cancel("s.1"))["s.2"].status == "scheduled"


def test_a_series_without_an_end_stops_with_the_logs_windows():
    log = log_of(release(("A", 0, 3500)), series("s", 100, 1000))
    assert [row.status for row in replay(settings(series_ahead_s=500), log).plan.tasks] == ["completed"] * 4
    board, _ = load_batch(settings(series_ahead_s=500), log)
    two_stages(board)
    assert [task.satisfied for task in board.tasks.values()] == [True] * 4


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (series("s", 100, 1000, min_gap_s=901), "min_gap_s: 100 s of service and a gap of 901 s"),
        (series("s", 100, 1000, max_gap_s=899), "max_gap_s: 100 s of service"),
        (series("s", 100, 1000, min_gap_s=900, max_gap_s=800), "more than max_gap_s"),
        (series("s", 100, 50), "cannot hold"),
        (series("s", 100, 1000, latest=999), "no whole period"),
        (series("s", 10, 60), "limits.series_occurrences allows 1000"),
        (series("x", 100, 1000), "'x.2' exists already"),
        (task("old.9999", 100), "kept for an occurrence"),
        (series_cancel("Old"), "did you mean 'old'"),
    ],
)
def test_an_order_that_cannot_be_kept_changes_nothing(event, words):
    net = Network(ALWAYS, task("x.2", 100, spacecraft="T"), series("old", 100, 90_000))
    before = dump_state(net.engine)
    with pytest.raises(Rejected, match=words):
        net.send(event)
    assert dump_state(net.engine) == before


END = series_cancel("s")


def test_an_order_that_one_set_ends_and_places_again_is_numbered_as_by_two_events():
    order, again = series("s", 100, 1000, 500, latest=2500), series("s", 50, 1000, 500, latest=2500)
    apart, together = Network(ALWAYS, order, END, again), Network(ALWAYS, order, change_set(END, again))
    assert list(together.engine.board.tasks) == list(apart.engine.board.tasks) == ["s.1", "s.2", "s.3", "s.4"]


def test_a_set_with_must_fit_may_take_the_pieces_of_an_occurrence_that_it_adds():
    net = Network(change_set(series("s", 100, 1000, latest=1000), booking("s.1"), must_fit=True))
    assert net["s.1"].status == "waiting"


def test_an_occurrence_with_a_short_window_is_remembered_until_the_next_period_is_over():
    net = Network(ALWAYS, series("s", 50, 1000, window_s=100), retention={"memory_s": 100}, series_ahead_s=0)
    net.at(900)
    assert list(net.send(series("s", 50, 700, 900))) == ["s.2"]


def test_a_single_task_under_the_id_of_a_withdrawn_occurrence_keeps_no_gaps():
    withdrawal = undo(withdraw("s.1"))
    net = Network(
        ALWAYS, series("s", 100, 1000, 500, latest=2500, min_gap_s=500), withdrawal, task("s.1", 100, 1300, 1400)
    )
    assert [decision.status for decision in net.at(2000)] == ["completed", "completed"]


def test_other_slots_for_an_occurrence_are_judged_by_the_gap_that_it_has_now():
    net = Network(ALWAYS, series("s", 100, 1000, latest=2000, max_gap_s=950))
    board = net.engine.board
    second, ended = board.tasks["s.2"], board.tasks["s.1"].slots[-1]
    trials = [[second.slot(ended.channel, ended.end + gap, ended.end + gap + 100)] for gap in (950, 951)]
    assert [keeps_spacing(board, second, slots) for slots in trials] == [True, False]


def test_an_occurrence_that_is_cancelled_and_then_withdrawn_frees_its_id():
    net = Network(ALWAYS, series("s", 100, 1000), cancel("s.1"), undo(withdraw("s.1")))
    assert net.send(task("s.1", 50, 1300, 1400))["s.1"].status == "scheduled"


def test_a_withdrawn_occurrence_that_its_order_will_make_again_cannot_be_reopened():
    net = Network(ALWAYS, series("s", 100, 1000, latest=2000), series_ahead_s=1000)
    net.send(series("s", 100, 1000, 1500, latest=3500), undo(withdraw("s.2")), undo(withdraw("s.1")))
    net.send(series_cancel("s"), series("s", 100, 1000, 500, latest=2500))
    with pytest.raises(Rejected, match="kept for an occurrence"):
        net.send(undo(reopen("s.2")))
    assert [one.task_id for one in net.at(500)] == ["s.2"]


def test_an_order_later_in_a_set_overwrites_the_pieces_that_a_change_asks_for():
    net = Network(ALWAYS, series("s", 100, 1000, 100, latest=1100))
    asking = {"type": "task_change", "task_id": "s.1", "set": {"pieces": agreed(("A", 500, 600))}}
    net.send(change_set(asking, series("s", 50, 1000, 100, latest=1100)))
    assert net.pieces("s.1") == [("A", 100, 150)]


def test_an_order_leaves_a_frozen_occurrence_alone_though_its_set_has_changed_it():
    net = Network(ALWAYS, series("s", 100, 1000, 20, latest=2020))
    changed = {"type": "task_change", "task_id": "s.1", "set": {"priority": 2}}
    net.send(change_set(changed, series("s", 50, 1000, 20, latest=2020)))
    assert (net.pieces("s.1"), net.pieces("s.2")) == ([("A", 20, 120)], [("A", 1020, 1070)])


def test_an_order_sent_twice_in_a_set_finds_its_occurrence_unfrozen_both_times():
    net = Network(ALWAYS, series("s", 100, 1000, 45, latest=1045))
    net.send(change_set(series("s", 80, 1000, 45, latest=1045, setup_s=50), series("s", 50, 1000, 45, latest=1045)))
    assert net.pieces("s.1") == [("A", 45, 95)]


def test_may_displace_need_not_name_the_occurrences_of_an_order_that_the_event_ends():
    net = Network(ALWAYS, series("s", 100, 1000, latest=2000))
    net.at(50)
    net.send(change_set(series_cancel("s"), outage("A", 60, 5000), may_displace=[]))
    assert net["s.1"].status == "waiting"
