"""The guarantee for emergencies, against exhaustive search."""

from dataclasses import replace
from random import Random

import pytest

from harness.exhaustive.guarantee import can_be_served_by_moving, can_be_served_in_place, random_emergency
from relaysched.scheduler.placing.exact_split import exact_split
from relaysched.scheduler.placing.stages import longest_first
from relaysched.scheduler.state.slots import Channel, Gap
from tests.builders import T0, Network, emergency


@pytest.mark.parametrize("algorithm", ["best", "tscbt", "ha-tp"])
def test_an_emergency_is_refused_only_if_no_search_could_serve_it(algorithm):
    served = refused = split = 0
    for seed in range(300):
        case = random_emergency(Random(seed), algorithm)
        is_servable = can_be_served_in_place(case) or can_be_served_by_moving(case)
        assert case.run() == is_servable, f"seed {seed}"
        served, refused = served + is_servable, refused + (not is_servable)
        split += len(case.engine.board.tasks["E"].slots) > 1
    assert min(served, refused) > 30
    assert split > 10


def test_emergencies_step_aside_whenever_all_can_be_served():
    only_by_moving = 0
    for seed in range(100):
        case = random_emergency(Random(seed), "best", emergency_share=0.6)
        board = case.engine.board
        equals = [
            task
            for task in board.tasks.values()
            if task.emergency and task.satisfied and task.request.priority >= case.request.priority
        ]
        in_place = can_be_served_in_place(case)
        is_servable = in_place or can_be_served_by_moving(case)
        assert case.run() == is_servable, f"seed {seed}"
        assert all(task.satisfied for task in equals), f"seed {seed}"
        only_by_moving += is_servable and not in_place
    assert only_by_moving > 3


def test_a_split_that_longest_first_misses_is_found():
    # Taking all of the long gap leaves too little of either neighbour for a legal piece.
    gaps = [("A", 20, 50), ("B", 35, 85), ("C", 70, 100)]
    net = Network(emergency("E", 80, on=gaps))
    assert net["E"].served_s == 80
    fresh = Network(emergency("E", 80, on=[])).engine.board.tasks["E"]
    as_gaps = [Gap(T0 + start, T0 + end, Channel(antenna)) for antenna, start, end in gaps]
    assert sum(gap.length for gap in longest_first(net.engine.board, fresh, as_gaps, fresh.demand())) < 80
    (slots,) = exact_split(net.engine.board, {fresh: as_gaps}).slots.values()
    assert sum(slot.length for slot in slots) == 80
    two = replace(fresh, request=replace(fresh.request, max_pieces=2))
    assert exact_split(net.engine.board, {two: as_gaps}) == ({}, True)
