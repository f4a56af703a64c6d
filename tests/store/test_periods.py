"""Any period of the past can be exported, replayed, checked and shown, from as few files as it needs."""

import json
from itertools import pairwise
from random import Random

import pytest

from harness.elements import write_fleet
from harness.processes import eventually
from harness.stepped import SteppedLeader
from relaysched.cli.options import ReadFlags
from relaysched.cli.results import read_log
from relaysched.events import files
from relaysched.events.decisions import Decision
from relaysched.events.opening import Opening
from relaysched.events.times import iso
from relaysched.replay.simulation import replay
from relaysched.scheduler.batch import batch_plan, load_batch, two_stages
from relaysched.store.history import history_of
from relaysched.store.journal import Record
from relaysched.store.past_requests import past_requests
from relaysched.verify.audit import audit
from tests import builders
from tests.builders import T0, release, task
from tests.scheduler.random_inputs import FIRST_WINDOWS, RandomInputs, random_settings
from tests.store.days import DAY, HOUR, day, leader_of, live


def at(number, hours=0):
    return iso(T0 + day(number, hours))


def decisions_in(folder):
    return files.read_lines(folder / files.DECISIONS, Decision)


def delete_before(folder, number):
    for path in folder.iterdir():
        if path.name < at(number)[:10]:
            path.unlink()


@pytest.fixture
def ten_days(on_the_server, store, data_dir):
    leader = live(leader_of(store, data_dir), range(10))
    leader.stop()
    return leader


def live_at_random(store, data_dir, random):
    given = random_settings(random)
    leader = SteppedLeader(store, data_dir, builders.settings(**given), T0)
    leader.send(*FIRST_WINDOWS)
    inputs = RandomInputs(random, leader)
    for _ in range(80):
        match inputs.draw():
            case "send", event:
                leader.send(event)
            case "wait", until:
                leader.wait_until(T0 + until)
            case "restart", defaults:
                changed = given | defaults | {"rules": given["rules"] | defaults["rules"]}
                leader.term.writer.reconfigure(builders.settings(**changed))
    leader.stop()
    return leader.engine.now


@pytest.mark.parametrize("seed", range(4))
def test_periods_add_up_to_the_whole_and_each_replays_and_passes_the_checker(store, data_dir, seed):
    random = Random(seed)
    end = live_at_random(store, data_dir, random) + 1
    whole = history_of(store, data_dir, "default")
    cuts = {random.choice(whole.decisions).at + random.choice([0, 1]) for _ in range(4)}
    for start, stop in pairwise(sorted({T0, end, *cuts})):
        period = history_of(store, data_dir, "default", start, stop)
        assert period.decisions == [decision for decision in whole.decisions if start <= decision.at < stop]
        opening = Opening.model_validate_json(period.opening.to_json())
        log = period.settings, period.events
        again = replay(*log, until=period.plan.at, recording=period.recording, opening=opening)
        assert again.decisions[: len(period.decisions)] == period.decisions
        # If the period ends during downtime, the replay goes on to the occurrences that were overdue.
        overdue = again.decisions[len(period.decisions) :]
        assert all(one.cause == "timer" for one in overdue) and (overdue or again.plan.tasks == period.plan.tasks)
        assert audit(*log, period.plan, period.decisions, period.recording, opening) == []


def test_a_period_needs_only_its_own_files(ten_days, run, tmp_path):
    run("export --out whole")
    delete_before(ten_days.folder, 3)
    (ten_days.folder / f"{at(7)[:10]}.jsonl").unlink()
    assert "lacks" not in run(f"export --out period --from {at(4, 12)} --to +1d")
    expected = [one for one in decisions_in(tmp_path / "whole") if day(4, 12) <= one.at - T0 < day(5, 12)]
    assert decisions_in(tmp_path / "period") == expected
    assert {"t4", "u4", "t5", "u5"} < {row.id for row in files.read_plan(tmp_path / "period" / files.PLAN).tasks}
    run("replay period --out again")
    assert decisions_in(tmp_path / "again")[: len(expected)] == expected
    assert "0 broken rules" in run("verify period") and "0 broken rules" in run("verify period again")

    assert f"history after {at(7)}" in run(f"export --out period --from {at(6)} --to {at(7, 12)}", code=2)
    assert "beginning is not in" in run(f"export --out period --to {at(2)}", code=2)
    assert "still to come" in run(f"export --out period --from {at(11)}", code=2)


def test_what_is_left_after_deleting_old_files_exports_replays_and_restores(ten_days, run, tmp_path):
    run("export --out whole")
    delete_before(ten_days.folder, 6)
    assert f"starts at {at(6)}" in run("export --out rest")
    rest = decisions_in(tmp_path / "rest")
    assert rest == [one for one in decisions_in(tmp_path / "whole") if one.at > T0 + day(6)]
    assert "0 broken rules" in run("verify rest")
    run("replay data/archive --out again")
    assert decisions_in(tmp_path / "again")[: len(rest)] == rest
    assert "t6" in run(f"show --from {at(7)} --to +1d")
    assert "may be missing" in run(f"show --from {at(1)} --to +1d")
    run("restore data --network copy")
    assert run("show --json --network copy") == run("show --json")


def test_a_whole_export_over_a_period_leaves_no_opening_behind(on_the_server, run, store, data_dir, tmp_path):
    live(leader_of(store, data_dir), range(2))
    for period in (f"--from {at(1)}", ""):
        run(f"export --out out {period}")
        assert (tmp_path / "out" / "events.opening.json").exists() == bool(period)


