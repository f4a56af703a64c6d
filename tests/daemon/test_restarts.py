"""Standing orders and changed settings across terms, on a clock that the test sets."""

from collections import Counter

import pytest
import redis

from relaysched.store.clock import Clock
from tests import builders
from tests.builders import T0
from tests.live import checked_history, lead, take

DAY = 86_400


def at(seconds):
    return Clock(start=T0 + seconds, speed=0)


def test_occurrences_arrive_exactly_once_across_restarts_and_lost_commits(store, monkeypatch):
    def lose_the_reply(batch, holder):
        commit(batch, holder=holder)
        raise redis.ConnectionError

    def lose_the_write(batch, holder):
        raise redis.ConnectionError

    settings, commit = builders.settings(series_ahead_s=2500), store.commit
    take(lead(store, settings, at(0)), builders.release(("A", 0, DAY)), builders.series("s", 60, 1000, 0, 12_000))
    for turn, now in enumerate(range(700, 12_600, 700)):
        with monkeypatch.context() as patch, pytest.raises(redis.ConnectionError):
            patch.setattr(store, "commit", lose_the_reply if turn % 2 else lose_the_write)
            lead(store, settings, at(now))
        term = lead(store, settings, at(now))
        if turn % 3 == 0:
            store.save_snapshot(term.name, term.snapshot())
    history = checked_history(store)
    expected = Counter(f"s.{number}" for number in range(1, 13))
    for reason in ("inserted", "served"):
        assert Counter(decision.task_id for decision in history.decisions if decision.reason == reason) == expected


def test_an_export_keeps_the_defaults_that_requests_came_with(store):
    def settings(setup_s, rate_bps):
        services = {"Ka": {"setup_s": setup_s, "rate_bps": rate_bps}, "S": {"setup_s": setup_s + 1}}
        return builders.settings({"teardown_s": setup_s // 2}, services=services, series_ahead_s=3000)

    volume = {"service": "Ka", "volume_bytes": 8000, "latest": DAY}
    tasks = [builders.task(name, None, 5000, **volume) for name in ("kept", "moved", "reset")]
    order = builders.series("s", None, 2000, 0, 10_000, service="Ka", volume_bytes=8000)
    take(lead(store, settings(40, 800), at(0)), builders.release(("A", 0, DAY)), *tasks, order)
    changes = builders.change("kept", priority=2), builders.change("moved", service="S", rate_bps=800)
    take(lead(store, settings(100, 400), at(3500)), *changes, builders.change("reset", setup_s=None, rate_bps=800))
    history = checked_history(store)
    assert not history.rejections
    setups = {row.id: row.setup_s for row in history.plan.tasks}
    assert [setups[name] for name in ("kept", "moved", "reset", "s.1")] == [40, 101, 100, 40]
    kept, series = history.events[1].task, history.events[4].series
    assert (kept.setup_s, kept.teardown_s, kept.rate_bps, kept.min_piece_s) == (40, 20, 800, None)
    assert (series.rate_bps, series.setup_s) == (800, None)
