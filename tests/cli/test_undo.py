"""`undo` and `history`."""

import json

import pytest

from relaysched.config.daemon import Daemon
from relaysched.config.scheduling import Antenna
from relaysched.daemon.upkeep import Upkeep
from relaysched.events.times import iso
from tests.builders import (
    T0,
    agreed,
    cancel,
    change,
    emergency,
    outage,
    release,
    report,
    restore,
    revoke,
    series,
    task,
    update,
)
from tests.cli.desk import DAY
from tests.live import checked_history

NIGHTLY = outage("A", 5000, 6000) | {"every_s": DAY}
EVENTS = {
    "cancellation": cancel("rigid"),
    "change": change("loose", duration_s=300, priority=4, antennas=["B"]),
    "update": update("loose", 50, 3500, 4000, splittable=False),
    "agreed pieces": change("loose", pieces=agreed(("A", 1500, 1600))),
    "arrival": task("new", 100, 1000, 1100),
    "emergency": emergency("e", 1200, 0, 1200),
    "outage": outage("A", 0, 1200),
    "outage of a relay": outage("R", 0, 1200),
    "repeating outage": outage("A", 0, 1200) | {"every_s": DAY},
    "restore": restore("A", 0, 3 * DAY),
    "end of a repeating outage": NIGHTLY | {"type": "antenna_restore"},
    "revocation": revoke(("A", 0, 2 * DAY)),
    "release": release(("A", 0, 1000), spacecraft="Blind"),
    "new order": series("weekly", 60, DAY, 7000),
    "changed order": series("daily", 90, DAY, 3000, priority=2),
    "order on another grid": series("daily", 60, DAY, 9000),
    "shortened order": series("daily", 60, DAY, 3000, 3000 + 2 * DAY),
    "cancelled order": {"type": "series_cancel", "series_id": "daily"},
    "set": {"type": "change_set", "events": [cancel("loose"), task("new", 100, 1000, 1100), outage("B", 0, 900)]},
}


def test_every_kind_of_event_is_undone_exactly_and_so_is_its_undo(desk):
    desk.settings = desk.settings.model_copy(update={"antennas": dict.fromkeys("AB", Antenna(relay="R"))})
    desk.lead_at(-1000)
    desk.send(release(("B", 2000, 3000)), NIGHTLY, series("daily", 60, DAY, 3000), change("daily.2", priority=9))
    desk.send(task("rigid", 900, 0, 900), task("waits", 800, 0, 900), task("loose", 100, 1000, 3000))
    desk.send(task("blind", 50, spacecraft="Blind"), task("nightly", 500, 5200, 5800))
    for name, event in EVENTS.items():
        before = desk.standing()
        desk.send(event)
        after = desk.standing()
        assert after != before, name
        for expected in (before, after, before):
            assert "not brought back" not in desk.run("undo", desk.last_event).err, name
            assert desk.standing() == expected, name
    checked_history(desk.store)


def test_a_wrong_sheet_is_taken_back_by_a_range_and_its_ids_are_free(desk):
    desk.send(
        task("a", 100) | {"id": "first"}, task("theirs", 100) | {"sent_by": "ibis"}, task("b", 100) | {"id": "last"}
    )
    assert "2 events would be undone: 2 cancelled" in desk.run("undo", "first..last", "--dry-run").err
    assert desk.task("a").status == "scheduled"
    desk.run("undo", "first..last")
    assert [desk.task(name).status for name in ("a", "theirs", "b")] == ["cancelled", "scheduled", "cancelled"]
    assert "already undone" in desk.run("undo", "first", code=1).err
    desk.send(task("a", 200))
    assert desk.sync(task("b", 100))[0] == 1
    assert (desk.task("a").booked, desk.task("b").booked) == (200, 100)


@pytest.mark.parametrize(
    ("event", "newcomer"),
    [
        (cancel("old"), task("new", 900)),
        (cancel("alarm"), task("new", 900, 2000, 3000)),
        (restore("A", 5000, 6000), task("new", 500, 5100, 5600)),
        (release(("A", 0, 9000), spacecraft="T"), task("new", 500, 7000, 8000, spacecraft="T")),
    ],
    ids=["cancellation", "cancelled emergency", "restore", "release"],
)
def test_a_promise_made_since_is_kept(desk, event, newcomer):
    desk.send(task("old", 900), emergency("alarm", 900, 2000, 3000), outage("A", 5000, 6000))
    desk.send(event | {"id": "slip"}, newcomer)
    promised = desk.pieces("new")
    code = 1 if event.get("task_id") == "alarm" else 0
    assert json.loads(desk.run("undo", "slip", "--json", code=code).out)["not_restored"]
    assert desk.pieces("new") == promised != []
    checked_history(desk.store)


