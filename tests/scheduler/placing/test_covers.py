"""Unbroken coverage across handovers."""

from itertools import pairwise
from random import Random

import pytest

from tests.builders import Network, emergency, task

DAY = 86_400
RULES = {"setup_s": 360, "teardown_s": 240, "min_piece_s": 600}


def relays(seed):
    """Three relays that each see the spacecraft for a little over half of every orbit."""
    random = Random(seed)
    starts = ((f"R{n % 3}", 1900 * n + random.randint(-200, 200)) for n in range(50))
    return [(relay, max(0, start), start + random.randint(2900, 3500)) for relay, start in starts]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("kind", "algorithm"), [(emergency, "best"), (emergency, "ha-tp"), (task, "best"), (task, "tscbt")]
)
def test_a_day_is_covered_without_a_break(seed, kind, algorithm):
    net = Network(kind("launch", DAY, 1000, 1000 + DAY, on=relays(seed)), rules=RULES, algorithm=algorithm)
    pieces = net.pieces("launch")
    assert (pieces[0][1], pieces[-1][2]) == (1000, 1000 + DAY)
    assert all(first[2] == second[1] for first, second in pairwise(pieces))


def test_an_emergency_cover_displaces_what_it_must_and_spares_the_rest():
    windows = [("A", 0, 3000), ("B", 2000, 6000), ("C", 2000, 6000), ("A", 5000, 9000)]
    net = Network(task("on B", 4000, 2000, 6000, on=[windows[1]], priority=9), rules=RULES)
    net.send(task("on C", 4000, 2000, 6000, on=[windows[2]]), emergency("launch", 7000, 1000, 8000, on=windows))
    assert [net[name].status for name in ("launch", "on B", "on C")] == ["scheduled", "scheduled", "waiting"]


def test_a_hole_in_the_visibility_is_named_as_the_cause():
    net = Network(emergency("launch", 5000, 1000, 6000, on=[("A", 0, 3000), ("B", 3010, 6000)]), rules=RULES)
    assert net["launch"].detail == "visibility holds only 4990 s of the 5000 s needed"


def test_a_cover_over_a_crowd_of_antennas_hands_over_no_more_than_it_must():
    passes = [(f"A{n}", start, start + 330) for n in range(60) for start in range(10 * n, 6000, 600)]
    net = Network(emergency("E", 4800, 600, 5400, on=passes))
    assert net["E"].served_s == 4800
    assert len(net["E"].pieces) <= 16
