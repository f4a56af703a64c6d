"""Services, beams and arrays."""

import pytest
from pydantic import ValidationError

from relaysched.errors import UserError
from relaysched.scheduler.queries import booked_share, free_time
from relaysched.scheduler.snapshot import reconfigured
from tests.builders import T0, Network, agreed, cancel, emergency, outage, release, settings, task

ARRAY = {"A": {}, "B": {}, "AB": {"members": ["A", "B"]}}


def on(name, antenna, kind=task, latest=200, **more):
    return kind(name, 100, 100, latest, on=[(antenna, 0, 1000)], **more)


def test_an_antenna_serves_as_many_as_it_has_beams():
    net = Network(*(on(f"t{n}", "MA", priority=2 + n) for n in range(3)), antennas={"MA": {"beams": 2}})
    assert [[piece.beam for piece in net[f"t{n}"].pieces] for n in range(3)] == [[1], [2], []]
    assert list(net.send(on("E", "MA", emergency))) == ["E", "t0"]
    assert booked_share(net.engine.board, "MA", T0 + 90, T0 + 320) == 0.5
    assert [(span.start - T0, span.end - T0) for span in free_time(net.engine.board, T0, T0 + 300)["MA"]] == [
        (0, 90),
        (205, 300),
    ]
    assert set(net.send(outage("MA", 0, 500))) == {"E", "t1"}


def test_an_array_holds_every_member_and_pushes_on_them():
    net = Network(on("a", "A", latest=1000), on("array", "AB"), on("b", "B"), antennas=ARRAY)
    assert (net.pieces("a"), net["b"].blocked_by) == ([("A", 215, 315)], ("array",))
    assert net.send(cancel("array"))["b"].status == "scheduled"


def test_a_members_outage_hits_the_array_but_not_the_other_way_round():
    net = Network(on("array", "AB"), antennas=ARRAY)
    assert net.send(outage("B", 0, 500))["array"].reason == "outage"
    assert net.send(outage("B", 0, 500, kind="antenna_restore"))["array"].status == "scheduled"
    assert Network(on("a", "A"), antennas=ARRAY).send(outage("AB", 0, 500)) == {}


def test_an_emergency_on_an_array_clears_every_member():
    net = Network(on("a", "A"), on("b", "B"), on("E", "AB", emergency), antennas=ARRAY)
    assert [net[name].reason for name in ("a", "b", "E")] == ["preempted", "preempted", "inserted"]


def test_a_task_uses_only_antennas_that_offer_its_service():
    antennas = {"A": {"services": ["S"]}, "B": {"services": ["S", "Ka"]}}
    net = Network(
        release(("A", 0, 1000), ("B", 500, 1000)),
        task("a", 100, service="Ka"),
        task("b", 100, service="ka"),
        antennas=antennas,
    )
    assert net.pieces("a") == [("B", 500, 600)]
    assert net["b"].detail == "no antenna offers the service 'ka'; did you mean 'Ka'?"
    net.send(task("c", 100, service="Ka", antennas=["A"], pieces=agreed(("A", 100, 200))))
    assert net["c"].detail.startswith("no antenna of its list with a window offers the service 'Ka'")
    assert net["c"].detail.endswith("is on an antenna that does not offer its service")


@pytest.mark.parametrize(
    ("antennas", "words"),
    [
        ({"DSS-34": {}, "pair": {"members": ["DSS-34", "DSS 34"]}}, "unknown member 'DSS 34'; did you mean 'DSS-34'"),
        (ARRAY | {"all": {"members": ["AB", "A"]}}, "an array itself"),
        (ARRAY | {"AA": {"members": ["A", "A"]}}, "twice"),
    ],
)
def test_an_impossible_array_is_a_settings_error(antennas, words):
    with pytest.raises(ValidationError, match=words):
        settings(antennas=antennas)


@pytest.mark.parametrize(
    ("antennas", "words"),
    [
        ({"MA": {}}, "task 'b' is booked on 'MA' at .* with beam 2"),
        ({"MA": {"beams": 2, "services": ["S"]}}, "task 'a' .* for the service 'MA'"),
        ({"MA": {"beams": 2}, "C": {"members": ["MA"]}}, "would share 'MA' with task"),
    ],
)
def test_settings_that_break_bookings_are_refused_with_their_names(antennas, words):
    net = Network(on("a", "MA", service="MA"), on("b", "MA"), on("c", "C"), antennas={"MA": {"beams": 2}})
    with pytest.raises(UserError, match=words):
        reconfigured(net.engine, settings(antennas=antennas))
    net.at(300)
    assert reconfigured(net.engine, settings(antennas=antennas)).settings.antennas.keys() == antennas.keys()


def test_more_beams_serve_those_who_waited():
    engine = reconfigured(Network(on("a", "MA"), on("b", "MA")).engine, settings(antennas={"MA": {"beams": 2}}))
    (decision,) = engine.resume().decisions
    assert (decision.task_id, decision.pieces[0].beam, engine.board.tasks["a"].pieces[0].beam) == ("b", 2, 1)
