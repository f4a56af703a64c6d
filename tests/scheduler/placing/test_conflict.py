from random import Random

import numpy as np
import pytest

from relaysched.scheduler.placing.conflict import clash_chance


def integrated(starts, busy, rival_starts, rival_busy, steps=1500):
    midpoints = (np.arange(steps) + 0.5) / steps
    own = starts[0] + midpoints[:, None] * (starts[1] - starts[0])
    rival = rival_starts[0] + midpoints[None, :] * (rival_starts[1] - rival_starts[0])
    return np.mean((own < rival + rival_busy) & (rival < own + busy))


def test_the_closed_form_matches_numeric_integration():
    random, chances = Random(1), []
    for _ in range(150):
        lows = random.randrange(300), random.randrange(300)
        own, rival = ((low, low + random.choice([0, random.randrange(1, 400), 250])) for low in lows)
        case = own, random.randrange(1, 200), rival, random.randrange(1, 200)
        chances.append(clash_chance(*case))
        assert chances[-1] == pytest.approx(integrated(*case), abs=2e-3), case
    assert {0, 1} < set(chances)


def test_spans_that_only_touch_do_not_clash():
    assert clash_chance((0, 0), 10, (10, 10), 10) == 0
    assert clash_chance((0, 0), 11, (10, 10), 10) == 1
