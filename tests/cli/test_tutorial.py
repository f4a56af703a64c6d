"""Types the tutorial's commands into a terminal, and expects the output that it prints."""

import os
import re
import shlex
from doctest import ELLIPSIS, OutputChecker
from pathlib import Path

from harness.processes import RELAYSCHED, Child, eventually
from tests.cli.terminal import on_a_terminal

ROOT = Path(__file__).parents[2]
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text()


def steps():
    for block in re.findall(r"```console\n(.*?)```", TUTORIAL, re.DOTALL):
        for step in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
            yield step.split("\n", 1)


def with_event_id(command, shown_before):
    """The reader copies the last id that the command before has printed."""
    return re.sub("EVENT_ID", lambda _: re.findall(r"\d{13}-\d+", shown_before)[-1], command)


def test_the_tutorial_goes_as_it_says(tmp_path, monkeypatch, keep):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("RELAYSCHED_HTTP", "off")
    daemon, shown = None, ""
    for command, expected in steps():
        words = shlex.split(command)
        if words[0] == "export":
            monkeypatch.setenv(*words[1].split("="))
        elif words[1] == "serve":
            assert daemon is None or daemon.stop() == 0
            daemon = keep(Child([*RELAYSCHED, *words[1:]], tmp_path / "daemon.log"))
            eventually(lambda daemon=daemon: "leading" in daemon.output())
        else:
            shown = on_a_terminal(with_event_id(command, shown))
            assert OutputChecker().check_output(expected, shown, ELLIPSIS), f"$ {command}\n{shown}"
    for report in ("look", "monday"):
        assert "health.21" in (tmp_path / "out" / report / "report.html").read_text()


def test_the_settings_that_it_quotes_are_those_of_the_example():
    example = re.sub(r" *#.*", "", (ROOT / "examples" / "network.toml").read_text())
    for table in "\n".join(re.findall(r"```toml\n(.*?)```", TUTORIAL, re.DOTALL)).split("\n\n"):
        assert table in example
