from itertools import pairwise
from random import Random

import pytest

from relaysched.events.decisions import Change, Piece, Proposal
from relaysched.scheduler.search.live import propose
from relaysched.scheduler.search.pace import SearchPace
from relaysched.scheduler.search.scope import scope_of
from tests.builders import T0, Network, agreed, cancel, outage, release, report, restore, series, task
from tests.scheduler.search.networks import FLEET, standing_orders


def in_a_row(duration, start, antennas):
    """A task on each antenna but the last, which could move to the next. That chain is too long for a step."""
    return [
        task(one.lower(), duration, on=[(name, start, start + duration) for name in (one, following)], prefer=[one])
        for one, following in pairwise(antennas)
    ]


def knot(**policy):
    """`c` fits only if both `a` and `b` change antennas, which is beyond an arrival. `far` is a bystander."""
    return Network(
        task("a", 100, on=[("A", 100, 200), ("B", 100, 200)]),
        task("b", 100, on=[("B", 100, 200), ("C", 100, 200)]),
        task("far", 50, on=[("A", 500, 900), ("B", 500, 900)]),
        task("c", 100, on=[("A", 100, 200)]),
        **policy,
    )


def test_a_proposal_moves_only_what_its_gain_needs():
    net = knot()
    (proposal,) = propose(net.engine.board)
    assert {d.task_id: (d.cause, d.reason) for d in net.consider(proposal)} == {
        "a": ("optimizer", "moved"),
        "b": ("optimizer", "moved"),
        "c": ("optimizer", "inserted"),
    }
    assert propose(net.engine.board) == []


@pytest.mark.parametrize(
    "meanwhile", [lambda net: net.send(cancel("b")), lambda net: net.send(outage("C", 0, 900)), lambda net: net.at(70)]
)
def test_a_stale_proposal_is_dropped_whole(meanwhile):
    net = knot()
    (proposal,) = propose(net.engine.board)
    meanwhile(net)
    before = [net.pieces(name) for name in "abc"]
    assert net.consider(proposal) == []
    assert [net.pieces(name) for name in "abc"] == before


def test_a_proposal_lands_despite_an_arrival_elsewhere():
    net = knot()
    (proposal,) = propose(net.engine.board)
    net.send(task("new", 50, on=[("C", 500, 900)]))
    assert len(net.consider(proposal)) == 3


def test_a_proposal_without_a_gain_is_dropped():
    net = knot()
    elsewhere = (Piece(antenna="B", start=T0 + 600, end=T0 + 650),)
    assert net.consider(Proposal(changes=(Change(task_id="far", before=net["far"].pieces, after=elsewhere),))) == []


@pytest.mark.parametrize(("firm_s", "status"), [(None, "scheduled"), (100, "scheduled"), (99, "waiting")])
def test_a_booking_gives_way_to_a_better_plan_only_before_it_is_firm(firm_s, status):
    windows = [("A", 100, 300)]
    net = Network(task("big", 200, on=windows), task("x", 50, on=windows), task("y", 50, on=windows), firm_s=firm_s)
    for proposal in propose(net.engine.board):
        net.consider(proposal)
    assert net["big"].status == status
    assert set(net["big"].displaced_by) == ({"x", "y"} if status == "waiting" else set())


def proposal_of(net, **spans):
    def pieces(name):
        return tuple(Piece(antenna=antenna, start=T0 + lo, end=T0 + hi) for antenna, lo, hi in spans[name])

    return Proposal(changes=tuple(Change(task_id=name, before=net[name].pieces, after=pieces(name)) for name in spans))


def searches(net, pace, looks=60):
    """How many were due. Their proposals must all be taken."""
    count = 0
    for _ in range(looks):
        if pace.is_due(net.engine):
            count += 1
            assert all(net.consider(proposal) for proposal in pace.propose(net.engine.board))
    return count


@pytest.mark.parametrize("fixed", ["pinned", "protected"])
def test_a_pinned_booking_is_neither_proposed_nor_allowed_to_move(fixed):
    net = Network(
        task("a", 100, on=[("A", 100, 200), ("B", 100, 200)], **{fixed: True}), task("c", 100, on=[("A", 100, 200)])
    )
    assert propose(net.engine.board) == []
    assert net.consider(proposal_of(net, a=[("B", 100, 200)], c=[("A", 100, 200)])) == []


def test_a_pinned_task_that_waits_for_its_agreed_pieces_gets_no_others():
    net = Network(task("a", 50, on=[("A", 100, 300)], pieces=agreed(("A", 400, 450)), pinned=True))
    assert propose(net.engine.board) == []
    assert net.consider(proposal_of(net, a=[("A", 100, 150)])) == []


