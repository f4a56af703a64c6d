"""`send --atomic`, `move`, `swap`, publishing a schedule, `optimize` and `usage`."""

import json

import pytest

from relaysched.changes import replanning
from relaysched.config.scheduling import Customer
from relaysched.events.times import iso
from tests.builders import T0, agreed, cancel, change, emergency, release, task
from tests.live import checked_history


def at(seconds):
    return iso(T0 + seconds)


def schedule(*rows):
    return "id,antenna,spacecraft,start,end,priority,piece", *(
        f"{name},A,S,{at(start)},{at(end)},1,1" for name, start, end in rows
    )


def test_atomic_takes_all_or_nothing_and_names_the_row(desk):
    rows = task("a", 600), task("b", 600)
    assert "line 2: rejected: task 'b' would wait" in desk.send(*rows, options=["--atomic"], code=1).err
    assert not desk.engine.board.tasks
    rows = task("a", 600) | {"id": "first"}, task("b", 300) | {"id": "second"}
    assert "2 booked" in desk.send(*rows, options=["--atomic"]).err
    assert "1 seen before" in desk.send(*rows, options=["--atomic"]).err


def test_two_bookings_of_unequal_length_swap_and_swap_back(desk):
    desk.send(task("a", 100, 0, 415), task("b", 300, 0, 415))
    before = desk.standing()
    assert desk.run("swap", "a", "b", "--dry-run").err.endswith("2 moved\n")
    assert desk.standing() == before
    desk.run("swap", "a", "b")
    assert (desk.pieces("b"), desk.pieces("a")) == ([("A", 0, 300)], [("A", 315, 415)])
    desk.run("swap", "a", "b")
    assert desk.standing() == before
    desk.send(change("a", latest=at(200)))
    assert "a: rejected:" in desk.run("swap", "a", "b", code=1).err
    assert desk.pieces("b") == [("A", 115, 415)]
    checked_history(desk.store)


def test_a_move_pushes_others_aside_but_takes_nothing(desk):
    desk.send(
        release(("B", 2000, 3000)), task("a", 100, 0, 3000), task("b", 100, 500, 1000), task("rigid", 100, 1500, 1600)
    )
    desk.run("move", "a", "--to", at(500))
    assert (desk.pieces("a"), desk.task("b").status, desk.task("a").request.agreed) == (
        [("A", 500, 600)],
        "scheduled",
        None,
    )
    assert "rigid" in desk.run("move", "a", "--to", at(1500), code=1).err
    assert "outside the service window" in desk.run("move", "a", "--to", at(5000), code=1).err
    desk.run("move", "a", "--to", at(2000), "--antenna", "B")
    desk.run("move", "a", "--to", at(2500))
    assert desk.pieces("a") == [("B", 2500, 2600)]
    desk.run("move", "a", "--to", at(0))
    assert desk.pieces("a") == [("A", 0, 100)]
    for command, message in {
        "move a --to 8999-12-31T23:59:59Z": "the last time that can be booked",
        "move aa --to now": "did you mean 'a'",
        "move a --to now --antenna b": "did you mean 'B'",
        "swap a a": "itself",
    }.items():
        assert message in desk.run(*command.split(), code=2).err
    checked_history(desk.store)


def test_an_answer_does_not_say_changed_if_the_pieces_were_not_given(desk):
    desk.send(task("a", 100), task("rigid", 100, 500, 600))
    assert desk.send(change("a", pieces=agreed(("A", 500, 600)))).err.endswith("1 elsewhere\n")
    assert desk.send(change("a", pieces=agreed(("A", 700, 800)))).err.endswith("1 changed\n")


def test_a_schedule_is_published_whole_or_all_its_obstacles_are_named(desk):
    desk.send(*(task(name, 100, 0, 330) for name in "abc"))
    rotated = ("b", 0, 100), ("c", 115, 215), ("a", 230, 330)
    assert desk.sync(*schedule(*rotated))[0] == 1
    assert [desk.pieces(name) for name, *_ in rotated] == [[("A", *span)] for _, *span in rotated]
    assert desk.sync(*schedule(*rotated))[0] == 0
    assert (desk.task("b").request.latest, desk.task("b").request.antennas) == (T0 + 330, None)

    desk.send(task("x", 100, 1000, 1100), task("y", 100, 2000, 2100), emergency("e", 100, 3000, 3100))
    rows = [("p", 1000, 1100), ("q", 2000, 2100), ("r", 3000, 3100)]
    taken, said = desk.sync(*schedule(*rotated, *rows), code=1)
    assert taken == 0
    assert all(words in said for words in ("line 5: 'x' holds that time", "line 6: 'y' holds", "line 7: ", "'e'"))
    desk.send(*schedule(*rotated, *rows[:2]), options=["--sync", "--renegotiate", "--wait"])
    assert [desk.task(name).status for name in "pqxy"] == ["scheduled", "scheduled", "waiting", "waiting"]
    checked_history(desk.store)


