import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from relaysched import client as module
from relaysched.client import Rejected, UserError
from tests.live import HOUR, SOON, take, task, visible

MANUAL = (Path(__file__).parents[1] / "docs" / "clients.md").read_text()


def test_without_a_daemon_there_is_no_plan(client):
    with pytest.raises(UserError, match="no daemon has served"):
        client.plan()


def test_following_from_beyond_the_last_decision_is_an_error(term, client):
    take(term, task("a"), task("b"))
    with pytest.raises(UserError, match="only 2 decisions, not 60"):
        next(client.decisions(after=60))


def test_quotes_the_plan_and_the_manuals_example(serve, server, client, monkeypatch, capsys):
    daemon = serve()
    monkeypatch.setenv("RELAYSCHED_REDIS", server.url)
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], {})
    assert capsys.readouterr().out.splitlines()[:2] == ["scheduled ()", "scan scheduled 900"]
    assert all(f"`{name}" in MANUAL for name in module.__all__)

    client.send(visible())
    event_id, (booked,), repeat = client.send(task("a", latest=600, customer="ibis") | {"id": "first"})
    assert (event_id, repeat) == ("first", False)
    assert [row.pieces for row in client.plan(customer="ibis").tasks] == [booked.pieces]
    late = client.quote(task("b", latest=600))
    assert late.fits is False
    client.send({"type": "task_arrival", "task": task("b", latest=600)["task"] | late.alternatives[0]})
    urgent = task("E", latest=600, kind="emergency")
    quote = client.quote(urgent)
    assert list(quote.displaces) == ["a"]
    assert [d.pieces for d in client.send(urgent | {"may_displace": quote.displaces}).decisions] == [
        d.pieces for d in quote.decisions
    ]
    daily = task("daily", latest=4 * HOUR)["task"] | {"earliest": SOON + 2 * HOUR, "every_s": HOUR}
    client.send({"type": "series", "series": daily})
    assert client.send(task("lost", spacecraft="s")).warnings

    daemon.stop()
    assert [row.id for row in client.plan(spacecraft=["S"], status="scheduled").tasks] == [
        "b",
        "E",
        "daily.1",
        "daily.2",
    ]
    plan = client.plan(datetime.fromtimestamp(SOON + 3 * HOUR - 1, UTC), antenna="A")
    assert ([row.id for row in plan.tasks], [series.id for series in plan.series]) == (["daily.2"], ["daily"])
    for unusable in (
        lambda: client.plan(spacecraft="Ibs"),
        lambda: client.plan("soon"),
        lambda: client.quote({"type": "task_cancel", "task_id": "nobody"}),
    ):
        with pytest.raises(Rejected):
            unusable()
