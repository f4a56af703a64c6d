"""The decisions of some replays and a plan, kept as digests, so that no change of behaviour goes unnoticed.

After a change that is meant to alter decisions: RENEW_GOLDEN=1 .venv/bin/pytest tests/scheduler/test_golden.py
"""

import hashlib
import json
import os
from contextlib import suppress
from functools import partial
from pathlib import Path
from random import Random

import pytest

from relaysched.errors import Rejected
from relaysched.events.parsing import validate_event
from relaysched.replay.simulation import replay
from relaysched.replay.workload import Workload, generate
from relaysched.scheduler.batch import batch_plan, load_batch, two_stages
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.search.solve import improve
from tests import builders
from tests.scheduler.random_inputs import FIRST_WINDOWS, RandomInputs, random_settings

DIGESTS = Path(__file__).parents[1] / "samples" / "golden.json"
MIDNIGHT = 1_899_936_000
# The wording of a reason may change freely.
WORDING = {"detail", "why"}


def day(policy, **workload):
    workload = Workload(MIDNIGHT, live=True, emergencies=20, disruptions=10, relays=2, **workload)
    settings = workload.settings.model_copy(update={"policy": workload.settings.policy.model_copy(update=policy)})
    return replay(settings, generate(workload)).decisions


def plan():
    workload = Workload(MIDNIGHT, tasks=250, relays=2)
    board, _ = load_batch(workload.settings, generate(workload))
    two_stages(board)
    improve(board, lambda moves, gain: moves / 3000)
    return batch_plan(board).tasks


class RandomHistory:
    """Every event type and field, on a small and crowded network."""

    def __init__(self, seed):
        random = Random(seed)
        self.engine, self.decisions = Engine(builders.settings(**random_settings(random))), []
        self.wait(0)
        for fields in FIRST_WINDOWS:
            self.send(fields)
        inputs = RandomInputs(random, self)
        for _ in range(80):
            name, *arguments = inputs.draw()
            if name in ("send", "wait"):
                getattr(self, name)(*arguments)

    def send(self, fields):
        with suppress(Rejected):
            self.decisions += self.engine.apply(validate_event(fields | {"at": self.engine.now})).decisions
        while self.engine.board.backlog:
            self.decisions += self.engine.resume().decisions

    def wait(self, until):
        self.decisions += self.engine.advance(builders.T0 + until)


RUNS = {
    "a busy day": partial(day, {}, tasks=350),
    "a fleet with tentative bookings": partial(day, {"firm_s": 2700, "objective": "priority"}, tasks=500, fleet=True),
    "the paper's algorithm": partial(day, {"algorithm": "tscbt"}, tasks=350, seed=1),
    "a plan": plan,
    "random histories": lambda: [decision for seed in range(60) for decision in RandomHistory(seed).decisions],
}


@pytest.mark.parametrize("name", RUNS)
def test_the_decisions_are_the_recorded_ones(name):
    rows = [row.model_dump(mode="json", exclude=WORDING, exclude_defaults=True) for row in RUNS[name]()]
    digest = f"{len(rows)} rows, {hashlib.sha256(json.dumps(rows, sort_keys=True).encode()).hexdigest()[:16]}"
    if os.environ.get("RENEW_GOLDEN"):
        DIGESTS.write_text(json.dumps(json.loads(DIGESTS.read_text()) | {name: digest}, indent=2) + "\n")
    assert digest == json.loads(DIGESTS.read_text())[name]
