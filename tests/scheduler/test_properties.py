"""Random sequences of every kind of input, with every rule checked after every step."""

import json
from random import Random
from traceback import extract_tb
from unittest.mock import patch

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from relaysched.errors import Rejected
from relaysched.events.decisions import Step
from relaysched.events.models import parts_of, task_named_by
from relaysched.events.parsing import validate_event
from relaysched.events.why.refusals import HarmUnforeseeable
from relaysched.replay.simulation import replay
from relaysched.scheduler import tuning
from relaysched.scheduler.batch import batch_plan, load_batch, two_stages
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.placing.agreed import may_be_placed_freely
from relaysched.scheduler.placing.allowance import is_affordable
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.placing.rules import Move, attempt
from relaysched.scheduler.repair.serving import serve
from relaysched.scheduler.room.permit import permit_for
from relaysched.scheduler.room.sliding import play_of
from relaysched.scheduler.search.live import propose
from relaysched.scheduler.search.solve import improve
from relaysched.scheduler.snapshot import dump_state, load_state, reconfigured
from relaysched.scheduler.state.quotas import week_of
from relaysched.verify.audit import audit
from tests import builders
from tests.builders import Network
from tests.scheduler.random_inputs import FIRST_WINDOWS, RandomInputs, random_settings

INPUTS_PER_RUN = 50
# The runs are shared out, so that a long profile uses every core and one failure does not end it.
PARTS = 20
SMALL_LIMITS = dict.fromkeys(["MANY_ANTENNAS", "MANY_WAITING", "OPENINGS_MEASURED", "FAILURES_BETWEEN_SCREENINGS"], 1)
SMALL_LIMITS |= dict.fromkeys(["GAPS_RATED", "GAPS_SPLIT_FIRST", "PAIRS_RATED", "BOOKINGS_WEIGHED", "SITES_TRIED"], 2)
SMALL_LIMITS |= {"BOOKINGS_WEIGHED_PER_LANE": 1, "SWEEP_PREDECESSORS": 2, "LIVE_BOOKINGS": 4, "STRETCH_BOOKINGS": 2}


def state_of(engine):
    return json.loads(json.dumps(dump_state(engine)))


