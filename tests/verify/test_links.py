"""Staying on a link, and services that share their spacecraft. Set-up takes 10 s and teardown 5 s."""

import pytest

from tests.builders import QUICK, cancel, outage, release, task
from tests.verify.stories import Restart, at, faults, piece, said, shows

OPEN = release(("A", 0, 1000), ("B", 0, 1000), ("AB", 0, 1000)), release(("A", 0, 1000), spacecraft="T")
SWITCH = {"rules": QUICK | {"switch_s": 3}}
FIRST = *OPEN, task("a", 100), said("a", ("A", 100, 200))
either_way = pytest.mark.parametrize("hindsight", [False, True])


def second(start, antenna="A", **fields):
    return task("b", 100, **fields), said("b", (antenna, start, start + 100))


@either_way
@pytest.mark.parametrize(
    ("start", "fields", "words"),
    [
        (203, {}, None),
        (202, {}, "R4"),
        (214, {"spacecraft": "T"}, "R4"),
        (203, {"service": "Ka"}, "R4"),
        (203, {"setup_s": 9}, "R4"),
        (203, {"teardown_s": 6}, "R4"),
    ],
)
def test_pieces_on_one_link_need_only_switch_s_between_them(start, fields, words, hindsight):
    assert shows(faults(*FIRST, *second(start, **fields), **SWITCH, hindsight=hindsight), words)


def test_without_switch_s_every_piece_pays_in_full():
    assert "R4" in faults(*FIRST, *second(203))
    assert "under new settings" in faults(*FIRST, *second(203), Restart(5, {}), at(6, OPEN[0]), **SWITCH)


def test_an_array_stays_on_its_link_but_shares_none_with_a_member():
    story, antennas = (*OPEN, task("a", 100), said("a", ("AB", 100, 200))), {"AB": {"members": ["A", "B"]}}
    assert faults(*story, *second(203, "AB"), **SWITCH, antennas=antennas) == ""
    assert "R4" in faults(*story, *second(203, "A"), **SWITCH, antennas=antennas)


@pytest.mark.parametrize(
    ("time", "antenna", "words"), [(200, "A", None), (201, "A", "R8"), (201, "A", "R1"), (200, "B", "R8")]
)
def test_a_piece_that_follows_a_begun_one_needs_only_that_much_notice(time, antenna, words):
    arrival, answer = second(203, antenna)
    assert shows(faults(*FIRST, at(time, arrival), answer, **SWITCH), words)


def test_taking_a_piece_away_does_not_harm_the_one_that_follows_it():
    story = *OPEN, task("a", 2), said("a", ("A", 100, 102)), at(97, task("b", 100)), said("b", ("A", 105, 205))
    gone = cancel("a"), said("a", status="cancelled")
    assert (
        faults(*story, *gone, at(150, outage("A", 150, 300)), said("b", ("A", 105, 150), status="waiting"), **SWITCH)
        == ""
    )


@either_way
@pytest.mark.parametrize(("exclusive", "words"), [(False, None), (True, "R5")])
def test_a_service_that_is_not_exclusive_holds_no_spacecraft(exclusive, words, hindsight):
    services = {"S": {"exclusive": exclusive}}
    assert shows(faults(*FIRST, *second(100, "B", service="S"), services=services, hindsight=hindsight), words)


def test_its_own_pieces_and_its_antenna_still_exclude_others():
    services = {"S": {"exclusive": False}}
    assert "R4" in faults(*FIRST, *second(150, service="S"), services=services)
    doubled = said("b", piece("A", 100, 150), piece("B", 100, 150))
    assert "R5" in faults(*OPEN, task("b", 100, service="S"), doubled, services=services)