def test_an_order_comes_back_though_its_replacement_had_more_occurrences(desk):
    desk.send(series("daily", 60, DAY))
    before = desk.standing()
    desk.send(series("daily", 60, DAY // 2))
    assert "not brought back" not in desk.run("undo", desk.last_event).err
    after = desk.standing()
    assert (after[0].items() >= before[0].items(), after[3]) == (True, before[3])


def test_later_changes_stay(desk):
    desk.send(
        task("a", 100, 0, 5000), change("a", priority=2, duration_s=200) | {"id": "both"}, change("a", priority=3)
    )
    assert "its priority has been changed again" in desk.run("undo", "both").err
    assert (desk.task("a").request.priority, desk.task("a").booked) == (3, 100)
    desk.send(outage("A", 0, 1000) | {"id": "down"})
    desk.run("move", "a", "--to", iso(T0 + 3000))
    assert "a later event has placed it" in desk.run("undo", "down").err
    assert desk.pieces("a") == [("A", 3000, 3100)]


@pytest.mark.parametrize("order", [("one", "two"), ("two", "one")])
def test_overlapping_outages_are_undone_one_by_one(desk, order):
    spans = {"one": (0, 200), "two": (100, 300)}
    desk.send(task("a", 50))
    before = desk.standing()
    for time, (name, span) in enumerate(spans.items()):
        desk.lead_at(-900 + 100 * time)
        desk.send(outage("A", *span) | {"id": name})
    desk.run("undo", order[0])
    assert desk.engine.board.outages == {"A": [tuple(T0 + time for time in spans[order[1]])]}
    desk.run("undo", order[1])
    assert desk.standing()[1:] == before[1:]


def test_the_past_is_not_rewritten(desk):
    desk.send(task("served", 100) | {"id": "asked"}, task("missed", 100, 200, 300), task("later", 100, 900, 3000))
    desk.send(outage("A", 150, 2000) | {"id": "down"})
    desk.lead_at(500)
    desk.send(report("served", 0, delivered_s=100) | {"id": "told"})
    assert "missed: it is failed by now" in desk.run("undo", "down").err
    assert (desk.engine.board.outages, desk.pieces("later")) == ({"A": [(T0 + 150, T0 + 500)]}, [("A", 900, 1000)])
    assert "service that it has had" in desk.run("undo", "asked", code=1).err
    assert "send a new one" in desk.run("undo", "told", code=1).err
    assert "is a request, not an event" in desk.run("undo", "later", code=1).err
    desk.lead_at(9000)
    assert "where the memory begins" in desk.run("undo", "down", code=1).err
    checked_history(desk.store)


def test_history_says_what_changed_for_a_spacecraft(desk):
    desk.send(release(("B", 0, 900), spacecraft="T"), task("mine", 100), task("other", 100, spacecraft="T"))
    desk.lead_at(-500)
    desk.send(
        outage("A", 0, 300) | {"id": "down", "sent_by": "olga"}, change("mine", priority=5), change("other", priority=5)
    )
    desk.run("undo", "down")
    down, changed, undo = desk.history("--spacecraft", "S", "--since", "-5min")
    assert (down["sent_by"], down["undone_by"], undo["undoes"]) == ("olga", undo["id"], ["down"])
    assert (down["tasks"][0]["effect"], changed["tasks"][0]["fields"]) == ("moved", {"priority": [1, 5]})
    assert len(desk.history()) == 8
    assert "    mine changed: priority from 1 to 5" in desk.run("history", "--spacecraft", "S").out
    assert "did you mean 'S'" in desk.run("history", "--spacecraft", "s", code=2).err
    assert "changed: priority from 1 to 5" in desk.run("explain", "mine").out


def test_outages_of_a_relay_that_repeat_are_declared_synced_and_ended(desk):
    desk.settings = desk.settings.model_copy(update={"antennas": dict.fromkeys("AB", Antenna(relay="R"))})
    desk.lead_at(-1000)
    desk.run("outage", "R", "--from", iso(T0), "--to", "+1h", "--every", "1d", "--until", "+2d")
    spans = [(T0 + day * DAY, T0 + day * DAY + 3600) for day in range(3)]
    assert desk.engine.board.outages == {"A": spans, "B": spans}
    sheet = outage("R", 0, 3600) | {"every_s": DAY}, restore("A", DAY, 2 * DAY)
    assert [desk.sync(*sheet)[0] for _ in range(2)] == [2, 0]
    assert spans[1] in set(desk.engine.board.outages["B"]) - set(desk.engine.board.outages["A"])
    desk.run("outage", "R", "--restore")
    desk.lead_at(5 * DAY)
    assert desk.engine.board.outages == {}


def archive_and_trim(desk, data_dir):
    upkeep = Upkeep(Daemon(data_dir=data_dir, snapshot_every_s=1e-9, archive_every_s=1e-9, history_s=0))
    upkeep.snapshot(desk.term)
    upkeep.archive(desk.term)
    assert desk.store.redis.xlen(desk.store.keys.journal) == 1


def test_what_has_left_redis_is_read_from_the_archive_or_said_to_be_missing(desk, tmp_path, caplog):
    desk.send(task("a", 100))
    before = desk.standing()
    desk.send(cancel("a") | {"id": "slip"})
    desk.send(task("b", 100, 5000, 6000))
    archive_and_trim(desk, tmp_path / "whole")
    whole, late = ("--data-dir", tmp_path / "whole"), ("--data-dir", tmp_path / "late")
    assert "cause slip" in desk.run("explain", "a", *whole).out
    assert not caplog.messages
    assert "need the archive" in desk.run("undo", "slip", *late, code=2).err
    desk.run("explain", "a", *late)
    assert "first decisions about 'a' are neither" in caplog.text

    # This archive begins in the very second of the event, but after it.
    archive_and_trim(desk, tmp_path / "late")
    assert "the archive has no history before" in desk.run("undo", "slip", *late, code=1).err
    desk.run("undo", "slip", *whole)
    assert desk.standing()[0]["a"] == before[0]["a"]


def test_arrivals_are_undone_though_some_were_cancelled_or_have_failed_since(desk):
    desk.send(task("gone", 50) | {"id": "first"}, task("missed", 50, 0, 100, spacecraft="Blind"))
    desk.send(task("open", 50, 900, 3000) | {"id": "last"}, cancel("gone"))
    desk.lead_at(500)
    assert "'missed' is already failed" in desk.run("undo", "first..last").err
    assert [desk.task(name).withdrawn for name in ("gone", "missed", "open")] == [True, False, True]
    checked_history(desk.store)
