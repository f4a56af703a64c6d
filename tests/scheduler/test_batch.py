"""What a log comes to with hindsight."""

import pytest

from relaysched.scheduler.batch import batch_plan, load_batch, two_stages
from relaysched.verify.audit import audit
from tests.builders import T0, log_of, release, series, settings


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