def test_the_search_finds_time_for_what_a_report_says_is_missing():
    net = Network(
        task("lossy", 100, on=[("A", 50, 150), ("A", 400, 440)]),
        *in_a_row(40, 400, "ABCDEFGHI"),
    )
    net.at(160)
    net.send(report("lossy", 50, delivered_s=60))
    assert net["lossy"].status == "waiting"
    along = {name.lower(): [(following, 400, 440)] for name, following in pairwise("ABCDEFGHI")}
    too_short = proposal_of(net, lossy=[("A", 50, 150), ("A", 400, 420)], **along)
    assert net.consider(too_short) == []
    searches(net, SearchPace())
    assert (net["lossy"].status, net.pieces("lossy")) == ("scheduled", [("A", 50, 150), ("A", 400, 440)])


@pytest.mark.parametrize("objective", ["completion", "priority", "time", "fair"])
def test_a_victim_gets_the_room_that_a_more_valuable_waiting_task_could_have(objective):
    net = Network(
        *in_a_row(100, 400, "ABCDEFGHI"),
        task("victim", 60, on=[("X", 100, 160), ("A", 400, 460)], priority=1),
        task("waits", 100, on=[("A", 400, 500)], priority=9),
        outage("X", 0, 900),
        objective=objective,
    )
    assert net["victim"].status == net["waits"].status == "waiting"
    searches(net, SearchPace(), looks=14)
    assert (net["victim"].status, net["waits"].status) == ("scheduled", "waiting")


@pytest.mark.parametrize(("start", "is_taken"), [(210, False), (260, True), (380, False)])
def test_a_proposal_must_keep_the_spacing_of_a_series(start, is_taken):
    net = Network(
        release(("A", 100, 120), ("B", 300, 320)),
        series("s", 20, 200, latest=400, min_gap_s=100, max_gap_s=200),
        task("x", 20, on=[("B", 300, 320)]),
        release(("C", 200, 400)),
    )
    assert bool(net.consider(proposal_of(net, **{"s.2": [("C", start, start + 20)]}, x=[("B", 300, 320)]))) == is_taken


@pytest.mark.parametrize("firm_s", [None, 100])
def test_series_on_arrays_and_beams_gain_from_proposals_that_all_hold(firm_s):
    gained = 0
    for seed in range(8):
        net = Network(*standing_orders(Random(seed), list(FLEET)), antennas=FLEET, firm_s=firm_s)
        before = net.engine.open_counts["scheduled"]
        searches(net, SearchPace(), looks=6)
        gained += net.engine.open_counts["scheduled"] - before
    assert gained > 0


@pytest.mark.parametrize(
    ("news", "is_due"),
    [
        (task("more", 100, on=[("A", 100, 200)]), True),
        (cancel("near"), True),
        (restore("C", 100, 200), True),
        (release(("D", 100, 150)), True),
        (cancel("far"), False),
        (release(("D", 800, 900)), False),
        (task("fits", 20, on=[("D", 100, 200)]), False),
    ],
)
def test_searches_stop_until_there_is_news_for_a_waiting_task(news, is_due):
    rivals = (task(name, 100, latest=300, on=[("A", 100, 200)]) for name in "ab")
    others = task("near", 20, on=[("B", 100, 200)]), task("far", 20, on=[("B", 800, 900)])
    net, pace = Network(outage("C", 0, 900), *rivals, *others), SearchPace()
    assert 1 < searches(net, pace) < 40
    assert searches(net, pace) == 0
    net.send(news)
    assert pace.is_due(net.engine) == is_due


def test_a_search_whose_proposal_was_lost_is_made_again_though_events_keep_coming():
    net, pace = knot(), SearchPace()
    for number in range(2):
        net.send(task(f"new{number}", 20, on=[("D", 500, 900)]))
        assert pace.is_due(net.engine)
        assert pace.propose(net.engine.board)


def test_one_search_looks_at_a_bounded_part_of_a_long_plan_and_the_next_at_another():
    tasks = (task(f"t{n}", 85, latest=70_000, splittable=False) for n in range(740))
    board = Network(release(("A", 0, 70_000)), *tasks).engine.board
    scopes = [scope_of(board, board.underserved, attempt) for attempt in range(2)]
    assert all(scope.focus and 30 < len(scope.others) < 150 for scope in scopes)
    assert scopes[0].span != scopes[1].span


def test_no_new_start_is_proposed_for_a_task_that_was_never_cut():
    net = Network(release(("A", 100, 205)), task("t", 100, splittable=False), outage("A", 200, 400))
    net.at(150)
    net.send(release(("B", 500, 700)))
    assert (net["t"].status, net.pieces("t")) == ("waiting", [("A", 100, 195)])
    assert propose(net.engine.board) == []
