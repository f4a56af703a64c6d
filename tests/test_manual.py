"""The manual's examples are true."""

import re
import tomllib
from pathlib import Path

from relaysched.config.scheduling import Scheduling
from relaysched.config.settings import Settings
from relaysched.events.parsing import MODEL_OF_TYPE, parse_event
from relaysched.replay.simulation import replay

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def test_there_is_an_example_of_every_event_and_they_replay():
    log = re.search(r"### Examples.*?```json\n(.*?)```", (DOCS / "events.md").read_text("utf-8"), re.DOTALL)[1]
    events = [parse_event(line) for line in log.splitlines()]
    assert {event.type for event in events} == set(MODEL_OF_TYPE)
    outcome = replay(Scheduling.model_validate({"optimizer": {"enabled": False}}), events)
    assert (outcome.rejected, outcome.warnings) == ([], [])
    assert [piece.offset_bytes for piece in outcome.plan.tasks[0].pieces] == [0, 30_000_000_000]


def test_the_settings_load_and_the_defaults_are_the_real_ones():
    blocks = re.findall(r"```toml\n(.*?)```", (DOCS / "settings.md").read_text("utf-8"), re.DOTALL)
    shown = Settings.model_validate(tomllib.loads("".join(blocks)))
    examples = {"antennas", "services", "customers", "webhooks"}
    assert shown.model_dump(exclude=examples) == Settings().model_dump(exclude=examples)


def test_every_link_between_pages_leads_somewhere():
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert not anchor or anchor in anchors, f"{page.name}: {path}#{anchor}"
