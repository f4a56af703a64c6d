"""Changes, pins, agreed pieces, tentative time, and a limit to an event's harm."""

import pytest

from relaysched.errors import Rejected
from relaysched.scheduler.batch import load_batch, two_stages
from relaysched.scheduler.snapshot import dump_state, load_state
from tests.builders import (
    T0,
    Network,
    agreed,
    cancel,
    change,
    emergency,
    log_of,
    outage,
    release,
    restore,
    settings,
    spans_of,
    task,
)

ON_A = [("A", 0, 1000)]


def test_a_change_alters_only_what_it_names_and_null_restores_a_default():
    net = Network(
        release(*ON_A), task("a", 100, 100, priority=7, setup_s=20, customer="ibis"), change("a", duration_s=150)
    )
    assert (net["a"].priority, net["a"].setup_s, net["a"].customer, net["a"].min_duration_s) == (7, 20, "ibis", 150)
    net.send(change("a", priority=None, setup_s=None))
    assert (net["a"].priority, net["a"].setup_s, net["a"].served_s) == (1, 10, 150)


def test_a_new_service_brings_its_own_defaults_but_not_over_the_tasks():
    services = {"S": {"setup_s": 1, "teardown_s": 1}, "Ka": {"setup_s": 30, "teardown_s": 30}}
    net = Network(release(*ON_A), task("a", 100, 100, service="S", teardown_s=1), services=services)
    net.send(change("a", priority=2), change("a", service="Ka"))
    assert (net["a"].setup_s, net["a"].teardown_s) == (30, 1)


def test_a_default_that_a_change_spells_out_outlasts_a_change_of_service():
    net = Network(task("a", 50, 100, on=ON_A, service="Ka"), services={"Ka": {"setup_s": 30}})
    dump_state(net.engine)
    net.send(change("a", setup_s=30))
    net.engine = load_state(dump_state(net.engine))
    net.send(change("a", service="S"))
    assert net["a"].setup_s == 30


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"latest": T0}, "not after earliest"),
        ({"duration_s": None}, "duration_s: missing"),
        ({"id": "b"}, "unknown field"),
    ],
)
def test_a_change_that_makes_no_request_is_rejected(fields, words):
    with pytest.raises(Rejected, match=words):
        Network(release(*ON_A), task("a", 100, 100), change("a", **fields))


@pytest.mark.parametrize(
    ("flags", "after_routine", "after_emergency"),
    [({}, False, False), ({"pinned": True}, True, False), ({"protected": True}, True, True)],
)
def test_who_may_move_a_booking(flags, after_routine, after_emergency):
    for newcomer, stays in ((task, after_routine), (emergency, after_emergency)):
        net = Network(task("a", 100, 100, on=ON_A, **flags), newcomer("b", 100, 100, 200, on=ON_A))
        assert (net.pieces("a") == [("A", 100, 200)], net["b"].status == "waiting") == (stays, stays)
        assert net.send(outage("A", 0, 500))["a"].reason == "moved"


def test_pinning_keeps_a_booking_as_it_is():
    net = Network(task("b", 100, 200, 300, on=ON_A), task("a", 200, 100, 300, min_duration_s=50, on=ON_A))
    before = net.pieces("a")
    net.send(change("a", pinned=True), cancel("b"))
    assert net.pieces("a") == before


def test_agreed_pieces_are_booked_exactly_live_and_in_a_plan():
    pieces = [("A", 300, 340), ("B", 500, 530)]
    events = [
        task("first", 100, 300, priority=9),
        task("a", 100, min_duration_s=60, pieces=agreed(*pieces)),
        release(*ON_A, ("B", 0, 1000)),
    ]
    assert Network(*events).pieces("a") == pieces
    board, _ = load_batch(settings(), log_of(*events))
    two_stages(board)
    assert spans_of(board.tasks["a"].pieces) == pieces


