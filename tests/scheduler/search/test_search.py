from itertools import permutations
from random import Random

import pytest

from relaysched.events.decisions import Change, Piece, Proposal
from relaysched.replay.workload import Workload, generate
from relaysched.scheduler.batch import batch_plan, load_batch, two_stages
from relaysched.scheduler.search.bound import bound, plan_value
from relaysched.scheduler.search.live import propose
from relaysched.scheduler.search.solve import improve
from relaysched.verify.audit import audit
from tests.builders import T0, Network, cancel, emergency, log_of, outage, settings, task

OBJECTIVES = ["completion", "priority", "time", "fair"]


def planned(given, events, moves=3000):
    board, _ = load_batch(given, events)
    two_stages(board)
    first = plan_value(board)
    improve(board, lambda done, gain: done / moves)
    assert audit(given, events, batch_plan(board)) == []
    return board, first


def awkward_log(random):
    """Uses every field of a request."""
    events = [outage(random.choice("ABC"), at := random.randrange(900), at + 60) for _ in range(3)]
    for number in range(40):
        duration, starts = random.randint(10, 150), [random.randrange(900) for _ in range(random.randint(0, 4))]
        optional = {"min_duration_s": random.randint(5, duration), "splittable": False, "max_pieces": 2}
        optional |= {"setup_s": random.randrange(30), "teardown_s": random.randrange(30), "min_piece_s": 5}
        fields = {key: value for key, value in optional.items() if random.random() < 0.4}
        windows = [(random.choice("ABC"), start, start + random.randint(20, 200)) for start in starts]
        kind = emergency if number % 13 == 0 else task
        events.append(
            kind(f"t{number}", duration, on=windows, spacecraft=random.choice("STU"), priority=number % 5 + 1, **fields)
        )
    return log_of(*events, cancel("t1"))


@pytest.mark.parametrize("exclusive", [True, False])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_search_keeps_every_rule_never_loses_and_never_passes_the_bound(objective, exclusive):
    sign, gained = -1 if objective == "fair" else 1, 0
    for seed in range(12):
        given, events = settings({"spacecraft_exclusive": exclusive}, objective=objective), awkward_log(Random(seed))
        board, first = planned(given, events)
        assert sign * first <= sign * plan_value(board) <= sign * bound(board) + 1e-6
        gained += plan_value(board) != first
        start, _ = load_batch(given, events)
        two_stages(start)
        assert all(board.tasks[t.id].slots == t.slots for t in start.tasks.values() if t.emergency)
    assert gained >= 10


def most_on_one_antenna(jobs):
    def served(order):
        ready = count = 0
        for start, end, duration in order:
            if (finish := max(start, ready + 10) + duration) <= end:
                ready, count = finish + 5, count + 1
        return count

    return max(map(served, permutations(jobs)))


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_optimum_of_a_small_case(seed):
    random = Random(seed)
    jobs = [(start := random.randrange(200), start + random.randint(90, 160), random.randint(30, 90)) for _ in range(7)]
    events = log_of(*(task(f"t{n}", d, on=[("A", lo, hi)], splittable=False) for n, (lo, hi, d) in enumerate(jobs)))
    assert plan_value(planned(settings(), events)[0]) == most_on_one_antenna(jobs)


@pytest.mark.parametrize(
    ("objective", "winners"), [("completion", "ab"), ("priority", "p"), ("time", "t"), ("fair", "f")]
)
def test_each_objective_picks_its_own_winners(objective, winners):
    common = {"on": [("A", 100, 300)], "spacecraft": "S"}
    rivals = [task("a", 90, **common), task("b", 90, **common), task("p", 190, priority=9, **common)]
    rivals += [task("t", 200, **common), task("f", 180, **common | {"spacecraft": "lonely"})]
    board, _ = planned(settings(objective=objective), log_of(*rivals))
    assert "".join(task.id for task in board.tasks.values() if task.satisfied) == winners


def test_a_seed_and_a_number_of_moves_give_one_plan_close_to_the_bound():
    workload = Workload(T0, hours=6, tasks=75)
    (first, start), (second, _) = (planned(workload.settings, generate(workload), 20_000) for _ in range(2))
    assert batch_plan(first) == batch_plan(second)
    assert plan_value(first) >= max(1.1 * start, 0.92 * bound(first))


def knot(**policy):
    """`c` fits only if both `a` and `b` change antennas, which is beyond an arrival. `far` is a bystander."""
    return Network(
        task("a", 100, on=[("A", 100, 200), ("B", 100, 200)]),
        task("b", 100, on=[("B", 100, 200), ("C", 100, 200)]),
        task("far", 50, on=[("A", 500, 900), ("B", 500, 900)]),
        task("c", 100, on=[("A", 100, 200)]),
        **policy,
    )


def test_a_proposal_moves_only_what_its_gain_needs():
    net = knot()
    (proposal,) = propose(net.engine.board)
    assert {d.task_id: (d.cause, d.reason) for d in net.consider(proposal)} == {
        "a": ("optimizer", "moved"),
        "b": ("optimizer", "moved"),
        "c": ("optimizer", "inserted"),
    }
    assert propose(net.engine.board) == []


@pytest.mark.parametrize(
    "meanwhile", [lambda net: net.send(cancel("b")), lambda net: net.send(outage("C", 0, 900)), lambda net: net.at(70)]
)
def test_a_stale_proposal_is_dropped_whole(meanwhile):
    net = knot()
    (proposal,) = propose(net.engine.board)
    meanwhile(net)
    before = [net.pieces(name) for name in "abc"]
    assert net.consider(proposal) == []
    assert [net.pieces(name) for name in "abc"] == before


def test_a_proposal_lands_despite_an_arrival_elsewhere():
    net = knot()
    (proposal,) = propose(net.engine.board)
    net.send(task("new", 50, on=[("C", 500, 900)]))
    assert len(net.consider(proposal)) == 3


def test_a_proposal_without_a_gain_is_dropped():
    net = knot()
    elsewhere = (Piece(antenna="B", start=T0 + 600, end=T0 + 650),)
    assert net.consider(Proposal(changes=(Change(task_id="far", before=net["far"].pieces, after=elsewhere),))) == []


@pytest.mark.parametrize(("firm_s", "status"), [(None, "scheduled"), (101, "scheduled"), (100, "waiting")])
def test_a_booking_gives_way_to_a_better_plan_only_before_it_is_firm(firm_s, status):
    windows = [("A", 100, 300)]
    net = Network(task("big", 200, on=windows), task("x", 50, on=windows), task("y", 50, on=windows), firm_s=firm_s)
    for proposal in propose(net.engine.board):
        net.consider(proposal)
    assert net["big"].status == status
    assert set(net["big"].displaced_by) == ({"x", "y"} if status == "waiting" else set())