class Driver:
    """Gives inputs to an audited engine, and checks what the auditor cannot see."""

    def __init__(self, given_settings):
        self.given_settings, self.net = given_settings, Network(**given_settings)
        self.net.auditor.promises.are_stated = True
        self.engine = self.net.engine
        self.follower, self.folded, self.last = Engine(self.net.settings), 0, {}
        self.log = []
        for fields in FIRST_WINDOWS:
            self.take("send", fields)

    def take(self, name, *arguments):
        getattr(self, name)(*arguments)
        self.check_that_each_decision_is_news_and_folds_to_the_same_state()
        self.check_that_cached_answers_are_fresh()
        if not self.engine.board.backlog:
            self.check_that_nobody_waits_who_could_be_served()

    def send(self, fields):
        """A quote and a restored engine must both foretell the answer, and a rejection must leave no trace."""
        before = state_of(self.engine)
        fields = fields | {"id": f"e{len(self.log)}", "at": self.engine.now}
        self.log.append(event := validate_event(fields))
        try:
            quote = self.net.quote(fields)
        except Rejected:
            with pytest.raises(Rejected):
                self.engine.apply(event)
            assert state_of(self.engine) == before
            return
        for changes in quote.alternatives:
            changed = (fields["task"] | changes).items()
            request = {name: value for name, value in changed if value is not None and name != "may_displace"}
            assert (
                load_state(before).apply(validate_event(fields | {"task": request})).decisions[0].status == "scheduled"
            )
        if not (quote.unfinished or self.engine.board.backlog):
            assert (
                list(self.engine.quote(validate_event(fields | {"may_displace": quote.displaces})).decisions)
                == quote.decisions
            )
        if quote.displaces:
            with pytest.raises(Rejected, match="take service"):
                self.engine.quote(validate_event(fields | {"may_displace": quote.displaces[1:]}))
        assert state_of(self.engine) == before
        self.net.send(fields, finish=False)
        step = self.net.records[-1][2]
        assert list(step.decisions) == quote.decisions
        assert load_state(before).apply(event) == step
        if "windows" in fields:
            assert self.engine.quote(event)._replace(warnings=(), warned=()) == Step()

    def resume(self):
        if self.engine.board.backlog:
            foretold = load_state(state_of(self.engine)).resume()
            self.net._checked(None, self.engine.resume())
            assert self.net.records[-1][2] == foretold

    def finish(self):
        for _ in range(1000):
            if not self.engine.board.backlog:
                return
            self.net._checked(None, self.engine.resume())
        raise AssertionError("the further steps never end")

    def wait(self, until):
        self.net.at(until)

    def restart(self, defaults):
        rules = self.given_settings["rules"] | defaults["rules"]
        new = builders.settings(**self.given_settings | defaults | {"rules": rules})
        self.engine = self.net.engine = reconfigured(self.engine, new)
        self.follower = reconfigured(self.follower, new)
        assert self.net.auditor.reconfigure(new, self.engine.now) == []

    def optimize(self):
        before = state_of(self.engine)
        proposals = propose(self.engine.board)
        assert state_of(self.engine) == before
        for index, proposal in enumerate(proposals):
            assert self.net.consider(proposal) or index > 0

    def end(self):
        """The history passes as a whole too, as do a replay of its log and a plan made with hindsight."""
        self.finish()
        given_settings = self.net.settings.model_copy(
            update={"optimizer": self.net.settings.optimizer.model_copy(update={"enabled": False})}
        )
        outcome = replay(given_settings, self.log)
        # No history shows that an event was rejected for being too large for one step.
        too_large = [event for event, error in outcome.rejected if HarmUnforeseeable() in getattr(error, "why", ())]
        log = [event for event in self.log if event not in too_large]
        assert not (faults := audit(given_settings, log, outcome.plan, outcome.decisions)), faults
        assert all(task.status not in ("waiting", "scheduled") for task in outcome.plan.tasks)
        board, _ = load_batch(given_settings, self.log)
        two_stages(board)
        if given_settings.policy.algorithm == "best":
            improve(board, lambda done, gain: done / 300)
        assert not (faults := audit(given_settings, self.log, batch_plan(board))), faults

    def check_that_each_decision_is_news_and_folds_to_the_same_state(self):
        for at, event, step in self.net.records[self.folded :]:
            self.follower.fold(at, event, step)
            for decision in step.decisions:
                is_asked_for = event and (
                    any(part.type == "series" or task_named_by(part) == decision.task_id for part in parts_of(event))
                )
                assert is_asked_for or self.last.get(decision.task_id) != (decision.status, decision.pieces)
                self.last[decision.task_id] = decision.status, decision.pieces
        self.folded = len(self.net.records)
        self.last = {name: said for name, said in self.last.items() if name in self.engine.board.tasks}
        self.follower.fold(self.engine.now, None, Step())
        assert state_of(self.follower) == state_of(self.engine)

    def check_that_cached_answers_are_fresh(self):
        board, fresh = self.engine.board, load_state(state_of(self.engine)).board
        week = week_of(board.now)
        assert board.quotas.held["ibis", week] == fresh.quotas.held["ibis", week]
        for task, twin in zip(board.tasks.values(), fresh.tasks.values(), strict=True):
            assert (task.booked, task.satisfied, task.pieces) == (twin.booked, twin.satisfied, twin.pieces)
            assert free_gaps(board, task) == free_gaps(fresh, twin)
            assert [play_of(board, slot) for slot in task.slots] == [play_of(fresh, slot) for slot in task.slots]

    def check_that_nobody_waits_who_could_be_served(self):
        board = self.engine.board
        for waiting in (known for known in board.tasks.values() if known.status == "waiting"):
            demand = waiting.demand()
            assert self.net[waiting.id].short_s > 0
            # Once a kept piece begins, these tasks may have other time. That moment sets off no search.
            was_bound = (waiting.is_pinned and waiting.request.agreed) or not waiting.request.splittable
            if was_bound and any(waiting.decided_at <= slot.busy_from < board.now for slot in waiting.slots):
                continue
            if may_be_placed_freely(board, waiting) and demand.pieces > 0 and demand.least <= demand.most:
                for gap in free_gaps(board, waiting, at_least=demand.least):
                    with board.step.trial():
                        slot = waiting.slot(gap.channel, gap.start, gap.start + demand.least)
                        # The search does not look for a piece that a quota pays for only through a shared link.
                        needs_a_link = board.quotas.binds(waiting) and not is_affordable(board, waiting, [slot])
                        assert attempt(board, Move(book=[slot])) or needs_a_link, waiting.id
                with board.step.trial():
                    permit = permit_for(board, waiting, "retry")._replace(moves=False)
                    assert not (waiting.emergency and serve(board, waiting, permit)), waiting.id
                board.begin_step()


def random_setup(random):
    """Small limits take a small network through the branches that are meant for large ones."""
    limits = {"WORK_PER_STEP": random.choice([1, 60, tuning.WORK_PER_STEP])}
    return random_settings(random), limits | random.choice([{}, {}, SMALL_LIMITS])


def run(given_settings, limits, inputs, random=None):
    """With `random`, the inputs are drawn on the way and added to the list."""
    with patch.multiple(tuning, **limits):
        driver = Driver(given_settings)
        source = random and RandomInputs(random, driver)
        for index in range(INPUTS_PER_RUN + 1 if random else len(inputs)):
            if random:
                inputs.append(source.draw() if index < INPUTS_PER_RUN else ("end",))
            driver.take(*inputs[index])


def fewest_failing(given_settings, limits, inputs, failure):
    for size in (8, 3, 1):
        for index in reversed(range(0, len(inputs), size)):
            try:
                run(given_settings, limits, fewer := inputs[:index] + inputs[index + size :])
            except Exception as other:
                inputs = fewer if _place_of(other) == _place_of(failure) else inputs
    return inputs


def _place_of(failure):
    frame = extract_tb(failure.__traceback__)[-1]
    return frame.filename, frame.lineno


@pytest.mark.parametrize("part", range(PARTS))
@settings(phases=[Phase.generate], max_examples=settings().max_examples // PARTS)
@given(seed=st.integers(0, 2**32))
def test_every_rule_holds_whatever_comes(part, seed):
    """A failure is noted as a short call of `run` that repeats it."""
    random, inputs = Random(seed * PARTS + part), []
    setup = random_setup(random)
    try:
        run(*setup, inputs, random)
    except Exception as failure:
        failure.add_note(f"run{(*setup, fewest_failing(*setup, inputs, failure))}")
        raise
