from itertools import permutations
from random import Random

import pytest

from relaysched.replay.workload import Workload, generate
from relaysched.scheduler.batch import batch_plan, load_batch, two_stages
from relaysched.scheduler.search.bound import bound, plan_value
from relaysched.views.summary import summarize
from tests.builders import T0, agreed, cancel, emergency, log_of, outage, release, series, settings, spans_of, task
from tests.scheduler.search.networks import FLEET, PLAIN, planned, standing_orders

OBJECTIVES = ["completion", "priority", "time", "fair"]


def awkward_log(random, antennas):
    """Uses every field of a request."""
    events = [outage(random.choice(antennas), at := random.randrange(900), at + 60) for _ in range(3)]
    for number in range(40):
        duration, starts = random.randint(10, 150), [random.randrange(900) for _ in range(random.randint(0, 4))]
        optional = {"min_duration_s": random.randint(5, duration), "splittable": False, "max_pieces": 2}
        optional |= {"setup_s": random.randrange(30), "teardown_s": random.randrange(30), "min_piece_s": 5}
        optional["service"] = random.choice("XY")
        fields = {key: value for key, value in optional.items() if random.random() < 0.4}
        windows = [(random.choice(antennas), start, start + random.randint(20, 200)) for start in starts]
        kind = emergency if number % 13 == 0 else task
        events.append(
            kind(f"t{number}", duration, on=windows, spacecraft=random.choice("STU"), priority=number % 5 + 1, **fields)
        )
    return log_of(*events, cancel("t1"))


@pytest.mark.parametrize("exclusive", [True, False])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_search_keeps_every_rule_never_loses_and_never_passes_the_bound(objective, exclusive):
    sign, gained = -1 if objective == "fair" else 1, 0
    for seed, antennas in enumerate([PLAIN, FLEET] * 6):
        given = settings({"spacecraft_exclusive": exclusive}, antennas, objective=objective)
        events = awkward_log(Random(seed), list(antennas))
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


def test_the_search_moves_a_piece_from_one_array_to_another():
    whole = {"splittable": False}
    joined = task("joined", 100, on=[("AB", 100, 200), ("CA", 300, 400)], priority=9, **whole)
    board, first = planned(settings(antennas=FLEET), log_of(joined, task("single", 100, on=[("B", 100, 200)], **whole)))
    assert (first, plan_value(board)) == (1, 2)
    assert spans_of(board.tasks["joined"].pieces) == [("CA", 300, 400)]


@pytest.mark.parametrize(
    ("antennas", "most"), [(["M"] * 4, 2), (["AB", "CA", "A"], 1), (["BM", "M", "M", "M"], 2), (["AB", "C", "M"], 3)]
)
def test_the_bound_counts_each_beam_and_each_member_of_an_array(antennas, most):
    events = log_of(*(task(f"t{n}", 100, on=[(name, 100, 200)]) for n, name in enumerate(antennas)))
    board, _ = planned(settings(antennas=FLEET), events)
    assert plan_value(board) == bound(board) == most


def test_the_bound_sees_that_rigid_tasks_clash_though_the_antenna_has_time_for_all():
    rigid = (task(f"t{n}", 100, on=[("A", 100 + 110 * n, 202 + 110 * n)], splittable=False) for n in range(6))
    board, _ = planned(settings(), log_of(*rigid))
    assert plan_value(board) == bound(board) == 3


def test_the_summary_gives_the_root_mean_square_and_the_worst_of_the_unserved_shares():
    rivals = (task(name, 100, on=[("A", 100, 200)], spacecraft="S") for name in "abcd")
    board, _ = planned(settings(objective="fair"), log_of(*rivals, task("e", 100, on=[("B", 100, 200)])))
    summary = summarize(batch_plan(board), None)
    assert (summary.u_rms, summary.u_max) == (pytest.approx(plan_value(board)), 0.75)


def test_a_seed_and_a_number_of_moves_give_one_plan_close_to_the_bound():
    workload = Workload(T0, hours=6, tasks=75)
    (first, start), (second, _) = (planned(workload.settings, generate(workload), 20_000) for _ in range(2))
    assert batch_plan(first) == batch_plan(second)
    assert plan_value(first) >= max(1.1 * start, 0.92 * bound(first))


def test_pinned_and_agreed_pieces_stay_and_the_bound_knows_it():
    windows = [("A", 100, 300)]
    rivals = task("x", 50, on=windows), task("y", 50, on=windows)
    held = task("held", 200, on=windows, pieces=agreed(("A", 100, 300)))
    waits = task("waits", 50, on=[("B", 100, 300)], pieces=agreed(("B", 400, 450)), pinned=True)
    board, _ = planned(settings(), log_of(*rivals, held, waits))
    assert [task.id for task in board.tasks.values() if task.slots] == ["held"]
    assert bound(board) == 1


def test_a_whole_series_moves_to_make_room_where_no_occurrence_could_alone():
    passes = release(*(("A", start + lag, start + lag + 20) for start in (20, 220, 420, 620) for lag in (0, 130)))
    order = series("s", 20, 200, latest=800, min_gap_s=170, max_gap_s=190, priority=9)
    board, first = planned(settings(), log_of(passes, order, task("rival", 20, on=[("A", 420, 440)])))
    assert (first, plan_value(board)) == (4, 5)
    assert [board.tasks[f"s.{number}"].slots[0].start - T0 for number in (1, 2, 3, 4)] == [150, 350, 550, 750]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_competing_series_keep_their_spacing(objective):
    sign, gained = -1 if objective == "fair" else 1, 0
    for seed in range(6):
        given = settings(antennas=FLEET, objective=objective)
        board, first = planned(given, log_of(*standing_orders(Random(seed), list(FLEET))))
        assert sign * first <= sign * plan_value(board) <= sign * bound(board) + 1e-6
        gained += plan_value(board) != first
    assert gained >= 4
