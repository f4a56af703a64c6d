"""What a log comes to with hindsight."""

import pytest

from relaysched.scheduler.batch import batch_plan, load_batch, two_stages
from relaysched.scheduler.search.solve import improve
from relaysched.verify.audit import audit
from tests.builders import T0, agreed, change, emergency, log_of, release, series, settings, task


@pytest.mark.parametrize(
    ("later", "seconds"),
    [
        ({"type": "series_cancel", "series_id": "s"}, [100, 100, 0, 0]),
        (series("s", 50, 1000, latest=4000), [100, 100, 50, 50]),
        (series("s", 50, 500, 3000, latest=4000), [100, 100, 50, 50]),
    ],
)
def test_a_later_event_about_an_order_spares_the_periods_that_are_over(later, seconds):
    log = log_of(release(("A", 0, 4000)), series("s", 100, 1000, latest=4000), later | {"at": T0 + 2000})
    board, _ = load_batch(settings(), log)
    two_stages(board)
    assert [task.booked for task in board.tasks.values()] == seconds
    assert audit(settings(), log, batch_plan(board)) == []


def test_without_gaps_an_occurrence_may_be_put_off_until_after_the_next():
    put_off = change("s.1", earliest=T0 + 2500, latest=T0 + 3000)
    board, _ = load_batch(settings(), log_of(release(("A", 0, 4000)), series("s", 100, 1000, latest=2000), put_off))
    two_stages(board)
    improve(board, lambda moves, gain: moves / 500)
    assert [task.satisfied for task in board.tasks.values()] == [True, True]


@pytest.mark.parametrize(("later", "tasks"), [(100, ["a"]), (101, ["a", "b"])])
def test_an_event_id_is_a_repeat_only_for_as_long_as_a_daemon_would_remember_it(later, tasks):
    given = settings(retention={"memory_s": 100})
    log = log_of(task("a", 10) | {"id": "same"}, task("b", 10) | {"id": "same", "at": T0 + later})
    board, _ = load_batch(given, log)
    assert list(board.tasks) == tasks
    assert audit(given, log, batch_plan(board)) == []


def test_a_pinned_task_whose_agreed_piece_an_emergency_needs_in_part_waits():
    pinned = task("pinned", 100, min_duration_s=20, pinned=True, pieces=agreed(("A", 200, 300)))
    log = log_of(release(("A", 0, 1000)), pinned, emergency("E", 100, 110, 210))
    board, _ = load_batch(settings(), log)
    two_stages(board)
    assert [one.booked for one in board.tasks.values()] == [0, 100]
    assert audit(settings(), log, batch_plan(board)) == []