def test_show_reads_the_past(ten_days, run):
    def shown(options):
        return json.loads(run(f"show --json {options}"))

    plan = shown(f"--from {at(3)} --to +1d")
    statuses = {row["id"]: row["status"] for row in plan["tasks"] if "series" not in row}
    assert statuses == {"t2": "completed", "u2": "cancelled"}
    assert plan["antennas"][0]["outages"] == [{"start": at(3, 20), "end": at(3, 21)}]
    everything = shown(f"--from {at(0)} --status completed --status scheduled")
    assert [row["id"] for row in everything["tasks"] if "series" not in row] == [f"t{n}" for n in range(10)]
    assert len(everything["antennas"][0]["outages"]) == 10
    assert [row["id"] for row in shown(f"--to {at(5)} --customer c1")["tasks"]] == ["t1"]
    assert "'c11' is not known" in run(f"show --to {at(5)} --customer c11", code=2)


def test_explain_finds_what_was_forgotten_and_folds_nothing_for_a_mistyped_id(ten_days, run, monkeypatch):
    story = run("explain t2")
    assert all(words in story for words in ("completed", "sent by ann"))
    run(f"export --out week --from {at(1)} --to +7d")
    assert run("explain t2 --from week") == story
    assert all(f"daily.{number} " in run("explain daily") for number in (1, 10))
    monkeypatch.delattr("relaysched.store.past.Past.read")
    assert "did you mean 'daily'" in run("explain dayly", code=2)


def test_past_requests_are_found_in_the_archive_unless_they_were_undone(ten_days, store, data_dir):
    assert list(past_requests(["t1", "u2", "daily", "other"], store, data_dir, "default")) == ["t1", "u2", "daily"]
    undo = {"type": "change_set", "undoes": ["e9"], "events": [{"type": "task_withdraw", "task_id": "t9"}]}
    leader = leader_of(store, data_dir, day(9, 16))
    leader.term.writer.records.append(Record(at=leader.engine.now, event=undo))
    leader.term.commit()
    assert list(past_requests(["t8", "t9"], store, data_dir, "default")) == ["t8"]


def test_a_what_if_computes_the_windows_of_added_antennas_or_says_that_they_have_none(
    on_the_server, run, store, data_dir, tmp_path
):
    _, users = write_fleet(tmp_path, T0)
    spacecraft = users.read_text().splitlines()[0].strip()
    leader = leader_of(store, data_dir, 0)
    leader.send(release(("A", 0, 1000), spacecraft=spacecraft))
    leader.send(*(task(name, 600, 0, 6 * HOUR, spacecraft=spacecraft) for name in "ab"))
    leader.wait_until(T0 + 5)
    leader.stop()
    (tmp_path / "named.toml").write_text("[antennas.A]\n[antennas.B]\n[optimizer]\nenabled = false\n")
    orbits = '[optimizer]\nenabled = false\n[orbits]\nrelays = ["relays.tle"]\nusers = ["users.tle"]\n'
    (tmp_path / "orbits.toml").write_text(orbits)
    for period in ("", f"--from {iso(T0 + 2)}"):
        run(f"export --out log {period}")
        assert "antenna" not in run("replay log --out same --json").partition("}\n")[2]
        said = run("replay log --out what-if --compare named.toml,orbits.toml")
        assert "1 antenna (B) that the settings add will serve nothing" in said
        assert "computed the windows of" in said
        plans = [files.read_plan(tmp_path / "what-if" / name / files.PLAN) for name in ("named", "orbits")]
        assert [[row.status for row in plan.tasks].count("completed") for plan in plans] == [1, 2]
        assert "0 broken rules" in run("verify log what-if/orbits --config orbits.toml")


def test_a_period_takes_further_files_link_failures_and_planning_afresh(ten_days, run, tmp_path):
    run(f"export --out log --from {at(4, 12)} --to +1d")
    (tmp_path / "more.csv").write_text(f"antenna,spacecraft,start,end\nB,S,{at(4, 13)},{at(6)}\n")
    run("replay log more.csv --out more --algorithm tscbt")
    assert "B" in {antenna.name for antenna in files.read_plan(tmp_path / "more" / files.PLAN).antennas}
    assert "0 broken rules" in run("verify log more.csv more")

    run("replay log --out lossy --compare tscbt+links.failures_per_hour=30")
    (lossy,) = (tmp_path / "lossy").iterdir()
    assert '"task_id":"t4"' in (lossy / files.REPORTS).read_text()
    assert "0 broken rules" in run(f"verify {lossy}")

    log = read_log([tmp_path / "log"], None, ReadFlags())
    board, rejected = load_batch(log.settings({}), log.all_requests, [])
    two_stages(board)
    plan = batch_plan(board)
    assert {"t4", "t5", "daily.6"} <= {row.id for row in plan.tasks if row.status == "scheduled"}
    assert rejected == audit(log.settings({}), log.all_requests, plan) == []


def test_a_daemon_leaves_a_checkpoint_for_each_new_day_of_its_clock(serve, client):
    daemon = serve("--start", at(0), "--speed", DAY)
    client.send(builders.series("hourly", 60, HOUR, latest=365 * DAY))
    eventually(lambda: len(list(daemon.data_dir.rglob("*.checkpoint"))) >= 2, patience_s=25)
