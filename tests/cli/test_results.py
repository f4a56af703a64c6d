import pytest

from harness.elements import write_fleet
from relaysched.cli.app import main
from relaysched.events import files
from relaysched.events.times import iso
from tests.builders import T0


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
