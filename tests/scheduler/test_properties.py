"""Random event sequences of all eight types, with every rule checked after every step."""

import json
from contextlib import suppress

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from relaysched.errors import Rejected
from relaysched.events.decisions import Step
from relaysched.events.parsing import validate_event
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.repair.preemption import ways_to_preempt
from relaysched.scheduler.search.live import propose
from relaysched.scheduler.snapshot import dump_state, load_state
from tests.builders import T0, Network, cancel, outage, release, task

ANTENNAS = st.sampled_from("ABC")
SPACECRAFT = st.sampled_from("ST")
OFFSETS = st.integers(-20, 200)
SPANS = st.tuples(ANTENNAS, OFFSETS, st.integers(1, 300))
REQUESTS = st.fixed_dictionaries(
    {"duration": st.integers(1, 120), "start": OFFSETS, "slack": st.integers(0, 200), "spacecraft": SPACECRAFT},
    optional={
        "priority": st.integers(1, 4),
        "antennas": st.lists(ANTENNAS, max_size=2),
        "shortfall": st.integers(0, 80),
        "splittable": st.booleans(),
        "min_piece_s": st.integers(0, 40),
        "max_pieces": st.integers(1, 3),
        "setup_s": st.integers(0, 25),
        "teardown_s": st.integers(0, 25),
        "on": st.lists(SPANS, max_size=4),
    },
)


def state_of(engine):
    return json.loads(json.dumps(dump_state(engine)))


class Operations(RuleBasedStateMachine):
    @initialize(
        algorithm=st.sampled_from(["best", "best", "best", "tscbt", "greedy", "ha-mcd", "ha-tp"]),
        objective=st.sampled_from(["completion", "priority", "time", "fair"]),
        insertion=st.sampled_from(["earliest", "latest", "random"]),
        exclusive=st.booleans(),
        freeze_s=st.sampled_from([0, 30]),
        firm_s=st.sampled_from([None, 0, 60]),
        memory_s=st.sampled_from([100, 100_000]),
    )
    def start(self, exclusive, memory_s, **policy):
        self.net = Network(rules={"spacecraft_exclusive": exclusive}, retention={"memory_s": memory_s}, **policy)
        self.follower, self.folded = Engine(self.net.settings), 0
        self.requests, self.last = {}, {}
        self.net.send(release(("A", 0, 600), ("B", 50, 300)), release(("A", 0, 400), ("C", 0, 200), spacecraft="T"))

    @property
    def now(self):
        return self.net.engine.now - T0

    def spans(self, spans):
        return [(antenna, self.now + start, self.now + start + length) for antenna, start, length in spans]

    def request(self, name, kind, fields, now):
        fields = dict(fields)
        duration, start = fields.pop("duration"), now + fields.pop("start")
        fields["min_duration_s"] = max(1, duration - fields.pop("shortfall", 0))
        if "on" in fields:
            fields["on"] = self.spans(fields["on"])
        return task(name, duration, start, start + duration + fields.pop("slack"), kind=kind, **fields)

    def send(self, fields):
        """A quote and a restored engine must both foretell the answer, and a rejection must leave no trace."""
        engine, before = self.net.engine, state_of(self.net.engine)
        event = validate_event({"id": f"e{len(self.net.records)}"} | fields)
        try:
            quoted = engine.quote(event)
        except Rejected:
            quoted = None
            with suppress(Rejected):
                engine.apply(event)
        assert state_of(engine) == before
        if quoted is not None:
            assert tuple(self.net.send(fields).values()) == quoted.decisions
            assert quoted == load_state(before).apply(event)

    @rule(
        kind=st.sampled_from(["task_arrival", "task_arrival", "emergency"]),
        requests=st.lists(REQUESTS, min_size=1, max_size=4),
    )
    def arrive(self, kind, requests):
        for fields in requests:
            name = f"t{len(self.requests)}"
            self.requests[name] = fields, self.now
            self.send(self.request(name, kind, fields, self.now))

    @precondition(lambda self: self.requests)
    @rule(data=st.data(), other=REQUESTS)
    def update(self, data, other):
        name = data.draw(st.sampled_from(list(self.requests)[-6:]))
        changed = data.draw(st.lists(st.sampled_from(sorted(other)), max_size=3))
        fields, then = self.requests[name]
        self.send(self.request(name, "task_update", fields | {key: other[key] for key in changed}, then))

    @precondition(lambda self: self.requests)
    @rule(data=st.data())
    def cancel(self, data):
        self.send(cancel(data.draw(st.sampled_from(list(self.requests)[-8:]))))

    @rule(
        kind=st.sampled_from(["window_release", "window_revoke"]),
        spans=st.lists(SPANS, max_size=3),
        spacecraft=SPACECRAFT,
    )
    def change_windows(self, kind, spans, spacecraft):
        event = release(*self.spans(spans), spacecraft=spacecraft, kind=kind)
        self.send(event)
        assert self.net.send(event) == {}

    @rule(kind=st.sampled_from(["antenna_outage", "antenna_restore"]), span=SPANS)
    def change_antenna(self, kind, span):
        self.send(outage(*self.spans([span])[0], kind=kind))

    @rule(seconds=st.integers(1, 80))
    def wait(self, seconds):
        self.net.at(self.now + seconds)

    @rule()
    def optimize(self):
        before = state_of(self.net.engine)
        proposals = propose(self.net.engine.board)
        assert state_of(self.net.engine) == before
        for index, proposal in enumerate(proposals):
            assert self.net.consider(proposal) or index > 0

    @invariant()
    def each_decision_is_news_and_folds_to_the_same_state(self):
        for at, event, step in self.net.records[self.folded :]:
            self.follower.fold(at, event, step)
            for decision in step.decisions:
                is_own_update = event and event.type == "task_update" and event.task.id == decision.task_id
                assert is_own_update or self.last.get(decision.task_id) != (decision.status, decision.pieces)
                self.last[decision.task_id] = decision.status, decision.pieces
        self.folded = len(self.net.records)
        self.follower.fold(self.net.engine.now, None, Step())
        assert state_of(self.follower) == state_of(self.net.engine)

    @invariant()
    def nobody_waits_who_could_be_served(self):
        board = self.net.engine.board
        for waiting in (known for known in board.tasks.values() if known.status == "waiting"):
            demand = waiting.demand()
            if demand.pieces > 0 and demand.least <= demand.most:
                assert free_gaps(board, waiting, at_least=demand.least) == []
            assert not waiting.emergency or ways_to_preempt(board, waiting) == []
            assert self.net[waiting.id].short_s > 0

    def teardown(self):
        if hasattr(self, "net"):
            self.net.at(self.now + 10_000)
            assert not any(task.is_open for task in self.net.engine.board.tasks.values())


TestOperations = Operations.TestCase
TestOperations.settings = settings(stateful_step_count=40)