@pytest.mark.parametrize(
    ("piece", "words"),
    [
        (("A", 150, 250), "clashes with 'other'"),
        (("B", 300, 400), "in no window"),
        (("A", 5, 105), "no time for its set-up"),
        (("A", 300, 350), "add up to 50 s"),
    ],
)
@pytest.mark.parametrize(("pinned", "status"), [(False, "scheduled"), (True, "waiting")])
def test_pieces_that_cannot_be_had_say_why(piece, words, pinned, status):
    net = Network(release(*ON_A), task("other", 100, 100, 200, on=ON_A))
    decision = net.send(task("a", 100, pieces=agreed(piece), pinned=pinned))["a"]
    assert decision.status == status
    assert words in decision.detail


def test_pieces_whose_time_has_passed_still_say_what_kept_them_out():
    other = task("other", 100, 100, 200, on=ON_A)
    net = Network(release(*ON_A), other, task("a", 100, pieces=agreed(("A", 150, 250)), pinned=True))
    assert "clashes with 'other'" in net.at(1000)[-1].detail


def test_agreed_pieces_move_only_for_an_emergency():
    net = Network(release(*ON_A), task("a", 100, pieces=agreed(("A", 100, 200))))
    assert list(net.send(task("b", 100, 100, 200, on=ON_A))) == ["b"]
    assert net.send(emergency("E", 100, 100, on=ON_A))["a"].reason == "moved"


@pytest.mark.parametrize("start", [10, 600])
def test_agreed_pieces_that_gave_way_stay_a_promise_and_come_back(start):
    pieces = [("A", start, start + 100)]
    net = Network(release(*ON_A), task("a", 100, pieces=agreed(*pieces)), firm_s=10, freeze_s=0)
    moved = net.send(emergency("E", 300, start, start + 300))["a"]
    assert (moved.status, moved.firm_at) == ("scheduled", None)
    net.send(cancel("E"))
    assert net.pieces("a") == pieces


def test_a_pinned_task_gets_its_pieces_when_they_come_free():
    net = Network(
        release(*ON_A),
        task("other", 100, 100, 200, on=ON_A),
        task("a", 100, pieces=agreed(("A", 150, 250)), pinned=True),
    )
    net.send(cancel("other"))
    assert net.pieces("a") == [("A", 150, 250)]


def test_a_pinned_task_that_is_cut_during_its_set_up_gets_its_remainder_elsewhere():
    net = Network(release(*ON_A), task("a", 100, pieces=agreed(("A", 100, 200)), pinned=True))
    net.at(95)
    net.send(outage("A", 165, 300))
    assert net.pieces("a") == [("A", 100, 160), ("A", 310, 350)]


def test_a_preferred_arrival_takes_tentative_time_in_its_own_step():
    net = Network(task("low", 100, 500, 600, on=ON_A), firm_s=100)
    assert net["low"].firm_at == T0 + 400
    assert list(net.send(task("equal", 100, 500, 600, on=ON_A))) == ["equal"]
    decisions = net.send(task("high", 100, 500, 600, on=ON_A, priority=5))
    assert (decisions["high"].status, decisions["low"].reason, decisions["low"].displaced_by) == (
        "scheduled",
        "outranked",
        ("high",),
    )
    net.at(400)
    assert net["high"].firm_at is None
    assert net.send(task("higher", 100, 500, 600, on=ON_A, priority=9))["higher"].status == "waiting"


def test_a_flexible_tentative_booking_is_shortened_for_one_more_task():
    net = Network(task("flexible", 500, 300, 800, min_duration_s=100, on=ON_A), firm_s=100)
    decisions = net.send(task("b", 50, 400, 700, on=ON_A))
    assert (decisions["b"].status, decisions["flexible"].reason) == ("scheduled", "shortened")


