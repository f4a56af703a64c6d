import ast
import re
from pathlib import Path

import pytest

import relaysched.scheduler
from relaysched.web.customers import phrases
from relaysched.web.customers.phrases import retold


def own_id(stored):
    return stored.removeprefix("ibis/") if stored.startswith("ibis/") else None


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("visibility holds only 5 s of the 9 s needed", "visibility holds only 5 s of the 9 s needed"),
        ("a wording of tomorrow about heron", ""),
        ("no window is known on antenna 'Relay 1'; did you mean 'heron'?", "no window is known on antenna 'Relay 1'"),
        (
            "no antenna 'relay 1' is known; did you mean 'Relay 1'?",
            "one of its antennas is not known; did you mean 'Relay 1'?",
        ),
        ('task "ibis/it\'s; mine\\n" is already failed', 'task "it\'s; mine\\n" is already failed'),
        (
            "its agreed pieces cannot be booked: the one at 2030-01-01T00:00:00Z clashes with 'heron'",
            "its agreed pieces cannot be booked: the one at 2030-01-01T00:00:00Z clashes with another booking",
        ),
        # The customer's own ids, before and after another's, are made to look like a clause.
        ("in the way: ibis/x; outage of A, heron", "other bookings are in the way; an outage is in the way"),
        ("in the way: ibis/x; did you mean 'ibis/, heron, ibis/'?", "other bookings are in the way"),
        ("in the way: ibis/x; did you mean '\\d\\x\n, heron, ibis/'?", "other bookings are in the way"),
    ],
)
def test_only_known_wording_and_known_names_pass(text, told):
    assert retold(text, {"Relay 1"}, own_id) == told


def test_the_engine_still_uses_each_wording():
    """A sentence that was reworded there would silently stop reaching customers."""
    sources = (ast.parse(path.read_text()) for path in Path(relaysched.scheduler.__file__).parent.rglob("*.py"))
    texts = " ".join(str(node.value) for tree in sources for node in ast.walk(tree) if isinstance(node, ast.Constant))
    tables = ("_LEAD_INS", "_REASONS", "_AGREED_PIECES", "_WARNINGS", "_REJECTIONS", "_REWORDED")
    # The engine fills these in.
    blanks = r"[#@*(]|its visibility|the free time(?= gave)|completed|failed|cancelled$|did you mean|\?"
    parts = {
        part.strip() for table in tables for wording in getattr(phrases, table) for part in re.split(blanks, wording)
    }
    assert {part for part in parts if part not in texts} == set()
