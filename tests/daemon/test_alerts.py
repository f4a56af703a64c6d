"""The shipped alert rules, the metrics and the manual's table of failures agree."""

import re
from pathlib import Path
from typing import get_args

from relaysched.store.health import Alarm
from relaysched.web.metrics import Metrics

ROOT = Path(__file__).parents[2]
RULES = (ROOT / "deploy" / "alerts.yml").read_text("utf-8")


def test_the_rules_use_real_metrics_and_watch_every_kind_of_alarm():
    served = re.findall(r"^# TYPE (\w+)", Metrics().render().decode(), re.MULTILINE)
    assert set(re.findall(r"relaysched_\w+", RULES)) <= set(served)
    watched = {kind for kinds in re.findall(r'kind=~?"(.*?)"', RULES) for kind in kinds.split("|")}
    assert watched == set(get_args(Alarm))


def test_each_failure_in_the_manual_has_a_rule():
    manual = (ROOT / "docs" / "operations.md").read_text("utf-8")
    table = re.search(r"^\| What happens .*\n.*\n((?:\|.*\n)+)", manual, re.MULTILINE)[1]
    named = [re.findall(r"`(\w+)`", row.split("|")[-2]) for row in table.splitlines()]
    assert all(named)
    assert {name for row in named for name in row} == set(re.findall(r"alert: Relaysched(\w+)", RULES))
