"""The operator's commands, in this process, against a leader on a real Redis."""

import json

import pytest

from relaysched.events.times import iso
from tests.builders import T0, emergency, release, series, task
from tests.cli.desk import DAY
from tests.live import checked_history

HEADER = "id,spacecraft,earliest,latest,duration_s,priority"


def row(name, duration=100, priority="", earliest=0, latest=1000):
    return f"{name},S,{iso(T0 + earliest)},{iso(T0 + latest)},{duration},{priority}"


def span(kind, start, end, names="A"):
    return f"{kind},{names},{iso(T0 + start)},{iso(T0 + end)}"


def without_causes(decisions):
    return [decision | {"cause": ""} for decision in decisions]


def test_a_dry_run_writes_nothing_and_foretells_the_decisions(desk, tmp_path):
    desk.send(task("victim", 900), task("mover", 100, 2000, 4000))
    events = emergency("e", 900), emergency("f", 100, 2000, 2100), task("late", 500), task("victim", 1)
    desk.stop()
    before = {key: desk.store.redis.dump(key) for key in desk.store.redis.scan_iter()}
    tried = desk.send(*events, options=("--dry-run", "--json", "--out", tmp_path / "look"), code=1)
    assert {key: desk.store.redis.dump(key) for key in desk.store.redis.scan_iter()} == before
    seen = json.loads(tried.out)
    assert [seen[key] for key in ("booked", "moved", "displaced", "waiting")] == [
        ["e", "f"],
        ["mover"],
        ["victim"],
        ["late"],
    ]
    assert seen["rejected"][0]["place"].endswith("line 4")
    assert '"late"' in (tmp_path / "look" / "report.html").read_text()
    desk.lead_at(-1000)
    sent = desk.send(*events, code=1)
    assert without_causes(map(json.loads, sent.out.splitlines())) == without_causes(seen["decisions"])
    assert sent.err.endswith("3 events taken, 1 rejected: 2 booked, 1 moved, 1 waiting, 1 displaced\n")
    later = (f"{name}={value}" for name, value in seen["alternatives"]["late"][0].items())
    assert "late  booked" in desk.run("change", "late", *later).out


def test_a_dry_run_takes_the_further_steps(desk):
    tasks = [task(f"t{number}", 20, 0, 9 * DAY, spacecraft="X") for number in range(1500)]
    tried = desk.send(*tasks, release(("A", 0, 9 * DAY), spacecraft="X"), options=("--dry-run", "--json"))
    assert len(json.loads(tried.out)["booked"]) == 1500


def test_sync_follows_a_sheet_there_and_back_and_keeps_what_it_has_no_column_for(desk):
    assert desk.sync(HEADER, row("a"), row("b", priority=3))[0] == 2
    assert desk.sync(HEADER, row("a"), row("b", priority=3))[0] == 0
    desk.run("change", "a", "pinned=yes", "customer=Ibis")
    assert desk.sync(HEADER, row("a"), row("b", priority=3))[0] == 0
    for duration in (200, 100, 200):
        assert desk.sync(HEADER, row("a", duration), row("b", priority=3))[0] == 1
        assert (desk.task("a").booked, desk.task("a").request.pinned, desk.task("a").customer) == (
            duration,
            True,
            "Ibis",
        )
    taken, said = desk.sync(HEADER, row("b"), row("c"))
    assert (taken, desk.task("b").request.priority, desk.task("a").status) == (2, 1, "scheduled")
    assert "left as they are: a;" in said
    assert "'c' is also in" in desk.sync(HEADER, row("c"), row("c", 5), code=2)[1]


def test_sync_serves_nothing_twice_even_after_it_is_forgotten(desk):
    sheet = HEADER, row("done", latest=5 * DAY), row("dropped", earliest=DAY, latest=5 * DAY), row("old")
    desk.sync(*sheet)
    desk.run("cancel", "dropped")
    desk.lead_at(2000)
    taken, said = desk.sync(HEADER, row("done", 300, latest=5 * DAY), *sheet[2:])
    assert taken == 0
    assert "'done' is already completed" in said
    assert "'dropped' was cancelled" in said
    desk.lead_at(DAY)
    assert not desk.engine.board.tasks
    assert desk.sync(*sheet)[0] == 0
    assert desk.sync(HEADER, row("old", earliest=2 * DAY, latest=3 * DAY))[0] == 1


def test_sync_of_an_exported_plan_changes_only_what_was_edited(desk, tmp_path):
    desk.send(task("a", 100), task("b", 100, 5000, 9000), task("waits", 5000))
    desk.run("export", "--out", tmp_path / "out")
    plan = (tmp_path / "out" / "plan.csv").read_text()
    assert desk.sync(plan)[0] == 0
    for time in (5000, 5100):
        plan = plan.replace(f',"{iso(T0 + time)}",', f',"{iso(T0 + time + 1000)}",')
    assert desk.sync(plan)[0] == 1
    assert (desk.task("a").request.agreed, desk.task("b").slots[0].start) == (None, T0 + 6000)


def test_sync_of_standing_orders(desk):
    def sheet(duration):
        return "id,spacecraft,earliest,duration_s,every_s", f"s,S,{iso(T0)},{duration},{DAY}"

    assert [desk.sync(*sheet(100))[0] for _ in range(2)] == [1, 0]
    desk.run("change", "s", "priority=7")
    assert [desk.sync(*sheet(duration))[0] for duration in (100, 200, 200)] == [0, 1, 0]
    assert (desk.task("s.2").request.duration, desk.task("s.2").request.priority) == (200, 7)
    desk.run("cancel", "s")
    assert desk.sync(*sheet(200))[0] == 0


