import json
import os
import pty
import re
import signal
import subprocess
import sys
from importlib.metadata import version

import pytest

from harness.elements import write_fleet
from harness.processes import RELAYSCHED, eventually
from relaysched.cli.generate import generate
from relaysched.errors import UserError
from tests import builders
from tests.builders import T0
from tests.live import task, visible

SMALL_DAY = "generate", "--live", "--hours", 5, "--tasks", 60, "--start", "2030-01-01", "--out", "day.jsonl"


def lines(*events):
    return "\n".join(map(json.dumps, events))


@pytest.mark.parametrize("command", [[], ["serve"], ["plan"], ["windows"], ["send"], ["show"], ["change"]])
def test_help_loads_nothing_heavy(command):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *RELAYSCHED[1:], *command, "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = set(done.stderr.split())
    assert "Usage: relaysched" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"redis", "numpy", "rich", "fastapi"}


def test_version(cli):
    assert cli("--version").stdout == f"relaysched {version('relaysched')}\n"


def test_generate_replay_verify_and_explain(cli, tmp_path):
    cli(*SMALL_DAY)
    assert "emergencies served" in cli("replay", "day.jsonl", "--out", "one", "--seed", 4).stdout
    cli("replay", "day.jsonl", "--out", "two", "--seed", 4)
    for file in (tmp_path / "one").iterdir():
        assert file.read_bytes() == (tmp_path / "two" / file.name).read_bytes()
    assert cli("verify", "day.jsonl", "one").stdout.startswith("0 broken rules in 64 tasks")
    assert re.search(
        r"E000: emergency(.|\n)*scheduled(.|\n)*now completed", cli("explain", "E000", "--from", "one").stdout
    )
    assert "did you mean 'E000'" in cli("explain", "e000", "--from", "one", code=2).stderr
    history = tmp_path / "one" / "decisions.jsonl"
    history.write_text(history.read_text().replace("Relay 1", "Relay 9"))
    assert "R2" in cli("verify", "day.jsonl", "one", code=1).stdout


def test_compare_and_until(cli, tmp_path):
    cli(*SMALL_DAY)
    table = cli("replay", "day.jsonl", "--compare", "--out", "all", "--until", "1 Jan 2030 02:00").stdout
    assert table.split("\n")[0].split() == ["best", "tscbt", "ha-mcd", "greedy", "ha-tp"]
    assert json.loads((tmp_path / "all" / "greedy" / "plan.json").read_text())["at"] == "2030-01-01T02:00:00Z"
    runs = json.loads(
        cli("replay", "day.jsonl", "--out", "two", "--compare", "tscbt,tscbt+rules.setup_s=0", "--json").stdout
    )
    assert runs["tscbt+rules.setup_s=0"]["done"] > runs["tscbt"]["done"]


def test_plan_with_a_bound_replaces_an_earlier_replay(cli):
    cli(*SMALL_DAY)
    cli("replay", "day.jsonl", "--out", "out", "--algorithm", "tscbt")
    figures = json.loads(cli("plan", "day.jsonl", "--out", "out", "--iterations", 5000, "--bound", "--json").stdout)
    assert 0.9 * figures["bound"] <= figures["done"] <= figures["bound"]
    assert "and 0 decisions" in cli("verify", "day.jsonl", "out").stdout


