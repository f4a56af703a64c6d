"""The guarantee for emergencies, and the harm they do, against exhaustive search."""

from random import Random

import pytest

from harness.exhaustive import least_harm, random_emergency
from relaysched.scheduler.placing.exact_split import exact_split
from relaysched.scheduler.placing.stages import share_out
from relaysched.scheduler.state.tasks import Channel, Gap
from tests.builders import T0, Network, emergency


@pytest.mark.parametrize("algorithm", ["best", "tscbt", "ha-tp"])
def test_an_emergency_is_refused_only_if_no_search_could_serve_it(algorithm):
    served = refused = split = optimal = 0
    for seed in range(400):
        case = random_emergency(Random(seed), algorithm)
        optimum = least_harm(case)
        harm = case.run()
        assert (harm is None) == (optimum is None), f"seed {seed}"
        served, refused = served + (harm is not None), refused + (harm is None)
        split += len(case.engine.board.tasks["E"].slots) > 1
        optimal += harm is not None and harm <= optimum
    assert min(served, refused) > 30
    assert split > 10
    assert optimal >= 0.97 * served


def test_a_split_that_longest_first_misses_is_found():
    # Taking all of the long gap leaves too little of either neighbour for a legal piece.
    gaps = [("A", 20, 50), ("B", 35, 85), ("C", 70, 100)]
    net = Network(emergency("E", 80, on=gaps))
    assert net["E"].served_s == 80
    fresh = Network(emergency("E", 80, on=[])).engine.board.tasks["E"]
    as_gaps = [Gap(T0 + start, T0 + end, Channel(antenna)) for antenna, start, end in gaps]
    assert share_out(net.engine.board, fresh, as_gaps, fresh.demand()) == []
    assert exact_split(net.engine.board, fresh, as_gaps, fresh.demand()._replace(pieces=2)) == []