def test_sync_of_rows_that_change_cancel_and_report(desk):
    header = "type,id,spacecraft,earliest,latest,duration_s,priority,start,delivered_s"
    sheet = [header, f"task,{row('a')},,", "change,a,,,,,4,,", f"task,{row('b')},,"]
    assert [desk.sync(*sheet)[0] for _ in range(2)] == [3, 0]
    desk.lead_at(105)
    sheet[3:] = [f"cancel,{row('b')},,", f"report,a,,,,,,{iso(T0)},60"]
    assert [desk.sync(*sheet)[0] for _ in range(2)] == [2, 0]
    assert (desk.task("a").request.priority, desk.task("a").pieces[0].delivered_s, desk.task("b").status) == (
        4,
        60,
        "cancelled",
    )


def test_sync_of_windows_and_outages_sends_their_net_effect(desk):
    sheet = "type,antenna,start,end", span("outage", 0, 900), span("restore", 500, 900)
    assert [desk.sync(*sheet)[0] for _ in range(2)] == [1, 0]
    assert desk.engine.board.outages == {"A": [(T0, T0 + 500)]}
    assert "stand on A" in desk.sync(sheet[0], span("outage", 0, 100))[1]
    windows = "type,antenna,spacecraft,start,end", span("window", 0, 900, "B,S"), span("revoke", 0, 100, "B,S")
    assert [desk.sync(*windows)[0] for _ in range(2)] == [1, 0]
    assert desk.engine.board.windows["S"]["B"] == [(T0 + 100, T0 + 900)]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (["type,antenna,start,end", span("outage", 0, 900)], ["--wait"]),
        ([{"type": "antenna_outage", "id": "o", "antenna": "A", "start": T0, "end": T0 + 900}], ["--wait", "--sync"]),
    ],
)
def test_a_restored_outage_is_declared_again_from_the_same_file(desk, rows, options):
    desk.send(task("a", 500))
    desk.send(*rows)
    assert desk.send(*rows).out == ""
    assert "a     booked" in desk.run("outage", "A", "--restore").out
    assert json.loads(desk.send(*rows, options=options).out)["reason"] == "outage"


def test_a_booking_that_has_begun_is_not_served_again_in_full(desk):
    desk.lead_at(500)
    pieces = f"a,A,S,{iso(T0)},{iso(T0 + 100)}", f"a,A,S,{iso(T0 + 2000)},{iso(T0 + 2300)}"
    desk.send("id,antenna,spacecraft,start,end", *pieces, options=("--as", "bookings", "--wait"))
    assert desk.task("a").request.duration == 300


def test_show_filters_and_keeps_names_as_text(desk):
    desk.send(task("a\n\x1b[2J", 900, customer="Ibis"), task("b", 900), series("s", 60, DAY, DAY))
    waiting = desk.run("show", "--status", "waiting").out
    assert [line.split()[0] for line in waiting.splitlines() if line] == ["TASK", "b", "1"]
    assert "a\\n\\x1b[2J  S " in desk.run("show", "--customer", "Ibis").out
    plan = json.loads(desk.run("show", "--from", "+1d", "--to", "+2h", "--antenna", "A", "--json").out)
    assert [one["id"] for one in (*plan["tasks"], *plan["series"])] == ["s.1", "s"]
    assert "STANDING ORDER" in desk.run("explain", "s").out


def test_harm_warnings_and_senders_are_shown(desk, tmp_path):
    desk.send(task("a", 900) | {"sent_by": "ibis"}, task("b", 900))
    assert "a     displaced (outage)" in desk.run("outage", "A", "--to", "+1h", "--dry-run").out
    assert "did you mean 'A'" in desk.run("outage", "a", "--to", "+1h").err
    decisions = map(json.loads, desk.run("cancel", "a", "nobody", "--json", code=1).out.splitlines())
    assert [(one["task_id"], one["status"]) for one in decisions] == [("a", "cancelled"), ("b", "scheduled")]
    desk.run("change", "b", "duration=2min", "antennas=A;B", "latest=+2h", "min_duration_s=null")
    assert (desk.task("b").request.duration, desk.task("b").request.antennas, desk.task("b").request.latest) == (
        120,
        ["A", "B"],
        T0 + 6200,
    )
    desk.run("export", "--out", tmp_path / "out")
    for source in ([], ["--from", tmp_path / "out"]):
        assert "sent by ibis" in desk.run("explain", "a", *source).out
    checked_history(desk.store)


def test_mistakes_get_a_message_and_send_nothing(desk):
    desk.send(task("a", 100))
    mistakes = {
        "change a priorty=2": "did you mean 'priority'",
        "change a priority=high": "priority: ",
        "change a priority=-1": "set.priority",
        "change a priority": "NAME=VALUE",
        "change a every=1h": "no field that can be changed",
        "change a duration=5 duration_s=6": "not the only one",
        "outage A": "--to: missing",
        "outage A --restore": "no outage to restore",
        "outage A --to 2020-01-01": "is not after start",
        "outage A --to +soon": "--to: ",
        "show --spacecraft s": "--spacecraft: 's' is not known; did you mean 'S'",
        "send - --out x": "--out needs --dry-run",
    }
    for command, message in mistakes.items():
        assert message in desk.run(*command.split(), code=2).err
    assert desk.engine.events_taken == 2
