"""Reasons are true, and events that look mistaken get a warning."""

import json
from unittest.mock import patch

import pytest

from relaysched.events.times import iso
from relaysched.events.why import standing
from relaysched.scheduler import tuning
from relaysched.scheduler.queries import antenna_names, current_plan
from relaysched.scheduler.snapshot import dump_state, load_state
from relaysched.scheduler.state.scratch import Scratch
from tests.builders import (
    T0,
    Network,
    agreed,
    cancel,
    change,
    emergency,
    outage,
    release,
    restore,
    revoke,
    series,
    task,
    update,
)


def test_the_count_of_blockers_is_the_real_one_and_includes_the_spacecrafts_own():
    net = Network(release(("A", 0, 9000), ("B", 0, 9000)))
    net.send(*(task(f"a{n}", 85, 10 + 100 * n, 95 + 100 * n, on=[("A", 0, 9000)]) for n in range(30)))
    net.send(*(task(f"b{n}", 85, 10 + 100 * n, 95 + 100 * n, antennas=["B"]) for n in range(7)))
    decision = net.send(task("late", 100, 0, 3000, antennas=["A"]))["late"]
    assert "and 33 more; its spacecraft is busy" in decision.detail
    assert len(decision.blocked_by) == 20


def test_a_task_that_cannot_fit_says_so():
    net = Network(release(("A", 0, 9000)), task("never", 500, 100, 400), outage("A", 0, 9000), task("late", 300))
    assert "can never fit" in net["never"].detail
    assert "no longer" not in net["late"].detail
    net.at(800)
    assert "can no longer fit, whatever comes free: 190 s" in net["late"].detail


def test_a_search_that_gave_up_says_so(monkeypatch):
    # Two beside each other on one antenna lose a turnaround, which no quick bound sees.
    windows = [("A", 100, 150), ("A", 152, 200), ("A", 202, 250)]
    assert "gave up" not in Network().send(emergency("E", 140, on=windows))["E"].detail
    assert "gave up" in Network().send(task("a", 140, on=windows))["a"].detail
    monkeypatch.setattr(tuning, "EXACT_PIECES", 2)
    assert "gave up" in Network().send(emergency("E", 140, on=windows))["E"].detail


def test_the_plan_remembers_that_a_search_gave_up_and_reading_it_changes_nothing(monkeypatch):
    monkeypatch.setattr(tuning, "EXACT_PIECES", 2)
    net = Network(emergency("E", 140, on=[("A", 100, 150), ("A", 152, 200), ("A", 202, 250)]))
    decided = net.records[-1][2].decisions[0].why
    net.send(task("p", 50, on=[("B", 100, 200)], pinned=True, pieces=agreed(("B", 90, 140))))
    engine = load_state(json.loads(json.dumps(dump_state(net.engine))))
    with patch.object(Scratch, "write", side_effect=AssertionError):
        gave_up, pinned = current_plan(engine).tasks
    assert gave_up.why == decided
    assert "gave up" in gave_up.detail
    assert [why.code for why in pinned.why] == ["agreed_pieces_blocked", "not_in_window", "pinned_to_agreed"]


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (outage("TDRS-12", 600, 700), "no antenna 'TDRS-12' is known; did you mean 'TDRS 12'?"),
        (outage("TDRS 12", 0, 50), "lies in the past, so nothing changed; send a service_report"),
        (outage("TDRS 12", 50, 900), "send a service_report"),
        (restore("TDRS 12", 600, 700), "has no outage to come"),
        (revoke(("TDRS 12", 2000, 3000)), "none of its windows had been released"),
        (release(("tdrs12", 600, 700)), "did you mean 'TDRS 12'?"),
        (release(("TDRS 12", 0, 50)), "all its windows are over"),
        (task("b", 50, spacecraft="s"), "did you mean 'S'?"),
        (task("b", 50, antennas=["TDRS 21"]), "no antenna 'TDRS 21' is known"),
        (task("b", 50, 0, 60), "closed at"),
        (update("a", 200), "puts priority back to the default"),
    ],
)
def test_what_looks_mistaken_is_taken_with_a_warning(event, words):
    net = Network(release(("TDRS 12", 0, 1000)), task("a", 200, priority=5))
    net.at(100)
    net.send(event)
    assert words in net.warnings


@pytest.mark.parametrize(
    "event", [outage("TDRS 12", 600, 700), release(("TDRS 13", 0, 900)), task("b", 50, spacecraft="S2")]
)
def test_everyday_events_get_none(event):
    net = Network(release(("TDRS 12", 0, 1000)), event)
    assert net.warnings == ""


def test_an_antenna_known_only_from_a_withdrawn_outage_disappears():
    net = Network(release(("TDRS 12", 0, 1000)), outage("TDRS-12", 0, 700))
    net.at(100)
    net.send(restore("TDRS-12", 0, 700))
    assert antenna_names(net.engine.board) == ["TDRS 12"]


def test_an_occurrence_that_cannot_keep_its_longest_gap_is_booked_late_and_says_so():
    passes = release(("A", 0, 110), ("A", 1500, 1600), ("A", 1800, 1900))
    net = Network(passes, series("s", 100, 1000, latest=2000, max_gap_s=1000))
    assert net.pieces("s.2") == [("A", 1500, 1600)]
    assert net["s.2"].why == (standing.LongGap(gap_s=1390, max_gap_s=1000),)
    assert net.send(cancel("s.1")) and net["s.2"].why == ()


def test_an_occurrence_that_its_shortest_gap_keeps_from_a_pass_says_so():
    net = Network(release(("A", 890, 1100)), series("s", 100, 1000, latest=2000, min_gap_s=500))
    narrowed = f"the gaps of its series narrow its service window to {iso(T0 + 1490)}..{iso(T0 + 2000)}; no window"
    assert net["s.2"].detail.startswith(narrowed)
    assert "the gaps of its series leave nothing" in net.send(change("s.2", latest=T0 + 1400))["s.2"].detail