def test_a_long_plan_shows_progress_and_ctrl_c_keeps_the_best(cli, tmp_path):
    cli(*SMALL_DAY)
    screen, terminal = pty.openpty()
    command = [*RELAYSCHED, "plan", "day.jsonl", "--out", "out", "--seconds", "3600", "--json"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as plan:
        try:
            eventually(lambda: re.search(rb"gain \+[1-9]", os.read(screen, 65536)), 120)
        finally:
            plan.send_signal(signal.SIGINT)
        done = json.loads(plan.communicate(timeout=60)[0])["done"]
    os.close(screen), os.close(terminal)
    assert done > json.loads(cli("plan", "day.jsonl", "--out", "plain", "--seconds", 0, "--json").stdout)["done"]
    cli("verify", "day.jsonl", "out")


def test_orbits_and_a_table_go_straight_into_a_plan(cli, tmp_path):
    relays, users = write_fleet(tmp_path, T0)
    found = cli(
        "windows", "--relays", relays.name, "--users", users.name, "--start", T0, "--hours", 3, "--station", "Pole=89,0"
    )
    assert {window["antenna"] for window in json.loads(found.stdout)["windows"]} == {"Relay 1", "Relay 2", "Pole"}
    (tmp_path / "windows.jsonl").write_text(found.stdout)
    (tmp_path / "tasks.csv").write_text(f"id;spacecraft;earliest;latest;duration (min)\n1;Curlew;{T0};{T0 + 7200};7,5")
    assert json.loads(cli("import", "tasks.csv").stdout)["task"]["duration_s"] == 450
    assert "1 of 1 tasks" in cli("replay", "tasks.csv", "windows.jsonl", "--out", "out").stdout
    cli("verify", "tasks.csv", "windows.jsonl", "out")


def test_send_status_export_explain_and_replaying_an_archive(cli, serve, tmp_path):
    daemon = serve(url=None, settings="[daemon]\nsnapshot_every_s = 0.1\narchive_every_s = 0.1\nhistory_s = 0")
    sent = cli(
        "send", "-", "--wait", stdin=lines(visible(), task("a", latest=600), task("a"), task("b", latest=600)), code=1
    )
    assert [json.loads(line)["status"] for line in sent.stdout.splitlines()] == ["scheduled", "waiting"]
    assert "stdin, line 3: rejected: task.id" in sent.stderr
    assert "line 2: type: missing" in cli("send", "-", stdin=lines(task("c"), {}), code=2).stderr
    status = json.loads(cli("status", "--json").stdout)
    assert (status["tasks"]["waiting"], status["rejected"], status["seq"], status["leader"] is None) == (1, 1, 2, False)
    assert "in the way: a" in cli("explain", "b").stdout
    daemon.stop()
    cli("export", "--out", "export")
    cli("verify", "export")
    exported = (tmp_path / "export" / "decisions.jsonl").read_text()
    for source in ("export/events.jsonl", daemon.data_dir / "archive"):
        cli("replay", source, "--out", "again")
        assert (tmp_path / "again" / "decisions.jsonl").read_text().startswith(exported)
    assert exported.count("\n") == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("replay missing.jsonl --out o", "missing.jsonl: No such file"),
        ("plan - --out o --algorithm tsbt", "did you mean 'tscbt'"),
        ("import - --timezone Mars", "--timezone: 'Mars' is not a time zone"),
        ("status", "no daemon has run"),
        ("serve --http 0.0.0.0:1", "needs http.token"),
        ("windows --station X=1", "LAT,LON"),
    ],
)
def test_mistakes_get_a_message(cli, arguments, message):
    assert message in cli(*arguments.split(), code=2, stdin="").stderr


def test_schemas_come_from_the_models(cli):
    schemas = json.loads(cli("schema").stdout)
    assert len(schemas["event"]["discriminator"]["mapping"]) == 13
    assert json.loads(cli("schema", "decision").stdout)["required"] == [
        "seq",
        "at",
        "cause",
        "task_id",
        "status",
        "reason",
        "pieces",
    ]


def test_experiments_draw_every_figure(cli, tmp_path):
    table = cli("experiments", "--out", "x", "--seeds", 1, *(f"--case={case}" for case in (1, 8, 15, 21))).stdout
    assert re.search(r"C21 +\d", table)
    assert len(list((tmp_path / "x").glob("figure-*.png"))) == 6
    assert (tmp_path / "x" / "results.csv").read_text().count("\n") == 1 + 4 * 4


def test_output_is_utf_8_in_any_locale_and_holds_no_terminal_codes(cli, monkeypatch):
    cli("replay", "-", "--out", "out", stdin=lines(builders.task("t", 5, spacecraft="数传\x1b[2J") | {"at": T0}))
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert "for 数传\\x1b[2J," in cli("explain", "t", "--from", "out").stdout


@pytest.mark.parametrize("start", ["1970-01-01", "8999-12-31"])
def test_a_workload_outside_the_years_that_times_may_have_is_refused(start):
    with pytest.raises(UserError, match="--start: the workload"):
        generate(live=True, start=start)


def test_json_stays_json_with_a_control_character_in_a_name(cli, tmp_path):
    events = builders.release(("A\x85", 0, 1000)), builders.task("a", 100)
    (tmp_path / "log.jsonl").write_text(lines(*(event | {"at": T0} for event in events)))
    printed = cli("replay", "log.jsonl", "--out", "out", "--algorithm", "tscbt", "--json").stdout
    assert list(json.loads(printed)["service_share"]) == ["A\x85"]
