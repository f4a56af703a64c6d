import pytest

from harness.elements import write_fleet
from relaysched.cli.app import main
from relaysched.events import files
from relaysched.events.handover import request_of
from relaysched.events.times import iso
from tests.builders import T0, log_of, outage, release, task
from tests.live import SOON


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """A command, in this process. Returns what it printed."""

    def run(line):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("sys.argv", ["relaysched", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == 0, printed
        return printed

    return run


@pytest.mark.parametrize("command", ["plan", "replay"])
def test_windows_come_from_the_orbits_in_the_settings(run, tmp_path, command):
    _, users = write_fleet(tmp_path, T0)
    (tmp_path / "day.toml").write_text('[orbits]\nrelays = ["relays.tle"]\nusers = ["users.tle"]\n')
    row = f"late,{users.read_text().splitlines()[0]},{iso(T0 + 200_000)},{iso(T0 + 210_000)},600"
    (tmp_path / "day.csv").write_text(f"id,spacecraft,earliest,latest,duration_s\n{row}")
    assert "day.csv: read as a table of tasks: 1 task" in run(f"{command} day.csv --algorithm tscbt --out out").err
    assert files.read_plan(tmp_path / "out" / files.PLAN).tasks[0].booked_s == 600
    assert "0 broken rules in 1 tasks" in run("verify day.csv out").out


@pytest.mark.parametrize("command", ["plan", "replay"])
def test_the_engines_warnings_name_their_line(run, tmp_path, caplog, command):
    files.write_lines(tmp_path / "day.jsonl", log_of(release(("Relay 1", 100, 200)), outage("Relai 1", 100, 200)))
    run(f"{command} day.jsonl --algorithm tscbt --out out")
    assert caplog.messages == ["day.jsonl, line 2: no antenna 'Relai 1' is known; did you mean 'Relay 1'?"]


NETWORK = """
[rules]
setup_s = 10
teardown_s = 5
min_piece_s = 20
[services.Ka]
setup_s = 40
rate_bps = 8000
[antennas."@MA"]
beams = 2
[antennas.Dish]
[optimizer]
enabled = false
"""


@pytest.fixture
def first_plan(run, tmp_path):
    """With beams, set-up times of three origins, a split volume, odd names, an outage and a task that waits."""
    spans = [("@MA", 0, 400), ("Dish", 500, 640), ("Dish", 800, 1000)]
    windows = [release(*spans, spacecraft=name, t0=SOON) for name in ("=S", "T\u00a02 ", "U")]
    tasks = [
        task("=1+1", 300, t0=SOON, spacecraft="=S", priority=5, customer="-c"),
        task(" 007", 300, 50, t0=SOON, spacecraft="T\u00a02 ", setup_s=77, teardown_s=0),
        task("a\r\n\x1b", None, t0=SOON, spacecraft="U", service="Ka", volume_bytes=250_000, antennas=["Dish"]),
        task(
            "urgent",
            30,
            900,
            t0=SOON,
            spacecraft="=S",
            kind="emergency",
            windows=[{"antenna": "Far", "start": SOON + 900, "end": SOON + 990}],
        ),
        task("waits", 900, t0=SOON, spacecraft="U"),
    ]
    down = {"type": "antenna_outage", "antenna": "Dish", "start": SOON + 2000, "end": SOON + 3000}
    (tmp_path / "net.toml").write_text(NETWORK)
    files.write_lines(tmp_path / "windows.jsonl", log_of(*windows, at=SOON - T0 - 7200))
    files.write_lines(tmp_path / "day.jsonl", log_of(*windows, down, *tasks, at=SOON - T0 - 7200))
    # Inserted as late as they can be, the pieces are not those that the second plan would pick by itself.
    run("plan day.jsonl --config net.toml --algorithm tscbt --insertion latest --out first")
    plan = files.read_plan(tmp_path / "first" / files.PLAN)
    assert [len(task.pieces) for task in plan.tasks] == [1, 1, 2, 1, 0]
    assert {task.pieces[0].beam for task in plan.tasks[:2]} == {1, 2}
    return plan


def bookings(plan):
    return {task.id: (request_of(task), task.pieces) for task in plan.tasks if task.pieces}


@pytest.mark.parametrize("export", [files.PLAN, files.PLAN_CSV, files.PLAN_XML])
@pytest.mark.parametrize("command", ["plan --seconds 0", "replay"])
def test_a_plan_that_comes_in_again_is_the_same_plan(run, tmp_path, first_plan, command, export):
    (tmp_path / "again.jsonl").write_text(run(f"import first/{export} --as bookings").out)
    for given in (f"first/{export}", "again.jsonl"):
        run(f"{command} windows.jsonl {given} --config net.toml --out second")
        second = files.read_plan(tmp_path / "second" / files.PLAN)
        assert bookings(second) == bookings(first_plan)
        assert len(second.tasks) == len(first_plan.tasks) - (export == files.PLAN_XML)
        assert (second.antennas == first_plan.antennas) == (export == files.PLAN)


def test_a_schedule_without_windows_is_taken_at_its_word(run, tmp_path, first_plan, caplog):
    run("replay first/plan.xml --config net.toml --out second")
    second = files.read_plan(tmp_path / "second" / files.PLAN)
    assert {task.id: task.pieces for task in second.tasks} == {
        id: pieces for id, (_, pieces) in bookings(first_plan).items()
    }
    assert "count as their tasks' only windows" in caplog.text


def test_a_plan_moves_to_a_daemon(run, tmp_path, first_plan, serve, server):
    serve("--config", tmp_path / "net.toml")
    run(f"send first/plan.csv windows.jsonl --wait --redis {server.url}")
    run(f"export --out second --redis {server.url}")
    assert bookings(files.read_plan(tmp_path / "second" / files.PLAN)) == bookings(first_plan)