def test_a_published_row_that_needs_no_change_is_not_pushed_aside(desk):
    desk.send(task("stays", 100), task("comes", 100))
    assert desk.sync(*schedule(("stays", 0, 100), ("comes", 50, 150)), code=1)[0] == 0


def crowd(desk, number):
    """One long task keeps two short ones waiting."""
    start = 1000 * number
    short = (task(f"short{number}{half}", 400, start + 500 * half, start + 500 * half + 400) for half in (0, 1))
    desk.send(task(f"long{number}", 900, start, start + 900), *short)


def test_optimize_keeps_promises_unless_told_to_renegotiate_and_can_be_undone(desk):
    crowd(desk, 0), crowd(desk, 5)
    before, search = desk.standing(), ("optimize", "--seconds", "0.2")
    assert "no better plan" in desk.run(*search).err
    assert desk.run(*search, "--renegotiate", "--dry-run").err.endswith("4 gained, 2 lost\n")
    assert desk.standing() == before
    assert "long0    lost" in desk.run(*search, "--renegotiate", "--to", at(2000)).out
    assert [desk.task(name).status for name in ("long0", "short01", "long5")] == ["waiting", "scheduled", "scheduled"]
    assert desk.task("short01").request.agreed is None
    desk.run("undo", desk.last_event)
    assert desk.standing() == before
    checked_history(desk.store)


@pytest.mark.parametrize("call", [1, 2], ids=["during the search", "just before it is sent"])
def test_an_event_that_comes_meanwhile_spoils_only_its_part(desk, client, monkeypatch, call):
    crowd(desk, 0), crowd(desk, 5)
    disturbance = [emergency("e", 100, 5000, 5100)]
    name = "better_plan" if call == 1 else "fitted"
    undisturbed = getattr(replanning, name)

    def disturbed(*arguments, **named):
        result = undisturbed(*arguments, **named)
        while disturbance:
            client.send(disturbance.pop())
        return result

    monkeypatch.setattr(replanning, name, disturbed)
    plan = json.loads(desk.run("optimize", "--seconds", "0.2", "--renegotiate", "--json").out)
    assert (sorted(plan["gained"]), plan["lost"], plan["spoilt"]) == (["short00", "short01"], ["long0"], 3)
    assert desk.task("e").status == desk.task("short00").status == "scheduled"


def test_a_task_that_is_changed_meanwhile_does_not_spoil_its_whole_group(desk, client, monkeypatch):
    desk.send(task("long", 900, 0, 900), *(task(f"short{n}", 200, 300 * n, 300 * n + 200) for n in range(3)))
    search = replanning.better_plan

    def disturbed(*arguments, **named):
        found = search(*arguments, **named)
        client.send(cancel("short1"))
        return found

    monkeypatch.setattr(replanning, "better_plan", disturbed)
    assert desk.run("optimize", "--seconds", "0.2", "--renegotiate").err.endswith("2 gained, 1 lost\n")


def test_usage_shows_what_is_used_booked_and_left(desk):
    desk.settings = desk.settings.model_copy(update={"customers": {"ibis": Customer(hours_per_week=1)}})
    desk.lead_at(-1000)
    desk.send(
        task("a", 885, customer="ibis"),
        task("b", 1785, 2000, 9000, customer="ibis"),
        task("free", 100, customer="heron"),
    )
    assert "waiting (over_quota)" in desk.send(task("c", 900, 0, 9000, customer="ibis"), options=["--dry-run"]).out
    desk.lead_at(1500)
    assert desk.run("usage", "--customer", "ibis").out.splitlines()[1].split()[2::2] == ["0.25", "0.50", "1.00", "0.25"]
    assert {week["customer"] for week in json.loads(desk.run("usage", "--json").out)} == {"heron", "ibis"}
    assert "did you mean 'ibis'" in desk.run("usage", "--customer", "Ibis", code=2).err


def test_atomic_keeps_the_limit_on_harm_of_a_published_schedule(desk, tmp_path):
    desk.send(task("routine", 100, 500, 600))
    (tmp_path / "plan.csv").write_text("\n".join(schedule(("p", 0, 100))))
    (tmp_path / "alarm.jsonl").write_text(json.dumps(emergency("e", 100, 500, 600) | {"may_displace": []}))
    said = desk.run("send", tmp_path / "plan.csv", tmp_path / "alarm.jsonl", "--sync", "--atomic", code=1).err
    assert "may_displace" in said
    assert desk.task("routine").status == "scheduled"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("move a --to +99999999d", "--to: must lie between"),
        ("history --since +99999999d", "--since: must lie between"),
        ("cancel a --timeout inf", "finite"),
        ("optimize --seconds inf", "finite"),
        ("serve --speed inf", "finite"),
    ],
)
def test_a_number_that_is_too_large_is_refused(desk, command, words):
    desk.send(task("a", 100))
    assert words in desk.run(*command.split(), code=2).err
    assert desk.task("a").status == "scheduled"