def test_a_promise_stays_one_when_it_is_moved_later():
    net = Network(task("a", 100, 80, on=ON_A), firm_s=100)
    assert net.send(outage("A", 0, 890))["a"].firm_at is None
    assert net.send(task("b", 100, 900, on=ON_A, priority=9))["b"].status == "waiting"


def test_may_displace_keeps_the_harm_to_what_the_quote_showed():
    net = Network(task("a", 50, 100, 150, on=ON_A))
    urgent = emergency("E", 200, 100, 300, on=ON_A)
    limited = urgent | {"may_displace": net.quote(urgent).displaces}
    net.send(task("b", 50, 200, 250, on=ON_A))
    with pytest.raises(Rejected, match="may_displace: it would also take service from 'b'"):
        net.send(limited)
    assert [net[name].status for name in "ab"] == ["scheduled", "scheduled"]
    net.send(cancel("b") | {"may_displace": []})
    assert net.send(limited)["a"].reason == "preempted"


def test_a_customer_cannot_touch_what_is_not_its_own():
    net = Network(task("a", 50, on=ON_A, customer="ibis", pinned=True))
    with pytest.raises(Rejected, match="another customer"):
        net.send(cancel("a") | {"as_customer": "tern"})
    with pytest.raises(Rejected, match="pinned"):
        net.send(change("a", priority=2) | {"as_customer": "ibis"})


def test_a_piece_that_was_given_up_stays_so_when_its_task_may_be_split_again():
    net = Network(release(("A", 100, 500), ("B", 150, 500)), task("t", 100))
    net.at(110)
    net.send(outage("A", 155, 500), change("t", splittable=False))
    net.at(180)
    net.send(change("t", splittable=True))
    assert [(piece.antenna, piece.delivered_s) for piece in net["t"].pieces] == [("A", 0), ("B", None)]


def test_an_unsplittable_task_that_is_being_set_up_gets_no_second_booking_from_new_pieces():
    net = Network(release(("A", 100, 500), ("B", 100, 500)), task("t", 100, splittable=False))
    net.at(95)
    net.send(change("t", duration_s=50), change("t", pieces=agreed(("B", 300, 350))))
    assert net.pieces("t") == [("A", 100, 150)]


def test_a_rate_that_a_change_spells_out_outlasts_the_service():
    net = Network(services={"Ka": {"rate_bps": 80}})
    net.send(release(("A", 0, 5000)), task("t", None, volume_bytes=1000, service="Ka"), change("t", rate_bps=80))
    net.send(change("t", service=None, earliest=T0 + 3000, latest=T0 + 4000))
    assert net.pieces("t") == [("A", 3000, 3100)]


def test_a_frozen_piece_that_is_lengthened_keeps_its_start():
    net = Network(release(("A", 0, 150)), outage("A", 0, 90), task("t", 100, min_duration_s=20), keep_share=0.5)
    net.send(outage("A", 120, 155))
    net.at(70)
    assert (net["t"].status, net.pieces("t")) == ("waiting", [("A", 100, 115)])
    net.send(restore("A", 0, 155))
    assert net.pieces("t") == [("A", 100, 150)]


def test_a_pinned_piece_that_is_lengthened_keeps_its_start():
    flexible = emergency("t", 200, min_duration_s=20, splittable=False, pinned=True)
    net = Network(release(("A", 100, 300)), flexible, outage("A", 0, 190), outage("A", 235, 400))
    assert net.pieces("t") == [("A", 200, 230)]
    net.send(restore("A", 0, 400))
    assert net.pieces("t") == [("A", 200, 300)]


def test_a_pinned_new_start_stays_though_the_broken_piece_could_go_on():
    net = Network(release(("A", 100, 200)), task("t", 100, splittable=False, pinned=True))
    net.at(110)
    net.send(outage("A", 150, 300), release(("B", 310, 410)))
    assert net.pieces("t") == [("A", 100, 145), ("B", 310, 410)]
    assert net.send(restore("A", 150, 300)) == {}
