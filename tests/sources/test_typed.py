"""Times and fields as they are typed on the command line. The console's parser is tested on the same examples."""

import json
from pathlib import Path

import pytest

from relaysched.cli.assignments import fields_from
from relaysched.cli.options import moment_of
from relaysched.errors import UserError
from relaysched.events.times import epoch_seconds, iso
from relaysched.sources.values.read_options import ReadOptions

TABLE = json.loads((Path(__file__).parents[1] / "samples" / "typed-times.json").read_text())
NOW = int(epoch_seconds(TABLE["now"]))


@pytest.mark.parametrize("example", TABLE["examples"], ids=lambda example: example["text"])
def test_a_typed_time(example):
    said = []
    try:
        time = iso(moment_of("--to", example["text"], NOW, ReadOptions(tell=said.append)))
    except UserError:
        time = None
    assert time == example["command_line"]
    console_reads_another_time = None not in (time, example["console"]) and time != example["console"]
    assert bool(said) == console_reads_another_time


def test_a_bare_number_is_read_back():
    said = []
    options = ReadOptions(tell=said.append)
    given = {"latest": "+30", "duration": "20", "setup_s": "5", "teardown": "2min"}
    fields = fields_from(given, NOW, options, of_series=False)
    assert fields == {"latest": NOW + 30, "duration_s": 20, "setup_s": 5, "teardown_s": 120}
    assert said == [
        "latest: +30 is read as seconds; write +30min for minutes",
        "duration: 20 is read as seconds; write 20min for minutes",
    ]
